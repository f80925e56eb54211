//! Fills a workspace with every kind of record, and writes it out as a release's fixture.

use std::collections::BTreeSet;

use super::FIXTURES;
use crate::prelude::*;

const CV: &str = "%PDF";

/// Creates a record of every kind, in every state that is stored.
pub(super) async fn fill(site: &TestWorkspace, receiver: &WebhookReceiver) -> Value {
    site.patch("/workspace", json!({"postal_address": "1 Quay Street"})).await.expect(200);
    let form = site.form(json!({"notify": [OWNER], "monthly_limit": 100, "consent_text": "Yes"})).await;
    let webhook = site.create("/webhooks", json!({"url": receiver.url})).await;
    let steps =
        json!([{"subject": "Step one", "body": "Hi"}, {"delay_seconds": 86_400, "subject": "Step two", "body": "Hi"}]);
    let campaign = site.create("/campaigns", json!({"name": "Welcome", "steps": steps})).await;
    let enroll = json!({"type": "enroll_in_campaign", "campaign_id": campaign});
    rule(
        site,
        any_form(),
        json!([{"type": "add_tag", "tag": "Lead"}, {"type": "create_task", "title": "Call"}, enroll]),
    )
    .await;
    for (email, honeypot) in
        [(ADA, ""), (ADA, ""), ("bo@example.com", ""), ("gone@example.com", ""), ("bot@example.com", "x")]
    {
        let fields = json!({"email": email, "name": "Renée 李", "message": "Hello", "z": {"b": [1]}, "is_subscribed": true, "_gotcha": honeypot});
        form.take(fields).await;
    }
    let applications = site.form(json!({"name": "Jobs", "notify": [OWNER], "uploads": {"max_files": 3}})).await;
    for (email, status) in [("flo@example.com", 200), ("flo@", 400)] {
        applications.post().with_files(&[("epost", email)], &[("cv", "cv.pdf", CV.as_bytes())]).await.expect(status);
    }
    applications.upload("unclaimed.pdf", CV.as_bytes()).await;
    let event = json!({"name": "Firing", "start_time": "2090-05-01T18:00:00Z", "timezone": "Europe/Vienna", "is_published": true, "capacity": 1, "waitlist": true});
    let event = site.create("/events", event).await;
    for email in ["cy@example.com", "di@example.com"] {
        let guest = json!({"first_name": "A", "last_name": "Guest", "email": email});
        site.request("POST", &format!("/api/rsvp/{event}")).json(guest).await.expect(200);
    }
    let post = json!({"slug": "glazes", "title": "Glazes", "body": "One\n\nTwo\n\nThe secret", "published": true});
    let post = site.create("/posts", post).await;
    site.post(&format!("/posts/{post}/enable-gating"), json!({})).await.expect(200);
    let reader = json!({"email": "eve@example.com", "name": "Eve", "post_id": post});
    let receipt = site.request("POST", "/public/v1/forms/default-lead-capture/submit").json(reader).await.data();
    site.aws.inject(|call| {
        let to_bo = call.request["Destination"]["ToAddresses"][0] == "bo@example.com";
        to_bo.then(|| Fault::Refused("MessageRejected", "not verified".into()))
    });
    site.drain().await;
    let gone = site.contact_path("gone@example.com").await;
    site.patch(&gone, json!({"is_subscribed": false})).await.expect(200);
    site.delete(&gone).await.expect(204);
    // A later run of the tests must not call a port that is no longer this receiver's.
    site.patch(&format!("/webhooks/{webhook}"), json!({"enabled": false})).await.expect(200);
    site.drain().await;
    let mut team = fill_for_a_team(site).await;
    team.extend(fill_with_waiting_work(site, receiver).await);
    form.take(json!({"email": "undelivered@example.com"})).await;

    let lists = "/workspace /forms /submissions /submissions?status=spam /submissions?status=refused \
                 /submissions/summary /contacts /contacts?tag=Lead \
                 /automations /campaigns /tasks /webhooks /events /posts /failed-jobs";
    let more =
        [format!("/webhooks/{webhook}/deliveries"), format!("/events/{event}/registrations"), format!("/posts/{post}")];
    let timeline = site.contact_path(ADA).await + "/timeline";
    let paths: Vec<_> = lists.split_whitespace().map(str::to_owned).chain(more).chain([timeline]).chain(team).collect();
    json!({"paths": paths, "form_key": form.key, "unlock_token": receipt["unlock_token"]})
}

