//! The signal from fields that a script filled with random letters.
//!
//! Tokens and reference codes are random too, so only fields meant for words are checked. One random field is not
//! enough to hold a submission: the value may be a code pasted into the wrong box.

use crate::domain::spam::fields::Text;
use crate::domain::spam::{Scale, Scorecard};

const RANDOM: Scale = Scale { first: 30, further: 30, most: 70 };
const WORD_FIELDS: &[&str] = &["name", "message", "comment", "subject", "company", "city", "address", "enquiry"];
/// Hints that a field holds an identifier after all, as `username` does.
const CODE_FIELDS: &[&str] = &["user", "nick", "file", "host", "code", "token", "key", "_id", "wallet"];

pub(in crate::domain::spam) fn weigh(texts: &[Text], scorecard: &mut Scorecard) {
    let random =
        texts.iter().filter(|text| is_random(text.value) && text.is_named(WORD_FIELDS) && !text.is_named(CODE_FIELDS));
    scorecard.add(RANDOM.points(random.count()), "Fields are filled with random letters");
}

/// Only ASCII is checked, since case and vowels work differently in other scripts.
fn is_random(value: &str) -> bool {
    value.split_whitespace().all(|word| {
        let word = word.as_bytes();
        word.iter().all(u8::is_ascii_alphabetic) && (has_random_case(word) || is_unpronounceable(word))
    })
}

/// "McDonald" and camelCase change case too, but have few capitals for their length.
fn has_random_case(word: &[u8]) -> bool {
    let capitals = word.iter().filter(|c| c.is_ascii_uppercase()).count();
    let humps = word.windows(2).filter(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase()).count();
    word.len() >= 8 && humps >= 2 && capitals * 10 > word.len() * 3
}

/// Capitals count as vowels, so that abbreviations do not match.
fn is_unpronounceable(word: &[u8]) -> bool {
    word.len() >= 6 && word[1..].iter().all(|c| c.is_ascii_lowercase() && !b"aeiouy".contains(c))
}
