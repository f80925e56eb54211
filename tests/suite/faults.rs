//! Fault injection: an acknowledged lead is never lost, and a lead that was not stored is never acknowledged.

use crate::prelude::*;

#[test]
fn when_the_table_is_down_every_route_says_so() {
    scenario(async |site| {
        let form = site.form(json!({"success_redirect_url": "https://site.test/"})).await;
        site.aws.fail("TransactWriteItems", usize::MAX, Fault::Down);
        for path in [
            format!("/api/forms/{}", form.id),
            format!("/public/v1/forms/{}/submit", form.id),
            format!("/f/{}", form.id),
            "/submit".into(),
        ] {
            let reply = site.request("POST", &path).bearer(&form.key).json(json!({"email": ADA})).await.expect(503);
            assert!(reply.header("retry-after").is_some() && reply.json().get("next").is_none());
        }
        form.submit(json!({"email": ADA, "_gotcha": "x"})).await.expect(503);
        site.aws.take_down("dynamodb");
        form.lead(ADA).navigating().await.expect(503);
        assert_eq!(site.admin("GET", "/forms").await.expect(503).json()["error"]["code"], "unavailable");
    });
}

#[test]
fn conflicts_throttling_and_lost_replies_store_a_lead_once() {
    scenario(async |site| {
        let form = site.form(json!({"notify": [OWNER]})).await;
        for (n, (times, fault)) in
            [(6, Fault::Conflict), (6, Fault::Throttled), (1, Fault::LostReply), (2, Fault::Down)]
                .into_iter()
                .enumerate()
        {
            site.aws.fail("TransactWriteItems", times, fault);
            assert_eq!(form.take(json!({"email": format!("{n}@example.com")})).await["status"], "received");
        }
        assert_eq!((site.list("/submissions").await.len(), site.mails_to(OWNER).await.len()), (4, 4));
    });
}

#[test]
fn what_was_made_is_not_made_again_when_its_reply_is_lost_and_its_resend_cancelled() {
    let rule = json!({"name": "Rule", "trigger": any_form(), "actions": [{"type": "add_tag", "tag": "Lead"}]});
    scenario(async |site| {
        for (path, settings, cancellation) in
            [("/forms", json!({"name": "Contact"}), Fault::Conflict), ("/automations", rule, Fault::Throttled)]
        {
            site.aws.fail("TransactWriteItems", 1, Fault::LostReply);
            site.aws.fail("TransactWriteItems", 2, cancellation);
            let id = site.create(path, settings).await;
            assert_eq!(pluck(&site.list(path).await, "id"), json!([id]));
        }
    });
}

#[test]
fn a_transaction_is_followed_for_as_long_as_it_is_in_progress() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        site.aws.fail("TransactWriteItems", 1, Fault::LostReply);
        site.aws.fail("TransactWriteItems", 40, Fault::Refused("TransactionInProgressException", "wait".into()));
        assert_eq!(form.take(json!({"email": ADA})).await["status"], "received");
    });
}

#[test]
fn mail_goes_out_later_when_ses_or_sqs_was_down() {
    for service in ["ses", "sqs"] {
        scenario(async |site| {
            let form = site.form(json!({"verification": "always"})).await;
            site.aws.take_down(service);
            form.lead(ADA).await.expect(200);
            for _ in 0..3 {
                site.wait(10 * HOUR).await;
            }
            assert!(site.aws.mails().is_empty());
            site.aws.heal();
            site.wait(HOUR).await;
            site.confirm(ADA).await.expect(200);
            assert_eq!(site.aws.mails().len(), 1);
        });
    }
}

#[test]
fn the_relay_reports_the_stream_records_that_it_could_not_queue() {
    scenario(async |site| {
        site.form(json!({})).await.lead(ADA).await.expect(200);
        let records = site.stream_records().await;
        site.aws.take_down("sqs");
        let failures = json!({"batchItemFailures": [{"itemIdentifier": records[0]["dynamodb"]["SequenceNumber"]}]});
        assert_eq!(site.run_dispatcher(json!({"Records": records})).await, Ok(failures));
        site.aws.heal();
        assert_eq!(site.run_dispatcher(json!({"Records": records})).await, Ok(json!({"batchItemFailures": []})));
    });
}

