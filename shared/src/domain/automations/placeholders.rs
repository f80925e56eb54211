//! Placeholder substitution in the owner's text: `{{first_name}}`, or `{{first_name | there}}` with a fallback.

use pulldown_cmark::{Event, Options, Parser, TextMergeStream};
use serde_json::Value;

use super::RuleContext;
use crate::Result;
use crate::domain::email::{Block, Email};
use crate::http::body;
use crate::types::validate;

pub fn fill(template: &str, value_of: impl Fn(&str) -> Option<Value>) -> String {
    let (mut filled, mut rest) = (String::new(), template);
    while let Some((before, inner, after)) = next_placeholder(rest) {
        let (name, fallback) = inner.split_once('|').unwrap_or((inner, ""));
        filled += before;
        filled += &value_of(name.trim()).map_or_else(|| fallback.trim().to_owned(), |value| body::text(&value));
        rest = after;
    }
    filled + rest
}

fn next_placeholder(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once("{{")?;
    rest.split_once("}}").map(|(inner, after)| (before, inner, after))
}

/// An email as the owner wrote it, before placeholders are filled in.
pub struct EmailTemplate<'a> {
    pub subject: &'a str,
    /// Markdown.
    pub body: &'a str,
}

impl EmailTemplate<'_> {
    /// `field` is the path of the object that holds `subject` and `body`, for error messages.
    pub(super) fn check(&self, field: &str) -> Result<()> {
        validate::line(format_args!("{field}.subject"), self.subject, 200)?;
        validate::text(format_args!("{field}.body"), self.body, 30_000)
    }

    /// Renders the email for the context's contact. Returns `None` if there is no contact.
    pub(super) fn compose_email(&self, context: &RuleContext) -> Option<Email> {
        let contact = context.contact()?;
        let value_of = |name: &str| context.quotable(name);
        let body = Block::Rich { text: fill(self.body.trim(), value_of), html: render(self.body, value_of) };
        Some(Email::to_contact(contact.id, contact.email.clone(), &fill(self.subject, value_of), vec![body]))
    }
}

/// Renders Markdown as HTML. Values are substituted after parsing, and only into text and code nodes, so a value cannot
/// inject a link or markup.
fn render(markdown: &str, value_of: impl Fn(&str) -> Option<Value>) -> String {
    let events =
        TextMergeStream::new(Parser::new_ext(markdown, Options::ENABLE_STRIKETHROUGH)).map(|event| match event {
            Event::Text(text) => Event::Text(fill(&text, &value_of).into()),
            Event::Code(text) => Event::Code(fill(&text, &value_of).into()),
            // Line breaks in an email are intentional, so keep them.
            Event::SoftBreak => Event::HardBreak,
            other => other,
        });
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    ammonia::clean(&html)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_name(value: &'static str) -> impl Fn(&str) -> Option<Value> {
        move |name| (name == "first_name").then(|| value.into())
    }

    #[test]
    fn a_missing_value_takes_the_fallback_and_a_value_is_not_filled_again() {
        let filled = fill("{{ first_name|x }}, {{city | somewhere}}{{nothing}} {{ open", first_name("{{city | y}}"));
        assert_eq!(filled, "{{city | y}}, somewhere {{ open");
    }

    #[test]
    fn a_value_stays_text_in_markdown() {
        let html = render("**Hi** {{first_name}}<script>x</script>", first_name("[a](https://b.test) <i>"));
        assert_eq!(html.trim(), "<p><strong>Hi</strong> [a](https://b.test) &lt;i&gt;</p>");
    }
}
