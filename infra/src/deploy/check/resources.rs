//! The checks that ask AWS about the stack's functions, triggers and schedule.

use anyhow::{Result, ensure};
use axum::http::Request;
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::json;

use crate::deploy::stack::{Stack, text};
use crate::local::gateway;
use crate::local_aws::items;
use crate::process::eventually;

/// Invokes a function directly, which returns its own error where the gateway would only say 500. The dispatcher gets a
/// tick of its schedule, so it reads the outbox.
pub async fn starts(stack: &Stack, logical_id: &str) -> Result<()> {
    let event = match logical_id {
        "Relay" => json!({}),
        "Worker" => json!({"Records": []}),
        _ => gateway::event(&Request::get("/").header("host", "postern.test").body(())?.into_parts().0, &[])?,
    };
    let input =
        json!({"FunctionName": stack.resource(logical_id).await?, "Payload": event.to_string(), "LogType": "Tail"});
    let reply = stack.account.call("lambda", "invoke", input).await?;
    let log = BASE64.decode(text(&reply["LogResult"])).unwrap_or_default();
    let log = String::from_utf8_lossy(&log);
    let errors: String =
        log.lines().filter(|line| line.contains("Error")).flat_map(|line| ["\n      logged: ", line]).collect();
    ensure!(reply.get("FunctionError").is_none(), "{}{errors}", text(&reply["Payload"]).trim());
    Ok(())
}

pub async fn trigger_is_on(stack: &Stack, logical_id: &str) -> Result<()> {
    let id = stack.resource(logical_id).await?;
    let mapping = eventually("the trigger to settle", async || {
        let mapping = stack.account.call("lambda", "get_event_source_mapping", json!({"UUID": id})).await?;
        Ok((!text(&mapping["State"]).ends_with("ing")).then_some(mapping))
    })
    .await?;
    let (state, result) = (text(&mapping["State"]), text(&mapping["LastProcessingResult"]));
    ensure!(
        state == "Enabled",
        "it is {state}. Turn it on: aws lambda update-event-source-mapping --uuid {id} --enabled"
    );
    ensure!(!result.starts_with("PROBLEM"), "Lambda reports {result}");
    Ok(())
}

pub async fn schedule_is_on(stack: &Stack) -> Result<()> {
    let id = stack.resource("RelaySweep").await?;
    let name = id.rsplit('/').next().unwrap_or(&id);
    let state = text(&stack.account.call("events", "describe_rule", json!({"Name": name})).await?["State"]);
    ensure!(state == "ENABLED", "it is {state}. Turn it on: aws events enable-rule --name {name}");

    let targets = stack.account.call("events", "list_targets_by_rule", json!({"Rule": name})).await?;
    let function = stack.resource("Relay").await?;
    let calls_function = items(&targets["Targets"]).iter().any(|target| text(&target["Arn"]).ends_with(&function));
    ensure!(calls_function, "the rule {name} lacks the target {function}. Add it in the EventBridge console");
    Ok(())
}
