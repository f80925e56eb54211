//! What the demo workspace starts with, and what to try on it.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use crate::admin::Admin;

pub async fn seed(admin: &Admin) -> Result<()> {
    let form = json!({"name": "Contact", "slug": "contact", "notify": ["owner@example.com"]});
    admin.post("/forms", form).await?;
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
