//! The limits in `docs/reference/limits.md`, each tried at its value and just beyond it.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use postern_core::domain::events::EventSettings;
use postern_core::domain::forms::FormSettings;
use postern_tests::captcha_vendor::SECRET;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::prelude::*;

const KB: usize = 1024;

/// A limit, the fields that measure a given amount, and the status and the cause of the refusal beyond the limit.
type Case = (usize, fn(usize) -> Value, u16, &'static str);

/// Sends each case's fields, on top of those in `base`.
async fn try_limits(request: Request<'_>, base: Value, cases: &[Case]) {
    for &(limit, fields, status, cause) in cases {
        let send = |amount| request.clone().json(merged(base.clone(), fields(amount)));
        send(limit + 1).await.refused(status, cause);
        let reply = send(limit).await;
        assert!(matches!(reply.status, 200 | 201), "refused at {limit}, the limit of {cause:?}: {}", reply.text);
    }
}

fn merged(mut base: Value, fields: Value) -> Value {
    base.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    base
}

/// Each letter takes two bytes, so that a limit in characters cannot pass by counting bytes.
fn letters(count: usize) -> String {
    "é".repeat(count)
}

fn domains(count: usize) -> Value {
    (0..count).map(|n| format!("site{n}.test")).collect()
}

fn addresses(count: usize) -> Value {
    (0..count).map(|n| format!("{n}@example.com")).collect()
}

/// What `build` makes of the padding that brings it to `bytes` of JSON, counting the defaults that a `T` adds.
fn sized<T: Serialize + DeserializeOwned>(bytes: usize, build: impl Fn(String) -> Value) -> Value {
    let unpadded: T = serde_json::from_value(build(String::new())).unwrap();
    build("x".repeat(bytes - serde_json::to_vec(&unpadded).unwrap().len()))
}

fn schema(padding: String) -> Value {
    json!({"note": {"type": "text", "x-padding": padding}})
}

fn captcha(site_key: &str, secret: &str) -> Value {
    json!({"captcha": {"provider": "turnstile", "site_key": site_key, "secret": secret}})
}

fn add_tags(count: usize) -> Value {
    (0..count).map(|n| json!({"type": "add_tag", "tag": n.to_string()})).collect()
}

fn step(body: String) -> Value {
    json!({"delay_seconds": 0, "subject": "A", "body": body})
}

fn broadcast() -> Value {
    json!({"subject": "A", "body": "A", "audience": {"type": "subscribers"}})
}

fn event() -> Value {
    json!({"name": "A", "start_time": "2099-01-01T00:00:00Z"})
}

#[test]
fn a_forms_settings() {
    fn whole(padding: String) -> Value {
        json!({"name": "A", "spam": {"keywords": vec![letters(100); 200]}, "schema": schema(padding)})
    }
    let cases: &[Case] = &[
        (96 * KB, |n| sized::<FormSettings>(n, whole), 413, "at most 96 KB"),
        (64 * KB, |n| json!({"schema": sized::<Value>(n, schema)}), 400, "larger than 64 KB"),
        (100, |n| json!({"allowed_domains": domains(n)}), 400, "allowed_domains must have at most 100"),
        (10, |n| json!({"notify": addresses(n)}), 400, "notify must have at most 10"),
        (200, |n| json!({"spam": {"keywords": vec!["casino"; n]}}), 400, "at most 200 entries"),
        (100, |n| json!({"spam": {"keywords": [letters(n)]}}), 400, "at most 100 characters"),
        (200, |n| captcha(&letters(n), SECRET), 400, "captcha.site_key must be at most 200"),
        (200, |n| captcha("public", &letters(n)), 400, "captcha.secret must be at most 200"),
    ];
    scenario(async |site| try_limits(site.admin("POST", "/forms"), json!({"name": "A"}), cases).await);
}

#[test]
fn a_contacts_fields() {
    let cases: &[Case] = &[
        (200, |n| json!({"first_name": letters(n)}), 400, "first_name must be at most 200"),
        (200, |n| json!({"last_name": letters(n)}), 400, "last_name must be at most 200"),
        (200, |n| json!({"phone": letters(n)}), 400, "phone must be at most 200"),
        (200, |n| json!({"company": letters(n)}), 400, "company must be at most 200"),
        (40, |n| json!({"tags": domains(n)}), 400, "tags must have at most 40"),
        (32 * KB, |n| json!({"custom": sized::<Value>(n, |essay| json!({"essay": essay}))}), 413, "at most 32 KB"),
    ];
    scenario(async |site| {
        let id = site.create("/contacts", json!({"email": ADA})).await;
        try_limits(site.admin("PATCH", &format!("/contacts/{id}")), json!({}), cases).await;
    });
}

#[test]
fn a_workspaces_settings() {
    fn texts(padding: String) -> Value {
        let regions = (100..147).map(|region| (format!("de-{region}"), json!({"form_send": "x".repeat(1000)})));
        merged(regions.collect(), json!({"de": {"form_send": padding}}))
    }
    let cases: &[Case] = &[
        (10, |n| json!({"notify": addresses(n)}), 400, "notify must have at most 10"),
        (500, |n| json!({"blocked_senders": domains(n)}), 400, "blocked_senders must have at most 500"),
        (1000, |n| json!({"texts": {"de": {"form_send": letters(n)}}}), 400, "at most 1000 characters"),
        (48 * KB, |n| json!({"texts": sized::<Value>(n, texts)}), 413, "at most 48 KB"),
    ];
    let hosts: Case = (10, |n| json!({"hosts": domains(n)}), 400, "hosts must have at most 10");
    scenario(async |site| {
        try_limits(site.admin("PATCH", "/workspace"), json!({}), cases).await;
        let as_root = site.admin("PATCH", &format!("/workspaces/{}", site.id)).bearer(ROOT_KEY);
        try_limits(as_root, json!({}), &[hosts]).await;
    });
}

#[test]
fn a_workspaces_members_and_webhooks() {
    scenario(async |site| {
        let receiver = WebhookReceiver::start(Answer::WithBody(200, String::new())).await;
        for n in 0..100 {
            site.create("/members", json!({"email": format!("{n}@example.com")})).await;
        }
        site.post("/members", json!({"email": ADA})).await.refused(409, "at most 100");
        for _ in 0..50 {
            site.create("/webhooks", json!({"url": receiver.url})).await;
        }
        site.post("/webhooks", json!({"url": receiver.url})).await.refused(409, "at most 50");
    });
}

#[test]
fn rules_campaigns_and_broadcasts() {
    fn campaign(padding: String) -> Value {
        let mut steps = vec![step("x".repeat(30_000)); 8];
        steps.push(step(padding));
        json!({"name": "A", "steps": steps})
    }
    let rules: &[Case] = &[
        (20, |n| json!({"conditions": vec![json!({"field": "email", "op": "present"}); n]}), 400, "at most 20"),
        (20, |n| json!({"actions": add_tags(n)}), 400, "actions must have at most 20"),
    ];
    let campaigns: &[Case] = &[
        (50, |n| json!({"steps": vec![step(letters(1)); n]}), 400, "steps must have at most 50"),
        (256 * KB, |n| sized::<Value>(n, campaign), 413, "at most 256 KB"),
    ];
    let broadcasts: &[Case] = &[
        (200, |n| json!({"subject": letters(n)}), 400, "subject must be at most 200"),
        (30_000, |n| json!({"body": letters(n)}), 400, "body must be at most 30000"),
    ];
    scenario(async |site| {
        let base = json!({"name": "A", "trigger": any_form(), "actions": add_tags(1)});
        try_limits(site.admin("POST", "/automations"), base, rules).await;
        try_limits(site.admin("POST", "/campaigns"), json!({"name": "A"}), campaigns).await;
        try_limits(site.admin("POST", "/broadcasts"), broadcast(), broadcasts).await;
    });
}

#[test]
fn an_events_settings() {
    fn whole(padding: String) -> Value {
        merged(event(), json!({"description": "🏺".repeat(20_000), "schema": schema(padding)}))
    }
    let cases: &[Case] = &[
        (128 * KB, |n| sized::<EventSettings>(n, whole), 413, "at most 128 KB"),
        (5, |n| json!({"reminders": (1..=n).map(|hours| hours * 3600).collect::<Value>()}), 400, "at most 5"),
        (10, |n| json!({"notify": addresses(n)}), 400, "notify must have at most 10"),
        (100, |n| json!({"max_party_size": n}), 400, "max_party_size must be from 1 to 100"),
    ];
    scenario(async |site| try_limits(site.admin("POST", "/events"), event(), cases).await);
}

#[test]
fn html_nests_200_deep_wherever_it_is_saved() {
    fn mail(html: String) -> Value {
        json!({"name": "A", "trigger": any_form(), "actions": [{"type": "send_email", "subject": "A", "body": html}]})
    }
    scenario(async |site| {
        for (depth, is_allowed) in [(200, true), (201, false)] {
            let html = "<div>".repeat(depth) + "A";
            for (path, body) in [
                ("/posts", json!({"title": "A", "body": html})),
                ("/events", merged(event(), json!({"description": html}))),
                ("/automations", mail(html.clone())),
                ("/campaigns", json!({"name": "A", "steps": [step(html.clone())]})),
                ("/broadcasts", merged(broadcast(), json!({"body": html}))),
            ] {
                let reply = site.post(path, body).await;
                match is_allowed {
                    true => assert_eq!(reply.status, 201, "{path}: {}", reply.text),
                    false => reply.refused(400, "more than 200 deep"),
                }
            }
        }
    });
}

#[test]
fn the_elements_that_repair_html_count_towards_its_limit() {
    // A parser reopens the 99 unclosed elements in each paragraph, which then has 100.
    let unclosed: String = (0..99).map(|n| format!("<b id={n}>")).collect();
    let making = |elements: usize| {
        merged(broadcast(), json!({"body": format!("<p>{unclosed}{}", "<p>x".repeat(elements / 100 - 1))}))
    };
    scenario(async |site| {
        site.post("/broadcasts", making(99_900)).await.expect(201);
        site.post("/broadcasts", making(100_100)).await.refused(400, "more than 100000 HTML elements");
    });
}

#[test]
fn a_replys_length_and_the_replies_that_a_page_shows() {
    let cases: &[Case] = &[
        (200, |n| json!({"subject": letters(n)}), 400, "subject must be at most 200"),
        (20_000, |n| json!({"body": letters(n)}), 400, "body must be at most 20000"),
    ];
    scenario(async |site| {
        let submission = site.form(json!({"verification": "never"})).await.take(json!({"email": ADA})).await;
        let path = format!("{}/reply", path_of(&submission));
        try_limits(site.admin("POST", &path), json!({"subject": "A", "body": "A"}), cases).await;

        for n in 0..51 {
            site.app.clock.advance(Duration::from_secs(1));
            site.post(&path, json!({"subject": "A", "body": format!("Answer {n}.")})).await.expect(200);
        }
        let page = site.sign_in().await.get(&format!("/inbox/{}", text(&submission["id"]))).await;
        assert!(!page.showing("Answer 50.").showing("Answer 1.").text.contains("Answer 0."));
    });
}

#[test]
fn a_search_and_a_page_of_a_list() {
    scenario(async |site| {
        for (amount, status) in [(200, 200), (201, 400)] {
            for query in [format!("q={}", "%C3%A9".repeat(amount)), format!("limit={amount}")] {
                site.admin("GET", &format!("/contacts?{query}")).await.expect(status);
            }
        }
    });
}

#[test]
fn a_captcha_token_over_16_kb_is_not_sent_to_the_vendor() {
    scenario(async |site| {
        let form = site.form(merged(captcha("public", SECRET), json!({"spam": {"hold_above": 100}}))).await;
        for (bytes, status) in [(16 * KB, "received"), (16 * KB + 1, "spam")] {
            let token = "good".to_owned() + &"x".repeat(bytes - 4);
            let fields = json!({"email": format!("{bytes}@example.com"), "cf-turnstile-response": token});
            assert_eq!(form.take(fields).await["status"], status);
        }
        assert_eq!(site.captcha_vendor.calls().len(), 1);
    });
}

#[test]
fn the_dashboard_imports_2_mb_and_10_000_rows() {
    // The rows have no address, so the preview looks up no contact.
    let of_rows = |rows: usize| "email,company\n".to_owned() + &",x\n".repeat(rows);
    let of_bytes = |bytes: usize| {
        let mut file = "email,company\n".to_owned() + &format!(",{}\n", "x".repeat(KB)).repeat(2 * KB);
        file.truncate(bytes);
        file
    };
    scenario(async |site| {
        let browser = site.sign_in().await;
        for (file, status, shown) in [
            (of_rows(10_000), 200, "Nothing is written yet"),
            (of_rows(10_001), 400, "10,000 rows"),
            (of_bytes(2 * KB * KB), 200, "Nothing is written yet"),
            (of_bytes(2 * KB * KB + 1), 400, "up to 2 MB"),
        ] {
            let file = BASE64.encode(file);
            let page = browser.post("/contacts/import", &[("file", file.as_str()), ("file_name", "list.csv")]).await;
            assert_eq!((page.status, page.text.contains(shown)), (status, true), "{shown}");
        }
    });
}

#[test]
fn a_key_sends_600_requests_a_minute() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let keyed = || form.lead(ADA).api_key(&form.key);
        keyed().await.expect(200);
        // On a busy machine 600 real requests could outlast the window, so its count is set.
        let mut window = site.dump().await.into_iter().find(|item| item["hits"]["N"] == "1").unwrap();
        window["hits"]["N"] = json!("599");
        site.restore(&window).await;
        keyed().await.expect(200);
        keyed().await.expect(429);
        site.app.clock.advance(MINUTE);
        keyed().await.expect(200);
    });
}

