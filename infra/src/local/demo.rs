//! The demo workspace's seed data, and the example commands printed at start-up.

use std::path::Path;

use anyhow::Result;
use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use crate::admin_client::Admin;

const EVENT: &str = "Open studio evening";
const EVENT_ZONE: &str = "Europe/London";

pub async fn seed(admin: &Admin) -> Result<()> {
    let form = json!({"name": "Contact", "slug": "contact", "notify": ["owner@example.com"]});
    admin.post("/forms", form).await?;
    admin.post("/events", event()?).await?;
    let gate = admin.post("/forms", gate()).await?;
    let post = json!({
        "title": "Three glazes from wood ash",
        "slug": "ash-glazes",
        "body": include_str!("ash-glazes.md"),
        "published": true,
        "gated_form_id": gate["id"],
        "gate_after_paragraph": 2,
    });
    admin.post("/posts", post).await?;
    Ok(())
}

fn gate() -> Value {
    let fields = json!([
        {"key": "name", "label": "Name", "type": "text"},
        {"key": "email", "label": "Email", "type": "email", "required": true},
        {"key": "kiln", "label": "Your kiln", "type": "select", "options": ["Electric", "Gas", "Wood", "None yet"]},
    ]);
    json!({"name": "Notebook", "schema": {"fields": fields}, "consent_text": "Send me the monthly letter"})
}

fn event() -> Result<Value> {
    let [start, end] = next_month()?;
    Ok(json!({
        "name": EVENT,
        "description": "<p>Try the wheel, look round the kilns and take a <strong>small pot</strong> home.</p>",
        "location": "The Old Boathouse, Harbour Road",
        "start_time": start,
        "end_time": end,
        "timezone": EVENT_ZONE,
        "is_published": true,
        "is_free": true,
        "capacity": 12,
        "waitlist": true,
    }))
}

/// The start and the end of an evening a month from now.
fn next_month() -> Result<[Timestamp; 2]> {
    let day = Timestamp::now().in_tz(EVENT_ZONE)?.date() + 1.month();
    Ok([day.at(18, 30, 0, 0).in_tz(EVENT_ZONE)?.timestamp(), day.at(21, 0, 0, 0).in_tz(EVENT_ZONE)?.timestamp()])
}

/// Postpones the demo event when it is less than a week away, so that an old `DATA_DIR` still has an upcoming event.
pub async fn refresh(admin: &Admin) -> Result<()> {
    let soon = Timestamp::now() + (7 * 24).hours();
    for event in admin.get("/events?limit=200").await?.as_array().into_iter().flatten() {
        if let (Some(EVENT), Some(id)) = (event["name"].as_str(), event["id"].as_str())
            && serde_json::from_value::<Timestamp>(event["start_time"].clone())? < soon
        {
            let [start, end] = next_month()?;
            admin.patch(&format!("/events/{id}"), json!({"start_time": start, "end_time": end})).await?;
        }
    }
    Ok(())
}

pub fn suggestions(url: &str, env_file: &Path) -> String {
    let env_file = env_file.display();
    format!(
        "Send the demo form, then look in the mailbox and at the contact:

  curl {url}/api/forms/contact -d email=ada@example.com -d first_name=Ada -d message=Hello
  . {env_file}
  curl $POSTERN_URL/api/v1/contacts -H \"Authorization: Bearer $POSTERN_KEY\""
    )
}
