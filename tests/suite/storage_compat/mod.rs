//! Every release must read all the data that earlier releases stored. Each file in `fixtures/` holds one release's
//! table, API answers and mailed links. Never edit a fixture: a release that stores something new adds another.

mod fixture_writer;

use std::collections::BTreeSet;

use postern_core::storage::outbox::{Job, UnitOfWork};
use postern_core::types::token::Claims;

use crate::prelude::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures");

#[test]
fn every_releases_table_opens_whole() {
    let files: Vec<_> = std::fs::read_dir(FIXTURES).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        block_on(open(&read(file)));
    }
}

fn read(file: impl AsRef<std::path::Path>) -> Vec<Value> {
    std::fs::read_to_string(file).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

async fn restore(lines: &[Value]) -> TestWorkspace {
    let site = TestWorkspace::new(TestApp::start().await, &lines[0]["workspace"]);
    site.app.clock.set(text(&lines[0]["now"]).parse().unwrap());
    for item in lines.iter().filter_map(|line| line.get("item")) {
        site.restore(item).await;
    }
    for object in lines.iter().filter_map(|line| line.get("object")) {
        site.aws.bucket.restore(text(&object["key"]), text(&object["content"]).as_bytes());
    }
    site
}

async fn open(lines: &[Value]) {
    let all = |kind: &'static str| lines.iter().filter_map(move |line| line.get(kind));
    let site = restore(lines).await;
    // Later releases may add fields.
    for answer in all("answer") {
        assert_includes(&site.get(text(&answer["path"])).await, answer["data"].clone());
    }
    assert_includes(&site.get("/submissions?q=renee+李&status=spam").await, json!([{"email": "bot@example.com"}]));
    assert_eq!(site.list("/submissions?q=renee+hello").await.len(), 3);
    assert_eq!(pluck(&site.list("/contacts?q=ada+RENEE").await, "email"), json!([ADA]));
    let unlocked =
        site.request("GET", "/public/v1/posts/glazes").header("x-unlock-token", text(&lines[0]["unlock_token"]));
    assert!(unlocked.await.text.contains("The secret"));
    site.request("POST", "/submit")
        .bearer(text(&lines[0]["form_key"]))
        .json(json!({"email": "new@example.com"}))
        .await
        .expect(200);

    // The fixture's pending jobs must run, and its mailed links must still work.
    site.wait(HOUR).await;
    for link in all("link") {
        site.request("GET", text(link)).await.expect(200);
        site.request("POST", text(link)).await.expect(200);
    }
    for file in all("file") {
        let content = site.download(site.request("GET", text(&file["link"])).await);
        assert_eq!(content.unwrap(), text(&file["content"]).as_bytes());
    }
    site.wait(8 * DAY).await;
    // A mailing's pages are paced over a few seconds.
    site.wait_seconds(30).await;
    let subjects: BTreeSet<_> = site.aws.mails().iter().map(|mail| mail.subject.clone()).collect();
    for expected in ["New submission to Contact", "Step two", "held as spam"] {
        assert!(subjects.iter().any(|subject| subject.contains(expected)), "no {expected} in {subjects:?}");
    }
    if lines.iter().any(|line| line.to_string().contains("Scheduled news")) {
        assert!(subjects.contains("Scheduled news"), "{subjects:?}");
    }
    if lines.iter().any(|line| line.to_string().contains("Cyrus")) {
        assert_eq!(pluck(&site.list("/contacts?q=cyrus").await, "email"), json!(["cy@example.com"]));
        for guest in ["moved@example.com", "cancelled@example.com", "deleted@example.com", "tam@example.com"] {
            // An RSVP subscribes its guest, who therefore gets the scheduled broadcast too.
            let mails = site.mails_to(guest).await;
            let subjects: Vec<_> =
                mails.iter().map(|mail| &mail.subject).filter(|it| *it != "Scheduled news").collect();
            assert_eq!(subjects.len(), 1, "{guest}: {subjects:?}");
        }
    }
    assert!(site.aws.queues.waiting.lock().unwrap().iter().all(|message| message.receives == 0), "a job failed");
}

/// Queues a job from its stored form, and runs it with all that follows from it.
async fn run_stored_job(site: &TestWorkspace, stored: Value) {
    let job: Job = serde_json::from_value(stored.clone()).unwrap_or_else(|error| panic!("{stored}: {error}"));
    // An optional field that had been renamed would be dropped without an error.
    assert_includes(&json!(job), stored.clone());
    let mut work = UnitOfWork::new(&site.app, site.id.parse().unwrap());
    work.queue(job);
    work.commit(&site.app).await.unwrap();
    site.drain().await;
    assert!(site.aws.queues.waiting.lock().unwrap().iter().all(|message| message.receives == 0), "{stored} failed");
}

/// The first release's fixture has waiting campaign steps and a spam digest. These are its other kinds of job, spelled
/// as it stored them.
#[test]
fn every_kind_of_job_of_the_first_release_runs() {
    block_on(async {
        let site = restore(&read(format!("{FIXTURES}/format-1.jsonl"))).await;
        site.wait(HOUR).await;
        let run = async |job: Value| Box::pin(run_stored_job(&site, job)).await;
        let first_id = async |list: &str| site.list(list).await[0]["id"].clone();
        let (event, post, now) = (first_id("/events").await, first_id("/posts").await, site.app.now());
        let pending = site.list("/submissions?status=pending").await.remove(0);
        let (submission, form) = (&pending["id"], &pending["form_id"]);
        let (ada, cy) = (site.contact(ADA).await["id"].clone(), site.contact("cy@example.com").await["id"].clone());

        let about = json!({"contact_id": cy, "pending": false, "depth": 0});
        for (to, mut job) in [
            (ADA, json!({"mail": "confirmation", "submission_id": submission})),
            (OWNER, json!({"mail": "notification", "submission_id": submission, "to": OWNER})),
            (OWNER, json!({"mail": "spam_digest", "form_id": form, "to": OWNER})),
            (
                "cy@example.com",
                json!({"mail": "registration", "event_id": event, "contact_id": cy, "changes": 0, "promoted": false}),
            ),
            ("cy@example.com", json!({"mail": "reply", "subject": "Thanks", "body": "Hi", "about": about})),
        ] {
            job["type"] = json!("mail");
            let before = site.mails_to(to).await.len();
            run(job.clone()).await;
            assert_eq!(site.mails_to(to).await.len(), before + 1, "{job}");
        }

        let occasion = json!({"topic": "submission.accepted", "at": now, "contact_id": cy, "form_id": form, "pending": false, "depth": 0});
        let rule = json!({"type": "rule", "rule_id": first_id("/automations").await, "occasion": occasion});
        run(json!({"type": "group", "jobs": [rule, {"type": "promote", "event_id": event}]})).await;
        assert_eq!(site.contact("cy@example.com").await["tags"], json!(["Lead"]));

        let (receiver, webhook) = (WebhookReceiver::start(Answer::Status(200)).await, first_id("/webhooks").await);
        let path = format!("/webhooks/{}", text(&webhook));
        site.patch(&path, json!({"url": receiver.url, "enabled": true})).await.expect(200);
        let occasion = json!({"topic": "contact.created", "at": now, "contact_id": cy, "pending": false, "depth": 0});
        let delivery = first_id(&format!("{path}/deliveries")).await;
        run(json!({"type": "webhook", "webhook_id": webhook, "delivery_id": delivery, "occasion": occasion, "sample": false, "by_hand": true})).await;
        assert_eq!(receiver.requests().len(), 1);

        for fact in [
            json!({"type": "submission_created", "submission_id": submission, "form_id": form, "contact_id": ada, "pending": true}),
            json!({"type": "submission_accepted", "submission_id": submission, "form_id": form, "contact_id": ada}),
            json!({"type": "confirmation_wanted", "submission_id": submission}),
            json!({"type": "spam_held", "form_id": form}),
            json!({"type": "post_unlocked", "post_id": post, "submission_id": submission, "form_id": form, "contact_id": ada, "pending": false, "told_before": true}),
            json!({"type": "counted", "day": "2026-12-20", "form_id": form, "post_id": post, "submissions": 1, "unlocks": 1}),
            json!({"type": "contact_created", "contact_id": cy}),
            json!({"type": "contact_subscribed", "contact_id": cy}),
            json!({"type": "contact_unsubscribed", "contact_id": cy}),
            json!({"type": "registration_created", "event_id": event, "contact_id": cy, "waitlisted": true}),
            json!({"type": "registration_promoted", "event_id": event, "contact_id": cy}),
            json!({"type": "registration_cancelled", "event_id": event, "contact_id": cy}),
            json!({"type": "tag_added", "contact_id": cy, "tag": "Lead", "depth": 1}),
        ] {
            run(json!({"type": "facts", "facts": [fact]})).await;
        }

        run(json!({"type": "purge_contact", "contact_id": ada, "erased_at": now})).await;
        site.request("GET", &format!("/api/v1{}", path_of(&pending))).bearer(&site.admin_key).await.expect(404);
        run(json!({"type": "purge_event", "event_id": event})).await;
        assert_eq!(site.get(&format!("/events/{}/registrations", text(&event))).await, json!([]));
        run(json!({"type": "purge_form", "form_id": form, "after": null, "final_pass": true})).await;
        assert_eq!(site.get(&format!("/submissions?form_id={}", text(form))).await, json!([]));
        run(json!({"type": "purge_workspace", "after": null, "final_pass": true})).await;
        site.request("GET", "/api/v1/workspace").bearer(&site.admin_key).await.expect(401);
    });
}

/// The first release's fixture has each of its other kinds of mailed link.
#[test]
fn a_guests_subscription_link_of_the_first_release_works() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct OldToken(String, String, String);

    impl Claims for OldToken {
        const PURPOSE: &'static str = "registration";
    }

    scenario(async |site| {
        let event = json!({"name": "Firing", "start_time": "2090-05-01T18:00:00Z", "is_published": true, "consent": "confirmed"});
        let event = site.create("/events", event).await;
        let guest = json!({"first_name": "A", "last_name": "Guest", "email": ADA, "is_subscribed": true});
        site.request("POST", &format!("/api/rsvp/{event}")).json(guest).await.expect(200);
        let contact = site.contact(ADA).await;
        assert_eq!(contact["is_subscribed"], false);

        let token = site.app.signer.sign(&OldToken("subscribe".into(), event.clone(), text(&contact["id"]).into()));
        for method in ["GET", "POST"] {
            site.request(method, &format!("/rsvp/{event}/subscribe?token={token}")).await.expect(200);
        }
        assert_eq!(site.contact(ADA).await["is_subscribed"], true);
    });
}

