//! Mail as content: a letter made of blocks, its text and HTML renderings, and the MIME message. The worker sends it.

pub mod caps;
mod mime;

use askama::Template;

use crate::address::Address;
use crate::ids::ContactId;
use crate::{Result, check};

/// Every block but `Rich` is text and is escaped, so nothing a visitor typed can become markup.
#[derive(Clone, Debug)]
pub enum Block {
    Heading(String),
    Paragraph(String),
    /// A paragraph that stands out.
    Callout(String),
    Fields(Vec<(String, String)>),
    Button {
        label: String,
        url: String,
    },
    /// A way on that is not the point of the mail.
    Link {
        label: String,
        url: String,
    },
    SmallPrint(String),
    /// The owner's own writing, with `html` already sanitised.
    Rich {
        text: String,
        html: String,
    },
    /// Who is writing, and the way out. It also gives the mail its one-click unsubscribe headers.
    Footer {
        sender: String,
        unsubscribe_url: String,
    },
}

#[derive(Clone, Debug)]
pub struct Attachment {
    pub filename: String,
    pub content_type: String,
    pub content: String,
}

#[derive(Clone, Debug)]
pub struct Letter {
    pub to: Address,
    /// The contact it goes to. None for mail to the owner.
    pub contact_id: Option<ContactId>,
    /// Without one, the workspace's.
    pub reply_to: Option<Address>,
    pub subject: String,
    pub blocks: Vec<Block>,
    pub attachments: Vec<Attachment>,
    /// Whether a stranger can cause this mail by typing an address, which puts it under the [`caps`].
    pub capped: bool,
}

#[derive(Template)]
#[template(path = "letter.html")]
struct Html<'a> {
    letter: &'a Letter,
}

#[derive(Template)]
#[template(path = "letter.txt")]
struct Text<'a> {
    letter: &'a Letter,
}

impl Letter {
    pub fn to_owner(to: Address, subject: &str, blocks: Vec<Block>) -> Self {
        let subject = check::one_line(subject, 200);
        Self { to, contact_id: None, reply_to: None, subject, blocks, attachments: Vec::new(), capped: false }
    }

    pub fn to_contact(contact_id: ContactId, to: Address, subject: &str, blocks: Vec<Block>) -> Self {
        Self { contact_id: Some(contact_id), ..Self::to_owner(to, subject, blocks) }
    }

    pub fn capped(self) -> Self {
        Self { capped: true, ..self }
    }

    pub fn text(&self) -> Result<String> {
        Ok(Text { letter: self }.render()?.trim_end().to_owned() + "\n")
    }

    pub fn html(&self) -> Result<String> {
        Ok(Html { letter: self }.render()?)
    }
}
