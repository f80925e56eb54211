//! Tests the triggers that a plain submission does not use: the webhooks queue and the outbox dispatcher's schedule.

use anyhow::{Context, Result, ensure};
use axum::{Router, http::HeaderMap, routing::post};
use serde_json::{Value, json};
use tokio::{net::TcpListener, sync::mpsc};

use super::Deployed;
use crate::local_aws::{Service, items};
use crate::process::eventually;

pub async fn webhook_arrives(deployed: &Deployed) -> Result<()> {
    let (sender, mut received) = mpsc::unbounded_channel();
    let receive = async move |headers: HeaderMap, body: String| drop(sender.send((headers, body)));
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/", listener.local_addr()?);
    tokio::spawn(axum::serve(listener, Router::new().route("/", post(receive))).into_future());

    let webhook = json!({"url": url, "events": ["submission.accepted"]});
    let refused = deployed.admin.post("/webhooks", webhook.clone()).await.is_err();
    ensure!(refused, "as deployed, a webhook must not go to loopback");
    for function in ["Admin", "Worker"] {
        deployed.set_variable(function, "POSTERN_ALLOW_LOOPBACK_WEBHOOKS", "true").await?;
    }
    let webhook = deployed.admin.post("/webhooks", webhook).await?;

    let form = deployed.form(json!({"name": "Zap"})).await?;
    deployed.submit(&form, json!({"email": "hedy@example.org"})).await?;
    let (headers, body) = eventually("the webhook", async || Ok(received.try_recv().ok())).await?;
    ensure!(headers.contains_key("webhook-signature") && body.contains("hedy@example.org"), "{headers:?} {body}");

    deployed.admin.delete(&format!("/webhooks/{}", webhook["id"].as_str().context("the webhook has no id")?)).await
}

/// With the stream's event source mapping disabled, only the schedule can find a submission's job.
pub async fn schedule_finds_a_lost_job(deployed: &Deployed) -> Result<()> {
    let (dynamodb, table) = (Service::dynamodb(&deployed.emulator.url), deployed.stack.resource("Table").await?);
    let form = deployed.form(json!({"name": "Lost", "notify": ["patient@example.com"]})).await?;
    deployed.switch_trigger("StreamTrigger", false).await?;
    // Force a cold start. A new dispatcher process reads every outbox shard, whereas a warm one could take eight
    // minutes to reach this job's shard.
    deployed.set_variable("Relay", "RESTARTED", "true").await?;
    deployed.submit(&form, json!({"email": "emmy@example.org"})).await?;

    let outbox = json!({
        "TableName": table,
        "FilterExpression": "begins_with(pk, :outbox) AND contains(job, :form)",
        "ExpressionAttributeValues": {":outbox": {"S": "outbox#"}, ":form": {"S": form}},
    });
    let waiting = async || anyhow::Ok(dynamodb.call("Scan", outbox.clone()).await?["Items"].take());
    let mut job: Value = items(&waiting().await?).first().context("the submission left no job")?.clone();
    // Expire the job's lease, to skip the two minutes in which the job is assumed to be in flight.
    job["leased_until"] = job["due_at"].clone();
    dynamodb.call("PutItem", json!({"TableName": table, "Item": job})).await?;
    eventually("the schedule", async || Ok(items(&waiting().await?).is_empty().then_some(()))).await?;

    deployed.switch_trigger("StreamTrigger", true).await?;
    deployed.mail_to("patient@example.com").await.map(drop)
}