#[test]
fn sign_in_links_are_limited_to_20_from_one_ip_and_20_a_day_for_one_address() {
    scenario(async |site| {
        let ask = |email: &str| site.request("POST", "/dashboard/sign-in").form(&[("email", email)]);
        let from_one = |n: usize| ask(&format!("{n}@example.com")).ip("192.0.2.1");
        assert!(race((0..20).map(from_one)).await.iter().all(|reply| reply.status == 200));
        from_one(20).await.expect(429);

        for _ in 0..4 {
            assert!(race((0..5).map(|_| ask(ADA))).await.iter().all(|reply| reply.status == 200));
            site.app.clock.advance(15 * MINUTE);
        }
        ask(ADA).await.expect(429).showing("today");
        site.app.clock.advance(DAY);
        ask(ADA).await.expect(200);
    });
}

#[test]
fn a_stranger_causes_5_mails_an_hour_and_20_a_day() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "never"})).await;
        rule(site, any_form(), json!([{"type": "send_email", "subject": "Hello", "body": "Thank you."}])).await;
        for (leads, total, pause) in
            [(6, 5, HOUR), (5, 10, HOUR), (5, 15, HOUR), (5, 20, HOUR), (1, 20, DAY), (1, 21, HOUR)]
        {
            for _ in 0..leads {
                form.lead(ADA).await.expect(200);
            }
            assert_eq!(site.mails_to(ADA).await.len(), total);
            site.app.clock.advance(pause);
        }
    });
}

