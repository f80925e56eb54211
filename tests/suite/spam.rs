//! What is held as spam, and what the owner can do about it.

use crate::prelude::*;

#[test]
fn a_honeypot_hit_looks_like_success_and_has_no_effect_until_released() {
    scenario(async |site| {
        let form = site.form(json!({"notify": [OWNER]})).await;
        let reply = form
            .submit(json!({"email": ADA, "message": "Hi", "website_url": "https://autofill.test"}))
            .await
            .expect(200)
            .json();
        assert!(site.list("/submissions").await.is_empty() && site.list("/contacts").await.is_empty());
        assert!(site.mails_to(OWNER).await.is_empty());
        let held = site.list("/submissions?status=spam").await.remove(0);
        assert_includes(&held, json!({"id": reply["submission_id"], "spam_score": 100, "contact_id": null}));

        for _ in 0..2 {
            let released = site.post(&format!("{}/release", path_of(&held)), json!({})).await.data();
            assert_includes(
                &released,
                json!({"status": "received", "contact_id": reply["contact_id"], "expires_at": null}),
            );
            site.drain().await;
            site.post(&format!("{}/spam", path_of(&held)), json!({})).await.expect(200);
            assert!(site.timeline(ADA, "note").await.is_empty());
        }
        site.post(&format!("{}/release", path_of(&held)), json!({})).await.expect(200);
        site.wait(31 * DAY).await;
        assert_eq!((site.timeline(ADA, "note").await.len(), site.mails_to(OWNER).await.len()), (1, 1));
    });
}

#[test]
fn released_spam_from_a_known_address_still_needs_its_click() {
    scenario(async |site| {
        site.create("/contacts", json!({"email": ADA, "first_name": "Ada"})).await;
        let held = site.form(json!({})).await.take(json!({"email": ADA, "name": "Eve", "_honey": "x"})).await;
        assert_eq!(site.post(&format!("{}/release", path_of(&held)), json!({})).await.data()["status"], "pending");
        assert_eq!(site.contact(ADA).await["first_name"], "Ada");
        site.confirm(ADA).await.expect(200);
    });
}

#[test]
fn spam_expires_after_thirty_days_even_while_ttl_has_left_it() {
    scenario(async |site| {
        let held = site.form(json!({})).await.take(json!({"email": ADA, "_gotcha": "x"})).await;
        site.app.clock.advance(30 * DAY + MINUTE);
        assert!(json!(site.dump().await).to_string().contains(ADA));
        site.admin("GET", &path_of(&held)).await.expect(404);
        assert!(site.list("/submissions?status=spam").await.is_empty());
    });
}

#[test]
fn the_score_decides_against_the_forms_threshold() {
    scenario(async |site| {
        let form = site.form(json!({"spam": {"keywords": ["casino"]}})).await;
        let pitch = json!({"email": ADA, "message": "A fine casino"});
        let verdict = site.post(&format!("{}/spam-check", form.path()), pitch.clone()).await.data();
        assert!(verdict["score"].as_u64() > Some(50) && text(&verdict["reasons"][0]).contains("casino"));
        assert!(site.list("/submissions?status=spam").await.is_empty());
        assert_includes(
            &form.take(pitch.clone()).await,
            json!({"status": "spam", "spam_score": verdict["score"], "spam_reasons": verdict["reasons"]}),
        );
        site.patch(&form.path(), json!({"spam": {"hold_above": 100}})).await.expect(200);
        assert_eq!(form.take(pitch).await["status"], "received");
    });
}

#[test]
fn only_the_keyed_route_admits_to_blocking() {
    scenario(async |site| {
        let form = site.form(json!({"spam": {"keywords": ["casino"]}})).await;
        let blatant =
            json!({"email": ADA, "name": "https://win.test", "message": "casino [url=https://win.test]here[/url]"});
        form.submit(blatant.clone()).await.expect(200);
        let keyed = |fields| site.request("POST", "/submit").bearer(&form.key).json(fields);
        assert_eq!(keyed(blatant).await.expect(429).json()["error"], "Submission could not be processed");
        keyed(json!({"email": ADA, "_gotcha": "x"})).await.expect(200);
        assert_eq!(site.list("/submissions?status=spam").await.len(), 3);
    });
}

#[test]
fn behaviour_adds_to_the_score_but_holds_nothing_alone() {
    use base64::Engine;
    scenario(async |site| {
        let form = site.form(json!({})).await;
        // Reset the clock before each request, so that the fill time stays short even on a slow machine.
        let loaded = site.app.now();
        let session =
            base64::engine::general_purpose::STANDARD.encode(json!({"loadedAt": loaded.millis()}).to_string());
        for request in [
            form.submit(json!({"email": ADA, "_t": loaded.millis()})),
            form.lead(ADA).header("formspree-session-data", &session),
        ] {
            site.app.clock.set(loaded);
            let stored = form.stored(request.await).await;
            assert!(
                stored["spam_score"].as_u64() > Some(0)
                    && stored["status"] != "spam"
                    && stored["data"].get("_t").is_none()
            );
        }
        let mut scores = Vec::new();
        for n in 0..5 {
            scores.push(
                form.stored(form.lead(&format!("{n}@example.com")).ip("203.0.113.9").await).await["spam_score"]
                    .as_u64()
                    .unwrap(),
            );
        }
        assert!(scores[0] == 0 && (1..=50).contains(&scores[4]), "{scores:?}");
    });
}

#[test]
fn a_digest_comes_weekly_while_anything_is_held() {
    scenario(async |site| {
        site.app.clock.set("2031-05-01T12:00:00Z".parse().unwrap());
        let form = site.form(json!({"notify": [OWNER]})).await;
        for message in ["<b>One</b>", "Two"] {
            form.take(json!({"email": ADA, "message": message, "_gotcha": "x"})).await;
        }
        site.wait(6 * DAY).await;
        assert!(site.aws.mails().is_empty());
        for expected in [1, 2, 3, 4, 4, 4] {
            site.wait(if expected == 1 { DAY + HOUR } else { 7 * DAY + HOUR }).await;
            assert_eq!(site.aws.mails().len(), expected);
        }
        insta::assert_snapshot!("digest", crate::mail::rendering(&site.aws.mails()[0]));
    });
}
