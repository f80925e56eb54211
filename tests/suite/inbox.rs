//! Read and archive marks, replies, and what tells the owner of a lead.

use crate::prelude::*;

#[test]
fn marks_are_set_once_cleared_filtered_on_and_counted() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let (first, second) =
            (form.take(json!({"email": ADA})).await, form.take(json!({"email": "bo@example.com"})).await);
        form.take(json!({"email": ADA, "message": "This one is pending"})).await;
        let count = async |filter: &str| site.list(&format!("/submissions?{filter}")).await.len();
        assert_eq!(site.get("/submissions/unread-count").await, json!({"count": 3, "more": false}));

        let read = site.patch(&path_of(&first), json!({"read": true})).await.data();
        site.wait(HOUR).await;
        assert_eq!(site.patch(&path_of(&first), json!({"read": true})).await.data()["read_at"], read["read_at"]);
        assert_includes(
            &site.patch(&path_of(&second), json!({"archived": true})).await.data(),
            json!({"read_at": null}),
        );
        for (filter, expected) in
            [("", 3), ("archived=true", 1), ("archived=false", 2), ("read=true", 1), ("read=false", 2)]
        {
            assert_eq!(count(filter).await, expected, "{filter}");
        }
        assert_eq!(site.get("/submissions/unread-count").await["count"], 1);
        assert_eq!(site.get("/submissions/summary").await["total"], 3);

        let cleared = site.patch(&path_of(&second), json!({"archived": false})).await.data();
        assert_eq!((&cleared["archived_at"], count("archived=false").await), (&Value::Null, 3));
        site.patch(&path_of(&first), json!({"status": "spam"})).await.refused(400, "status");
        site.delete(&form.path()).await.expect(204);
        site.drain().await;
        assert!(site.dump().await.iter().all(|item| item.get("ip_hash").is_none()), "a purge reaches every folder");
    });
}

#[test]
fn a_reply_is_mailed_once_as_text_and_kept_on_the_timeline_until_erasure() {
    scenario(async |site| {
        site.patch("/workspace", json!({"reply_to": OWNER})).await.expect(200);
        let lead = site.form(json!({})).await.take(json!({"email": ADA, "message": "Hello"})).await;
        let reply = json!({"subject": "Your bowls", "body": "Dear {{name}},\n<b>yes</b>"});
        for _ in 0..2 {
            site.post(&format!("{}/reply", path_of(&lead)), reply.clone()).await.expect(200);
        }
        let mails = site.mails_to(ADA).await;
        assert_eq!(mails.iter().map(|mail| mail.subject.as_str()).collect::<Vec<_>>(), ["Your bowls"]);
        assert!(mails[0].text.contains("{{name}}") && !mails[0].html.contains("<b>"));
        assert_eq!(
            (mails[0].headers.get("reply-to"), mails[0].headers.get("auto-submitted")),
            (Some(&format!("<{OWNER}>")), None)
        );
        assert_includes(&json!(site.timeline(ADA, "reply").await), json!([{"subject": "Your bowls", "author": null}]));
        let stored = site.get(&path_of(&lead)).await;
        assert!(stored["replied_at"].is_string() && stored["read_at"].is_string());

        site.post(&format!("{}/reply", path_of(&lead)), json!({"subject": "Too late", "body": "x"})).await.expect(200);
        site.delete(&site.contact_path(ADA).await).await.expect(204);
        assert!(!json!(site.dump().await).to_string().contains("Too late"));
        assert_eq!(site.mails_to(ADA).await.len(), 1);
    });
}

#[test]
fn replies_to_a_sender_with_no_contact_can_be_read_until_erasure() {
    scenario(async |site| {
        let pending = site.form(json!({"verification": "always"})).await.take(json!({"email": ADA})).await;
        let sender = format!("/contacts/{}", text(&site.get(&format!("/contacts/lookup?email={ADA}")).await["id"]));
        let timeline = format!("{sender}/timeline");
        site.admin("GET", &timeline).await.refused(404, "contact");
        for body in ["First", "Second"] {
            site.app.clock.advance(MINUTE);
            site.post(&format!("{}/reply", path_of(&pending)), json!({"subject": "Hi", "body": body}))
                .await
                .expect(200);
        }
        site.delete(&path_of(&pending)).await.expect(204);
        site.admin("GET", &sender).await.expect(404);
        assert_eq!(pluck(&site.list(&timeline).await, "body"), json!(["Second", "First"]));
        let mut cursor = String::new();
        for body in ["Second", "First"] {
            let page = site.admin("GET", &format!("{timeline}?limit=1&cursor={cursor}")).await.expect(200).json();
            assert_eq!(pluck(page["data"].as_array().unwrap(), "body"), json!([body]));
            cursor = page["next_cursor"].as_str().unwrap_or_default().to_owned();
        }

        site.delete(&sender).await.expect(204);
        site.admin("GET", &timeline).await.refused(404, "contact");
    });
}

