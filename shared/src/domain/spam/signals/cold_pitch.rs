//! Detects the structure of a cold pitch, for pitches that are too softly worded to match the sales patterns.
//!
//! In a typical pitch a supplier speaks, mentions the reader's business, promises a gain and asks for a next step. Each
//! part is matched loosely and is harmless alone. The signal is several parts together, from a sender who wants nothing
//! that the site provides.

use crate::domain::spam::tokenizer::Index;

const SUPPLIER: &[&str] = &[
    "we|i help|offer|provide|specialize|specialise|build|design|develop|create|make|generate|deliver|supply|sell|\
     manage|handle|edit|produce|rebuild|redesign|turn|book|fix|trace|recover|represent|connect|do|work",
    "we|i can|could|will|ll ~ help|offer|provide|build|design|create|make|deliver|manage|handle|take|fix|remove|\
     eliminate|improve|rank|place|promote|generate|save",
    "we are|re providing|offering|helping",
    "we|i ve|have ~ helped|helping|saving|saved|delivered|published|worked",
    "we|i ~ built|made|ran|prepared|put|recorded ~ report|mockup|audit|video|demo|list|custom|free",
    "our|my ~ experts?|editors|assistants|developers|specialists|traders|agents?|studio|agency|tool|widget|plugin|\
     system|platform|bot|ai|software|solutions?|services|packages|clients",
    "we|i m|am|re|are ~ ~ freelancer?|agency|consultant|expert|specialist|designer|developer|writer|assistant|\
     manufacturer|factory|supplier",
    "we|i have|got ~ buyers|clients|list|database|sites|ideas|investors",
    "ours",
    "wir bieten|helfen|erstellen|bringen|optimieren",
    "nous proposons|offrons|aidons|créons",
    "ofrecemos|ayudamos|podemos|oferecemos|ajudamos|offriamo|aiutiamo|предлагаем|предлагаю|поможем",
    "我 们 提 供",
    "we are|re ~ ~ it|software|development|marketing|seo|design company|firm",
    "our company|firm provides|offers|helps|specializes|specialises",
];

const READERS_BUSINESS: &[&str] = &[
    "your ~ business|businesses|brand|website|site|homepage|domain|blog|store|industry|niche|space|area",
    "your ~ customers|clients|competitors|audience|readers|visitors|sales|leads|revenue|rankings?|traffic|costs|\
     conversions|calendar|inbox|instagram|rating|ads?",
    "for|grow|help|across your company",
    "like yours",
    "get|getting|bring|bringing you more",
    "for|help|helps|helping|small|local|similar ~ businesses|companies|brands|firms|owners|founders|contractors",
    "ihre|ihrer|ihr webseite|website|homepage|unternehmen|firma",
    "votre site|entreprise|visibilité|activité",
    "su|sus|tu|tus|seu|sua|suas|tuo sitio|web|negocio|empresa|ventas|site|negócio|vendas|sito",
    "ваш|вашего|вашему сайта?|сайту|бизнеса?",
];

const GAIN: &[&str] = &[
    "more|extra|new|qualified|exclusive|enough ~ customers|clients|leads|sales|traffic|visitors|bookings|enquiries|\
     appointments|calls|jobs|revenue",
    "boost|boosts|grow|growing|increase|double|lift|improve|scale|save|saves|saving|credibility|visibility",
    "mehr kunden|umsatz|anfragen|besucher",
    "más|mais|più clientes|ventas|vendas|clienti",
    "plus de clients|visiteurs|ventes",
    "aumentar|aumentare|mejorar|melhorar|améliorer|augmenter|steigern|увеличить|увеличим",
];

const SWEETENER: &[&str] = &[
    "a|for|completely|totally|s|one|first|it|register|your|and|with|^ free",
    "no ~ charge|cost|obligation|strings|fees?|retainer|contracts?|risk|upfront",
    "affordable|unlimited|guaranteed|cheap|bonus",
    "low|reasonable|fixed|flat|best|factory|competitive cost|rates?|prices?|fee",
    "from|for|only|just|at|flat $|€|£",
    "% off",
    "pay ~ results|success",
    "kostenlose?|kostenlosen|unverbindlichen|unverbindliche?|gratuite?|gratuita|gratuito|gratis|grátis|бесплатно|\
     недорого|бонус",
];

const NEXT_STEP: &[&str] = &[
    "can|may|shall|should|could|if i|we ~ send|share|forward|show|make",
    "^ want|interested|worth|open|sound|sounds|mind|curious",
    "would|d|if|are you ~ interested|open",
    "would|d|if you ~ like|want ~ see|send|us|me|demo|proposal|quote|list|samples?|details|pricing|try",
    "if interested",
    "any interest",
    "happy|glad to ~ share|show|send|run",
    "i|we will|ll ~ send|share",
    "quick|short|brief|minute|min|intro|discovery call|chat|demo|conversation",
    "waiting|awaiting ~ your ~ response|reply",
    "hop|jump on a",
    "good|suitable|convenient|best time ~ call|talk|chat|connect",
    "^|just|please|simply|kindly reply|respond|revert",
    "^|please|kindly contact|message us",
    "get in touch for",
    "me|us|^ ~ whatsapp|telegram|skype",
    "hätten|haben sie interesse",
    "fordern|vereinbaren sie",
    "le|te interesa",
    "solicite|contáctenos|contactez|contattaci|пишите|звоните",
    "share|send ~ your ~ number|requirements?",
    "suitable|convenient time",
];

/// How an advertisement addresses a crowd: in commands and rhetorical questions.
const SLOGAN: &[&str] = &[
    "^ get|grab|claim|start|order|shop|buy|play|earn|win|join|register|boost|grow|improve|turn|discover|unlock|\
     lose|withdraw|submit|apply|imagine|never|meet",
    "^ book a|your",
    "^ try it|a|our",
    "^ sign up",
    "^ say goodbye",
    "^ tired|struggling|drowning|ready",
    "^ did you know",
    "have you ~ thought|considered",
    "you d|ve considered",
    "do you need|want",
    "do you have ~ requirements?|projects|room|capacity",
    "thought you might|d|would",
    "^ is your website|site|business",
    "^ want|need more",
    "^ what if you",
    "^ got an|a",
];

pub(in crate::domain::spam) const PARTS: [&[&str]; 6] =
    [SUPPLIER, READERS_BUSINESS, GAIN, SWEETENER, NEXT_STEP, SLOGAN];

const ADDRESS: &str = "you|your|sie|ihnen|vous|usted|le|você|вам|вас";

/// How many of [`PARTS`] a message has. People who only describe their own business match several parts, so the count
/// is 0 unless the message is aimed at the reader.
pub(in crate::domain::spam) fn parts(index: &Index) -> usize {
    let found = PARTS.map(|part| part.iter().any(|pattern| index.matches(pattern)));
    let [supplier, readers_business, .., slogan] = found;
    let is_aimed = readers_business || slogan || (supplier && index.matches(ADDRESS));
    if is_aimed { found.into_iter().filter(|&is_found| is_found).count() } else { 0 }
}
