//! Whether SES will send this stack's mail, and what to tell the owner if not.

use std::{fmt, iter};

use anyhow::Result;
use serde_json::{Value, json};

use super::account::{Account, AwsError};

#[derive(Debug, PartialEq, Eq)]
pub enum Notice {
    Unverified { sender: String, region: String },
    Sandbox { region: String },
    Paused,
    Unchecked(String),
}

/// The stack is deployed by now, so a failed check is a notice too, not an error.
pub async fn notices(account: &Account, sender: &str, region: &str) -> Vec<Notice> {
    let checked = async {
        let status = account.call("sesv2", "get_account", json!({})).await?;
        let mut known = Vec::new();
        for identity in identities(sender) {
            let input = json!({"EmailIdentity": identity});
            known.extend(AwsError::optional(account.call("sesv2", "get_email_identity", input).await)?);
        }
        Result::<_>::Ok(decide(&status, &known, sender, region))
    };
    checked.await.unwrap_or_else(|error| vec![Notice::Unchecked(format!("{error:#}"))])
}

/// Every SES identity that would let `sender` send: the address, its domain and the parent domains.
fn identities(sender: &str) -> impl Iterator<Item = &str> {
    let domain = sender.rsplit_once('@').map(|(_, domain)| domain);
    let domains = iter::successors(domain, |domain| Some(domain.split_once('.')?.1));
    iter::once(sender).chain(domains.filter(|domain| domain.contains('.')))
}

/// Chooses the notices from the replies to `GetAccount` and to each `GetEmailIdentity` that found an identity.
fn decide(account: &Value, identities: &[Value], sender: &str, region: &str) -> Vec<Notice> {
    let mut notices = Vec::new();
    if !identities.iter().any(|identity| identity["VerifiedForSendingStatus"] == true) {
        notices.push(Notice::Unverified { sender: sender.into(), region: region.into() });
    }
    if account["ProductionAccessEnabled"] != true {
        notices.push(Notice::Sandbox { region: region.into() });
    }
    if account["SendingEnabled"] == false {
        notices.push(Notice::Paused);
    }
    notices
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const CONSOLE: &str = "https://console.aws.amazon.com/ses/home?region=";
        match self {
            Self::Unverified { sender, region } => write!(
                f,
                "SES has not verified {sender} in {region}. Leads are stored, but no mail goes out\n\
                 until you verify the address or its domain:\n  {CONSOLE}{region}#/identities"
            ),
            Self::Sandbox { region } => write!(
                f,
                "This account is in the SES sandbox in {region}. Mail reaches verified addresses only,\n\
                 so visitors get no confirmation mail until you request production access:\n  \
                 {CONSOLE}{region}#/account"
            ),
            Self::Paused => write!(f, "SES has paused sending for this account."),
            Self::Unchecked(why) => write!(f, "Whether SES will send mail is unknown: {why}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_above_the_sender_may_vouch_for_it() {
        let found: Vec<_> = identities("hi@mail.example.com").collect();
        assert_eq!(found, ["hi@mail.example.com", "mail.example.com", "example.com"]);
    }

    #[test]
    fn each_obstacle_gets_a_notice() {
        let notices = |production: bool, sending: bool, verified: &[bool]| {
            let account = json!({"ProductionAccessEnabled": production, "SendingEnabled": sending});
            let identities: Vec<_> =
                verified.iter().map(|status| json!({"VerifiedForSendingStatus": status})).collect();
            decide(&account, &identities, "hi@example.com", "eu-west-1")
        };
        assert_eq!(notices(true, true, &[false, true]), []);
        assert_eq!(notices(true, false, &[true]), [Notice::Paused]);
        assert!(matches!(notices(true, true, &[false])[..], [Notice::Unverified { .. }]));
        assert!(matches!(notices(false, true, &[])[..], [Notice::Unverified { .. }, Notice::Sandbox { .. }]));
    }
}
