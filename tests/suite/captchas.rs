//! Captchas on forms and events, with a stand-in for the vendors.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use postern_tests::captcha_vendor::SECRET;
use sha2::{Digest, Sha256};

use crate::prelude::*;

const TURNSTILE: &str = "cf-turnstile-response";

fn vendor(provider: &str) -> Value {
    json!({"provider": provider, "site_key": "public", "secret": SECRET})
}

async fn solve(site: &TestWorkspace, path: &str) -> Value {
    let mut solution = site.request("GET", &format!("{path}/challenge")).await.expect(200).json();
    let (salt, wanted) = (text(&solution["salt"]), text(&solution["challenge"]));
    let is_it = |number: &u32| {
        Sha256::digest(format!("{salt}{number}"))
            .iter()
            .enumerate()
            .all(|(at, byte)| u8::from_str_radix(&wanted[2 * at..][..2], 16) == Ok(*byte))
    };
    solution["number"] = json!((0..=50_000).find(is_it).unwrap());
    solution
}

fn token(solution: &Value) -> String {
    BASE64.encode(solution.to_string())
}

/// The status and the first reason of a new sender's submission.
async fn send(form: &Form<'_>, field: &str, token: &str) -> (String, String) {
    let stored = form.take(json!({"email": format!("{}@example.com", fastrand::u64(..)), field: token})).await;
    assert!(stored["data"].get(field).is_none());
    (text(&stored["status"]).to_owned(), stored["spam_reasons"][0].as_str().unwrap_or_default().to_owned())
}

#[track_caller]
fn assert_held((status, reason): (String, String), wanted: &str) {
    assert!(status == "spam" && reason.contains(wanted), "{status}: {reason}");
}

#[test]
fn an_altcha_solution_passes_once_on_its_own_form_and_in_time() {
    scenario(async |site| {
        let settings = json!({"captcha": {"provider": "altcha"}, "spam": {"hold_above": 100}});
        let (form, other) = (site.form(settings.clone()).await, site.form(settings).await);
        let path = format!("/public/v1/forms/{}", form.id);
        let solution = solve(site, &path).await;
        assert_held(send(&form, "altcha", "").await, "not solved");
        assert_held(send(&other, "altcha", &token(&solution)).await, "wrong");
        for (name, value) in
            [("number", json!(50_001)), ("signature", json!("00")), ("salt", json!("a?expires=99999999999&"))]
        {
            let mut forged = solution.clone();
            forged[name] = value;
            assert_held(send(&form, "altcha", &token(&forged)).await, "wrong");
        }
        // A refusal does not spend it.
        form.submit(json!({"email": "ada@", "altcha": token(&solution)})).await.expect(400);
        assert_eq!(send(&form, "altcha", &token(&solution)).await.0, "received");
        assert_held(send(&form, "altcha", &BASE64.encode(format!("{solution:#}"))).await, "used before");

        let (before, in_time, late) = (site.app.now(), solve(site, &path).await, solve(site, &path).await);
        let after = site.app.now();
        site.app.clock.set(before + 4 * HOUR - MINUTE);
        assert_eq!(send(&form, "altcha", &token(&in_time)).await.0, "received");
        site.app.clock.set(after + 4 * HOUR);
        assert_held(send(&form, "altcha", &token(&late)).await, "too old");
    });
}

#[test]
fn of_racing_submissions_with_one_solution_only_one_passes() {
    scenario(async |site| {
        let form = site.form(json!({"captcha": {"provider": "altcha"}})).await;
        let altcha = token(&solve(site, &format!("/public/v1/forms/{}", form.id)).await);
        let replies =
            race((0..4).map(|n| form.submit(json!({"email": format!("{n}@example.com"), "altcha": altcha})))).await;
        assert!(replies.iter().all(|reply| reply.status == 200));
        assert_eq!((site.list("/submissions").await.len(), site.list("/submissions?status=spam").await.len()), (1, 3));
    });
}

#[test]
fn each_vendor_is_asked_at_its_own_address_with_the_token_from_its_own_field() {
    scenario(async |site| {
        for (provider, field, address) in [
            ("turnstile", TURNSTILE, "challenges.cloudflare.com/turnstile/v0/siteverify"),
            ("hcaptcha", "h-captcha-response", "api.hcaptcha.com/siteverify"),
            ("recaptcha", "g-recaptcha-response", "www.google.com/recaptcha/api/siteverify"),
        ] {
            let (form, good) = (site.form(json!({"captcha": vendor(provider)})).await, format!("good&{provider}=+"));
            assert_eq!(send(&form, field, &good).await.0, "received");
            let (asked, fields) = site.captcha_vendor.calls().pop().unwrap();
            assert_eq!((asked.as_str(), &fields["response"]), (address, &good));
            assert_held(send(&form, field, &good).await, "wrong or too old");
            assert_held(send(&form, field, "bad").await, "wrong or too old");
            let page = site.request("GET", &format!("/f/{}", form.id)).await.showing("data-sitekey=\"public\"");
            assert!(
                page.headers["content-security-policy"].contains("frame-src https://") && !page.text.contains(SECRET)
            );
        }
    });
}

