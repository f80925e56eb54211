//! Runs the real handlers on sample events from AWS's documentation and from third-party captures.

use postern_infra::template::DEFAULT_ROUTE;

use super::{files_in, json_file, read};
use crate::prelude::*;

/// Each SES sample as (file, suppression reason, addresses to suppress). No other address may be suppressed.
const SES_SAMPLES: &[(&str, &str, &[&str])] = &[
    ("json-amazonses-01.json", "bounce", &["bounce@simulator.amazonses.com"]),
    ("json-amazonses-02.json", "bounce", &["bounce@simulator.amazonses.com"]),
    ("json-amazonses-03.json", "complaint", &["complaint@simulator.amazonses.com"]),
    ("json-amazonses-04.json", "", &[]),
    ("json-amazonses-05.json", "", &[]),
    ("json-amazonses-06.json", "bounce", &["bounce@simulator.amazonses.com"]),
    ("event-publishing-bounce.json", "bounce", &["recipient@example.com"]),
    ("event-publishing-complaint.json", "complaint", &["recipient@example.com"]),
    ("event-publishing-delayed-delivery.json", "", &[]),
    ("event-publishing-delivery.json", "", &[]),
    ("notification-bounce-no-dsn.json", "bounce", &["jane@example.com", "richard@example.com"]),
    ("notification-bounce-with-dsn.json", "bounce", &["jane@example.com"]),
    ("notification-complaint-no-feedback.json", "complaint", &["richard@example.com"]),
    ("notification-complaint-with-feedback.json", "complaint", &["richard@example.com"]),
    ("notification-delivery.json", "", &[]),
];

const SES_RECIPIENTS: &[&str] = &[
    "bounce@simulator.amazonses.com",
    "complaint@simulator.amazonses.com",
    "success@simulator.amazonses.com",
    "recipient@example.com",
    "jane@example.com",
    "mary@example.com",
    "richard@example.com",
];

/// Queues `message` twice, as SQS may, and checks who is suppressed afterwards.
fn assert_suppresses(file: &str, message: &str, reason: &str, suppressed: &[&str]) {
    scenario(async |site| {
        for email in SES_RECIPIENTS {
            site.create("/contacts", json!({"email": email})).await;
        }
        (0..2).for_each(|_| site.aws.queues.send("jobs", message, Duration::ZERO));
        site.drain().await;
        assert!(site.aws.queues.waiting.lock().unwrap().is_empty(), "the worker failed on {file}");
        for contact in site.list("/contacts").await {
            let email = text(&contact["email"]);
            let expected = if suppressed.contains(&email) { json!([reason]) } else { json!([]) };
            assert_eq!(pluck(contact["suppressions"].as_array().unwrap(), "reason"), expected, "{email} after {file}");
        }
    });
}

#[test]
#[ignore = "needs make test-data"]
fn ses_samples_suppress_permanent_bounces_and_complaints_only() {
    let files = [files_in("aws-events/ses-captured"), files_in("aws-events/ses-docs")].concat();
    assert_eq!(files.len(), SES_SAMPLES.len());
    for file in &files {
        let sample = SES_SAMPLES.iter().find(|(name, ..)| file.ends_with(name));
        let (_, reason, suppressed) = sample.unwrap_or_else(|| panic!("{file} has no expected result"));
        assert_suppresses(file, &read(file), reason, suppressed);
        if *reason == "bounce" {
            // No sample is of a transient bounce.
            assert_suppresses(file, &read(file).replace("Permanent", "Transient"), "", &[]);
        }
    }
    let count = |reason| SES_SAMPLES.iter().filter(|sample| sample.1 == reason).count();
    let (bounces, complaints, others) = (count("bounce"), count("complaint"), count(""));
    println!("\n  {bounces} bounces and {complaints} complaints suppress; {others} other SES samples do not");
    println!("  the same {bounces} bounces, made transient, do not");
}

