//! `make test-deploy`: runs the code behind `make deploy` against the emulator, then runs `steps` on the resulting
//! stack. No AWS account is involved.

mod files;
mod routes;
mod steps;
mod triggers;

use std::{env::consts, fs, path::Path};

use anyhow::{Context, Result, ensure};
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::ses::Notice;
use super::{Account, Options, Stack};
use crate::admin_client::Admin;
use crate::emulator::Emulator;
use crate::local_aws::{items, loopback};
use crate::process::eventually;

const WORK: &str = ".aws-sam/test-deploy";
const SENDER: &str = "postern@mail.example.com";

/// A stack deployed in the emulator, with a workspace.
struct Deployed {
    stack: Stack,
    emulator: Emulator,
    url: String,
    admin: Admin,
    admin_key: String,
}

pub async fn run() -> Result<()> {
    ensure!(consts::OS == "linux", "the emulator runs Lambda's Linux binaries, so this needs Linux");
    fs::create_dir_all(WORK)?;
    let deployed = deploy(Emulator::start(Path::new(WORK)).await?).await?;
    steps::run(&deployed).await.with_context(|| format!("see {WORK}/emulator.log"))?;
    println!("\nThe template deploys and works in the emulator. No AWS account was used.");
    Ok(())
}

/// Deploys as a new owner does: first into an account that cannot send mail, then once it can.
async fn deploy(emulator: Emulator) -> Result<Deployed> {
    let stack = Stack::new(Account::emulated(&emulator.url), "postern".into());
    let architecture = if consts::ARCH == "aarch64" { "arm64" } else { "x86_64" };
    let options = Options { sender: Some(SENDER.into()), parameters: format!("Architecture={architecture}") };

    set_production_access(&emulator, false).await?;
    let first = stack.deploy(&options).await?;
    println!("What `make deploy` would print, here for the emulator:\n{first}");
    ensure!(
        matches!(first.notices[..], [Notice::Unverified { .. }, Notice::Sandbox { .. }]),
        "a new account should get both notices"
    );
    let workspace = first.workspace.context("the first deploy made no workspace")?;

    set_production_access(&emulator, true).await?;
    emulator.verify_identity("example.com").await?;
    let second = stack.deploy(&Options::default()).await?;
    ensure!(second.notices.is_empty(), "needless notices: {:?}", second.notices);
    ensure!(second.workspace.is_none(), "the second deploy made another workspace");

    let url = second.stack.output("Url")?.to_owned();
    let admin = Admin::new(loopback(), &url, &workspace.admin_key);
    Ok(Deployed { stack, emulator, url, admin, admin_key: workspace.admin_key })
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
    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        loopback().request(method, format!("{}{path}", self.url))
    }

    /// The physical id of the template's resource with this logical id.
    async fn resource(&self, id: &str) -> Result<String> {
        let input = json!({"StackName": self.stack.name, "LogicalResourceId": id});
        let reply = self.stack.account.call("cloudformation", "describe_stack_resource", input).await?;
        Ok(reply["StackResourceDetail"]["PhysicalResourceId"].as_str().with_context(|| format!("no {id}"))?.into())
    }

    /// Creates a form and returns its id.
    async fn form(&self, form: Value) -> Result<String> {
        let form = self.admin.post("/forms", form).await?;
        Ok(form["id"].as_str().context("the form has no id")?.into())
    }

    async fn submit(&self, form: &str, fields: Value) -> Result<Value> {
        let reply = succeed(self.request(Method::POST, &format!("/api/forms/{form}")).json(&fields)).await?;
        Ok(serde_json::from_str(&reply)?)
    }

    /// Waits for a mail to `address` and returns its text.
    async fn mail_to(&self, address: &str) -> Result<String> {
        let url = format!("{}/_ministack/ses/messages", self.emulator.url);
        eventually(&format!("a mail to {address}"), async || {
            let sent: Value = loopback().get(&url).send().await?.json().await?;
            let accounts = sent["messages"].as_object().into_iter().flat_map(|by_id| by_id.values());
            let mail = accounts.flat_map(items).find(|mail| mail["To"][0] == address);
            Ok(mail.and_then(|mail| mail["BodyText"].as_str()).map(String::from))
        })
        .await
    }
}

/// Sends the request and returns the response body. Fails unless the status is 2xx.
async fn succeed(request: RequestBuilder) -> Result<String> {
    let response = request.send().await?;
    let (status, url) = (response.status(), response.url().clone());
    let body = response.text().await?;
    ensure!(status.is_success(), "{} answered {status}: {body}", url.path());
    Ok(body)
}