#[test]
fn a_job_whose_stream_record_was_lost_is_queued_by_the_schedule_once() {
    scenario(async |site| {
        site.wait(HOUR).await;
        site.form(json!({"notify": [OWNER]})).await.lead(ADA).await.expect(200);
        assert_eq!(site.stream_records().await.len(), 1);
        // The job's lease lasts two minutes, and the dispatcher reads the job's shard once every eight minutes.
        let queued = || site.aws.queues.waiting.lock().unwrap().len();
        for _ in (0..10).take_while(|_| queued() == 0) {
            site.app.clock.advance(MINUTE);
            site.aws.take_calls();
            site.run_dispatcher(json!({})).await.unwrap();
            assert!(site.aws.take_calls().len() < 64, "a tick reads a part of the outbox");
        }
        // A clock that has gone back makes the dispatcher read every shard.
        site.app.clock.set(site.app.now() - MINUTE);
        site.run_dispatcher(json!({})).await.unwrap();
        assert_eq!(queued(), 1);
        site.app.clock.advance(MINUTE);
        assert_eq!(site.mails_to(OWNER).await.len(), 1);
    });
}

#[test]
fn a_job_that_always_fails_ends_as_a_dead_letter_alone_and_can_be_redriven() {
    scenario(async |site| {
        let (cursed, healthy) =
            (site.form(json!({"notify": [OWNER]})).await, site.form(json!({"notify": ["other@example.com"]})).await);
        cursed.lead(ADA).await.expect(200);
        healthy.lead("bo@example.com").await.expect(200);
        let id = cursed.id.clone();
        site.aws.inject(move |call| {
            let reads_form = call.operation == "BatchGetItem" && call.request.to_string().contains(&id);
            reads_form.then(|| Fault::Refused("ValidationException", "no".into()))
        });
        assert_eq!(site.mails_to("other@example.com").await.len(), 1);
        for _ in 0..10 {
            site.wait(7 * MINUTE).await;
        }
        assert_includes(&site.get("/failed-jobs").await, json!([{"kind": "follow_up", "refused": false}]));
        assert!(site.aws.queues.waiting.lock().unwrap().is_empty(), "the schedule skips a failed job");

        site.aws.heal();
        assert!(site.aws.queues.redrive() > 0);
        assert_eq!(site.mails_to(OWNER).await.len(), 1);
        assert!(site.list("/failed-jobs").await.is_empty());
    });
}

#[test]
fn the_worker_gives_up_when_the_queues_do() {
    let template = postern_infra::template::Template::load().unwrap();
    assert!(template.queues.iter().all(|queue| queue.max_receives == postern_worker::MAX_RECEIVES as usize));
}

#[test]
fn an_item_of_a_later_format_is_not_overwritten() {
    scenario(async |site| {
        let contact = format!("/contacts/{}", site.create("/contacts", json!({"email": ADA})).await);
        site.drain().await;
        let mut item = site.dump().await.into_iter().find(|item| item["email"]["S"] == ADA).unwrap();
        item["v"] = json!({"N": "2"});
        site.restore(&item).await;
        site.patch(&contact, json!({"phone": "1"})).await.expect(500);
        assert!(site.dump().await.contains(&item));
    });
}

#[test]
fn more_jobs_than_fit_one_item_are_all_queued() {
    use postern_core::storage::outbox::{EmailJob, EventRefs, Job, UnitOfWork};

    scenario(async |site| {
        let mut work = UnitOfWork::new(&site.app, site.id.parse().unwrap());
        for _ in 0..220 {
            let reply = EmailJob::Reply { subject: "x".into(), body: "x".repeat(4000), about: EventRefs::default() };
            work.queue(Job::Mail(reply));
        }
        work.commit(&site.app).await.unwrap();
        site.drain().await;
        let claims = site.aws.take_calls().into_iter().filter(|call| call.request.to_string().contains("#claimant"));
        assert_eq!(claims.count(), 220);
    });
}
