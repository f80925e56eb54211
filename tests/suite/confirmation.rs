//! Double opt-in: which submissions wait for confirmation, and what confirming does.

use crate::prelude::*;

#[test]
fn a_known_address_changes_only_after_the_button() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let first = form.submit(json!({"email": ADA, "first_name": "Ada", "phone": "1"})).await.json();
        let reply = form.submit(json!({"email": ADA, "first_name": "<b>Augusta</b>", "phone": "", "message": "Again", "is_subscribed": "on"})).await;
        assert_includes(&reply.json(), json!({"success": true, "contact_id": first["contact_id"]}));
        let submission = form.stored(reply).await;
        assert_eq!(submission["status"], "pending");

        let mails = site.mails_to(ADA).await;
        assert!(!mails[0].text.contains("Augusta") && !mails[0].html.contains("Augusta"));
        let link = link_in(&mails[0], "/api/forms/verify");
        assert!(site.request("HEAD", &link).await.expect(200).text.is_empty());
        let page = site.request("GET", &link).await.expect(200).text;
        assert!(
            page.contains("One step left") && page.contains("&#60;b&#62;Augusta") && page.contains("also subscribes")
        );
        assert_includes(&site.contact(ADA).await, json!({"first_name": "Ada", "is_subscribed": false}));
        assert!(site.timeline(ADA, "note").await.is_empty());

        assert!(site.confirm(ADA).await.expect(200).text.contains("Thank you"));
        assert_includes(
            &site.contact(ADA).await,
            json!({"first_name": "<b>Augusta</b>", "phone": "1", "is_subscribed": true}),
        );
        assert_eq!(site.timeline(ADA, "note").await.len(), 1);
        assert_eq!(site.get(&path_of(&submission)).await["status"], "received");
        site.request("GET", &link).await.expect(410);
    });
}

#[test]
fn twenty_racing_confirmations_apply_once() {
    scenario(async |site| {
        let form =
            site.form(json!({"verification": "always", "success_redirect_url": "https://site.test/thanks"})).await;
        form.submit(json!({"email": ADA, "message": "Hi", "is_subscribed": true})).await.expect(302);
        assert_eq!(site.contact(ADA).await, Value::Null);
        let token = site.confirmation_token(ADA).await;
        let (done, late): (Vec<_>, Vec<_>) =
            race((0..20).map(|_| site.click(&token))).await.into_iter().partition(|reply| reply.status == 303);
        assert_eq!((done.len(), done[0].header("location")), (1, Some("https://site.test/thanks")));
        assert!(late.iter().all(|reply| reply.status == 410));
        assert_eq!((site.timeline(ADA, "note").await.len(), site.timeline(ADA, "subscribed").await.len()), (1, 1));
    });
}

#[test]
fn an_expired_link_leaves_the_submission_pending_and_an_unknown_one_is_not_found() {
    scenario(async |site| {
        let submission = site.form(json!({"verification": "always"})).await.take(json!({"email": ADA})).await;
        let token = site.confirmation_token(ADA).await;
        for unknown in ["", "nonsense", &token[..token.len() - 2], &token[1..]] {
            site.click(unknown).await.expect(404);
        }
        site.app.clock.advance(DAY + MINUTE);
        assert!(site.click(&token).await.expect(410).text.contains("expired"));
        assert_eq!(site.get(&path_of(&submission)).await["status"], "pending");
    });
}

#[test]
fn a_release_applies_all_but_consent_which_the_click_can_still_give() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "always"})).await;
        let submission = form.take(json!({"email": ADA, "name": "Ada", "message": "Hi", "is_subscribed": true})).await;
        let token = site.confirmation_token(ADA).await;
        assert_eq!(
            site.post(&format!("{}/release", path_of(&submission)), json!({})).await.data()["status"],
            "received"
        );
        assert_includes(&site.contact(ADA).await, json!({"first_name": "Ada", "is_subscribed": false}));
        site.click(&token).await.expect(200);
        assert_eq!(site.contact(ADA).await["is_subscribed"], true);
        assert_eq!(site.timeline(ADA, "note").await.len(), 1);
    });
}

#[test]
fn without_verification_only_the_owners_own_key_changes_a_known_contact() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "never"})).await;
        let named =
            |name| form.submit(json!({"email": ADA, "name": name, "message": "Hi", "is_subscribed": name != "Ada"}));
        named("Ada").await.expect(200);
        for request in [
            named("Bo"),
            named("Cy").api_key(&site.relay_key),
            named("Di").api_key(&form.key).header("x-visitor-ip", "203.0.113.9"),
        ] {
            assert_eq!(form.stored(request.await).await["status"], "received");
        }
        assert_includes(&site.contact(ADA).await, json!({"first_name": "Ada", "is_subscribed": false}));
        assert_eq!(site.timeline(ADA, "note").await.len(), 4);
        named("Eve").api_key(&site.integration_key).await.expect(200);
        assert_includes(&site.contact(ADA).await, json!({"first_name": "Eve", "is_subscribed": true}));
        assert!(site.mails_to(ADA).await.is_empty());
    });
}

#[test]
fn subscribing_clears_every_suppression_but_a_complaint() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let contact = format!("/contacts/{}", site.create("/contacts", json!({"email": ADA})).await);
        form.take(json!({"email": ADA, "is_subscribed": true})).await;
        let token = site.confirmation_token(ADA).await;
        for reason in ["bounce", "complaint", "unsubscribe", "manual"] {
            site.post(&format!("{contact}/suppressions"), json!({"reason": reason})).await.expect(201);
        }
        assert!(site.get(&contact).await["unsubscribed_at"].is_string());
        site.click(&token).await.expect(200);
        assert_includes(
            &site.get(&contact).await,
            json!({"is_subscribed": true, "unsubscribed_at": null, "suppressions": [{"reason": "complaint"}]}),
        );

        form.take(json!({"email": ADA, "message": "Once more"})).await;
        assert_eq!(site.mails_to(ADA).await.len(), 1, "no confirmation follows a complaint");
    });
}

#[test]
fn an_address_gets_five_confirmations_an_hour_and_twenty_a_day() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "always"})).await;
        for expected in [5, 10, 15, 20, 20] {
            race((0..6).map(|_| form.lead(ADA))).await;
            assert_eq!(site.mails_to(ADA).await.len(), expected);
            site.app.clock.advance(HOUR + MINUTE);
        }
        site.app.clock.advance(DAY);
        form.lead(ADA).await.expect(200);
        assert_eq!(site.mails_to(ADA).await.len(), 21);
        assert_eq!(site.list("/submissions").await.len(), 31);
    });
}