#[test]
fn a_reply_that_cannot_arrive_is_refused_with_the_cause() {
    scenario(async |site| {
        let form = site.form(json!({"require_email": false})).await;
        let (anonymous, lead) = (form.take(json!({"message": "Hello"})).await, form.take(json!({"email": ADA})).await);
        let spam = form.take(json!({"email": "bot@example.com", "_gotcha": "x"})).await;
        let reply = async |to: &Value, subject: &str| {
            site.post(&format!("{}/reply", path_of(to)), json!({"subject": subject, "body": "Hi"})).await
        };
        reply(&anonymous, "Hi").await.refused(409, "no email address");
        reply(&spam, "Hi").await.refused(409, "release");
        reply(&lead, "Hi\r\nBcc: x@example.com").await.refused(400, "subject");
        let suppressions = site.contact_path(ADA).await + "/suppressions";
        site.post(&suppressions, json!({"reason": "unsubscribe"})).await.expect(201);
        reply(&lead, "Still answered").await.expect(200);
        assert_eq!(site.mails_to(ADA).await.len(), 1);
        site.post(&suppressions, json!({"reason": "complaint"})).await.expect(201);
        reply(&lead, "Hi").await.refused(409, "reported");
    });
}

#[test]
fn a_notification_names_the_sender_links_to_the_lead_and_uses_the_workspaces_zone() {
    scenario(async |site| {
        site.patch("/workspace", json!({"timezone": "Mars/Olympus"})).await.refused(400, "timezone");
        site.patch("/workspace", json!({"timezone": "Asia/Tokyo"})).await.expect(200);
        let lead = site.form(json!({"notify": [OWNER]})).await.take(json!({"email": ADA, "name": "Ada\r\nKing"})).await;
        let mail = site.mails_to(OWNER).await.remove(0);
        assert_eq!(mail.subject, "New submission to Contact from Ada King");
        assert!(link_in(&mail, "/dashboard/inbox/").ends_with(text(&lead["id"])) && mail.text.contains(" JST"));
    });
}

#[test]
fn an_inline_form_notifies_the_workspace_and_has_a_spam_digest() {
    scenario(async |site| {
        site.patch("/workspace", json!({"notify": [OWNER]})).await.expect(200);
        site.form(json!({})).await.take(json!({"email": "other@example.com", "_gotcha": "x"})).await;
        let post = json!({"title": "Glazes", "published": true, "components": [{"id": "ask", "type": "contact_form"}]});
        let path = format!("/public/v1/posts/{}/contact-form-submissions", site.create("/posts", post).await);
        for (email, honeypot) in [(ADA, ""), ("bot@example.com", "x")] {
            site.request("POST", &path)
                .json(json!({"email": email, "message": "Hi", "_gotcha": honeypot}))
                .await
                .expect(200);
        }
        site.wait(7 * DAY + HOUR).await;
        let subjects: Vec<_> = site.mails_to(OWNER).await.iter().map(|mail| mail.subject.clone()).collect();
        assert_eq!(
            subjects,
            ["New submission to Glazes from ada@example.com", "1 submission to the forms in your posts held as spam"]
        );
    });
}

#[test]
fn a_chat_webhook_gets_a_readable_message_that_pings_nobody() {
    scenario(async |site| {
        let receiver = WebhookReceiver::start(Answer::Status(200)).await;
        for format in ["slack", "discord", "teams"] {
            site.create("/webhooks", json!({"url": receiver.url, "format": format})).await;
        }
        site.post("/webhooks", json!({"url": receiver.url, "format": "irc"})).await.refused(400, "format");
        let lead = json!({"email": ADA, "name": "Ada", "message": "<!channel> <at>Everyone</at> marzipan"});
        let lead = site.form(json!({})).await.take(lead).await;
        site.drain().await;
        let payloads = receiver.payloads();
        for (own_key, forbidden) in [("blocks", "<!channel>"), ("embeds", " <at>"), ("attachments", "<at>")] {
            let body = payloads.iter().find(|payload| payload.get(own_key).is_some()).unwrap().to_string();
            let expected = ["New submission to Contact from Ada", "marzipan", text(&lead["id"])];
            assert!(expected.iter().all(|part| body.contains(part)) && !body.contains(forbidden), "{body}");
        }
    });
}

#[test]
fn a_failed_delivery_keeps_the_start_of_the_reply_until_its_person_is_erased() {
    scenario(async |site| {
        let receiver =
            WebhookReceiver::start(Answer::WithBody(422, format!("{ADA}\nis taken {}", "é".repeat(9000)))).await;
        let events = ["submission.accepted", "contact.created"];
        let webhook =
            format!("/webhooks/{}", site.create("/webhooks", json!({"url": receiver.url, "events": events})).await);
        site.form(json!({})).await.take(json!({"email": ADA})).await;
        site.drain().await;
        let response = site.list(&format!("{webhook}/deliveries")).await[0]["attempts"][0]["response"].clone();
        assert!(text(&response).starts_with("ada@example.com is taken") && text(&response).chars().count() == 500);
        site.sign_in().await.get(&webhook).await.showing("is taken");
        assert_eq!(site.list(&(site.contact_path(ADA).await + "/timeline")).await.len(), 1);

        site.delete(&site.contact_path(ADA).await).await.expect(204);
        site.wait(MINUTE).await;
        assert!(!json!(site.dump().await).to_string().contains(ADA));
    });
}
