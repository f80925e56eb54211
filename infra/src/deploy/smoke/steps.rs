//! The smoke tests for the deployed stack. Each step creates what it needs, so any order works. To cover a new route,
//! write a function and add a line to [`run`].

use anyhow::{Context, Result, ensure};
use reqwest::{Method, StatusCode};
use serde_json::json;

use super::{Deployed, lifecycle, routes, triggers};
use crate::admin_client::{Admin, succeed};
use crate::local_aws::loopback;

pub async fn run(deployed: &Deployed) -> Result<()> {
    step("every route reaches a function", routes::all_reach_a_function(deployed)).await?;
    step("a submission ends as a notification mail", notification(deployed)).await?;
    step("a signed webhook comes through its own queue", triggers::webhook_arrives(deployed)).await?;
    step("the schedule finds a job that the stream lost", triggers::schedule_finds_a_lost_job(deployed)).await?;
    step("a gate opens its post, and the summary counts it", gated_post(deployed)).await?;
    step("a confirmation link outlives its signing secret", confirmation(deployed)).await?;
    step("an event in the feed takes a registration", registration(deployed)).await?;
    step("a new root key replaces the old one", root_key(deployed)).await?;
    step("check-deploy names a trigger that is off and a broken function", lifecycle::check_finds_faults(deployed))
        .await?;
    // This step replaces the stack, so it comes last.
    step("a backup outlives its stack", lifecycle::backup_destroy_restore(deployed)).await
}

async fn step(name: &'static str, check: impl Future<Output = Result<()>>) -> Result<()> {
    check.await.context(name)?;
    println!("ok  {name}");
    Ok(())
}

async fn notification(deployed: &Deployed) -> Result<()> {
    let form = deployed.form(json!({"name": "Contact", "notify": ["owner@example.com"]})).await?;
    let lead = json!({"email": "ada@example.org", "message": "Do you ship to Ghent?"});
    deployed.submit(&form, lead).await?;

    let mail = deployed.mail_to("owner@example.com").await?;
    ensure!(mail.contains("Do you ship to Ghent?"), "the mail lacks the message:\n{mail}");
    Ok(())
}

async fn confirmation(deployed: &Deployed) -> Result<()> {
    // The emulator ignores `ExcludePunctuation`, and a secret with a comma in it cannot be listed as retired.
    deployed.stack.rotate_signing_secret(true).await?;
    let form = deployed.form(json!({"name": "Newsletter", "verification": "always"})).await?;
    let lead = json!({"email": "grace@example.org"});
    deployed.submit(&form, lead).await?;

    let mail = deployed.mail_to("grace@example.org").await?;
    let start = format!("{}/api/forms/verify?token=", deployed.url);
    let token = mail.split_whitespace().find_map(|word| word.strip_prefix(&start));
    let token = token.with_context(|| format!("the mail lacks the link:\n{mail}"))?;

    deployed.stack.rotate_signing_secret(false).await?;
    succeed(loopback().get(format!("{start}{token}"))).await?;
    let button = (deployed.request(Method::POST, "/api/forms/verify"))
        .header("content-type", "application/x-www-form-urlencoded")
        .body(format!("token={token}"));
    succeed(button).await?;

    let submissions = deployed.admin.get(&format!("/submissions?form_id={form}")).await?;
    ensure!(submissions[0]["status"] == "received", "not confirmed: {submissions}");
    Ok(())
}

async fn registration(deployed: &Deployed) -> Result<()> {
    let event = json!({"name": "Gala", "start_time": "2999-05-01T23:00:00Z", "is_published": true, "capacity": 1});
    let event = deployed.admin.post("/events", event).await?;
    let id = event["id"].as_str().context("the event has no id")?;
    let workspace = deployed.admin.get("/workspace").await?;
    let key = workspace["public_key"].as_str().context("the workspace has no public key")?;
    let feed = succeed(deployed.request(Method::GET, "/api/v1/public/events").bearer_auth(key)).await?;
    ensure!(feed.contains(id), "the feed lacks the event: {feed}");

    let guest = json!({"first_name": "Mary", "last_name": "Somerville", "email": "mary@example.org"});
    succeed(deployed.request(Method::POST, &format!("/api/rsvp/{id}")).json(&guest)).await?;
    let mail = deployed.mail_to("mary@example.org").await?;
    ensure!(mail.contains(&format!("/rsvp/{id}/cancel?token=")), "the mail lacks the link:\n{mail}");
    Ok(())
}

async fn gated_post(deployed: &Deployed) -> Result<()> {
    let gate = deployed.form(json!({"name": "Gate", "notify": ["editor@example.com"]})).await?;
    let post = json!({"title": "Glazes", "body": "Secret", "published": true, "gated_form_id": gate});
    deployed.admin.post("/posts", post).await?;
    let read = || deployed.request(Method::GET, "/public/v1/posts/glazes");
    ensure!(!succeed(read()).await?.contains("Secret"), "the post is not locked");

    let reply = deployed.submit(&gate, json!({"email": "mary@example.org"})).await?;
    let token = reply["unlock_token"].as_str().context("the reply has no token")?;
    ensure!(succeed(read().header("x-unlock-token", token)).await?.contains("Secret"), "the post stays locked");

    // The job that queues the mail also does the counting.
    deployed.mail_to("editor@example.com").await?;
    let summary = deployed.admin.get(&format!("/submissions/summary?form_id={gate}")).await?;
    ensure!(summary["by_post"][0]["unlocks"] == 1, "not counted: {summary}");
    Ok(())
}

async fn root_key(deployed: &Deployed) -> Result<()> {
    let stack = &deployed.stack;
    let old = stack.secret(stack.describe().await?.output("RootKeyArn")?).await?;
    let new = stack.rotate_root_key().await?;

    Admin::new(loopback(), &deployed.url, &new).get("/workspaces").await?;
    let refused = deployed.request(Method::GET, "/api/v1/workspaces").bearer_auth(old).send().await?;
    ensure!(refused.status() == StatusCode::UNAUTHORIZED, "the old key got {}", refused.status());
    Ok(())
}
