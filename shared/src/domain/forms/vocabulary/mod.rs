//! Looks up a field's name, or a checkbox's value, in the word lists of `shared/vocabulary/`.

mod normalise;

use std::ops::Range;

use self::normalise::{ALIAS_BIT, KEYS, STANDARD_KEYS};

include!(concat!(env!("OUT_DIR"), "/vocabulary.rs"));

/// Only the start of a long text is read, which bounds the work for each field.
const MAX_CHARS: usize = 100;
/// The most words in one entry.
const MAX_ENTRY_WORDS: usize = 6;
/// Shorter entries occur by chance at the ends of other words.
const MIN_AFFIX_BYTES: usize = 3;
const MIN_JOINED_CHARS: usize = 6;

/// The lists that do not name a standard field, in the order of [`KEYS`].
#[derive(Clone, Copy)]
pub enum List {
    Filler = STANDARD_KEYS as isize,
    NotTheVisitor,
    NotAMessage,
    No,
    Negation,
    Secret,
}

/// How much of a name is covered by a standard field's vocabulary entry, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Coverage {
    /// `Correo electrónico`.
    Whole,
    /// `txtEmail`: the other words are filler.
    WithFiller,
    /// `partner_portal_email`: the other words are unknown.
    Partial,
}

fn bits(spelling: &str) -> u16 {
    let row = ROWS.binary_search_by(|&(start, length, _)| TEXT[start as usize..][..length.into()].cmp(spelling));
    row.map_or(0, |row| ROWS[row].2)
}

fn is_in(list: List, spelling: &str) -> bool {
    bits(spelling) & (1 << list as u16) != 0
}

fn standard_field(spelling: &str) -> Option<&'static str> {
    KEYS[..STANDARD_KEYS].get(bits(spelling).trailing_zeros() as usize).copied()
}

/// The standard field that `spelling` is an alias of. The spelling is in lower case, with no punctuation.
pub fn alias_of(spelling: &str) -> Option<&'static str> {
    standard_field(spelling).filter(|_| bits(spelling) & ALIAS_BIT != 0)
}

/// A name or a short value, as normalised words.
#[derive(Clone, Debug, Default)]
pub struct Words(Vec<String>);

impl Words {
    pub fn of(text: &str) -> Self {
        Self(normalise::words(text.char_indices().nth(MAX_CHARS).map_or(text, |(end, _)| &text[..end])))
    }

    /// Whether the words say nothing of what the field holds, as in `entry.81` or `Field4`.
    pub fn are_meaningless(&self) -> bool {
        self.0.iter().all(|word| is_filler(word) || ["entry", "item", "q"].contains(&word.as_str()))
    }

    /// The words to treat as filler in the form's other field names: all except those that mean "company".
    pub fn as_filler(&self) -> impl Iterator<Item = &String> {
        self.0.iter().filter(|word| standard_field(word) != Some("company"))
    }

