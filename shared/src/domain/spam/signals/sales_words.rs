//! Compares a message's sales words with its typical visitor words, ignoring word order.
//!
//! Phrase patterns catch only the wording that they anticipate, whereas the vocabulary of selling is small. Sales copy
//! is general, upbeat and about the reader; visitors write about themselves, with specifics. Words joined by `|` count
//! once.

use crate::domain::spam::tokenizer::Index;

/// A longer message has more sales words by chance, so one is discounted for every this many tokens.
const TOKENS_PER_WORD: usize = 40;

pub(in crate::domain::spam) const SELLER: &str = "\
    your yours|you agency|firm|manufacturer|factory|provider|lender|broker|studio \
    businesses|companies|brands|startups|owners?|agencies|enterprises|firms|founders business|brand \
    clients|customers|buyers leads|prospects sales|revenue|profits? traffic|visitors|audience|readers \
    sector|industry|niche|niches websites|sites|blogs|apps grow|growth|growing|scale|scaling \
    boost|increase|maximize|maximise|double|triple improve|enhance|optimize|optimise|upgrade|transform \
    advertising|promote|promotion|outreach|ad solutions|services results|success prices|pricing|rates|price \
    packages|plans|catalog|catalogue samples?|examples|portfolio|demo|showreel|profiles \
    affordable|competitive|cheap|cheapest|lowest|low|reasonable|half free|complimentary \
    discount|bonus|deals?|coupon|promo offers?|offering provide|provides|providing|supply|deliver|delivers \
    interested|interest opportunity|opportunities proposal|report|audit|analysis|breakdown \
    experts?|expertise|specialists?|professional|consultant|specialize|specialise \
    quality|premium|tailored|customized|custom|original certified|vetted|verified|licensed|trusted|ethical|proven \
    modern|responsive|beautiful|stunning|engaging simple|easy|easily|effortless|hassle \
    hundreds|thousands|millions?|billion guarantee|guaranteed|permanent|unlimited|exclusive|lifetime \
    capital|funding|approval|investors? earn|income|commission|payouts?|invest|win|winner|lottery \
    save|saves|saving|savings tool|ai automate|automated|automation|autopilot \
    ranking|rankings|rank|search|searches|visibility competitors|competition|rivals strategy|strategies \
    developers|engineers|editors|writers|designers|assistants|hackers|traders today|now instant|instantly|fast|daily \
    trust|credibility|engagement|conversions|roi handle|handles|assist create|creates|produces|builds|built|generate \
    share|send reply|respond glad|delighted|happy risk|obligation|upfront|paperwork|zero \
    start|starts|begin join|register|download|claim|buy here|below telegram|skype|whatsapp dear|sir \
    worldwide|global|online without imagine|discover|unlock shall % $ + quick|brief";

pub(in crate::domain::spam) const VISITOR: &str = "\
    my|mine our|ours but|though|although|however was|were|had|did|didn|hasn|haven|wasn|got \
    why|how|when|where|which does|doesn|isn|aren|won|cannot still|yet|already|again|since \
    ago|yesterday|tomorrow|last|weekend monday|tuesday|wednesday|thursday|friday|saturday|sunday \
    january|february|march|april|june|july|august|september|october|november|december|spring|summer|autumn \
    budget|quote|quotation roughly|approx|approximately|around|about question|questions|advice|wondering|unsure \
    ordered|bought|booked|paid|charged|tried|used|received|applied|saw|says|said|told \
    invoice|receipt|refund|booking|appointment|delivery|parcel|login|checkout|support \
    wrong|broken|failed|fails|error|problem|stuck|pending|declined \
    wife|husband|son|daughter|mother|father|family|wedding|friend|school|charity|church|club|community \
    available|availability|possible someone|anyone|something|anything think|thinking|suspect|hoping|keen \
    role|roles|job|position|application|cv|resume|work £|€";

/// The net number of sales words: those found, minus the visitor words and the allowance for length.
pub(in crate::domain::spam) fn lean(index: &Index) -> usize {
    let count = |words: &str| words.split(' ').filter(|word| index.matches(word)).count();
    count(SELLER).saturating_sub(count(VISITOR) + index.tokens() / TOKENS_PER_WORD)
}
