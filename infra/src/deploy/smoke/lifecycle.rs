//! The steps that fail a create, break a stack for `check-deploy`, and take one through backup, destroy and restore.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::{Value, json};

use super::{ARCHITECTURE, Deployed, SENDER, UnpackedBundle};
use crate::admin_client::succeed;
use crate::deploy::check::Api;
use crate::deploy::stack::{Stack, text};
use crate::local_aws::{items, loopback};
use crate::process::eventually;

/// The lists that must read the same after a restore.
const LISTS: [&str; 7] =
    ["/workspace", "/forms", "/submissions", "/contacts", "/events", "/posts", "/submissions/summary"];

/// Deploys the template with one more resource, which fails after the table, the bucket and the secret are made.
pub async fn fail_to_create(stack: &Stack, bundle: &UnpackedBundle) -> Result<()> {
    let failing = "\nResources:\n  Failing:\n    Type: AWS::SQS::Queue\n    DependsOn: [Table, Bucket, SigningSecret]\n    \
                   Properties: {FifoQueue: true, QueueName: lacks-the-fifo-suffix}\n";
    let (template, path) = (fs::read_to_string(bundle.root.join("template.yaml"))?, bundle.root.join("failing.yaml"));
    fs::write(&path, template.replace("\nResources:\n", failing))?;
    let parameters = [("Sender".into(), SENDER.into()), ("Architecture".into(), ARCHITECTURE.into())].into();
    println!("This create is meant to fail:");
    ensure!(stack.sam_deploy(&path, &parameters).await.is_err(), "the create did not fail");
    ensure!(stack.describe().await?.status == "ROLLBACK_COMPLETE", "the create was not rolled back");
    let left = billable(stack).await?;
    ensure!(left.iter().all(|name| name.starts_with("aws-sam-cli")), "the failed create left {left:?}");
    Ok(())
}

/// The names of everything in the account that could cost money.
async fn billable(stack: &Stack) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for (service, operation, list, name) in [
        ("dynamodb", "list_tables", "TableNames", ""),
        ("s3", "list_buckets", "Buckets", "Name"),
        ("secretsmanager", "list_secrets", "SecretList", "Name"),
        ("lambda", "list_functions", "Functions", "FunctionName"),
        ("logs", "describe_log_groups", "logGroups", "logGroupName"),
        ("cloudwatch", "describe_alarms", "MetricAlarms", "AlarmName"),
    ] {
        let reply = stack.account.call(service, operation, json!({})).await?;
        names.extend(items(&reply[list]).iter().map(|item| text(item.get(name).unwrap_or(item))));
    }
    Ok(names)
}

pub async fn check_finds_faults(deployed: &Deployed) -> Result<()> {
    let bundle = &deployed.bundle;
    deployed.switch_trigger("JobsTrigger", false).await?;
    bundle.fails(&["check-deploy"], &["FAIL  the trigger of the jobs queue is on: it is Disabled"]).await?;
    deployed.switch_trigger("JobsTrigger", true).await?;

    // The emulator enforces no policy. A table that does not exist fails the same calls that a missing right would.
    let table = deployed.set_variable("Submit", "POSTERN_TABLE", "missing").await?;
    let url = deployed.set_variable("Verify", "POSTERN_PUBLIC_URL", "").await?;
    let causes =
        ["FAIL  submit stores a lead", "ResourceNotFoundException", "FAIL  verify starts", "POSTERN_PUBLIC_URL"];
    bundle.fails(&["check-deploy"], &causes).await?;
    deployed.set_variable("Submit", "POSTERN_TABLE", &table).await?;
    deployed.set_variable("Verify", "POSTERN_PUBLIC_URL", &url).await?;

    bundle.succeeds(&["check-deploy"], &["ok    a lead passes the stream", "ok    a file is stored"]).await?;
    let workspaces = deployed.stack.root(&deployed.stack.describe().await?).await?.get("/workspaces").await?;
    ensure!(items(&workspaces).len() == 1, "a check left its workspace: {workspaces}");
    Ok(())
}

