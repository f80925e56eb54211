//! What a lead costs, from the calls that the real functions make for it.

use postern_tests::TestWorkspace;
use postern_tests::fake_aws::{Call, CapacityMeter};

use crate::cases;

/// The prices are dollars per million at us-east-1's list prices. Duration uses x86's rate, which is the higher one.
const GATEWAY_REQUEST: f64 = 1.0;
const INVOCATION: f64 = 0.2;
const GB_SECOND: f64 = 16.6667;
const WRITE_UNIT: f64 = 0.625;
const READ_UNIT: f64 = 0.125;
const QUEUE_REQUEST: f64 = 0.4;

/// The billed duration of one round trip to AWS, including the function's own work. This is an assumption, because no
/// emulator can measure it.
const SECONDS_PER_ROUND_TRIP: f64 = 0.015;

/// The leads are processed one at a time, so batching saves nothing.
const LEADS: u32 = 100;

pub async fn report(site: &TestWorkspace, form: &str) {
    site.drain().await;
    let mut meter = CapacityMeter::new(site.dump().await);
    let (mut calls, mut invocations, mut gb_seconds) = (Vec::new(), 0.0, 0.0);
    site.aws.take_calls();
    let mut bill = |function: &str, made: Vec<Call>| {
        let round_trips = made.iter().map(|call| call.round_trip).max().unwrap_or(0) as f64;
        invocations += 1.0;
        gb_seconds +=
            round_trips * SECONDS_PER_ROUND_TRIP * site.aws.template.functions[function].memory_mb as f64 / 1024.0;
        calls.extend(made);
    };
    for _ in 0..LEADS {
        // Spreads the leads evenly over the ten seconds in which repeats are recognised.
        site.app.clock.advance(std::time::Duration::from_millis(100));
        cases::leads(site, form, 1000)().await.expect(200);
        bill("submit", site.aws.take_calls());
        site.run_dispatcher(serde_json::json!({ "Records": site.stream_records().await })).await.unwrap();
        bill("outbox-dispatcher", site.aws.take_calls());
        site.run_worker(&site.aws.queues.receive()).await;
        bill("worker", site.aws.take_calls());
    }
    assert!(site.stream_records().await.is_empty(), "the bill leaves out a job");

    let usage = meter.charge(&calls);
    let rows = [
        ("API Gateway requests", f64::from(LEADS), GATEWAY_REQUEST),
        ("Lambda invocations", invocations, INVOCATION),
        ("Lambda GB-seconds", gb_seconds, GB_SECOND),
        ("DynamoDB write units", usage.write_units, WRITE_UNIT),
        ("DynamoDB read units", usage.read_units, READ_UNIT),
        ("SQS requests: send, receive, delete", 3.0 * usage.queue_messages, QUEUE_REQUEST),
    ]
    .map(|(name, total, price)| (name, total / f64::from(LEADS), price));
    println!("\n| A 1 KB lead | Each | Per million |\n|---|---|---|");
    rows.iter().for_each(|(name, each, price)| println!("| {name} | {each:.3} | ${:.2} |", each * price));
    println!("| Total | | ${:.2} |", rows.iter().map(|(_, each, price)| each * price).sum::<f64>());
}
