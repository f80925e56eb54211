//! Validates email addresses and normalises them to the one spelling that identifies a contact.

use std::borrow::Cow;
use std::fmt;

use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

// RFC 5321's limits, in octets.
const MAX_LOCAL_PART: usize = 64;
const MAX_ADDRESS: usize = 254;

/// An address as people write one: `local@host.tld`, lower-case, the domain in Unicode.
///
/// Quoted local parts, comments and IP literals are legal in mail but only ever reach a form by
/// mistake, so they are refused. There is no `Display`, which keeps addresses out of logs.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct EmailAddress(String);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a valid email address")]
pub struct InvalidEmailAddress;

impl EmailAddress {
    pub fn parse(text: &str) -> Result<Self, InvalidEmailAddress> {
        let text = text.trim();
        // Punycode takes quadratic time, so the length is bounded before it runs.
        if text.len() > 4 * MAX_ADDRESS {
            return Err(InvalidEmailAddress);
        }
        let (local, domain) = text.split_once('@').ok_or(InvalidEmailAddress)?;
        let local = local.to_lowercase();
        let domain = ascii_domain(domain).ok_or(InvalidEmailAddress)?;
        if !is_local_part(&local) || local.len() + 1 + domain.len() > MAX_ADDRESS {
            return Err(InvalidEmailAddress);
        }
        let (domain, outcome) = idna::domain_to_unicode(&domain);
        outcome.map_err(|_| InvalidEmailAddress)?;
        Ok(Self(format!("{local}@{domain}")))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The address to send to SES, which accepts only ASCII. The domain is converted to Punycode. A local part cannot
    /// be converted, so a non-ASCII local part gives `None`.
    pub fn deliverable(&self) -> Option<String> {
        let (local, domain) = self.0.split_once('@').filter(|(local, _)| local.is_ascii())?;
        Some(format!("{local}@{}", ascii_domain(domain)?))
    }
}

fn is_local_part(local: &str) -> bool {
    local.len() <= MAX_LOCAL_PART && local.split('.').all(|atom| !atom.is_empty() && atom.chars().all(is_atom_char))
}

fn is_atom_char(c: char) -> bool {
    match c {
        _ if c.is_ascii() => c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c),
        // Invisible characters would make two contacts that look like one.
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' => false,
        '\u{2060}'..='\u{206f}' | '\u{feff}' | char::REPLACEMENT_CHARACTER => false,
        _ => !c.is_whitespace() && !c.is_control(),
    }
}

fn ascii_domain(domain: &str) -> Option<Cow<'_, str>> {
    let ascii = Uts46::new()
        .to_ascii(domain.as_bytes(), AsciiDenyList::STD3, Hyphens::CheckFirstLast, DnsLength::Verify)
        .ok()?;
    let (_, top_level) = ascii.rsplit_once('.')?;
    top_level.contains(|c: char| c.is_ascii_alphabetic()).then_some(ascii)
}

impl TryFrom<String> for EmailAddress {
    type Error = InvalidEmailAddress;

    fn try_from(text: String) -> Result<Self, InvalidEmailAddress> {
        Self::parse(&text)
    }
}

impl fmt::Debug for EmailAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Address(redacted)")
    }
}

impl JsonSchema for EmailAddress {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Address".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> schemars::Schema {
        json_schema!({ "type": "string", "format": "idn-email" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(text: &str) -> EmailAddress {
        EmailAddress::parse(text).unwrap()
    }

    #[test]
    fn case_and_surrounding_space_make_no_difference() {
        assert_eq!(address(" Ada@Example.COM ").as_str(), "ada@example.com");
    }

    #[test]
    fn tags_and_apostrophes_are_kept() {
        for text in ["a+news@example.com", "o'neill@example.com"] {
            assert_eq!(address(text).as_str(), text);
        }
    }

    #[test]
    fn an_international_domain_is_shown_in_unicode_and_mailed_in_punycode() {
        let unicode = address("a@Bücher.example");
        assert_eq!(unicode, address("a@xn--bcher-kva.example"));
        assert_eq!(unicode.as_str(), "a@bücher.example");
        assert_eq!(unicode.deliverable().unwrap(), "a@xn--bcher-kva.example");
    }

    #[test]
    fn an_international_local_part_is_kept_but_cannot_be_mailed() {
        assert_eq!(address("José@example.com").as_str(), "josé@example.com");
        assert_eq!(address("josé@example.com").deliverable(), None);
    }

    #[test]
    fn mistakes_are_refused() {
        for text in [
            "",
            "ada@example",
            "ada@@example.com",
            "a@example.com, b@example.com",
            "Ada <ada@example.com>",
            "ada.@example.com",
            "ada@example.com.",
            "ada@-example.com",
            "ada@192.0.2.1",
            "ada\u{200b}@example.com",
            "ada@example.com\r\nBcc: x",
            &format!("{}@example.com", "a".repeat(65)),
        ] {
            assert_eq!(EmailAddress::parse(text), Err(InvalidEmailAddress), "{text:?}");
        }
    }

    #[test]
    fn serde_goes_through_parse_and_debug_hides_the_address() {
        let read: EmailAddress = serde_json::from_str(r#""Ada@example.com""#).unwrap();
        assert_eq!(serde_json::to_string(&read).unwrap(), r#""ada@example.com""#);
        assert!(!format!("{read:?}").contains("ada"));
        assert!(serde_json::from_str::<EmailAddress>(r#""ada""#).is_err());
    }
}