/// Returns a copy of `event` with another method and path.
fn aimed(event: &Value, method: &str, path: &str) -> Value {
    let mut event = event.clone();
    event["rawPath"] = path.into();
    event["requestContext"]["stage"] = "$default".into();
    event["requestContext"]["http"]["path"] = path.into();
    event["requestContext"]["http"]["method"] = method.into();
    event
}

#[test]
#[ignore = "needs make test-data"]
fn gateway_samples_are_answered_on_every_route() {
    scenario(async |site| {
        let form = site.form(json!({"rate_limit": {"max": 1000}})).await;
        let (files, routes) = (files_in("aws-events/apigw-v2"), site.aws.template.routes());
        for (index, file) in files.iter().enumerate() {
            let sample = json_file(file);
            for route in routes {
                let method = route.method.replace("ANY", "POST");
                let steps = route.path.split('/').map(|step| if step.starts_with('{') { &form.id } else { step });
                let path = steps.collect::<Vec<_>>().join("/").replace(DEFAULT_ROUTE, "/");
                for event in [sample.clone(), aimed(&sample, &method, &path)] {
                    let reply = site.route(&method, &path, event).await;
                    assert!(reply["statusCode"].as_u64().unwrap() < 500, "{file} on {route:?}: {reply}");
                }
            }

            let (path, email) = (format!("/api/forms/{}", form.id), format!("sample{index}@example.com"));
            let mut lead = aimed(&sample, "POST", &path);
            lead["body"] = json!({"email": email}).to_string().into();
            // Some samples carry a credential, which would be refused as an unknown key.
            lead["headers"].as_object_mut().unwrap().retain(|name, _| !name.eq_ignore_ascii_case("authorization"));
            let reply = site.route("POST", &path, lead).await;
            assert_eq!(site.contact(&email).await["email"], email, "{file}: {reply}");
        }
        println!("\n  {} gateway samples on {} routes: no 5xx, and each can carry a lead", files.len(), routes.len());
    });
}

#[test]
#[ignore = "needs make test-data"]
fn stream_samples_are_passed_over_and_hold_up_no_job() {
    scenario(async |site| {
        let form = site.form(json!({"notify": [OWNER]})).await;
        let files = files_in("aws-events/dynamodb");
        for (index, file) in files.iter().enumerate() {
            form.lead(&format!("sample{index}@example.com")).await.expect(200);
            let sample = json_file(file);
            let foreign = sample["Records"].as_array().cloned().unwrap_or_else(|| vec![sample]);
            let records = [foreign, site.stream_records().await].concat();
            let reply = site.run_dispatcher(json!({"Records": records})).await;
            assert_eq!(reply, Ok(json!({"batchItemFailures": []})), "{file}");
            assert_eq!(site.mails_to(OWNER).await.len(), index + 1, "{file}");
        }
        println!("\n  {} stream samples passed over", files.len());
    });
}

#[test]
#[ignore = "needs make test-data"]
fn foreign_queue_messages_fail_alone() {
    scenario(async |site| {
        let notification = json_file("aws-events/sns/example-sns-event.json")["Records"][0]["Sns"].to_string();
        let foreign = [
            json_file("aws-events/sqs/example-sqs-event.json")["Records"][0].take(),
            json_file("aws-events/sqs/example-sqs-event-obj.json")["Records"][0].take(),
            json!({"body": notification}),
        ];
        let harmless = json!({"messageId": "id3", "body": read("aws-events/ses-docs/notification-delivery.json")});
        for record in &foreign {
            let named = |id: &str| {
                let mut record = record.clone();
                record["messageId"] = id.into();
                record
            };
            // AWS's sample batch response lists these two ids as failures.
            let reply = site.invoke_worker(json!({"Records": [named("id2"), harmless, named("id4")]})).await;
            assert_eq!(reply, json_file("aws-events/sqs/example-sqs-batch-response.json"), "{record}");
        }
        println!("\n  {} SQS and SNS samples handed back, in AWS's form of reply", foreign.len());
    });
}
