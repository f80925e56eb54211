//! The vocabulary's keys, and how its entries are normalised. The build script compiles this file too.

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

/// The keys of a language's table. An entry has one bit for each, in this order.
#[rustfmt::skip]
pub const KEYS: [&str; 13] = [
    "email", "name", "first_name", "last_name", "phone", "company", "message",
    "filler", "not_the_visitor", "not_a_message", "no", "negation", "secret",
];

/// The first keys, which are the names of standard fields.
pub const STANDARD_KEYS: usize = 7;

/// Marks an entry of `aliases.toml`.
pub const ALIAS_BIT: u16 = 1 << 15;

/// The words of `text`, in lower case and without accents. A word ends at punctuation, a digit or a change of case.
pub fn words(text: &str) -> Vec<String> {
    let decomposed = DecomposingNormalizerBorrowed::new_nfkd().normalize(text);
    let letters: Vec<_> = decomposed.chars().filter(|c| !('\u{300}'..='\u{36f}').contains(c)).collect();
    let mut words = vec![String::new()];
    for (index, &letter) in letters.iter().enumerate() {
        let (before, after) = (index.checked_sub(1).map(|index| letters[index]), letters.get(index + 1));
        let ends_acronym = before.is_some_and(char::is_uppercase) && after.is_some_and(|c| c.is_lowercase());
        let starts_word = letter.is_uppercase() && (before.is_some_and(char::is_lowercase) || ends_acronym);
        if is_separator(letter) || starts_word {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| !is_separator(letter)) {
            letter.to_lowercase().for_each(|letter| push_plain(word, letter));
        }
    }
    words.retain(|word| !word.is_empty());
    // Decomposing took Korean syllables and Japanese voiced kana apart.
    for word in words.iter_mut().filter(|word| !word.is_ascii()) {
        *word = ComposingNormalizerBorrowed::new_nfc().normalize(word).into_owned();
    }
    words
}

/// The vowel and tone signs of Indic scripts and Thai, and kana's voicing marks, belong to their words.
fn is_separator(c: char) -> bool {
    !(c.is_alphabetic() || matches!(c, '\u{900}'..='\u{eff}' | '\u{3099}' | '\u{309a}'))
}

/// Some letters have a usual plain spelling but no Unicode decomposition.
fn push_plain(word: &mut String, letter: char) {
    match letter {
        'ß' => word.push_str("ss"),
        'æ' => word.push_str("ae"),
        'ø' => word.push('o'),
        'ł' => word.push('l'),
        'đ' => word.push('d'),
        'ı' => word.push('i'),
        'ς' => word.push('σ'),
        other => word.push(other),
    }
}
