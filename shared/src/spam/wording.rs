//! Signals from what a message says: the owner's keywords, and the shape of a pitch or a scam.
//!
//! An SEO agency's customers write about SEO too. What sets a pitch apart is its direction: it
//! offers and promises where an enquiry needs and asks. So a topic counts for little until
//! something is being sold, and a customer's turns of phrase take points off.

use super::cues::{self, Cue};
use super::topics::TOPICS;
use super::words::{Index, Words};
use super::{Scale, Tally, voices};

const KEYWORD: i32 = 55;
const TOPIC_SOLD: Scale = Scale { first: 16, further: 6, most: 34 };
const TOPIC_MENTIONED: Scale = Scale { first: 0, further: 5, most: 15 };
const TOPIC_ADVERTISED: Scale = Scale { first: 0, further: 18, most: 54 };
const PATTER: Scale = Scale { first: 0, further: 12, most: 30 };
const TRADE: Scale = Scale { first: 12, further: 7, most: 40 };
/// How many trade words any message may have.
const EVERYDAY_TRADE: usize = 2;
const MANY_MOVES: Scale = Scale { first: 12, further: 6, most: 24 };
const LINK_WITH_PITCH: i32 = 12;
/// The percentage of the wording's points that a customer's phrases take off.
const CUSTOMER_DISCOUNT: Scale = Scale { first: 35, further: 20, most: 75 };

/// What a bare advertisement, a list of terms and a link, lacks: somebody speaking. Other
/// languages are here because they borrow terms such as "SEO" and "backlinks".
const IN_PERSON: &str = "i|we|my|our|me|us|you|your|ich|wir|unsere?|je|nous|notre|mi|nuestro|\
    nuestra|nosso|nostro|ik|wij|я|мы|нам|す";

pub(super) fn weigh_keywords(words: &Words, keywords: &[String], tally: &mut Tally) {
    let mut matched = Vec::new();
    for keyword in keywords {
        let phrase = Words::of([keyword.as_str()]);
        if words.contains(&phrase) && !matched.contains(&phrase) {
            tally.add(KEYWORD, format!("Contains the form's spam keyword \"{}\"", keyword.trim()));
            matched.push(phrase);
        }
    }
}

pub(super) fn weigh(words: &Words, has_link: bool, tally: &mut Tally) {
    let index = words.index();
    let before = tally.points;

    let requests = index.count(voices::CUSTOMER);
    let is_salesy = weigh_voice(&index, requests, tally);
    let selling = weigh_cues(&index, cues::SELLING, tally) + usize::from(is_salesy);
    let framing = weigh_cues(&index, cues::FRAMING, tally);
    if selling > 0 {
        let beyond_two = (selling + framing).saturating_sub(2);
        tally.add(MANY_MOVES.points(beyond_two), "Has several parts of a pitch together");
        if has_link {
            tally.add(LINK_WITH_PITCH, "Backs a pitch with a link");
        }
    }
    weigh_topic(&index, selling > 0, has_link, tally);

    let discount = CUSTOMER_DISCOUNT.points(requests);
    tally.add(-(tally.points - before) * discount / 100, "Reads like a customer's request");
}

/// Returns whether the message sounds like a seller's.
fn weigh_voice(index: &Index, requests: usize, tally: &mut Tally) -> bool {
    let patter = PATTER.points(index.count(voices::PATTER));
    // Businesses use trade words when they buy, too.
    let trade = if requests == 0 {
        let found = voices::TRADE.split(' ').filter(|word| index.matches(word)).count();
        TRADE.points(found.saturating_sub(EVERYDAY_TRADE))
    } else {
        0
    };
    tally.add(patter.max(trade), "Uses the language of advertising");
    patter > 0 || trade > TRADE.first
}

/// Returns how many of the cues were found.
fn weigh_cues(index: &Index, cues: &[Cue], tally: &mut Tally) -> usize {
    let mut found = 0;
    for cue in cues {
        let count = index.count(cue.patterns);
        tally.add(cue.scale.points(count), cue.reason);
        found += usize::from(count > 0);
    }
    found
}

/// Only the strongest topic counts, since neighbouring trades share their vocabulary.
fn weigh_topic(index: &Index, is_sold: bool, has_link: bool, tally: &mut Tally) {
    let (scale, verb) = if is_sold {
        (TOPIC_SOLD, "Promotes")
    } else if has_link && !index.matches(IN_PERSON) {
        (TOPIC_ADVERTISED, "Advertises")
    } else {
        (TOPIC_MENTIONED, "Dwells on")
    };
    let counts = TOPICS.iter().map(|topic| (index.count(topic.patterns), topic.name));
    if let Some((count, name)) = counts.max() {
        tally.add(scale.points(count), format!("{verb} {name}"));
    }
}
