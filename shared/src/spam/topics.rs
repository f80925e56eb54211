//! The vocabulary of what unsolicited messages sell, as patterns for [`super::words::Index`].

pub(super) struct Topic {
    pub name: &'static str,
    pub patterns: &'static [&'static str],
}

pub(super) const TOPICS: &[Topic] = &[
    Topic {
        name: "SEO",
        patterns: &[
            "seo|serps?|référencement|suchmaschinenoptimierung|posicionamiento|продвижение",
            "backlinks?|dofollow|linkbuilding",
            "link building|insertions?|exchange|placements?",
            "guest|sponsored posts?|posting|articles?",
            "search engines?|results|rankings?",
            "domain authority|rating",
            "organic|targeted|website|web traffic|visitors",
            "rank|rankings?|page|top ~ google",
            "google rankings?|reviews|maps",
            "keywords?",
        ],
    },
    Topic {
        name: "web design or outsourcing",
        patterns: &[
            "web|website|app|software|logo|graphic design|designers?|development|developers?",
            "redesign|redesigning|revamp|revamping",
            "outsource|outsourcing|offshore|nearshore",
            "dedicated|remote|vetted|senior developers?|teams?|engineers|staff",
            "virtual assistants?",
            "wordpress|shopify|magento|laravel",
            "white label",
            "staff augmentation",
            "data entry",
            "copywriter|copywriting|ghostwriting",
        ],
    },
    Topic {
        name: "marketing or lead generation",
        patterns: &[
            "lead generation|gen",
            "qualified|b2b|more|new|warm|into leads|appointments|prospects|meetings",
            "cold email|emails|outreach|calling",
            "digital|email|media|video|affiliate marketing",
            "email|mailing|attendee|attendees|contact lists?|databases?",
            "explainer|animated|promotional videos?",
            "followers|ppc|chatbots?",
            "ai agents?|tools?|assistants?|powered|automation",
            "millions?|thousands ~ forms|websites|inboxes",
            "decision makers",
        ],
    },
    Topic {
        name: "loans",
        patterns: &[
            "loans?|lenders?|lending|kredit|préstamos?|займ|кредит",
            "business|unsecured|fast funding|financing",
            "working capital",
            "cash advances?",
            "credit checks?|repair|score|lines?",
            "debt relief|consolidation",
            "collateral",
        ],
    },
    Topic {
        name: "crypto or trading",
        patterns: &[
            "crypto|cryptocurrency|cryptocurrencies|криптовалюта",
            "bitcoins?|btc|ethereum|usdt",
            "airdrop|presale|nfts?|defi|staking",
            "forex",
            "binary options",
            "trading bots?|robots?|signals|platform|system",
            "investment opportunity|plans?|platform",
        ],
    },
    Topic {
        name: "adult content",
        patterns: &[
            "porno?|xxx|порно",
            "sex|sexy|horny|erotic|секс",
            "sex|porn|xxx videos?|cams?|movies|tube",
            "nudes?|naked",
            "escorts?|hookups?|milfs?|onlyfans|camgirls?",
            "adult|dating sites?|videos?|content|chat",
            "hot|lonely|local girls?|singles|women|ladies",
        ],
    },
    Topic {
        name: "drugs",
        patterns: &[
            "viagra|sildenafil",
            "cialis|tadalafil",
            "levitra|kamagra|xanax|tramadol|valium|phentermine|ivermectin|ozempic",
            "pharmacy|pills|meds",
            "weight loss",
            "erectile|cbd|keto|steroids",
        ],
    },
    Topic {
        name: "gambling",
        patterns: &[
            "casinos?|казино",
            "slots",
            "betting|sportsbook|ставки",
            "jackpots?|roulette|poker|baccarat",
            "free spins",
            "welcome|deposit bonus",
        ],
    },
];
