//! Deleting submissions, people, forms and workspaces.

use crate::prelude::*;

#[test]
fn a_deleted_form_is_gone_at_once_and_its_submissions_follow() {
    scenario(async |site| {
        let (form, kept) = (site.form(json!({"slug": "doomed"})).await, site.form(json!({})).await);
        let first = form.take(json!({"email": ADA, "message": "Keep this"})).await;
        race((0..40).map(|n| {
            form.submit(json!({"email": format!("{n}@example.com"), "_gotcha": if n < 3 { "x" } else { "" }}))
        }))
        .await;
        kept.lead("bo@example.com").await.expect(200);
        site.drain().await;

        site.aws.take_calls();
        site.delete(&form.path()).await.expect(204);
        assert!(
            site.aws.take_calls().iter().all(|call| call.request.get("IndexName").is_none()),
            "the request reads no submissions"
        );
        form.lead(ADA).await.expect(404);
        site.admin("GET", &path_of(&first)).await.expect(404);
        assert_eq!(pluck(&site.list("/submissions").await, "form_id"), json!([kept.id]));
        site.form(json!({"slug": "doomed"})).await;

        site.wait(10 * MINUTE).await;
        assert_eq!(site.dump().await.iter().filter(|item| item["data"].is_object()).count(), 1);
        assert!(text(&site.timeline(ADA, "note").await[0]["body"]).ends_with("Keep this"));
    });
}

#[test]
fn a_deleted_workspace_leaves_nothing_and_takes_nothing_else() {
    scenario(async |site| {
        site.form(json!({})).await.lead(ADA).await.expect(200);
        site.drain().await;
        let before = site.dump().await;
        let new = site
            .admin("POST", "/workspaces")
            .bearer(ROOT_KEY)
            .json(json!({"name": "Doomed", "hosts": ["doomed.test"]}));
        let doomed = TestWorkspace::new(site.test_app.clone(), &new.await.data());
        let form = doomed.form(json!({"notify": [OWNER], "monthly_limit": 99})).await;
        race((0..30).map(|n| form.lead(&format!("{}@example.com", n % 25)))).await;

        site.admin("DELETE", &format!("/workspaces/{}", doomed.id)).bearer(ROOT_KEY).await.expect(204);
        doomed.admin("GET", "/forms").await.expect(401);
        form.lead(ADA).await.expect(404);
        site.wait(10 * MINUTE).await;
        let is_rate_window = |item: &Value| text(&item["pk"]["S"]).starts_with("rate#");
        let lasting = |items: Vec<Value>| items.into_iter().filter(|item| !is_rate_window(item)).collect::<Vec<_>>();
        assert_eq!(lasting(site.dump().await), lasting(before));
        assert!(site.aws.mails().is_empty());
    });
}

#[test]
fn erasing_a_contact_leaves_no_trace_of_the_person() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let step = json!({"delay_seconds": 9999, "subject": "Hi", "body": "Hi"});
        let campaign = site.create("/campaigns", json!({"name": "Welcome", "steps": [step]})).await;
        let task = json!({"type": "create_task", "title": "Call {{name}}"});
        rule(site, any_form(), json!([task, {"type": "enroll_in_campaign", "campaign_id": campaign}])).await;
        for n in 0..20 {
            form.take(json!({"email": ADA, "name": "Ada Lovelace", "message": format!("Secret {n}"), "_gotcha": if n == 1 { "x" } else { "" }})).await;
        }
        let (path, token) = (site.contact_path(ADA).await, site.confirmation_token(ADA).await);
        site.patch(&path, json!({"tags": ["Secret"]})).await.expect(200);
        site.post(&format!("{path}/notes"), json!({"body": "Secret"})).await.expect(201);
        site.drain().await;

        site.delete(&path).await.expect(204);
        let table = json!(site.dump().await).to_string();
        assert!([ADA, "Lovelace", "Secret", "enrolment#"].iter().all(|trace| !table.contains(trace)), "{table}");
        site.click(&token).await.expect(404);
        site.delete(&path).await.expect(404);

        let fresh = form.take(json!({"email": ADA})).await;
        site.drain().await;
        assert_eq!(site.get(&path_of(&fresh)).await["status"], "received", "a new start outlives the purge");
    });
}

#[test]
fn an_erased_address_that_unsubscribed_still_counts_as_known() {
    scenario(async |site| {
        let path =
            format!("/contacts/{}", site.create("/contacts", json!({"email": ADA, "is_subscribed": true})).await);
        site.patch(&path, json!({"is_subscribed": false})).await.expect(200);
        site.delete(&path).await.expect(204);
        assert!(!json!(site.dump().await).to_string().contains(ADA));
        assert_eq!(site.form(json!({})).await.take(json!({"email": ADA})).await["status"], "pending");
        site.confirm(ADA).await.expect(200);
        assert_includes(
            &site.contact(ADA).await,
            json!({"is_subscribed": false, "suppressions": [{"reason": "unsubscribe"}]}),
        );
    });
}

#[test]
fn a_deleted_submission_takes_its_note_and_leaves_its_contact() {
    scenario(async |site| {
        let submission = path_of(&site.form(json!({})).await.take(json!({"email": ADA, "message": "Hi"})).await);
        site.delete(&submission).await.expect(204);
        site.delete(&submission).await.expect(404);
        assert!(site.list(&format!("{}/timeline", site.contact_path(ADA).await)).await.is_empty());
    });
}

#[test]
fn a_submission_that_takes_a_deleted_ones_id_is_not_the_first_senders() {
    scenario(async |site| {
        site.app.clock.set("2031-05-02T12:00:00Z".parse().unwrap());
        let form = site.form(json!({})).await;
        let send = async |email| form.stored(form.lead(email).header("idempotency-key", "same").await).await;
        let adas = send(ADA).await;
        site.delete(&path_of(&adas)).await.expect(204);
        let bos = send("bo@example.com").await;
        assert_eq!(bos["id"], adas["id"]);

        let ada = site.contact_path(ADA).await;
        assert!(site.list(&format!("{ada}/timeline")).await.is_empty());
        site.delete(&ada).await.expect(204);
        site.admin("GET", &path_of(&bos)).await.expect(200);
    });
}

#[test]
fn a_form_event_or_post_and_its_rules_are_deleted_together_or_not_at_all() {
    scenario(async |site| {
        let event = json!({"name": "Gala", "start_time": "2999-05-01T23:00:00Z"});
        let cases = [
            ("/forms", json!({"name": "Contact"}), "form_submission", "form_id"),
            ("/events", event, "event_registration", "event_id"),
            ("/posts", json!({"title": "Glazes", "body": "x"}), "post_unlocked", "post_id"),
        ];
        for (collection, settings, trigger, field) in cases {
            let id = site.create(collection, settings).await;
            rule(site, json!({"type": trigger, field: id}), json!([{"type": "add_tag", "tag": "x"}])).await;
            let path = format!("{collection}/{id}?confirm=true");
            let fail_deletes = |of_rules: bool| {
                site.aws.inject(move |call| {
                    let is_of_rules = call.request.to_string().contains("#automation");
                    (call.operation == "TransactWriteItems" && is_of_rules == of_rules).then_some(Fault::Down)
                })
            };
            fail_deletes(false);
            site.delete(&path).await.expect(503);
            site.aws.heal();
            assert_eq!(site.list("/automations").await.len(), 1, "{collection}");

            fail_deletes(true);
            site.delete(&path).await.expect(204);
            site.aws.heal();
            site.drain().await;
            assert!(site.list("/automations").await.is_empty(), "{collection}");
        }
    });
}
