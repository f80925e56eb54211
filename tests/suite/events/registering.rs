//! The RSVP route: the contact, its consent, and the mail.

use super::*;

fn with_field(email: &str, name: &str, value: Value) -> Value {
    let mut fields = guest(email);
    fields[name] = value;
    fields
}

#[test]
fn a_new_guest_becomes_a_subscribed_contact_in_one_transaction() {
    scenario(async |site| {
        let gala = event(site, json!({"location": "The Hall"})).await;
        site.aws.take_calls();
        let request = gala.rsvp(" Ada@Example.COM ").ip("192.0.2.7").header("x-forwarded-for", "203.0.113.1");
        assert_eq!(request.await.expect(200).json(), json!({"success": true, "status": "registered"}));
        let calls: Vec<_> = site.aws.take_calls().into_iter().map(|call| call.operation).collect();
        assert_eq!(calls, ["BatchGetItem", "UpdateItem", "BatchGetItem", "TransactWriteItems"]);

        let expected = json!({
            "first_name": "Ada", "last_name": "Lovelace", "source": "event", "is_subscribed": true,
            "opt_in_source": format!("event_{}", gala.id), "opt_in_ip": "192.0.2.7",
        });
        assert_includes(&site.contact(ADA).await, expected);
        let wording = site.timeline(ADA, "subscribed").await[0]["consent_text"].take();
        assert!(gala.visit("").await.text.contains(text(&wording)));
        let mail = site.mails_to(ADA).await.remove(0);
        assert_eq!(
            (mail.subject.as_str(), mail.attachments[0].filename.as_str()),
            ("You are registered: Gala", "event.ics")
        );
        assert!(mail.text.contains("Where: The Hall") && !format!("{mail:?}").contains("Lovelace"));
        site.request("GET", &link_in(&mail, "/unsubscribe")).await.expect(200);
    });
}

#[test]
fn a_known_contact_keeps_its_names_and_only_a_complaint_stays() {
    scenario(async |site| {
        let gala = event(site, json!({})).await;
        for (email, reasons) in [(ADA, ["bounce", "unsubscribe", "manual"]), (BO, ["bounce", "complaint", "manual"])] {
            let id = site.create("/contacts", json!({"email": email, "first_name": "Augusta"})).await;
            for reason in reasons {
                site.post(&format!("/contacts/{id}/suppressions"), json!({"reason": reason})).await.data();
            }
            gala.join(email).await;
        }
        let expected = json!({"first_name": "Augusta", "last_name": null, "source": "admin", "is_subscribed": true, "unsubscribed_at": null, "suppressions": []});
        assert_includes(&site.contact(ADA).await, expected);
        assert_includes(&site.contact(BO).await["suppressions"], json!([{"reason": "complaint"}]));
        assert_eq!((site.mails_to(ADA).await.len(), site.mails_to(BO).await.len()), (1, 0));
    });
}

#[test]
fn bad_fields_are_named_and_nothing_is_stored() {
    scenario(async |site| {
        let gala = event(site, json!({})).await;
        for (field, value) in [
            ("first_name", json!(null)),
            ("first_name", json!({"a": "b"})),
            ("last_name", json!("\u{0}")),
            ("last_name", json!("x".repeat(201))),
            ("email", json!("ada@@example.com")),
            ("email", json!([ADA, BO])),
        ] {
            let refusal = gala.post().json(with_field(ADA, field, value)).await.expect(400).json();
            assert!(text(&refusal["error"]).starts_with(field), "{refusal}");
            assert_includes(&refusal["fields"], json!([{"key": field}]));
        }
        let broken = gala.post().header("origin", "https://site.test").body("application/json", "{").await.expect(400);
        assert_eq!(broken.header("access-control-allow-origin"), Some("https://site.test"));
        assert_eq!((site.get("/contacts").await, gala.counts().await), (json!([]), [0, 0]));
    });
}

#[test]
fn a_repeat_is_refused_until_the_link_has_cancelled() {
    scenario(async |site| {
        let gala = event(site, json!({})).await;
        let mut statuses: Vec<_> =
            race((0..4).map(|_| gala.rsvp(ADA))).await.iter().map(|reply| reply.status).collect();
        statuses.sort();
        assert_eq!(statuses, [200, 400, 400, 400]);
        assert_eq!(gala.rsvp(ADA).await.json(), json!({"error": "You are already registered for this event."}));

        let link = gala.link(ADA, "cancel").await;
        for method in ["GET", "HEAD"] {
            site.request(method, &link).await.expect(200);
        }
        site.request("POST", &link.replace("/cancel", "/subscribe")).await.expect(404);
        site.request("POST", &link[..link.len() - 2]).await.expect(404);
        assert_eq!(gala.counts().await, [1, 0]);
        for _ in 0..2 {
            site.request("POST", &link).await.expect(200);
        }
        assert_eq!((gala.with("cancelled").await, gala.counts().await), (json!([ADA]), [0, 0]));
        site.drain().await;

        assert_eq!(gala.join(ADA).await, "registered");
        assert_includes(&site.get(&format!("{}/registrations", gala.path())).await, json!([{"status": "registered"}]));
        let (registered, cancelled) = ("You are registered: Gala", "Your registration is cancelled: Gala");
        assert_eq!(subjects(site, ADA).await, [registered, cancelled, registered]);
        site.app.clock.advance(31 * DAY);
        site.request("POST", &link).await.expect(410);
    });
}

