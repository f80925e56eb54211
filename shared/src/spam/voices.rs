//! How sellers and customers talk, as patterns for [`super::words::Index`].

/// The language of advertising. Anyone may use one of these; a pitch uses several.
pub(super) const PATTER: &[&str] = &[
    "plans|prices|pricing|packages|rates|funding start|starts|starting|from",
    "for|only|just $|€|£",
    "24 / 7",
    "automatically|autopilot|instantly|effortlessly",
    "guaranteed|proven|unlimited|exclusive",
    "affordable|effective ~ solutions?|services|packages|plans",
    "cutting edge",
    "game changer|changing",
    "high quality|converting|authority",
    "free trial|demo|consultation|quote",
    "no obligation|commitment|contracts?|cost",
    "roi|conversions?|convert|engagement",
    "online presence|visibility",
    "more|new|potential customers|clients|sales",
    "your business|company|brand",
    "your ~ projects|ad|ads|growth|audience|visitors",
    "thousands|millions|million|hundreds ~ websites|customers|businesses|visitors|users",
    "real|targeted visitors|traffic|followers|people",
    "approved|funded|results in|within",
    "case studies",
    "special|introductory offer|price|discount",
    "% discount|more|increase|guaranteed",
    "reasonable|low|affordable cost|rates|prices",
    "$ ~ a|per|an|/ month|hour|mo",
];

/// Words of the selling trade, with synonyms counted once. They say nothing singly, but catch
/// pitches whose phrasing no cue foresaw.
pub(super) const TRADE: &str = "\
    agency|firm|manufacturer|factory|supplier businesses|companies|brands|startups|owners \
    clients|customers|buyers leads|prospects sales|revenue|profits? traffic|visitors|audience \
    grow|growth|growing|scale|scaling boost|increase|maximize|improve|enhance|optimize \
    marketing|advertising|promote|promotion|outreach|campaigns? services|solutions results \
    prices?|pricing|rates packages|plans|catalog|catalogue samples?|examples|portfolio|demo \
    affordable|competitive|cheap|cheapest|lowest free|complimentary discount|bonus|deals? \
    offer|offers|offering interested opportunity|opportunities proposal|partnership|collaborate \
    experts?|expertise|specialists?|professional|experienced quality|premium|tailored|customized \
    hundreds|thousands|millions guarantee|guaranteed capital|funding|fund|approval|investors? \
    earn|income|commission platform|tool|software|ai automate|automated|automation \
    ranking|rankings|rank|searches|visibility competitors|competition strategy|strategies \
    developers|engineers|editors|writers|designers today|now|instant % $ quick|brief";

/// What someone says who wants to buy, needs help or is passing on what they were sent.
pub(super) const CUSTOMER: &[&str] = &[
    "we|i need|require",
    "we|i re|are|m|am looking|searching for|to",
    "our|my|a budget",
    "budget is|of|:",
    "can|could|would you ~ quote|estimate|advise|explain|recommend|help|tell",
    "send|give us|me ~ quote|estimate|pricing|prices|rates",
    "like|request|requesting a quote|quotation|estimate",
    "how much ~ cost|charge|be",
    "what ~ your rates|prices|fees|pricing|availability",
    "what ~ you charge",
    "do you offer|provide|sell|ship|accept|support|take|charge|do",
    "my|our order|booking|account|invoice|subscription|refund|appointment|card|withdrawal",
    "i|we ordered|bought|booked|purchased|paid",
    "i|we ~ received|got ~ email|message|text|letter",
    "i|we ~ like|want to book|order|buy|hire|purchase|cancel",
    "i|we am|m|are|re interested in your",
    "how do|can i|we",
    "can|could you do|build|make|design|fix|check|confirm",
    "our|my current|existing|old website|site|agency|provider|supplier|shop",
    "recommended|referred you|us|me|by",
    "we d|would like a|an|something|some|help|you",
    "we want|hope|plan",
    "we|i were|was hoping|wondering",
    "your quote|rates|prices|fees|availability|advice",
    "i|we ~ cannot|unable|t ~ log|access|find|open",
    "i m|am ~ journalist|student|researcher|customer",
    "applying|apply|application ~ ~ position|role|vacancy|job|internship",
    "i|we ~ to know whether|if|what|how|when",
    "can|could someone|somebody",
    "needing|seeking a|an|some|help",
    "we|i can spend|afford",
    "my|our ~ dropped|broke|broken|stopped|failed|crashed|arrived",
    "your help|support|assistance|services|team ~ with|for ~ our|my",
    "why is|was|did|does|has|have|am|are ~ my|i|our",
    "my cv|resume|résumé",
    "i|we m|am|re|are after",
    "is there a|any",
    "found you|your ~ on|via|through google|instagram|facebook",
    "please refund|cancel|quote|advise",
];