#[test]
fn held_refused_and_failed_records_last_30_days() {
    scenario(async |site| {
        let (form, event) = (
            site.form(json!({"notify": [OWNER]})).await,
            site.create("/events", merged(event(), json!({"is_published": true}))).await,
        );
        let receiver = WebhookReceiver::start(Answer::Status(200)).await;
        let webhook = site.create("/webhooks", json!({"url": receiver.url, "events": ["submission.accepted"]})).await;
        site.aws.inject(|call| (call.service == "ses").then(|| Fault::Refused("MessageRejected", "no".into())));
        let before = site.app.now();
        form.lead(ADA).await.expect(200);
        form.submit(json!({"email": "bot@example.com", "_gotcha": "x"})).await.expect(200);
        form.lead("mistyped@").await.expect(400);
        let guest = json!({"first_name": "A", "last_name": "Bot", "email": "bot@example.com", "website": "x"});
        site.request("POST", &format!("/api/rsvp/{event}")).json(guest).await.expect(200);
        site.drain().await;
        // An expiry is rounded up to a whole second.
        let after = site.app.now() + Duration::from_secs(1);

        for (time, are_kept) in [(before + 30 * DAY - HOUR, true), (after + 30 * DAY, false)] {
            site.app.clock.set(time);
            for list in [
                "/submissions?status=spam".to_owned(),
                "/submissions?status=refused".to_owned(),
                format!("/events/{event}/registrations?status=spam"),
                format!("/webhooks/{webhook}/deliveries"),
                "/failed-jobs".to_owned(),
            ] {
                assert_eq!(!site.list(&list).await.is_empty(), are_kept, "{list} at {time}");
            }
        }
    });
}
