//! The checks that go through the API, as an owner and a visitor would.

use anyhow::{Context, Result, bail, ensure};
use reqwest::{Client, Method, RequestBuilder};
use serde_json::{Value, json};

use super::Outcome;
use crate::admin_client::{Admin, succeed};
use crate::deploy::stack::text;
use crate::local_aws::items;
use crate::process::eventually;

/// SES's mailbox simulator, which takes mail even in the sandbox and counts against no quota.
const VISITOR: &str = "success@simulator.amazonses.com";

/// A deployed API, with a workspace's admin key.
pub struct Api {
    pub client: Client,
    pub url: String,
    pub admin: Admin,
    pub admin_key: String,
}

impl Api {
    pub fn new(client: Client, url: &str, admin_key: String) -> Self {
        Self { admin: Admin::new(&client, url, &admin_key), client, url: url.into(), admin_key }
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}{path}", self.url))
    }

    /// Creates a form and returns its id.
    pub async fn form(&self, form: Value) -> Result<String> {
        Ok(self.admin.post("/forms", form).await?["id"].as_str().context("the form has no id")?.into())
    }

    pub async fn submit(&self, form: &str, fields: Value) -> Result<Value> {
        let reply = succeed(self.request(Method::POST, &format!("/api/forms/{form}")).json(&fields)).await?;
        Ok(serde_json::from_str(&reply)?)
    }
}

/// The lead's form has a rule that replies, because the contact's timeline then records what SES answered.
pub(super) async fn lead_is_stored(api: &Api) -> Result<()> {
    let form = api.form(json!({"name": "Check", "verification": "never"})).await?;
    let reply = json!({"type": "send_email", "subject": "Postern's deploy check", "body": "This is a test."});
    let rule = json!({"name": "Reply", "trigger": {"type": "form_submission", "form_id": form}, "actions": [reply]});
    api.admin.post("/automations", rule).await?;
    let receipt = api.submit(&form, json!({"email": VISITOR})).await?;
    let stored = api.admin.get(&format!("/submissions/{}", text(&receipt["submission_id"]))).await?;
    ensure!(stored["status"] == "received", "its status is {}", stored["status"]);
    Ok(())
}

pub(super) async fn mail_is_sent(api: &Api) -> Result<Outcome> {
    let contact = api.admin.get(&format!("/contacts?email={VISITOR}")).await?;
    let timeline = format!("/contacts/{}/timeline", text(&contact[0]["id"]));
    let entry = eventually("the worker to send the mail", async || {
        let entries = api.admin.get(&timeline).await?;
        Ok(items(&entries).iter().find(|entry| entry["kind"] == "reply_mail").cloned())
    })
    .await?;
    match entry["cause"].as_str() {
        None => Ok(Outcome::Passed),
        Some(cause) if cause.contains("not verified") => {
            Ok(Outcome::Note("the mail reached SES, which needs the sender verified first".into()))
        }
        Some(cause) => bail!("{cause}"),
    }
}

pub(super) async fn event_works(api: &Api, public_key: &str) -> Result<()> {
    let event = json!({"name": "Check", "start_time": "2999-05-01T23:00:00Z", "is_published": true, "capacity": 1});
    let id = text(&api.admin.post("/events", event).await?["id"]);
    let guest = json!({"first_name": "Deploy", "last_name": "Check", "email": VISITOR});
    succeed(api.request(Method::POST, &format!("/api/rsvp/{id}")).json(&guest)).await?;
    let feed = || succeed(api.request(Method::GET, "/api/v1/public/events").bearer_auth(public_key));
    eventually("the event to be in the feed", async || Ok(feed().await?.contains(&id).then_some(()))).await
}

pub(super) async fn post_is_served(api: &Api) -> Result<()> {
    let post =
        api.admin.post("/posts", json!({"title": "Deploy check", "body": "Readable", "published": true})).await?;
    let page = succeed(api.request(Method::GET, &format!("/public/v1/posts/{}", text(&post["id"])))).await?;
    ensure!(page.contains("Readable"), "the reply lacks the post's body: {page}");
    Ok(())
}

/// The simulator's mail cannot be read, so there is no real link to follow. Each function must refuse a made-up one.
pub(super) async fn links_answer(api: &Api) -> Result<()> {
    for path in ["/api/forms/verify", "/unsubscribe"] {
        let reply =
            api.request(Method::GET, &format!("{path}?token=check")).header("accept", "text/html").send().await?;
        let (status, page) = (reply.status(), reply.text().await?);
        ensure!(status.is_client_error() && page.contains("<html"), "{path} answered {status}: {page}");
    }
    Ok(())
}

pub(super) async fn dashboard_signs_in(api: &Api) -> Result<()> {
    let sign_in =
        api.request(Method::POST, "/dashboard/sign-in").header("content-type", "application/x-www-form-urlencoded");
    let reply = sign_in.body(format!("key={}", api.admin_key)).send().await?;
    let cookie =
        reply.headers().get("set-cookie").with_context(|| format!("signing in answered {}", reply.status()))?;
    let session = cookie.to_str()?.split(';').next().unwrap_or_default();
    let page = succeed(api.request(Method::GET, "/dashboard").header("cookie", session)).await?;
    ensure!(page.contains("<h1>Overview</h1>"), "the session did not open the overview");
    Ok(())
}