#[test]
fn a_low_score_is_held_on_each_vendors_own_scale() {
    scenario(async |site| {
        for (provider, person, bot) in [("recaptcha", "good:0.7", "good:0.6"), ("hcaptcha", "good:0.2", "good:0.4")] {
            let mut captcha = vendor(provider);
            captcha["min_score"] = json!(0.7);
            let form = site.form(json!({"captcha": captcha})).await;
            assert_eq!(send(&form, "g-recaptcha-response", person).await.0, "received");
            assert_held(send(&form, "g-recaptcha-response", bot).await, "likely bot");
        }
    });
}

#[test]
fn a_retry_is_not_checked_twice_and_a_keyed_request_is_not_checked() {
    scenario(async |site| {
        let form = site.form(json!({"captcha": vendor("turnstile")})).await;
        let lead = |token| form.submit(json!({"email": ADA, TURNSTILE: token})).header("idempotency-key", "once");
        for token in ["good", "good", "good again"] {
            assert_eq!(form.stored(lead(token).await).await["status"], "received");
        }
        assert_eq!(form.stored(form.lead("bo@example.com").api_key(&form.key).await).await["status"], "received");
        assert_eq!((site.captcha_vendor.calls().len(), site.list("/submissions").await.len()), (1, 2));
    });
}

#[test]
fn an_outage_or_a_wrong_secret_loses_no_lead_and_the_owner_is_told_once_a_day() {
    scenario(async |site| {
        let form = site.form(json!({"captcha": vendor("turnstile"), "notify": [OWNER]})).await;
        for (token, cause) in [("slow", "within two seconds"), ("down", "could not be reached")] {
            let (status, reason) = send(&form, TURNSTILE, token).await;
            assert!(status == "received" && reason.contains(cause), "{status}: {reason}");
        }
        site.wait(DAY).await;
        site.patch(&format!("/forms/{}", form.id), json!({"captcha": {"secret": "mistyped"}})).await.expect(200);
        assert_eq!(send(&form, TURNSTILE, "good").await.0, "received");
        let mails = site.mails_to(OWNER).await;
        let told: Vec<_> = mails.iter().filter(|mail| mail.subject == "A captcha could not be checked").collect();
        assert!(told.len() == 2 && told.iter().any(|mail| mail.text.contains("the secret is wrong")));
        assert!(site.get("/attention").await.to_string().contains("captcha_unchecked"));
    });
}

#[test]
fn the_secret_is_never_read_back_and_outlasts_other_changes() {
    scenario(async |site| {
        let browser = site.sign_in().await;
        let event = json!({"name": "Supper", "start_time": "2099-05-01T18:00:00Z", "captcha": vendor("turnstile")});
        let form = site.form(json!({"captcha": vendor("turnstile")})).await;
        for path in [format!("/forms/{}", form.id), format!("/events/{}", site.create("/events", event).await)] {
            let read = site.get(&path).await["captcha"].clone();
            let saved = site.patch(&path, json!({"name": "Renamed", "captcha": read})).await.expect(200);
            assert!(
                !saved.text.contains(SECRET)
                    && !browser.get(&format!("{path}/captcha")).await.expect(200).text.contains(SECRET)
            );
            let untouched = [
                ("captcha.provider", "turnstile"),
                ("captcha.site_key", "public"),
                ("captcha.secret", ""),
                ("captcha.min_score", ""),
            ];
            browser.post(&format!("{path}/captcha"), &untouched).await.expect(303);
            assert_eq!(site.get(&path).await["captcha"], read);
            site.patch(&path, json!({"captcha": {"provider": "hcaptcha"}}))
                .await
                .refused(400, "must change with the provider");
        }
        assert_eq!(send(&form, TURNSTILE, "good").await, ("received".to_owned(), String::new()));
        site.post("/forms", json!({"name": "A", "captcha": {"provider": "hcaptcha", "site_key": "a"}}))
            .await
            .refused(400, "captcha.secret");
        browser.post(&format!("/forms/{}/captcha", form.id), &[("captcha.provider", "")]).await.expect(303);
        assert_eq!(site.get(&format!("/forms/{}", form.id)).await["captcha"], Value::Null);
    });
}

#[test]
fn a_registration_that_fails_or_is_blocked_is_held_with_its_reason() {
    scenario(async |site| {
        let settings = json!({"name": "Supper", "start_time": "2099-05-01T18:00:00Z", "is_published": true,
            "consent": "confirmed", "captcha": {"provider": "altcha"}});
        let id = site.create("/events", settings).await;
        site.patch("/workspace", json!({"blocked_senders": ["example.net"]})).await.expect(200);
        site.request("GET", &format!("/rsvp/{id}")).await.showing(&format!("/rsvp/{id}/challenge"));
        let altcha = &token(&solve(site, &format!("/rsvp/{id}")).await)[..];
        for (email, altcha) in
            [(ADA, altcha), (ADA, altcha), ("bo@example.com", altcha), ("cy@example.com", ""), ("di@example.net", "")]
        {
            let guest = json!({"first_name": "A", "last_name": "B", "email": email, "altcha": altcha});
            site.request("POST", &format!("/api/rsvp/{id}")).json(guest).await.expect(200);
            site.wait(MINUTE).await;
        }
        assert_eq!(site.get(&format!("/events/{id}")).await["registered_count"], 1);
        let held = site.list(&format!("/events/{id}/registrations?status=spam")).await;
        let mut reasons: Vec<_> = held.iter().map(|it| text(&it["spam_reason"])).collect();
        reasons.sort_unstable();
        assert_eq!(
            reasons,
            ["The captcha was not solved", "The captcha's answer had been used before", "You have blocked this sender"]
        );
    });
}