pub async fn backup_destroy_restore(deployed: &Deployed) -> Result<()> {
    let (stack, bundle) = (&deployed.stack, &deployed.bundle);
    let (download, token) = store_a_file_and_a_pending_lead(deployed).await?;
    // With the worker off, this lead's job is in the backup. The first stack then sends its mail.
    deployed.switch_trigger("JobsTrigger", false).await?;
    let form = deployed.form(json!({"name": "Waiting", "notify": ["once@example.com"]})).await?;
    deployed.submit(&form, json!({"email": "lise@example.org"})).await?;
    let before = answers(deployed).await?;
    bundle.succeeds(&["backup", "BACKUP=saved"], &["Saved 1 files"]).await?;
    deployed.switch_trigger("JobsTrigger", true).await?;
    deployed.mail_to("once@example.com").await?;
    for name in ["saved", "saved/backup.json", "saved/items.jsonl", "saved/files"] {
        ensure!(fs::metadata(bundle.root.join(name))?.permissions().mode() & 0o77 == 0, "others can read {name}");
    }

    bundle.fails(&["restore", "BACKUP=saved"], &["has data"]).await?;
    bundle.fails(&["destroy"], &["AWS::DynamoDB::Table", "nothing was deleted"]).await?;
    bundle.succeeds(&["destroy", "CONFIRM=postern"], &[]).await?;
    let left = billable(stack).await?;
    ensure!(left.is_empty(), "destroy left {left:?}");

    bundle.succeeds(&["restore", "BACKUP=saved"], &["ok    a lead passes the stream"]).await?;
    let api = Api::new(loopback().clone(), stack.describe().await?.output("Url")?, deployed.admin_key.clone());
    eventually("the restored job to be held", async || {
        Ok(api.admin.get("/failed-jobs").await?.to_string().contains("restored from a backup").then_some(()))
    })
    .await?;
    let mails = deployed.mails().await?.iter().filter(|mail| mail["To"][0] == "once@example.com").count();
    ensure!(mails == 1, "the owner got {mails} mails for one lead");
    for (before, after) in before.iter().zip(answers(&api).await?) {
        ensure!(*before == after, "an answer changed from\n{before}\nto\n{after}");
    }

    let redirect = api.request(Method::GET, &download).bearer_auth(&api.admin_key).send().await?;
    let url = redirect.headers().get("location").context("no redirect to the file")?.to_str()?;
    ensure!(succeed(loopback().get(url)).await? == "A teapot", "the file came back changed");
    let confirm =
        api.request(Method::POST, "/api/forms/verify").header("content-type", "application/x-www-form-urlencoded");
    succeed(confirm.body(format!("token={token}"))).await.map(drop)
}

/// Returns the file's path in the admin API, and the token that was mailed to the pending lead.
async fn store_a_file_and_a_pending_lead(deployed: &Deployed) -> Result<(String, String)> {
    let form = deployed.form(json!({"name": "Orders"})).await?;
    let body = "--x\r\nContent-Disposition: form-data; name=order; filename=order.txt\r\n\r\nA teapot\r\n--x--\r\n";
    let submit =
        deployed.request(Method::POST, &format!("/f/{form}")).header("content-type", "multipart/form-data; boundary=x");
    succeed(submit.body(body)).await?;
    let stored = &deployed.admin.get(&format!("/submissions?form_id={form}")).await?[0];
    let download = format!("/api/v1/submissions/{}/files/{}", text(&stored["id"]), text(&stored["files"][0]["id"]));

    let form = deployed.form(json!({"name": "Pending", "verification": "always"})).await?;
    deployed.submit(&form, json!({"email": "rosalind@example.org"})).await?;
    let mail = deployed.mail_to("rosalind@example.org").await?;
    let token = mail.split_whitespace().find_map(|word| word.split_once("verify?token="));
    Ok((download, token.context("the mail lacks the link")?.1.to_owned()))
}

/// The API's answers, with its own URL left out, because that is new for each stack.
async fn answers(api: &Api) -> Result<Vec<String>> {
    let mut answers = Vec::new();
    for path in LISTS {
        answers.push(Value::to_string(&api.admin.get(path).await?).replace(&api.url, ""));
    }
    Ok(answers)
}