/// Adds members, marks, a reply, texts, spam verdicts, captchas, a party, reminders and broadcasts. Returns their paths.
async fn fill_for_a_team(site: &TestWorkspace) -> Vec<String> {
    let settings = json!({"timezone": "Europe/Vienna", "accent_color": "#1f5f4f", "blocked_senders": ["example.net"], "texts": {"de": {"form_send": "Ab damit"}}});
    site.patch("/workspace", settings).await.expect(200);
    site.create("/members", json!({"email": "sam@example.com", "name": "Sam", "role": "staff"})).await;
    let captcha = json!({"provider": "turnstile", "site_key": "public", "secret": captcha_vendor::SECRET});
    let form = site.form(json!({"name": "Fragen", "locale": "de", "captcha": captcha})).await;
    let take = async |email, token| {
        let stored =
            form.take(json!({"email": email, "message": "Wann ist offen?", "cf-turnstile-response": token})).await;
        format!("/submissions/{}", text(&stored["id"]))
    };
    let (answered, held) = (take("gus@example.com", "down").await, take("bot@example.net", "bad").await);
    site.post(&format!("{answered}/reply"), json!({"subject": "Offen", "body": "Samstags."})).await.expect(200);
    site.patch(&answered, json!({"archived": true})).await.expect(200);
    site.post(&format!("{held}/spam"), json!({})).await.expect(200);

    let supper = json!({"name": "Supper", "start_time": site.app.now() + 3 * DAY, "is_published": true, "max_party_size": 4,
        "reminders": [86_400], "schema": {"diet": {"type": "string"}}, "captcha": captcha});
    let supper = site.create("/events", supper).await;
    for (email, token) in [("hal@example.com", "good"), ("ivy@example.com", "")] {
        let guest = json!({"first_name": "A", "last_name": "Guest", "email": email, "party_size": 3, "diet": "Vegan", "cf-turnstile-response": token});
        site.request("POST", &format!("/api/rsvp/{supper}")).json(guest).await.expect(200);
    }
    let guests = format!("/events/{supper}/registrations");
    let hal = text(&site.contact("hal@example.com").await["id"]).to_owned();
    site.patch(&format!("{guests}/{hal}"), json!({"checked_in": true})).await.expect(200);
    for (subject, send_at) in [("Sent news", None), ("Scheduled news", Some(site.app.now() + 2 * DAY))] {
        let audience =
            send_at.map_or(json!({"type": "guests", "event_id": supper}), |_| json!({"type": "subscribers"}));
        let id = site
            .create("/broadcasts", json!({"subject": subject, "body": "Hi", "audience": audience, "send_at": send_at}))
            .await;
        site.post(&format!("/broadcasts/{id}/send"), json!({})).await.expect(200);
    }
    site.wait_seconds(10).await;
    for list in ["/submissions?q=offen", "/contacts?q=gus"] {
        site.get(list).await;
        site.drain().await;
    }
    let timeline = site.contact_path("gus@example.com").await + "/timeline";
    let lists = ["/members", "/spam-model", "/broadcasts", "/submissions?q=offen"].map(str::to_owned);
    lists.into_iter().chain([timeline, format!("{guests}?status=spam"), guests]).collect()
}

