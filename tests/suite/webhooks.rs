//! Webhooks, against receivers that the tests start on loopback.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use crate::prelude::*;

/// Starts a receiver and creates a webhook for it. Returns the receiver and the webhook's admin path.
async fn hooked(site: &TestWorkspace, answer: Answer, mut settings: Value) -> (WebhookReceiver, String) {
    let receiver = WebhookReceiver::start(answer).await;
    settings["url"] = receiver.url.clone().into();
    (receiver, format!("/webhooks/{}", site.create("/webhooks", settings).await))
}

async fn last_delivery(site: &TestWorkspace, webhook: &str) -> Value {
    site.list(&format!("{webhook}/deliveries")).await.remove(0)
}

/// The nested keys of an object, without values. Omits the keys inside `data`, which visitors choose.
pub fn shape(value: &Value) -> Value {
    let inner = |(key, value): (&String, &Value)| (key.clone(), if key == "data" { Value::Null } else { shape(value) });
    value.as_object().map_or(Value::Null, |fields| fields.iter().map(inner).collect())
}

#[test]
fn a_submission_arrives_signed_and_shaped_like_its_sample() {
    scenario(async |site| {
        let receiver = WebhookReceiver::start(Answer::Status(204)).await;
        let form = site.form(json!({"store_ip": "hash"})).await;
        let created =
            site.post("/webhooks", json!({"url": receiver.url.replace("127.0.0.1", "localhost")})).await.data();
        let data = json!({"name": "Ada", "email": ADA});
        let stored = form.take(data.clone()).await;
        site.drain().await;

        let (request, payload) = (receiver.requests().remove(0), receiver.payloads().remove(0));
        let submission = json!({"id": stored["id"], "status": "received", "data": data, "ip_address": stored["ip_hash"], "spam_score": 0});
        let expected = json!({"event": "submission.accepted", "endpoint": {"id": form.id, "name": "Contact"}, "submission": submission, "contact": {"email": ADA}});
        assert_includes(&payload, expected);
        assert_eq!(shape(&site.list("/webhooks/samples?event=submission.accepted").await[0]), shape(&payload));

        let header = |name: &str| request.headers[name].to_str().unwrap();
        let secret = BASE64.decode(text(&created["secret"]).strip_prefix("whsec_").unwrap()).unwrap();
        let signed = format!("{}.{}.{}", header("webhook-id"), header("webhook-timestamp"), request.body);
        assert_eq!(
            header("webhook-signature"),
            format!("v1,{}", BASE64.encode(postern_core::types::token::hmac(&secret, signed.as_bytes())))
        );
        assert!(site.list("/webhooks").await[0].get("secret").is_none());
    });
}

#[test]
fn each_event_fires_when_it_should_and_a_pending_one_names_no_contact() {
    scenario(async |site| {
        let (form, other) = (site.form(json!({"verification": "always"})).await, site.form(json!({})).await);
        let events = [
            "submission.created",
            "submission.accepted",
            "contact.created",
            "contact.subscribed",
            "contact.unsubscribed",
        ];
        let (receiver, _) = hooked(site, Answer::Status(200), json!({"events": events})).await;
        let (narrow, _) = hooked(site, Answer::Status(200), json!({"events": events, "form_id": other.id})).await;
        form.take(json!({"email": ADA, "_gotcha": "x"})).await;
        form.take(json!({"email": ADA, "is_subscribed": true})).await;
        site.drain().await;
        assert_includes(
            &json!(receiver.payloads()),
            json!([{"event": "submission.created", "submission": {"status": "pending"}}]),
        );
        assert!(receiver.payloads()[0].get("contact").is_none());

        site.confirm(ADA).await.expect(200);
        site.patch(&site.contact_path(ADA).await, json!({"is_subscribed": false})).await.expect(200);
        site.drain().await;
        for event in events {
            assert_eq!(receiver.payloads().iter().filter(|payload| payload["event"] == event).count(), 1, "{event}");
        }
        assert!(narrow.requests().is_empty());
        other.take(json!({"email": "bo@example.com"})).await;
        site.drain().await;
        assert_eq!(narrow.requests().len(), 3);
    });
}

#[test]
fn a_receiver_that_is_down_for_two_days_still_gets_its_event() {
    scenario(async |site| {
        let (receiver, webhook) = hooked(site, Answer::Status(503), json!({})).await;
        site.form(json!({})).await.take(json!({"email": ADA})).await;
        for _ in 0..12 {
            site.wait(4 * HOUR).await;
        }
        assert_eq!(last_delivery(site, &webhook).await["status"], "pending");
        assert!(site.get(&webhook).await["health"]["failing_since"].is_string());
        receiver.answer(Answer::Status(200));
        site.wait(13 * HOUR).await;

        let (delivery, requests) = (last_delivery(site, &webhook).await, receiver.requests());
        assert_eq!(delivery["status"], "succeeded");
        assert!(
            requests.len() > 9 && requests.iter().all(|request| request.headers["webhook-id"] == text(&delivery["id"]))
        );
        assert_eq!(site.get(&webhook).await["health"]["failing_since"], Value::Null);
    });
}

