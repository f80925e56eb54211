//! Renders a post's Markdown as HTML that is safe to embed in the owner's page.

use std::borrow::Cow;

use pulldown_cmark::{CowStr, Event, Options, Parser, Tag};

/// Every id in the HTML must have this prefix, so that a post cannot shadow an id in the owner's page.
const FOOTNOTE_ID: &str = "fn-";

pub(super) fn parser(markdown: &str) -> Parser<'_> {
    Parser::new_ext(markdown, Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES | Options::ENABLE_STRIKETHROUGH)
}

/// Strips the byte-order mark and converts line endings to `\n`.
pub(super) fn normalised(markdown: &str) -> String {
    markdown.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

/// `None` if the HTML is longer than `max_bytes`.
pub(super) fn render(markdown: &str, max_bytes: usize) -> Option<String> {
    let markdown = normalised(markdown);
    let id = |label: CowStr| format!("{FOOTNOTE_ID}{}", label.to_lowercase()).into();
    let events = parser(&markdown).map(|event| match event {
        Event::FootnoteReference(label) => Event::FootnoteReference(id(label)),
        Event::Start(Tag::FootnoteDefinition(label)) => Event::Start(Tag::FootnoteDefinition(id(label))),
        other => other,
    });
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    let fits = |html: &String| html.len() <= max_bytes;
    Some(html).filter(fits).map(|html| sanitise(&html)).filter(fits)
}

/// Applies the sanitiser's defaults, but keeps the attributes that the renderer writes for code blocks, footnotes and
/// table alignment.
fn sanitise(html: &str) -> String {
    let mut sanitiser = ammonia::Builder::default();
    sanitiser.add_generic_attributes(["class", "id", "style"]).attribute_filter(|_, name, value| {
        let is_class = |prefix| value.starts_with(prefix) && !value.contains(char::is_whitespace);
        let kept = match name {
            "class" => is_class("language-") || is_class("footnote-"),
            "id" => value.starts_with(FOOTNOTE_ID),
            "style" => matches!(value, "text-align: left" | "text-align: center" | "text-align: right"),
            _ => true,
        };
        kept.then_some(Cow::Borrowed(value))
    });
    sanitiser.clean(html).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scripts_go_and_the_renderers_own_attributes_stay() {
        let markdown = "<p id=x class=y style=\"top:0\" onclick=z()>Hi<script>z()</script></p>\n\n\
                        [a](javascript:z())[^N]\n\n```rust\nlet\n```\n\n|a|\n|-:|\n\n[^n]: Note";
        let html = render(markdown, 1000).unwrap();
        assert!(html.starts_with("<p>Hi</p>") && !html.contains("z()"), "{html}");
        for kept in ["class=\"language-rust\"", "style=\"text-align: right\"", "href=\"#fn-n\"", "id=\"fn-n\""] {
            assert!(html.contains(kept), "{html} lacks {kept}");
        }
    }
}
