//! Signals from what a message says: the owner's keywords, and the shape of a pitch or a scam.
//!
//! An SEO agency's customers write about SEO too. What sets a pitch apart is its direction: it
//! offers and promises where an enquiry needs and asks. So a topic counts for little until
//! something is being sold, and a customer's turns of phrase take points off.

use super::{cold_pitch, sales_words};
use crate::domain::spam::patterns::sales::{self, SalesPattern};
use crate::domain::spam::patterns::topics::TOPICS;
use crate::domain::spam::patterns::{phrases, scams};
use crate::domain::spam::tokenizer::{Index, Words};
use crate::domain::spam::{Scale, Scorecard};

const KEYWORD: i32 = 55;
const TOPIC_SOLD: Scale = Scale { first: 18, further: 7, most: 36 };
const TOPIC_MENTIONED: Scale = Scale { first: 0, further: 5, most: 15 };
const TOPIC_ADVERTISED: Scale = Scale { first: 30, further: 12, most: 54 };
const PATTER: Scale = Scale { first: 0, further: 12, most: 30 };
const SALES_WORDS: Scale = Scale { first: 22, further: 15, most: 52 };
/// How far any message may lean towards sales words, and how much further for each customer's phrase.
const EVERYDAY_WORDS: usize = 3;
const WORDS_PER_REQUEST: usize = 3;
const MANY_MOVES: Scale = Scale { first: 12, further: 6, most: 24 };
const OUTLINE: Scale = Scale { first: 26, further: 20, most: 60 };
/// How many parts of a pitch's outline any message may have, its topic included.
const EVERYDAY_PARTS: usize = 2;
/// How many more each of a customer's phrases excuses. A long pitch may use one by chance.
const PARTS_PER_REQUEST: usize = 3;
const CONVINCING_PARTS: usize = 4;
const CONVINCING_WORDS: usize = 5;
const MOST_FOR_TONE: i32 = 40;
const LINK_WITH_PITCH: i32 = 15;
/// The percentage of the wording's points that a customer's phrases take off.
const CUSTOMER_DISCOUNT: Scale = Scale { first: 35, further: 20, most: 75 };

/// What a bare advertisement, a list of terms and a link, lacks: somebody speaking. Other
/// languages are here because they borrow terms such as "SEO" and "backlinks".
const IN_PERSON: &str = "i|we|my|our|me|us|you|your|ich|wir|unsere?|je|nous|notre|mi|nuestro|\
    nuestra|nosso|nostro|ik|wij|я|мы|нам|す";

pub(in crate::domain::spam) fn weigh_keywords(words: &Words, keywords: &[String], tally: &mut Scorecard) {
    let mut matched = Vec::new();
    for keyword in keywords {
        let phrase = Words::of([keyword.as_str()]);
        if words.contains(&phrase) && !matched.contains(&phrase) {
            tally.add(KEYWORD, format!("Contains the form's spam keyword \"{}\"", keyword.trim()));
            matched.push(phrase);
        }
    }
}

pub(in crate::domain::spam) fn weigh(words: &Words, has_link: bool, tally: &mut Scorecard) {
    let index = words.index();
    let before = tally.points;

    let requests = index.count(phrases::CUSTOMER) + 2 * index.count(phrases::CALLER);
    let patter = PATTER.points(index.count(phrases::SALES_PHRASES));
    let lean = sales_words::lean(&index).saturating_sub(requests * WORDS_PER_REQUEST);
    let sales_words = SALES_WORDS.points(lean.saturating_sub(EVERYDAY_WORDS));
    tally.add(patter.max(sales_words), "Uses the language of advertising");
    let is_salesy = patter > 0 || sales_words > 0;
    let moves = weigh_cues(&index, sales::SELLING, tally) + weigh_cues(&index, scams::SCAMS, tally);
    let selling = moves + usize::from(is_salesy);
    let framing = weigh_cues(&index, sales::FRAMING, tally);
    // Only the strongest topic counts, since neighbouring trades share their vocabulary.
    let (terms, topic) = TOPICS.iter().map(|topic| (index.count(topic.patterns), topic.name)).max().unwrap_or_default();

    let parts = (cold_pitch::parts(&index) + usize::from(terms > 0)).saturating_sub(requests * PARTS_PER_REQUEST);
    tally.add(OUTLINE.points(parts.saturating_sub(EVERYDAY_PARTS)), "Has the outline of a cold pitch");
    let is_sold = selling > 0 || parts > EVERYDAY_PARTS;
    if is_sold {
        let beyond_two = (selling + framing).saturating_sub(2);
        tally.add(MANY_MOVES.points(beyond_two), "Has several parts of a pitch together");
        if has_link {
            tally.add(LINK_WITH_PITCH, "Backs a pitch with a link");
        }
    }

    let is_bare_advert = has_link && terms > 1 && requests == 0 && !index.matches(IN_PERSON);
    let (scale, verb) = if is_bare_advert {
        (TOPIC_ADVERTISED, "Advertises")
    } else if is_sold {
        (TOPIC_SOLD, "Promotes")
    } else {
        (TOPIC_MENTIONED, "Dwells on")
    };
    tally.add(scale.points(terms), format_args!("{verb} {topic}"));

    let is_about_a_trade = terms > 0 || parts > EVERYDAY_PARTS;
    let is_convincing = parts >= CONVINCING_PARTS || (lean >= CONVINCING_WORDS && is_about_a_trade);
    // Tone, topic and a thin outline all fit a business that is buying, however many points they make.
    if moves == 0 && !is_convincing && !is_bare_advert {
        tally.add((MOST_FOR_TONE - (tally.points - before)).min(0), "Makes no definite offer or threat");
    }
    let discount = CUSTOMER_DISCOUNT.points(requests);
    tally.add(-(tally.points - before) * discount / 100, "Reads like a customer's request");
}

/// Returns how many of the cues were found.
fn weigh_cues(index: &Index, cues: &[SalesPattern], tally: &mut Scorecard) -> usize {
    let mut found = 0;
    for cue in cues {
        let count = index.count(cue.patterns);
        tally.add(cue.scale.points(count), cue.reason);
        found += usize::from(count > 0);
    }
    found
}
