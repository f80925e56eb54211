//! Campaigns, and unsubscribing from them.

use crate::prelude::*;

/// Creates a form that enrols its leads in a campaign with one step per delay. Each step's subject is its index.
async fn enrolling<'a>(site: &'a TestWorkspace, delays: &[Duration]) -> Form<'a> {
    site.patch("/workspace", json!({"postal_address": "1 Quay Street\nGraz"})).await.expect(200);
    let step = |(n, delay): (usize, &Duration)| json!({"delay_seconds": delay.as_secs(), "subject": n.to_string(), "body": "Hello **{{first_name | there}}**,\n\nSee [the kiln](https://site.test/kiln)."});
    let steps: Vec<_> = delays.iter().enumerate().map(step).collect();
    let campaign = site.create("/campaigns", json!({"name": "Welcome", "steps": steps})).await;
    rule(site, any_form(), json!([{"type": "enroll_in_campaign", "campaign_id": campaign}])).await;
    site.form(json!({"verification": "never"})).await
}

async fn subjects(site: &TestWorkspace, address: &str) -> Vec<String> {
    site.mails_to(address).await.iter().map(|mail| mail.subject.clone()).collect()
}

#[test]
fn steps_follow_their_delays_once_for_each_subscriber() {
    scenario(async |site| {
        let form = enrolling(site, &[Duration::ZERO, 10 * MINUTE, 90 * DAY]).await;
        for (email, is_subscribed) in [(ADA, true), (ADA, true), ("bo@example.com", false)] {
            form.take(json!({"email": email, "is_subscribed": is_subscribed})).await;
        }
        for (wait, expected) in
            [(Duration::ZERO, 1), (5 * MINUTE, 1), (6 * MINUTE, 2), (89 * DAY, 2), (2 * DAY, 3), (400 * DAY, 3)]
        {
            site.wait(wait).await;
            assert_eq!(subjects(site, ADA).await, ["0", "1", "2"][..expected]);
        }
        assert!(subjects(site, "bo@example.com").await.is_empty());
        insta::assert_snapshot!("campaign", crate::mail::rendering(&site.mails_to(ADA).await[0]));
    });
}

#[test]
fn a_step_after_an_unsubscribe_is_not_sent() {
    scenario(async |site| {
        enrolling(site, &[Duration::ZERO, DAY]).await.take(json!({"email": ADA, "is_subscribed": true})).await;
        let mail = site.mails_to(ADA).await.remove(0);
        let link = link_in(&mail, "/unsubscribe");
        assert_eq!(mail.headers["list-unsubscribe"], format!("<{link}>"));
        assert_eq!(mail.headers["list-unsubscribe-post"], "List-Unsubscribe=One-Click");

        assert!(site.request("GET", &link).await.expect(200).text.contains("<button>Unsubscribe"));
        site.request("POST", &link[..link.len() - 2]).await.expect(404);
        assert_eq!(site.contact(ADA).await["is_subscribed"], true);
        let one_click = [("List-Unsubscribe", "One-Click")];
        site.request("POST", &link).multipart(&one_click).ip("203.0.113.9").await.expect(200);
        site.request("POST", &link).form(&one_click).await.expect(200);
        assert_includes(
            &site.contact(ADA).await,
            json!({"is_subscribed": false, "suppressions": [{"reason": "unsubscribe"}]}),
        );
        assert_includes(
            &json!(site.timeline(ADA, "unsubscribed").await),
            json!([{"ip": "203.0.113.9", "source": "unsubscribe_link"}]),
        );

        site.wait(2 * DAY).await;
        assert_eq!(subjects(site, ADA).await, ["0"]);
    });
}

#[test]
fn an_unsubscribe_link_is_no_confirmation_link_and_outlives_erasure() {
    scenario(async |site| {
        let form = enrolling(site, &[Duration::ZERO, DAY]).await;
        form.take(json!({"email": ADA, "is_subscribed": true})).await;
        let link = link_in(&site.mails_to(ADA).await[0], "/unsubscribe");
        site.click(link.split_once("token=").unwrap().1).await.expect(404);
        site.delete(&site.contact_path(ADA).await).await.expect(204);
        site.request("POST", &link).await.expect(200);

        form.take(json!({"email": ADA, "is_subscribed": true})).await;
        site.wait(2 * DAY).await;
        assert_eq!(subjects(site, ADA).await, ["0"]);
    });
}

#[test]
fn a_throttled_step_is_retried_and_a_refused_one_does_not_end_the_campaign() {
    scenario(async |site| {
        enrolling(site, &[Duration::ZERO, HOUR, HOUR]).await.take(json!({"email": ADA, "is_subscribed": true})).await;
        site.aws.fail("SendEmail", 1, Fault::Throttled);
        site.wait(MINUTE).await;
        assert_eq!(subjects(site, ADA).await, ["0"]);

        site.aws.fail("SendEmail", 1, Fault::Refused("MessageRejected", "Email address is not verified".into()));
        site.wait(HOUR).await;
        assert_includes(&json!(site.timeline(ADA, "mail_refused").await), json!([{"kind": "campaign_mail"}]));
        let failed = site.list("/failed-jobs").await;
        site.post(&format!("/failed-jobs/{}/retry", text(&failed[0]["id"])), json!({})).await.expect(204);
        site.wait(DAY).await;
        site.wait(DAY).await;
        assert_eq!(subjects(site, ADA).await, ["0", "1", "2"]);
    });
}

#[test]
fn a_step_that_waits_for_the_schedule_is_neither_early_nor_late() {
    scenario(async |site| {
        site.wait(HOUR).await;
        enrolling(site, &[20 * MINUTE]).await.take(json!({"email": ADA, "is_subscribed": true})).await;
        site.drain().await;
        let enrolled: postern_core::types::clock::Time =
            text(&site.timeline(ADA, "enrolled").await[0]["created_at"]).parse().unwrap();
        for minute in 1..=19 {
            site.app.clock.set(enrolled + minute * MINUTE);
            site.run_dispatcher(json!({})).await.unwrap();
        }
        assert!(subjects(site, ADA).await.is_empty());
        site.app.clock.set(enrolled + 20 * MINUTE + Duration::from_secs(30));
        assert_eq!(subjects(site, ADA).await, ["0"]);
    });
}
