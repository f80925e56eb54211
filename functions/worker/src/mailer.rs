//! Mail jobs: sending through SES, and what becomes of the job for each answer.

use aws_sdk_sesv2::error::{BuildError, ProvideErrorMetadata, SdkError};
use aws_sdk_sesv2::operation::send_email::SendEmailError;
use aws_sdk_sesv2::primitives::Blob;
use aws_sdk_sesv2::types::{Destination, EmailContent, MessageTag, RawMessage};
use postern_core::followups::letters;
use postern_core::mail::Letter;
use postern_core::outbox::{self, Change, Mail, Record};
use postern_core::table::Stored;
use postern_core::workspaces::{self, Workspace};
use postern_core::{App, Error, Result};

use crate::feedback::{AUDIENCE_TAG, OWNER, WORKSPACE_TAG};
use crate::settle_found;

/// Answers that SES gives with a 4xx status although waiting cures them.
const TRANSIENT: [&str; 5] =
    ["LimitExceededException", "Throttling", "ThrottlingException", "ExpiredTokenException", "RequestExpired"];

pub struct Mailer {
    pub client: aws_sdk_sesv2::Client,
    pub sender: String,
    pub configuration_set: Option<String>,
}

enum Outcome {
    /// Sent, or no longer wanted.
    Done,
    Later(String),
    Refused(Box<Letter>, String),
}

impl Mailer {
    pub(crate) async fn run(&self, app: &App, record: &Stored<Record>, mail: &Mail) -> Result<()> {
        if !outbox::claim(app, record).await? {
            return Ok(());
        }
        let outcome = &self.attempt(app, record, mail).await?;
        settle_found(app, record, |record| async move {
            match outcome {
                Outcome::Done => Ok(Change::completing(app, &record)),
                Outcome::Later(cause) => {
                    tracing::warn!(cause, "SES did not take a mail");
                    let wait =
                        outbox::back_off(record.postponements).ok_or_else(|| Error::unavailable(cause.as_str()))?;
                    Ok(Change::postponing(app, &record, wait, true))
                }
                Outcome::Refused(letter, cause) => {
                    tracing::error!(kind = record.job.kind(), "SES refused a mail; it is among the failed jobs");
                    let mut change = Change::failing(app, &record, cause.clone(), true);
                    letters::record_refusal(app, &mut change, letter, record.job.kind(), cause).await.map(|()| change)
                }
            }
        })
        .await
    }

    async fn attempt(&self, app: &App, record: &Record, mail: &Mail) -> Result<Outcome> {
        let ticket = record.ticket();
        let Some(workspace) = workspaces::find(app, ticket.workspace_id).await? else {
            return Ok(Outcome::Done);
        };
        let Some(letter) = letters::compose(app, &workspace, ticket.job_id, mail).await? else {
            return Ok(Outcome::Done);
        };
        let Some(to) = letter.to.deliverable() else {
            return Ok(Outcome::Refused(
                Box::new(letter),
                "SES cannot mail an address that is not ASCII before the @".into(),
            ));
        };
        let mime = letter.mime(&workspace, &self.sender, &to, ticket.job_id, app.now())?;
        let raw = RawMessage::builder().data(Blob::new(mime)).build().map_err(Error::internal)?;
        // With no `FromEmailAddress`, SES uses the message's own `From`, display name included.
        let request = (self.client.send_email().content(EmailContent::builder().raw(raw).build()))
            .destination(Destination::builder().to_addresses(&to).build())
            .set_configuration_set_name(self.configuration_set.clone())
            .set_email_tags(Some(tags(&workspace, &letter).map_err(Error::internal)?));
        Ok(match request.send().await {
            Ok(_) => Outcome::Done,
            Err(error) => {
                // The cause is stored and logged, and a contact's address must not outlive its erasure there.
                let mut cause = describe(&error);
                if letter.contact_id.is_some() {
                    cause = cause.replace(&to, "the recipient");
                }
                if is_final(&error) { Outcome::Refused(Box::new(letter), cause) } else { Outcome::Later(cause) }
            }
        })
    }
}

/// SES repeats these in a bounce or complaint.
fn tags(workspace: &Workspace, letter: &Letter) -> Result<Vec<MessageTag>, BuildError> {
    let audience = if letter.contact_id.is_some() { "contact" } else { OWNER };
    let tags = [(WORKSPACE_TAG, workspace.id.to_string()), (AUDIENCE_TAG, audience.to_owned())];
    tags.into_iter().map(|(name, value)| MessageTag::builder().name(name).value(value).build()).collect()
}

fn is_final(error: &SdkError<SendEmailError>) -> bool {
    let status = error.raw_response().map(|response| response.status().as_u16());
    matches!(status, Some(400..=404)) && !TRANSIENT.contains(&error.code().unwrap_or_default())
}

fn describe(error: &SdkError<SendEmailError>) -> String {
    match error.code() {
        Some(code) => {
            format!("SES answered {code}: {}", error.message().unwrap_or("no reason given"))
        }
        None => format!("SES did not answer: {}", postern_core::error::chain(error)),
    }
}
