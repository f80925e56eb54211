//! Discarding a failed job, and jobs that come back from a backup.

use crate::prelude::*;

/// Breaks the worker for `duration` and for as long as its due jobs then take to fail. Returns the first one's path.
async fn fail_jobs(site: &TestWorkspace, duration: Duration) -> String {
    site.aws.inject(|call| {
        let request = call.request.to_string();
        let records_failure =
            request.contains("#failed#") || call.operation == "GetItem" && request.contains("outbox#");
        (call.function.as_deref() == Some("worker") && !records_failure)
            .then(|| Fault::Refused("ValidationException", "no".into()))
    });
    site.wait(duration).await;
    for _ in 0..6 {
        site.wait(7 * MINUTE).await;
    }
    site.aws.heal();
    site.aws.queues.dead_letters.lock().unwrap().clear();
    format!("/failed-jobs/{}", text(&site.list("/failed-jobs").await[0]["id"]))
}

#[test]
fn a_discarded_digest_is_followed_by_the_next_weeks() {
    scenario(async |site| {
        site.form(json!({"notify": [OWNER]})).await.take(json!({"email": ADA, "_gotcha": "x"})).await;
        site.drain().await;
        site.delete(&fail_jobs(site, 7 * DAY).await).await.expect(204);
        assert!(site.mails_to(OWNER).await.is_empty());
        site.wait(8 * DAY).await;
        assert_eq!(site.mails_to(OWNER).await.len(), 1);
    });
}

#[test]
fn a_campaign_goes_on_after_a_discarded_step() {
    scenario(async |site| {
        site.patch("/workspace", json!({"postal_address": "1 Quay Street"})).await.expect(200);
        let steps =
            ["first", "second"].map(|subject| json!({"delay_seconds": 86_400, "subject": subject, "body": "x"}));
        let campaign = site.create("/campaigns", json!({"name": "Welcome", "steps": steps})).await;
        rule(site, any_form(), json!([{"type": "enroll_in_campaign", "campaign_id": campaign}])).await;
        site.form(json!({"verification": "never"})).await.take(json!({"email": ADA, "is_subscribed": true})).await;
        site.drain().await;
        site.delete(&fail_jobs(site, DAY).await).await.expect(204);
        site.wait(2 * DAY).await;
        let subjects: Vec<_> = site.mails_to(ADA).await.iter().map(|mail| mail.subject.clone()).collect();
        assert_eq!(subjects, ["second"]);
    });
}

#[test]
fn an_erasure_cannot_be_discarded() {
    scenario(async |site| {
        site.form(json!({})).await.lead(ADA).await.expect(200);
        site.drain().await;
        site.delete(&site.contact_path(ADA).await).await.expect(204);
        fail_jobs(site, MINUTE).await;
        let purge = site.list("/failed-jobs").await.into_iter().find(|job| job["kind"] == "purge").unwrap();
        let path = format!("/failed-jobs/{}", text(&purge["id"]));
        site.delete(&path).await.refused(409, "cannot be discarded");
        assert_eq!(purge["can_discard"], false);
        site.post(&format!("{path}/retry"), json!({})).await.expect(204);
    });
}

#[test]
fn a_discarded_follow_up_sends_nothing_and_is_still_counted() {
    scenario(async |site| {
        site.form(json!({"notify": [OWNER]})).await.lead(ADA).await.expect(200);
        site.delete(&fail_jobs(site, MINUTE).await).await.expect(204);
        assert!(site.mails_to(OWNER).await.is_empty());
        assert_eq!(site.get("/submissions/summary").await["by_form"][0]["count"], 1);
    });
}

#[test]
fn a_restored_job_sends_nothing_until_the_owner_retries_it() {
    scenario(async |site| {
        site.form(json!({"notify": [OWNER]})).await.lead(ADA).await.expect(200);
        for mut item in site.dump().await.into_iter().filter(|item| text(&item["pk"]["S"]).starts_with("outbox#")) {
            item["restored"] = json!({"BOOL": true});
            site.restore(&item).await;
        }
        site.drain_with(|messages| [messages.clone(), messages].concat()).await;
        assert!(site.mails_to(OWNER).await.is_empty());
        let failed = site.list("/failed-jobs").await;
        assert!(failed.len() == 1 && text(&failed[0]["cause"]).contains("backup"), "{failed:?}");
        site.post(&format!("/failed-jobs/{}/retry", text(&failed[0]["id"])), json!({})).await.expect(204);
        assert_eq!(site.mails_to(OWNER).await.len(), 1);
    });
}