#[test]
fn registrations_of_the_first_release_are_parties_of_one_with_the_same_counts() {
    block_on(async {
        let site = restore(&read(format!("{FIXTURES}/format-1.jsonl"))).await;
        let event = site.list("/events").await.remove(0);
        assert_includes(
            &event,
            json!({"registered_count": 1, "waitlisted_count": 1, "checked_in_count": 0, "max_party_size": 1}),
        );
        let path = format!("/events/{}", text(&event["id"]));
        let guests = site.list(&format!("{path}/registrations")).await;
        assert_eq!((pluck(&guests, "party_size"), pluck(&guests, "data")), (json!([1, 1]), json!([{}, {}])));
        site.post(&format!("{path}/registrations/{}/cancel", text(&guests[1]["contact_id"])), json!({}))
            .await
            .expect(200);
        site.drain().await;
        assert_includes(&site.get(&path).await, json!({"registered_count": 1, "waitlisted_count": 0}));
    });
}

#[test]
fn a_form_of_the_first_release_takes_no_files_and_has_no_page_until_its_owner_says() {
    block_on(async {
        let site = restore(&read(format!("{FIXTURES}/format-1.jsonl"))).await;
        let form = format!("/forms/{}", text(&site.list("/forms").await.pop().unwrap()["id"]));
        let saved = site.patch(&form, json!({"name": "Renamed"})).await.data();
        assert_includes(&saved, json!({"hosted_page": false, "uploads": {"enabled": false}, "require_email": null}));
        let with_file =
            site.request("POST", "/api/forms/contact").with_files(&[("email", ADA)], &[("cv", "cv.pdf", b"x")]);
        assert!(with_file.clone().await.expect(400).text.contains("file uploads are not accepted"));
        site.request("GET", "/f/contact").await.expect(404);

        site.patch(&form, json!({"uploads": {"enabled": true}})).await.expect(200);
        with_file.await.expect(200);

        // The first release refuses a setting that it does not know, and it still runs during a deploy.
        site.patch("/workspace", json!({"upload_daily_bytes": 1})).await.expect(200);
        for settings in site.dump().await.iter().map(|item| item["settings"].to_string()) {
            assert!(!settings.contains("upload"), "{settings}");
        }
    });
}

/// The first release's functions run during a deploy. They refuse an item whose `v` is above 1, and would drop what they
/// do not know from any other that they save.
#[test]
fn only_what_the_first_release_would_damage_is_stored_in_a_later_format() {
    scenario(async |site| {
        fixture_writer::fill(site, &WebhookReceiver::start(Answer::Status(200)).await).await;
        let mut seen = BTreeSet::new();
        for item in site.dump().await {
            let added = item["added_settings"]["S"].as_str().unwrap_or_default();
            let reasons = [
                ("party", item["party_size"]["N"] == "3"),
                ("check-in", item["checked_in_at"].is_object()),
                ("files", item["files"]["L"][0].is_object()),
                ("chat", added.contains("slack")),
                ("cancelled", item["cancelled_at"].is_object()),
                ("event for parties", added.contains(r#""max_party_size":4"#)),
            ];
            let reason = reasons.into_iter().find(|(_, applies)| *applies).map(|(reason, _)| reason);
            assert_eq!(item["v"]["N"], if reason.is_some() { "2" } else { "1" }, "{item}");
            seen.extend(reason);
        }
        assert_eq!(seen.len(), 6, "{seen:?}");
    });
}
