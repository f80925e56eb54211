//! `make test-deploy`: builds the bundle, and uses it against the emulator as an owner would. No AWS account is involved.

mod lifecycle;
mod routes;
mod steps;
mod triggers;
mod unpacked_bundle;

use std::time::Instant;
use std::{env::consts, fs, ops::Deref, path::Path};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use self::unpacked_bundle::UnpackedBundle;
use super::check::Api;
use super::{Account, Stack};
use crate::emulator::Emulator;
use crate::local_aws::{items, loopback};
use crate::process::eventually;

const WORK: &str = ".aws-sam/test-deploy";
const SENDER: &str = "postern@mail.example.com";
const ARCHITECTURE: &str = if cfg!(target_arch = "aarch64") { "arm64" } else { "x86_64" };

/// A stack deployed in the emulator, with a workspace.
struct Deployed {
    stack: Stack,
    emulator: Emulator,
    bundle: UnpackedBundle,
    api: Api,
}

impl Deref for Deployed {
    type Target = Api;

    fn deref(&self) -> &Api {
        &self.api
    }
}

pub async fn run() -> Result<()> {
    ensure!(consts::OS == "linux", "the emulator runs Lambda's Linux binaries, so this needs Linux");
    let _ = fs::remove_dir_all(WORK);
    fs::create_dir_all(WORK)?;
    let emulator = Emulator::start(Path::new(WORK)).await?;
    let bundle = UnpackedBundle::build(&emulator.url).await?;
    let all_steps = async { steps::run(&deploy(emulator, bundle).await?).await };
    all_steps.await.with_context(|| format!("see {WORK}/emulator.log"))?;
    println!("\nThe bundle deploys and works in the emulator. No AWS account was used.");
    Ok(())
}

/// Deploys as an unlucky new owner does: with a misspelt parameter, after a failed create, into an account that cannot
/// send mail, and again once it can.
async fn deploy(emulator: Emulator, bundle: UnpackedBundle) -> Result<Deployed> {
    let stack = Stack::new(Account::emulated(&emulator.url), "postern".into());
    let sender = format!("SENDER={SENDER}");
    bundle
        .fails(&["deploy", &sender, "PARAMETERS=AlarmMail=ops@example.com"], &["no parameter named AlarmMail"])
        .await?;
    lifecycle::fail_to_create(&stack, &bundle).await?;

    set_production_access(&emulator, false).await?;
    let started = Instant::now();
    let arguments = ["deploy", &sender, &format!("PARAMETERS=Architecture={ARCHITECTURE}")];
    let first = bundle
        .succeeds(&arguments, &["was never created", "SES has not verified", "SES sandbox", "/dashboard"])
        .await?;
    println!("The first deploy took {} s, its checks included.", started.elapsed().as_secs());
    let key = first.split_whitespace().find_map(|word| word.strip_prefix("POSTERN_KEY="));
    let key = key.context("the first deploy made no workspace")?;

    set_production_access(&emulator, true).await?;
    emulator.verify_identity("example.com").await?;
    let second = bundle.succeeds(&["deploy"], &["ok    a lead passes the stream"]).await?;
    for needless in ["SES has not verified", "SES sandbox", "POSTERN_KEY="] {
        ensure!(!second.contains(needless), "the second deploy printed {needless}");
    }

    let api = Api::new(loopback().clone(), stack.describe().await?.output("Url")?, key.into());
    Ok(Deployed { stack, emulator, bundle, api })
}

async fn set_production_access(emulator: &Emulator, enabled: bool) -> Result<()> {
    let details = json!({
        "MailType": "TRANSACTIONAL",
        "WebsiteURL": "https://example.com",
        "ProductionAccessEnabled": enabled,
    });
    emulator.ses("account/details", details).await
}

impl Deployed {
    /// Every mail that the emulator has taken.
    async fn mails(&self) -> Result<Vec<Value>> {
        let url = format!("{}/_ministack/ses/messages", self.emulator.url);
        let sent: Value = loopback().get(&url).send().await?.json().await?;
        Ok(sent["messages"].as_object().into_iter().flat_map(|by_id| by_id.values()).flat_map(items).cloned().collect())
    }

    /// Waits for a mail to `address` and returns its text.
    async fn mail_to(&self, address: &str) -> Result<String> {
        eventually(&format!("a mail to {address}"), async || {
            let mail = self.mails().await?.into_iter().find(|mail| mail["To"][0] == address);
            Ok(mail.and_then(|mail| mail["BodyText"].as_str().map(String::from)))
        })
        .await
    }

    async fn switch_trigger(&self, logical_id: &str, on: bool) -> Result<()> {
        let input = json!({"UUID": self.stack.resource(logical_id).await?, "Enabled": on});
        self.stack.account.call("lambda", "update_event_source_mapping", input).await.map(drop)
    }

    /// Sets a function's environment variable, and returns the value that it had.
    async fn set_variable(&self, function: &str, name: &str, value: &str) -> Result<String> {
        let account = &self.stack.account;
        let mut input = json!({"FunctionName": self.stack.resource(function).await?});
        let mut settings = account.call("lambda", "get_function_configuration", input.clone()).await?;
        input["Environment"] = json!({"Variables": settings["Environment"]["Variables"].take()});
        let old = std::mem::replace(&mut input["Environment"]["Variables"][name], value.into());
        account.call("lambda", "update_function_configuration", input).await?;
        Ok(super::stack::text(&old))
    }
}
