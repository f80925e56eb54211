//! `make check-deploy`: tries a live stack from outside, in a workspace of its own, and prints a line for each check.

mod api;
pub(super) mod files;
mod resources;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use jiff::Timestamp;
use serde_json::json;
use tokio::time::sleep;

pub(super) use self::api::Api;
use super::stack::{Stack, text};
use crate::admin_client::{Admin, Workspace};
use crate::local_aws::items;
use crate::template::Template;

pub(super) const WORKSPACE: &str = "Postern's deploy check";

/// The text that marks a line of the log as an error, whether a function or Lambda wrote it.
const ERROR_TERMS: [&str; 3] = ["ERROR", "Error", "timed out"];

/// A check's result, when it did not fail.
enum Outcome {
    Passed,
    /// Postern works, but the owner has a step to take.
    Note(String),
}

impl From<()> for Outcome {
    fn from((): ()) -> Self {
        Self::Passed
    }
}

struct Checker<'a> {
    stack: &'a Stack,
    log_group: &'a str,
    all_passed: Cell<bool>,
}

impl Stack {
    /// Returns whether every check passed.
    pub async fn check(&self) -> Result<bool> {
        let stack = self.describe().await?;
        let checker = Checker { stack: self, log_group: stack.output("LogGroupName")?, all_passed: Cell::new(true) };
        println!("\nChecking {}:", self.name);
        let jobs_can_run = checker.check_resources().await?;

        let root = self.root(&stack).await?;
        let mut created = None;
        let create = async { create_workspace(&root).await.map(|workspace| created = Some(workspace)) };
        checker.run("admin creates a workspace", create).await;
        if let Some((id, workspace)) = created {
            let api = Api::new(self.account.client()?, stack.output("ApiEndpoint")?, workspace.admin_key);
            checker.check_api(&api, &workspace.public_key, jobs_can_run).await;
            checker.run("admin deletes the workspace", root.delete(&format!("/workspaces/{id}"))).await;
        }
        Ok(checker.all_passed.get())
    }
}

/// Also removes the workspace of an earlier check that was interrupted.
async fn create_workspace(root: &Admin) -> Result<(String, Workspace)> {
    // A new route answers 404 until the stage's automatic deployment has finished.
    let deadline = Instant::now() + Duration::from_secs(60);
    let existing = loop {
        match root.get("/workspaces").await {
            Err(error) if error.to_string().contains("answered 404") && Instant::now() < deadline => {
                sleep(Duration::from_secs(2)).await
            }
            reply => break reply?,
        }
    };
    let an_hour_ago = (Timestamp::now() - Duration::from_secs(3600)).to_string();
    for old in items(&existing).iter().filter(|old| old["name"] == WORKSPACE && text(&old["created_at"]) < an_hour_ago)
    {
        root.delete(&format!("/workspaces/{}", text(&old["id"]))).await?;
    }
    let workspace = root.post("/workspaces", json!({"name": WORKSPACE})).await?;
    Ok((text(&workspace["id"]), serde_json::from_value(workspace)?))
}

impl Checker<'_> {
    /// Returns whether everything that a job passes through is in order.
    async fn check_resources(&self) -> Result<bool> {
        let (stack, mut jobs_can_run) = (self.stack, true);
        for (binary, function) in &Template::load()?.functions {
            let starts = self.print(&format!("{binary} starts"), resources::starts(stack, &function.logical_id).await);
            jobs_can_run &= starts || !matches!(&*function.logical_id, "Relay" | "Worker");
        }
        for (id, source) in [
            ("StreamTrigger", "the stream"),
            ("JobsTrigger", "the jobs queue"),
            ("WebhooksTrigger", "the webhooks queue"),
        ] {
            jobs_can_run &=
                self.print(&format!("the trigger of {source} is on"), resources::trigger_is_on(stack, id).await);
        }
        self.print("the schedule is on and calls outbox-dispatcher", resources::schedule_is_on(stack).await);
        Ok(jobs_can_run)
    }

    async fn check_api(&self, api: &Api, public_key: &str, jobs_can_run: bool) {
        let is_stored = self.run("submit stores a lead", api::lead_is_stored(api)).await;
        self.run("rsvp registers a guest, and public-events lists the event", api::event_works(api, public_key)).await;
        self.run("read-post serves a post", api::post_is_served(api)).await;
        self.run("summary adds up", async { api.admin.get("/submissions/summary").await.map(drop) }).await;
        self.run("verify and unsubscribe answer a link", api::links_answer(api)).await;
        self.run("dashboard signs in", api::dashboard_signs_in(api)).await;
        if jobs_can_run && is_stored {
            self.run(
                "a lead passes the stream, the queue and the worker, and SES takes its mail",
                api::mail_is_sent(api),
            )
            .await;
            self.run("a file is stored, comes back whole and is deleted", files::round_trip(api)).await;
        } else {
            println!("skip  a lead's mail and a file, which need what failed above");
        }
    }

    /// Runs a check. If it fails, also prints the errors that the functions logged meanwhile.
    async fn run<T: Into<Outcome>>(&self, name: &str, check: impl Future<Output = Result<T>>) -> bool {
        // The margin allows for a difference between this machine's clock and AWS's.
        let started = Timestamp::now() - Duration::from_secs(5);
        let passed = self.print(name, check.await);
        if !passed {
            match self.logged_errors(started).await {
                Ok(lines) if lines.is_empty() => println!("      No function logged an error in {}.", self.log_group),
                Ok(lines) => lines.iter().take(5).for_each(|line| println!("      logged: {line}")),
                Err(error) => println!("      {error:#}"),
            }
        }
        passed
    }

    fn print<T: Into<Outcome>>(&self, name: &str, result: Result<T>) -> bool {
        let passed = result.is_ok();
        match result.map(Into::into) {
            Ok(Outcome::Passed) => println!("ok    {name}"),
            Ok(Outcome::Note(note)) => println!("note  {name}: {note}"),
            Err(error) => println!("FAIL  {name}: {error:#}"),
        }
        self.all_passed.set(self.all_passed.get() && passed);
        passed
    }

    /// A line takes some seconds to reach CloudWatch, so this waits for the first.
    async fn logged_errors(&self, since: Timestamp) -> Result<BTreeSet<String>> {
        for _ in 0..10 {
            let mut errors = BTreeSet::new();
            for term in ERROR_TERMS {
                let input =
                    json!({"logGroupName": self.log_group, "startTime": since.as_millisecond(), "filterPattern": term});
                let reply = self
                    .stack
                    .account
                    .call("logs", "filter_log_events", input)
                    .await
                    .context("the log cannot be read")?;
                let lines = items(&reply["events"])
                    .iter()
                    .flat_map(|event| event["message"].as_str().unwrap_or_default().lines());
                errors.extend(lines.filter(|line| line.contains(term)).map(str::to_owned));
            }
            if !errors.is_empty() {
                return Ok(errors);
            }
            sleep(Duration::from_secs(2)).await;
        }
        Ok(BTreeSet::new())
    }
}
