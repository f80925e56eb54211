//! Sent mail, decoded into the shape that tests and the mailbox page read.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use mail_parser::{HeaderForm, MessageParser, MimeHeaders};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Message {
    /// Bare addresses.
    pub to: Vec<String>,
    /// The `From` header, display name included.
    pub from: String,
    pub subject: String,
    /// Empty when the mail has no plain part. Lines end in `\n`.
    pub text: String,
    /// Empty when the mail has no HTML part.
    pub html: String,
    /// By lower-case name, unfolded and decoded.
    pub headers: BTreeMap<String, String>,
    pub attachments: Vec<Attachment>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Attachment {
    pub filename: String,
    pub content: String,
}

impl Message {
    pub fn parse(raw_mime: &[u8]) -> Result<Self> {
        let mail = MessageParser::new().parse(raw_mime).context("not a MIME message")?;
        let headers: BTreeMap<_, _> = (mail.headers().iter())
            .map(|header| {
                let values = mail.header_as(header.name.clone(), HeaderForm::Text);
                let values: Vec<_> = values.iter().filter_map(|value| value.as_text()).collect();
                (header.name().to_ascii_lowercase(), values.join(", "))
            })
            .collect();
        // The parser substitutes the HTML body for a missing text body and vice versa, so check each part's type.
        let text = mail.text_bodies().find(|part| !part.is_text_html());
        let html = mail.html_bodies().find(|part| part.is_text_html());
        let [text, html] = [text, html]
            .map(|part| part.and_then(|part| part.text_contents()).unwrap_or_default().replace("\r\n", "\n"));

        Ok(Self {
            to: (mail.all_to().flat_map(|list| list.iter()))
                .filter_map(|recipient| recipient.address().map(String::from))
                .collect(),
            from: headers.get("from").cloned().unwrap_or_default(),
            subject: mail.subject().unwrap_or_default().into(),
            text,
            html,
            headers,
            attachments: (mail.attachments())
                .map(|part| Attachment {
                    filename: part.attachment_name().unwrap_or_default().into(),
                    content: String::from_utf8_lossy(part.contents()).into(),
                })
                .collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_and_bodies_are_decoded() {
        let raw = "From: =?utf-8?Q?Caf=C3=A9?= <hello@example.com>\r\n\
                   To: Ada <ada@example.com>, bo@example.com\r\n\
                   Reply-To:\r\n <zoe@example.com>\r\n\
                   Subject: =?utf-8?B?R3LDvMOfZQ==?=\r\n\
                   Content-Type: text/plain; charset=utf-8\r\n\
                   Content-Transfer-Encoding: quoted-printable\r\n\r\n\
                   token=3Dab=\r\ncd\r\n";
        let message = Message::parse(raw.as_bytes()).unwrap();
        assert_eq!(message.from, "Café <hello@example.com>");
        assert_eq!(message.to, ["ada@example.com", "bo@example.com"]);
        assert_eq!(message.subject, "Grüße");
        assert_eq!(message.headers["reply-to"], "<zoe@example.com>");
        assert_eq!((&*message.text, &*message.html), ("token=abcd\n", ""));
    }
}