/// Adds a search index, a used sign-in link, a chat webhook's failed delivery, and events that are moved, cancelled and
/// deleted. The last changes leave their jobs waiting. Returns the paths to read.
async fn fill_with_waiting_work(site: &TestWorkspace, receiver: &WebhookReceiver) -> Vec<String> {
    let contacts: Vec<_> = (0..260).map(|n| json!({"email": format!("imported{n}@example.com")})).collect();
    site.post("/contacts/import", json!({"contacts": contacts})).await.expect(200);
    site.get("/contacts?q=imported1").await;
    site.wait(6 * MINUTE).await;
    let (browser, _) = site.sign_in_member("tam@example.com", "Tam", "admin").await;
    site.patch(&site.contact_path("bo@example.com").await, json!({"first_name": "Bodil"})).await.expect(200);

    receiver.answer(Answer::WithBody(400, "invalid_blocks".into()));
    let chat = format!("/webhooks/{}", site.create("/webhooks", json!({"url": receiver.url, "format": "slack"})).await);
    site.post(&format!("{chat}/test"), json!({})).await;
    site.drain().await;
    site.patch(&chat, json!({"enabled": false})).await.expect(200);

    let mut events = Vec::new();
    for name in ["Moved", "Cancelled", "Deleted"] {
        let event =
            json!({"name": name, "start_time": "2090-06-01T18:00:00Z", "is_published": true, "notify": [OWNER]});
        let event = site.create("/events", event).await;
        let guest = json!({"first_name": "A", "last_name": "Guest", "email": format!("{name}@example.com")});
        site.request("POST", &format!("/api/rsvp/{event}")).json(guest).await.expect(200);
        events.push(format!("/events/{event}"));
    }
    site.drain().await;
    site.patch(&format!("{}?notify_guests=true", events[0]), json!({"location": "The yard"})).await.expect(200);
    site.post(&format!("{}/cancel", events[1]), json!({})).await.expect(200);
    site.delete(&format!("{}?notify_guests=true&confirm=true", events[2])).await.expect(204);
    site.patch(&site.contact_path("cy@example.com").await, json!({"first_name": "Cyrus"})).await.expect(200);
    let guest = format!("{}/registrations/{}", events[0], text(&site.contact("moved@example.com").await["id"]));
    site.patch(&guest, json!({"checked_in": true})).await.expect(200);
    site.request("POST", "/dashboard/sign-in").form(&[("email", "tam@example.com")]).await.expect(200);
    browser.get("/inbox").await.expect(200);
    vec![format!("{chat}/deliveries"), "/contacts?q=bodil".to_owned()]
}

#[test]
#[ignore = "writes a fixture: run it when a release stores something new"]
fn write_this_formats_fixture() {
    scenario(async |site| {
        let made = fill(site, &WebhookReceiver::start(Answer::Status(200)).await).await;
        let workspace = json!({
            "id": site.id, "admin_key": site.admin_key, "integration_key": site.integration_key,
            "relay_key": site.relay_key, "public_key": site.public_key,
        });
        let mut lines = vec![
            json!({"now": site.app.now(), "workspace": workspace, "form_key": made["form_key"], "unlock_token": made["unlock_token"]}),
        ];
        for path in made["paths"].as_array().unwrap() {
            lines.push(json!({"answer": {"path": path, "data": site.get(text(path)).await}}));
        }
        let mails = site.aws.mails();
        let links = mails.iter().flat_map(|mail| mail.text.split_whitespace()).filter(|word| word.contains("?token="));
        // A sign-in link is answered with a redirect, and only from the dashboard's own page.
        let links = links.filter(|link| !link.contains("/dashboard/"));
        // The guests of the events that changed are left as they are, so that their notices are still due.
        let changed = mails
            .iter()
            .filter(|mail| ["moved@", "cancelled@", "deleted@"].iter().any(|it| mail.to[0].starts_with(it)));
        let theirs: String = changed.map(|mail| mail.text.as_str()).collect();
        let links = links.filter(|link| !theirs.contains(link));
        // Leave out Ada's unsubscribe link, because following it would end the campaign that must continue.
        let ada =
            link_in(mails.iter().find(|mail| mail.to == [ADA] && mail.subject == "Step one").unwrap(), "/unsubscribe");
        lines.extend(
            links.filter(|link| *link != ada).collect::<BTreeSet<_>>().into_iter().map(|link| json!({"link": link})),
        );
        let file = link_in(mails.iter().find(|mail| mail.text.contains("/files/")).unwrap(), "/files/");
        lines.push(json!({"file": {"link": file, "content": CV}}));
        lines.extend(site.aws.bucket.objects().keys().map(|key| json!({"object": {"key": key, "content": CV}})));
        lines.extend(site.dump().await.into_iter().map(|item| json!({"item": item})));

        let name = std::env::var("FIXTURE").expect("FIXTURE names the new fixture");
        let file = std::fs::File::create_new(format!("{FIXTURES}/{name}.jsonl"));
        let lines: String = lines.iter().map(|line| format!("{line}\n")).collect();
        std::io::Write::write_all(&mut file.expect("no fixture has this name yet"), lines.as_bytes()).unwrap();
    });
}
