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
    "I made a free mockup of a new homepage for your business. Mind if I send it over?",
    "Could you handle 10 more clients a month? Our outreach system fills your calendar on autopilot. \
     https://calendly.com/x/intro",
    "Are you drowning in admin? Our trained virtual assistants handle your inbox, calendar and data entry for $7 \
     an hour. Interested?",
    "I noticed your website doesn't have an AI chatbot. Ours answers customers 24/7 and books appointments. Want a \
     demo?",
    "A Wikipedia page adds credibility to your brand. Our editors can create one for you. Reply to this message \
     for details.",
    "Bad reviews hurting your business? We get them removed and you pay only after success.",
    "I can deliver your message to millions of site owners just like I sent you this one. Get in touch for prices.",
    "New anti-theft backpack, limited stock. Use code SAVE40 at checkout. Shop now https://bags.example",
    "Lost money to a crypto scam? Our recovery experts can get your funds back. Contact us on Telegram today.",
    "I am a widow dying of cancer and wish to donate my late husband's fortune of 4.5 million dollars to you for \
     charity work. Please reply to my private email.",
    "Your website uses my copyrighted images without permission. Download the evidence here \
     https://files.example/doc and remove them now or I will sue you for $150,000 statutory damages.",
    "I hacked your device and recorded you through your webcam on adult sites. Send $900 in bitcoin within 48 \
     hours or the video goes to all your contacts.",
    "Hola, ofrecemos posicionamiento web para aumentar sus ventas. Solicite una auditoría gratuita.",
    "Предлагаем продвижение вашего сайта в топ. Рассылка по формам обратной связи недорого.",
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
    "You promised first page of Google and more leads. Six months on our rankings have dropped. I want a refund of \
     the last invoice.",
    "We help small businesses with payroll and we're looking for someone to make an explainer video. What are your \
     rates?",
    "Your casino hasn't credited my welcome bonus or free spins. Username jt88.",
    "Hello, I came across your studio and was impressed by your work. I'm a junior developer looking for an \
     internship. I can build apps in React. My portfolio is https://dev.example. Looking forward to hearing from \
     you.",
    "I'm a reporter at the Courier writing an article about small business funding. Would you be open to a 15 \
     minute call before Thursday?",
    "We're organising a conference in May and would like to invite you to speak. We offer travel and a $1,000 \
     honorarium. Let me know if you're interested. https://conf.example",
    "We run a coffee roastery nearby and wondered about a partnership: a joint tasting evening. Our customers ask \
     about your cakes all the time. Open to a chat?",
    "Getting 500 errors since the update.\nERROR 2025-01-02T10:00:01Z req=aZkRTuoPqWxc POST \
     https://api.example/v1/items\nat handleRequest (index.js:42)\nat processTicksAndRejections\nWhat should I try?",
    "The coupon code SAVE20 for 20% off isn't working at checkout on https://shop.example/cart. Is the free \
     shipping offer still on?",
    "Our website was hacked and they're demanding bitcoin within 48 hours. Can you help us urgently?",
    "Someone is blackmailing my son with a webcam video and threatens to send it to all his contacts. Does your \
     charity offer advice?",
    "Hi, we make handmade soap and sell mostly at markets. More sales online is the goal for this year, so SEO and \
     social media are on the list. Happy to share our numbers on a quick call.",
    "We provide legal services to startups and are reviewing our SEO supplier. If you are interested in pitching, \
     reply by Friday and I will send the brief.",
    "Bonjour, nous proposons des cours de yoga et nous cherchons quelqu'un pour le référencement de notre site. \
     Pouvez-vous faire un devis ?",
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
