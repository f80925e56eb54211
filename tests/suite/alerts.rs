//! The list of what needs the owner's attention.

use crate::prelude::*;

#[test]
fn each_concern_is_listed_until_its_cause_is_gone() {
    scenario(async |site| {
        assert_eq!(site.admin("GET", "/attention").await.json(), json!({"data": [], "next_cursor": null}));
        let form = site.form(json!({"notify": [OWNER]})).await;
        site.form(json!({"name": "Closed", "allowed_domains": ["example.com"]})).await;
        let receiver = WebhookReceiver::start(Answer::Status(500)).await;
        let off = site.create("/webhooks", json!({"url": receiver.url, "enabled": false})).await;
        let failing = site.create("/webhooks", json!({"url": receiver.url})).await;
        site.create("/campaigns", json!({"name": "Welcome"})).await;
        site.aws.fail("SendEmail", 1, Fault::Refused("MessageRejected", "not verified".into()));
        form.take(json!({"email": ADA})).await;
        let spam = form.take(json!({"email": "bot@example.com", "_gotcha": "x"})).await;
        site.drain().await;

        let refusal = "1 mail was refused. The latest cause: SES answered MessageRejected: not verified";
        let expected = json!([
            {"kind": "mail_refused", "count": 1, "message": refusal},
            {"kind": "webhook_failing", "webhook_id": failing},
            {"kind": "webhook_disabled", "webhook_id": off},
            {"kind": "form_open", "form_id": form.id},
            {"kind": "postal_address_missing"},
            {"kind": "spam_held", "count": 1},
        ]);
        assert_includes(&site.get("/attention").await, expected);
        assert!(site.test_app.site("Other").await.list("/attention").await.is_empty());
        site.admin("GET", "/attention").bearer(&site.integration_key).await.expect(403);

        let job = format!("/failed-jobs/{}", text(&site.list("/failed-jobs").await[0]["id"]));
        for path in [job, format!("/webhooks/{off}"), path_of(&spam)] {
            site.delete(&path).await.expect(204);
        }
        receiver.answer(Answer::Status(200));
        site.wait(HOUR).await;
        site.patch(&form.path(), json!({"allowed_domains": ["example.com"]})).await.expect(200);
        site.patch("/workspace", json!({"postal_address": "1 Quay Street"})).await.expect(200);
        assert_eq!(site.get("/attention").await, json!([]));
    });
}

#[test]
fn a_held_guest_and_a_gate_with_no_way_back_are_concerns() {
    scenario(async |site| {
        let event = json!({"name": "Gala", "start_time": site.app.now() + DAY, "is_published": true});
        let event = site.create("/events", event).await;
        let guest = json!({"first_name": "Ada", "last_name": "Lovelace", "email": ADA, "website": "autofill"});
        site.request("POST", &format!("/api/rsvp/{event}")).json(guest).await.expect(200);
        let gate = site.form(json!({"verification": "always", "allowed_domains": ["site.test"]})).await;
        let post = site.create("/posts", json!({"title": "Kilns", "published": true, "gated_form_id": gate.id})).await;
        let held = json!({"kind": "guests_held", "event_id": event});
        assert_includes(&site.get("/attention").await, json!([{"kind": "gate_leads_nowhere", "post_id": post}, held]));
        site.patch(&format!("/posts/{post}"), json!({"url": "https://site.test/kilns"})).await.expect(200);
        assert_includes(&site.get("/attention").await, json!([held]));
    });
}
