//! Character classes for the tokenizer, and the signal for homoglyphs: look-alike letters from another alphabet.

use super::fields::Text;
use super::{Scale, Scorecard};

const DISGUISED: Scale = Scale { first: 30, further: 13, most: 56 };

/// Whether a character continues a word. Combining marks do, though not all are alphabetic.
pub(super) fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '\u{300}'..='\u{36f}' | '\u{900}'..='\u{963}' | '\u{970}'..='\u{dff}')
}

/// Whether a character's script has no spaces between words or, like Hangul, none before particles.
pub(super) fn is_unspaced(c: char) -> bool {
    matches!(c,
        '\u{e00}'..='\u{109f}' // Thai, Lao, Tibetan, Myanmar
        | '\u{1780}'..='\u{17ff}' // Khmer
        | '\u{3040}'..='\u{9fff}' // kana, Han
        | '\u{ac00}'..='\u{d7af}' // Hangul
        | '\u{f900}'..='\u{faff}' | '\u{20000}'..='\u{3ffff}' // rarer Han
        | '\u{ff66}'..='\u{ff9f}' // half-width kana
    )
}

/// Maps full-width and "bold" or "italic" letters to ASCII, and drops invisible characters.
pub(super) fn plain(c: char) -> Option<char> {
    match c {
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{fe0f}' | '\u{feff}' => None,
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0),
        '\u{1d400}'..='\u{1d6a3}' => char::from_u32(0x61 + (u32::from(c) - 0x1d400) % 26),
        _ => Some(c),
    }
}

/// The Latin letter of which a Cyrillic or Greek letter is a homoglyph. Letters that scientific notation mixes with
/// Latin (α, μ, Ω) are left out.
pub(super) fn latin_twin(c: char) -> Option<char> {
    Some(match c {
        'а' | 'А' | 'Α' => 'a',
        'В' | 'Β' => 'b',
        'с' | 'С' => 'c',
        'ԁ' => 'd',
        'е' | 'Е' | 'Ε' => 'e',
        'һ' | 'Н' | 'Η' => 'h',
        'і' | 'І' | 'Ι' => 'i',
        'ј' | 'Ј' => 'j',
        'К' | 'Κ' => 'k',
        'М' | 'Μ' => 'm',
        'Ν' => 'n',
        'о' | 'О' | 'ο' | 'Ο' => 'o',
        'р' | 'Р' | 'Ρ' => 'p',
        'ѕ' | 'Ѕ' => 's',
        'Т' | 'Τ' => 't',
        'х' | 'Х' | 'Χ' => 'x',
        'у' | 'Υ' => 'y',
        _ => return None,
    })
}

fn is_cyrillic_or_greek(c: char) -> bool {
    matches!(c, '\u{370}'..='\u{52f}')
}

/// Whether a word mixes Latin letters with homoglyphs of Latin letters, and has no other letters.
pub(super) fn passes_for_latin(word: &str) -> bool {
    !word.is_ascii()
        && word.chars().filter(char::is_ascii_alphabetic).count() >= 2
        && word.chars().all(|c| c.is_ascii() || latin_twin(c).is_some())
}

/// How often a word changes between ASCII and other letters.
fn switches(word: &str) -> usize {
    let pairs = word.chars().zip(word.chars().skip(1));
    pairs.filter(|(left, right)| left.is_ascii() != right.is_ascii()).count()
}

/// Whether a Cyrillic or Greek word has Latin homoglyphs mixed in. A single one may be a typo. "i" does not count,
/// because Ukrainian is typed with it on a Russian keyboard.
fn passes_for_native(word: &str) -> bool {
    word.chars().all(|c| is_cyrillic_or_greek(c) || "aceopxyABCEHKMOPTX".contains(c)) && switches(word) >= 3
}

pub(super) fn weigh(texts: &[Text], scorecard: &mut Scorecard) {
    let words = || {
        let texts = texts.iter().filter(|text| !text.value.is_ascii());
        let all = texts.flat_map(|text| text.value.split(|c: char| !c.is_alphabetic()));
        all.filter(|word| !word.is_ascii())
    };
    // People who write these scripts add native endings to Latin brand names, or start typing a name on the wrong
    // keyboard layout. In both cases the word changes script only once.
    let is_native = words().any(|word| word.chars().all(is_cyrillic_or_greek) && word.len() > 4);
    let fewest_switches = if is_native { 2 } else { 1 };
    let disguised =
        words().filter(|word| (passes_for_latin(word) && switches(word) >= fewest_switches) || passes_for_native(word));
    scorecard
        .add(DISGUISED.points(disguised.count()), "Look-alike letters from another alphabet are mixed inside a word");
}