    /// Whether `other` contains both the first and the last word. The first word's initial at the start of `other` is
    /// also enough. False for fewer than two words.
    pub fn spell(&self, other: &Self) -> bool {
        let (other, [first, .., last]) = (other.0.concat(), &self.0[..]) else { return false };
        let has_initial = first.chars().next().is_some_and(|initial| other.starts_with(initial));
        last.len() > 2 && other.contains(last) && (other.contains(first) || has_initial)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Whether the words, all together, are an entry of `list`.
    pub fn are(&self, list: List) -> bool {
        is_in(list, &self.0.concat())
    }

    /// Whether an entry of `list` occurs anywhere.
    pub fn contain(&self, list: List) -> bool {
        let counts = |range: &Range<usize>, run: &str| match list {
            // In a label of many words, a word as short as `to` is part of the sentence.
            List::NotTheVisitor => run.len() > 2 || self.0.len() <= 3,
            // `user_pin` is a secret, and `pin_code` and `card_message` are not.
            List::Secret => run.len() > 4 || range.end == self.0.len(),
            _ => true,
        };
        self.runs().any(|(range, run)| is_in(list, &run) && counts(&range, &run))
            || self.0.iter().any(|word| parts(word).into_iter().any(|part| is_in(list, part)))
    }

    /// Whether the words start with an entry of `list`.
    pub fn start_with(&self, list: List) -> bool {
        let first = self.0.first().filter(|word| is_unspaced(word)).into_iter();
        self.runs().any(|(range, run)| range.start == 0 && is_in(list, &run))
            || first.flat_map(|word| splits(word)).any(|(start, _)| is_in(list, start))
    }

    /// Each standard field that the words may name. `form_filler` has words that are filler in this form only.
    pub fn standard_fields(&self, form_filler: &[String]) -> Vec<(&'static str, Coverage)> {
        let is_filler = |word: &String| is_filler(word) || form_filler.contains(word);
        let mut found = Vec::new();
        for (range, run) in self.runs() {
            let is_rest_filler = self.0[..range.start].iter().chain(&self.0[range.end..]).all(is_filler);
            let coverage = match is_rest_filler {
                true if range.len() == self.0.len() => Coverage::Whole,
                true => Coverage::WithFiller,
                false => Coverage::Partial,
            };
            // Among unknown words, two letters such as `hp` are as likely to mean something else.
            let is_telling = coverage < Coverage::Partial || run.len() > 2;
            found.extend(standard_field(&run).filter(|_| is_telling).map(|key| (key, coverage)));
            if range.len() == 1 {
                found.extend(with_joined_filler(&run).map(|key| (key, coverage.max(Coverage::WithFiller))));
                found.extend(parts(&run).into_iter().filter_map(standard_field).map(|key| (key, Coverage::Partial)));
            }
        }
        // `first_name` is not also a `name`.
        let best = found.iter().map(|&(_, coverage)| coverage).min();
        found.retain(|&(_, coverage)| Some(coverage) == best);
        found
    }

    /// Every run of neighbouring words, joined, with the longest runs first.
    fn runs(&self) -> impl Iterator<Item = (Range<usize>, String)> {
        let of_length = move |length| self.0.windows(length).enumerate().map(move |(at, run)| (at..at + length, run));
        (1..=MAX_ENTRY_WORDS).rev().flat_map(of_length).map(|(range, run)| (range, run.concat()))
    }
}

fn is_filler(word: &str) -> bool {
    word.len() == 1 || is_in(List::Filler, word)
}

/// The standard field in a word that has filler joined to it, such as `txtemail` or `您的姓名`.
fn with_joined_filler(word: &str) -> Option<&'static str> {
    let is_affix = |part: &str| part.len() >= MIN_AFFIX_BYTES && is_in(List::Filler, part);
    splits(word).find_map(|(start, end)| {
        let after_prefix = standard_field(end).filter(|_| is_affix(start));
        after_prefix.or_else(|| standard_field(start).filter(|_| is_affix(end)))
    })
}

/// Each way to cut `word` in two.
fn splits(word: &str) -> impl Iterator<Item = (&str, &str)> {
    word.char_indices().skip(1).map(|(at, _)| word.split_at(at))
}

/// The substrings of a word that may be words themselves: long prefixes and suffixes, as in `friendemail`, or any
/// substring in a script that is written without spaces.
fn parts(word: &str) -> Vec<&str> {
    if !is_unspaced(word) {
        let ends = splits(word).flat_map(|(start, end)| [start, end]);
        return ends.filter(|part| part.chars().count() >= MIN_JOINED_CHARS).collect();
    }
    let tails = word.char_indices().map(|(at, _)| &word[at..]);
    tails.flat_map(|tail| splits(tail).map(|(start, _)| start).take(12).chain([tail])).collect()
}

/// Whether `text` has Thai, Chinese, Japanese or Korean in it.
pub fn is_unspaced(text: &str) -> bool {
    text.chars().any(|c| matches!(c, '\u{e00}'..='\u{eff}' | '\u{3040}'..='\u{9fff}' | '\u{ac00}'..='\u{d7af}'))
}