#[test]
fn after_the_last_attempt_a_delivery_has_failed_and_can_be_replayed() {
    scenario(async |site| {
        let elsewhere = WebhookReceiver::start(Answer::Status(200)).await;
        let (receiver, webhook) =
            hooked(site, Answer::WithHeader(307, "location", elsewhere.url.clone()), json!({})).await;
        site.form(json!({})).await.take(json!({"email": ADA})).await;
        for _ in 0..19 {
            site.wait(13 * HOUR).await;
        }
        let delivery = last_delivery(site, &webhook).await;
        assert_eq!(
            (text(&delivery["status"]), receiver.requests().len(), elsewhere.requests().len()),
            ("failed", 18, 0)
        );

        receiver.answer(Answer::Status(200));
        site.post(&format!("{webhook}/deliveries/{}/replay", text(&delivery["id"])), json!({})).await.expect(200);
        site.drain().await;
        assert_includes(&last_delivery(site, &webhook).await, json!({"id": delivery["id"], "status": "succeeded"}));
        site.app.clock.advance(31 * DAY);
        assert!(site.list(&format!("{webhook}/deliveries")).await.is_empty());
    });
}

#[test]
fn retry_after_is_heeded_and_gone_switches_the_webhook_off() {
    for asked in ["7200", "Thu, 01 May 2031 14:00:00 GMT"] {
        scenario(async |site| {
            site.app.clock.set("2031-05-01T12:00:00Z".parse().unwrap());
            let (receiver, webhook) =
                hooked(site, Answer::WithHeader(429, "retry-after", asked.into()), json!({})).await;
            let form = site.form(json!({})).await;
            form.take(json!({"email": ADA})).await;
            site.wait(HOUR).await;
            assert_eq!(receiver.requests().len(), 1);
            receiver.answer(Answer::Status(410));
            site.wait(HOUR + MINUTE).await;
            assert_includes(
                &site.get(&webhook).await,
                json!({"enabled": false, "health": {"cause": "the receiver answered 410"}}),
            );
            form.take(json!({"email": "bo@example.com"})).await;
            site.wait(DAY).await;
            assert_eq!(receiver.requests().len(), 2);
        });
    }
}

#[test]
fn a_receiver_that_hangs_is_rested_and_holds_up_nobody() {
    scenario(async |site| {
        let (slow, webhook) = hooked(site, Answer::Never, json!({})).await;
        let (quick, quick_webhook) = hooked(site, Answer::Status(200), json!({})).await;
        let form = site.form(json!({})).await;
        form.take(json!({"email": ADA})).await;
        let mut lanes = Vec::new();
        site.drain_with(|messages| {
            lanes.extend(messages.iter().map(|message| message.queue.clone()));
            messages
        })
        .await;
        assert_eq!(lanes, ["jobs", "webhooks", "webhooks"]);
        let ended = async |webhook| text(&last_delivery(site, webhook).await["attempts"][0]["at"]).to_owned();
        assert!(ended(&quick_webhook).await < ended(&webhook).await);

        form.take(json!({"email": "bo@example.com"})).await;
        site.drain().await;
        assert_eq!((slow.requests().len(), quick.requests().len()), (1, 2));
        slow.answer(Answer::Status(200));
        site.wait(10 * MINUTE).await;
        assert_eq!(
            pluck(&site.list(&format!("{webhook}/deliveries")).await, "status"),
            json!(["succeeded", "succeeded"])
        );
    });
}

#[test]
fn a_test_sends_a_sample_and_an_erased_person_is_not_sent() {
    scenario(async |site| {
        let (receiver, webhook) = hooked(site, Answer::Status(500), json!({"events": ["contact.created"]})).await;
        site.post(&format!("{webhook}/test"), json!({})).await.expect(200);
        site.drain().await;
        assert_includes(
            &last_delivery(site, &webhook).await,
            json!({"is_test": true, "status": "failed", "attempts": [{"status_code": 500}]}),
        );
        let contact = site.create("/contacts", json!({"email": ADA})).await;
        site.drain().await;
        assert_eq!(shape(&receiver.payloads()[0]), shape(&receiver.payloads()[1]));

        site.delete(&format!("/contacts/{contact}")).await.expect(204);
        site.wait(HOUR).await;
        assert_eq!(
            (receiver.requests().len(), last_delivery(site, &webhook).await["status"].take()),
            (2, json!("failed"))
        );
        assert!(!json!(site.dump().await).to_string().contains(ADA));
    });
}

#[test]
fn a_url_that_is_not_public_https_is_refused_when_it_is_saved() {
    scenario(async |site| {
        // Saving a webhook opens no connection, and each of these URLs is refused.
        for (url, cause) in [
            ("http://hooks.test/", "https"),
            ("https://10.0.0.1/", "public"),
            ("ftp://hooks.test/", "URL"),
            ("", "url"),
        ] {
            site.post("/webhooks", json!({"url": url})).await.refused(400, cause);
        }
        site.post("/webhooks", json!({"url": "https://hooks.test/", "events": ["submission.made"]}))
            .await
            .refused(400, "events[0]");
    });
}

#[test]
fn the_integration_key_manages_only_its_own_webhooks() {
    scenario(async |site| {
        let (receiver, owners) = hooked(site, Answer::Status(200), json!({})).await;
        let zapier = |method, path: &str| site.admin(method, path).bearer(&site.integration_key);
        let own = zapier("POST", "/webhooks").json(json!({"url": receiver.url})).await.expect(201).data();
        assert_includes(&zapier("GET", "/webhooks").await.data(), json!([{"id": own["id"]}]));
        assert_eq!(site.list("/webhooks").await.len(), 2);
        zapier("DELETE", &owners).await.expect(404);
        zapier("GET", "/automations").await.expect(403);
        zapier("DELETE", &format!("/webhooks/{}", text(&own["id"]))).await.expect(204);
    });
}
