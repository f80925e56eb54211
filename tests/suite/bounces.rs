//! Bounces and complaints from SES.

use crate::prelude::*;

fn bounce(kind: &str, tags: Value) -> Value {
    json!({"eventType": "Bounce", "bounce": {"bounceType": kind, "bouncedRecipients": [{"emailAddress": "Ada <ADA@example.com>"}]}, "mail": {"tags": tags}})
}

async fn deliver(site: &TestWorkspace, event: Value) {
    site.aws.queues.send("jobs", &event.to_string(), Duration::ZERO);
    site.drain().await;
}

/// The last sent mail's tags, in the form that SES includes in a bounce or complaint.
fn last_tags(site: &TestWorkspace) -> Value {
    let sent = site.aws.take_calls().into_iter().rfind(|call| call.service == "ses").unwrap();
    sent.request["EmailTags"]
        .as_array()
        .unwrap()
        .iter()
        .map(|tag| (text(&tag["Name"]), json!([tag["Value"]])))
        .collect()
}

#[test]
fn a_permanent_bounce_suppresses_in_the_workspace_that_sent_the_mail() {
    scenario(async |site| {
        let other = site.test_app.site("Other").await;
        for workspace in [site, &other] {
            workspace.create("/contacts", json!({"email": ADA})).await;
        }
        site.form(json!({})).await.take(json!({"email": ADA})).await;
        site.drain().await;
        let tags = last_tags(site);
        deliver(site, bounce("Transient", tags.clone())).await;
        assert_eq!(site.contact(ADA).await["suppressions"], json!([]));
        for _ in 0..2 {
            deliver(site, bounce("Permanent", tags.clone())).await;
        }
        assert_includes(&site.contact(ADA).await, json!({"suppressions": [{"reason": "bounce"}]}));
        assert_eq!(other.contact(ADA).await["suppressions"], json!([]));

        deliver(site, json!({"Type": "Notification", "Message": bounce("Permanent", json!({})).to_string()})).await;
        assert_includes(&other.contact(ADA).await, json!({"suppressions": [{"reason": "bounce"}]}));
    });
}

#[test]
fn a_complaint_stops_confirmation_mail_even_where_there_is_no_contact() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "always"})).await;
        form.take(json!({"email": ADA})).await;
        site.drain().await;
        let complaint = json!({"complainedRecipients": [{"emailAddress": ADA}]});
        deliver(site, json!({"eventType": "Complaint", "complaint": complaint, "mail": {"tags": last_tags(site)}}))
            .await;
        form.take(json!({"email": ADA})).await;
        assert_eq!((site.mails_to(ADA).await.len(), site.contact(ADA).await), (1, Value::Null));
    });
}

#[test]
fn a_bounce_suppresses_the_address_that_was_mailed_and_not_its_forwarding_target() {
    scenario(async |site| {
        for email in [ADA, "alias@example.com"] {
            site.create("/contacts", json!({"email": email})).await;
        }
        let mut event = bounce("Permanent", json!({}));
        event["mail"]["destination"] = json!(["alias@example.com"]);
        deliver(site, event).await;
        assert_eq!(site.contact(ADA).await["suppressions"], json!([]));
        assert_includes(&site.contact("alias@example.com").await, json!({"suppressions": [{"reason": "bounce"}]}));
    });
}

#[test]
fn a_report_that_the_recipient_did_not_make_is_no_complaint() {
    scenario(async |site| {
        site.create("/contacts", json!({"email": ADA})).await;
        for (field, value) in [
            ("complaintFeedbackType", "auth-failure"),
            ("complaintSubType", "OnAccountSuppressionList"),
            ("complaintSubType", "OnTenantSuppressionList"),
        ] {
            let complaint = json!({"complainedRecipients": [{"emailAddress": ADA}], field: value});
            deliver(site, json!({"eventType": "Complaint", "complaint": complaint})).await;
            assert_eq!(site.contact(ADA).await["suppressions"], json!([]), "{value}");
        }
    });
}
