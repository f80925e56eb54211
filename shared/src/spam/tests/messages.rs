//! Whole messages of the kinds a contact form gets. All are model-written and model-labelled.

use super::of_message;

const SPAM: &[&str] = &[
    "Hi, I came across your website and love your work, but your site isn't ranking for its main \
     keywords. We can help you reach the first page of Google. May I send a proposal?",
    "Hello, I am a web designer with nine years in the trade. Your website looks a little dated, \
     and I can redesign your pages in WordPress at an affordable price. Want me to share samples?",
    "We help B2B companies fill their calendars with qualified meetings using cold email. Worth a \
     quick chat on Thursday? If this isn't relevant, reply STOP.",
    "Dear Sir, we are a leading software development company. We provide dedicated developers at \
     a fraction of the cost of hiring. Please let me know if you are interested.",
    "Your business is pre-approved for up to $250,000 in working capital. No collateral, no credit \
     check. Apply now: https://funds.example/go",
    "Our trading bot generates 4% daily returns on Bitcoin. Start earning passive income today!",
    "Lonely? Hot singles in your area are waiting for you https://dates.example/x",
    "Buy generic Viagra and Cialis without a prescription, discreet shipping www.meds.example",
    "Final notice: your domain will be suspended within 24 hours. Renew your domain at \
     https://renew.example to avoid termination.",
    "Dear friend, my late client left the sum of 9.5 million dollars and no next of kin.",
    "Hi there, I'd like to contribute an article to your blog as a guest post, with one dofollow \
     link. Let me know if you're interested and I'll send topics.",
    "Great blog! [url=https://a.example]best casino[/url] free spins and a welcome bonus",
    "Guten Tag, wir bieten Suchmaschinenoptimierung und Backlinks: https://seo.example/angebot",
    "Ever thought about an explainer video? Ours start at $195 and boost your conversions. \
     Samples: https://video.example. Unsubscribe: https://video.example/u",
];

const GENUINE: &[&str] = &[
    "Hi, I came across your website and love your work. We're a family bakery \
     (https://bakery.example) and we need a redesign along the lines of https://other.example. Our \
     budget is £6,000. Would you be open to a quick call? I'm on +44 20 7946 0000.",
    "We provide dental care in Leeds and our organic traffic has halved. We're looking for an SEO \
     agency to review our backlinks and keywords: www.smile.example. What do you charge?",
    "I sent 0.2 BTC on Monday and my withdrawal of USDT is still pending. Is staking paused?",
    "I got an email saying \"your account will be suspended, verify your identity\". Is it from \
     you? My account seems fine.",
    "I'm applying for the senior developer role. I specialise in Shopify and web development. My \
     CV is at https://me.example/cv.",
    "I was browsing your site and the checkout at https://shop.example/cart fails in Safari.",
    "Please unsubscribe me from the newsletter, I no longer want to receive emails.",
    "Does your pharmacy stock sildenafil, and can I collect it without a paper prescription? I \
     need it by Friday.",
    "Hope you're well! Do you offer a free SEO audit? We want more leads from Google.",
    "We are a wedding venue and would like to book your band for 14 June. You can see the hall at \
     https://hall.example. Let me know if you are interested.",
    "Can we check out late on Sunday, and is a business loan receipt enough for the deposit?",
    "Bonjour, nous proposons des cours de yoga et cherchons un photographe. Quel est votre tarif ?",
];

#[test]
fn pitches_and_scams_are_held() {
    for message in SPAM {
        let verdict = of_message(message);
        assert!(verdict.score > 50, "{message}\n{verdict:?}");
    }
}

#[test]
fn enquiries_stay_in_the_low_band() {
    for message in GENUINE {
        let verdict = of_message(message);
        assert!(verdict.score <= 25, "{message}\n{verdict:?}");
    }
}

#[test]
fn the_reasons_add_up_to_the_score() {
    for message in SPAM.iter().chain(GENUINE) {
        let verdict = of_message(message);
        let points = verdict.reasons.iter().map(|reason| {
            let (_, points) = reason.rsplit_once('(').unwrap();
            points.trim_end_matches(')').parse::<i32>().unwrap()
        });
        assert_eq!(points.sum::<i32>().min(100), i32::from(verdict.score), "{verdict:?}");
    }
}