#[test]
fn under_confirmed_consent_subscribing_takes_the_box_and_the_click() {
    scenario(async |site| {
        let gala = event(site, json!({"consent": "confirmed"})).await;
        let first = gala.rsvp(ADA).await.expect(200).text;
        assert!(!site.mails_to(ADA).await[0].text.contains("subscri"));
        assert_eq!(gala.post().json(with_field(ADA, "is_subscribed", json!("on"))).await.expect(200).text, first);
        site.request("GET", &gala.link(ADA, "subscribe").await).await.expect(200);
        assert_includes(&site.contact(ADA).await, json!({"is_subscribed": false, "confirmed_at": null}));

        press(&gala, ADA, "subscribe").await.expect(200);
        let contact = site.contact(ADA).await;
        assert!(contact["is_subscribed"] == true && contact["confirmed_at"].is_string());
        press(&gala, ADA, "subscribe").await.expect(410);
        assert_eq!(gala.counts().await, [1, 0]);

        gala.change(json!({"capacity": 1, "waitlist": true})).await;
        assert_eq!([gala.join(ADA).await, gala.join(BO).await], ["waitlisted"; 2], "no reply shows who has a seat");
        assert_eq!(subjects(site, ADA).await, ["You are registered: Gala"; 3]);
    });
}

#[test]
fn confirmations_count_towards_the_mail_caps_but_a_promotion_gets_through() {
    scenario(async |site| {
        let gala = event(site, json!({"consent": "confirmed", "capacity": 1, "waitlist": true})).await;
        gala.join(BO).await;
        for _ in 0..7 {
            gala.join(ADA).await;
        }
        site.drain().await;
        site.form(json!({})).await.lead(ADA).await.expect(200);
        assert_eq!(site.mails_to(ADA).await.len(), 5);
        gala.cancel(BO).await;
        assert_eq!(subjects(site, ADA).await[5..], ["A seat is yours: Gala"]);
    });
}

#[test]
fn a_filled_honeypot_is_kept_aside_for_the_owner() {
    scenario(async |site| {
        let gala = event(site, json!({"capacity": 1})).await;
        let trapped = |email| gala.post().json(with_field(email, "website", json!("https://ada.test")));
        for email in [ADA, BO, CY, "no address"] {
            assert_eq!(trapped(email).await.expect(200).json(), json!({"success": true, "status": "registered"}));
        }
        site.drain().await;
        let registrations = format!("{}/registrations", gala.path());
        assert!(site.aws.mails().is_empty() && site.list("/contacts").await.is_empty());
        assert_eq!((site.get(&registrations).await, gala.counts().await), (json!([]), [0, 0]));

        let held = pluck(&site.list(&format!("{registrations}?status=spam")).await, "contact_id");
        let release =
            async |n: usize| site.post(&format!("{registrations}/{}/release", text(&held[n])), json!({})).await;
        assert_includes(&release(2).await.data(), json!({"email": ADA, "status": "registered"}));
        assert_eq!((site.mails_to(ADA).await.len(), &site.contact(ADA).await["is_subscribed"]), (1, &json!(false)));
        release(1).await.refused(409, "full");
        site.delete(&format!("/contacts/{}", text(&held[1]))).await.expect(204);
        assert_eq!(gala.with("spam").await, json!([CY]));
        site.app.clock.advance(30 * DAY + MINUTE);
        assert_eq!(gala.with("spam").await, json!([]));
    });
}

#[test]
fn it_is_rate_limited_like_a_form() {
    scenario(async |site| {
        let gala = event(site, json!({})).await;
        let from_one =
            |n: u8| gala.rsvp(&format!("{n}@example.com")).ip("192.0.2.1").header("x-visitor-ip", "203.0.113.9");
        for n in 0..4 {
            from_one(n).await.expect(200);
        }
        from_one(4).api_key("nonsense").await.expect(401);
        assert!(from_one(5).await.expect(429).header("retry-after").is_some());
        from_one(5).api_key(&site.relay_key).await.expect(200);
        assert_eq!(site.contact("5@example.com").await["opt_in_ip"], "203.0.113.9");
        site.app.clock.advance(MINUTE);
        from_one(6).api_key(&site.public_key).await.expect(403);
        from_one(6).await.expect(200);
    });
}

#[test]
fn only_what_is_stored_is_acknowledged_and_it_is_stored_once() {
    scenario(async |site| {
        let gala = event(site, json!({"capacity": 9})).await;
        for (email, times, fault) in [(ADA, 1, Fault::LostReply), (BO, 4, Fault::Throttled)] {
            site.aws.fail("TransactWriteItems", times, fault);
            assert_eq!(gala.join(email).await, "registered");
        }
        site.aws.fail("TransactWriteItems", usize::MAX, Fault::Down);
        gala.rsvp(CY).await.expect(503);
        gala.post().json(with_field(CY, "website", json!("x"))).await.expect(503);
        assert_eq!((gala.with("registered").await, gala.counts().await), (json!([ADA, BO]), [2, 0]));
    });
}

#[test]
fn a_write_that_landed_unseen_is_not_taken_for_a_repeat() {
    scenario(async |site| {
        let lose_the_reply_and_refuse_the_resend = || {
            site.aws.fail("TransactWriteItems", 1, Fault::LostReply);
            site.aws.fail("TransactWriteItems", 1, Fault::Throttled);
        };
        lose_the_reply_and_refuse_the_resend();
        let gala = event(site, json!({"capacity": 1})).await;
        site.aws.heal();
        lose_the_reply_and_refuse_the_resend();
        assert_eq!(gala.join(ADA).await, "registered");
        assert_includes(&site.get("/events").await, json!([{"registered_count": 1}]));
        assert_eq!(site.mails_to(ADA).await.len(), 1);
    });
}
