//! What a value looks like. A guess about a field must fit its value.

use crate::domain::forms::vocabulary::is_unspaced;

/// A text this long, by [`length`], is more than a choice from a list or a subject line.
pub const LONG_TEXT: usize = 60;

pub fn is_url(text: &str) -> bool {
    let text = text.trim().to_ascii_lowercase();
    !text.contains(char::is_whitespace) && (text.contains("://") || text.starts_with("www."))
}

/// A URL, or a bare host name such as `example.org/work`.
pub fn is_web_address(text: &str) -> bool {
    let host = text.trim().split('/').next().unwrap_or_default();
    let is_host = host.contains('.') && host.chars().all(|c| c.is_alphanumeric() || ".-".contains(c));
    is_url(text) || is_host
}

pub fn digits(text: &str) -> usize {
    text.chars().filter(|c| c.is_numeric()).count()
}

/// Letters are allowed for "ext. 12" and the like.
pub fn is_phone(text: &str) -> bool {
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    (6..=24).contains(&digits(text)) && letters <= 10 && !text.contains(['@', ':']) && !is_date(text)
}

/// A phone number that could be nothing else, because it starts with `+` or `0` or has an area code in brackets.
pub fn is_unmistakable_phone(text: &str) -> bool {
    let is_dialled = text.chars().all(|c| c.is_ascii_digit() || "+-() ".contains(c));
    is_dialled && (9..=15).contains(&digits(text)) && text.starts_with(['+', '0', '('])
}

fn is_date(text: &str) -> bool {
    let lengths: Vec<_> = text.split(['-', '.', '/']).map(str::len).collect();
    matches!(lengths[..], [4, 1..=2, 1..=2] | [1..=2, 1..=2, 4])
}

pub fn is_person_name(text: &str) -> bool {
    is_short_line(text) && digits(text) == 0 && text.split_whitespace().count() <= 7
}

pub fn is_short_line(text: &str) -> bool {
    text.chars().count() <= 100 && !text.contains(['\n', '@']) && is_words(text)
}

/// Text with a letter in it, and not only a link.
pub fn is_words(text: &str) -> bool {
    text.contains(char::is_alphabetic) && !is_url(text)
}

/// Whether the text has as many words as a short sentence.
pub fn is_sentence(text: &str) -> bool {
    let has_enough = if is_unspaced(text) { length(text) >= 25 } else { text.split_whitespace().nth(4).is_some() };
    has_enough && is_words(text) && !text.starts_with(['{', '[']) && !text.starts_with("Mozilla/")
}

/// The length in characters or, for text with Chinese, Japanese, Korean or Thai, in bytes (three per character).
pub fn length(text: &str) -> usize {
    if is_unspaced(text) { text.len() } else { text.chars().count() }
}
