//! A minimal admin API client, with only what setting up a stack needs.

use anyhow::{Result, ensure};
use reqwest::{Client, RequestBuilder};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub struct Admin {
    client: Client,
    url: String,
    key: String,
}

/// A new workspace. The API shows its keys only once.
#[derive(Clone, Deserialize, Serialize)]
pub struct Workspace {
    pub admin_key: String,
    pub integration_key: String,
    pub relay_key: String,
    pub public_key: String,
}

impl Admin {
    pub fn new(client: &Client, url: &str, key: &str) -> Self {
        Self { client: client.clone(), url: format!("{url}/api/v1"), key: key.into() }
    }

    /// The `data` of the reply.
    pub async fn get(&self, path: &str) -> Result<Value> {
        self.send(self.client.get(format!("{}{path}", self.url))).await
    }

    /// The `data` of the reply.
    pub async fn post(&self, path: &str, body: Value) -> Result<Value> {
        self.send(self.client.post(format!("{}{path}", self.url)).json(&body)).await
    }

    /// The `data` of the reply.
    pub async fn patch(&self, path: &str, body: Value) -> Result<Value> {
        self.send(self.client.patch(format!("{}{path}", self.url)).json(&body)).await
    }

    pub async fn delete(&self, path: &str) -> Result<()> {
        succeed(self.client.delete(format!("{}{path}", self.url)).bearer_auth(&self.key)).await.map(drop)
    }

    pub async fn create_workspace(&self, name: &str) -> Result<Workspace> {
        Ok(serde_json::from_value(self.post("/workspaces", json!({"name": name})).await?)?)
    }

    async fn send(&self, request: RequestBuilder) -> Result<Value> {
        let body = succeed(request.bearer_auth(&self.key)).await?;
        Ok(serde_json::from_str::<Value>(&body)?["data"].take())
    }
}

/// The body of a reply that must be a success.
pub async fn succeed(request: RequestBuilder) -> Result<String> {
    let response = request.send().await?;
    let (status, url) = (response.status(), response.url().clone());
    let body = response.text().await?;
    ensure!(status.is_success(), "{} answered {status}: {body}", url.path());
    Ok(body)
}

impl Workspace {
    /// The keys, under the names that the docs and `dev.env` give them.
    pub fn variables(&self) -> [(&'static str, &str); 4] {
        [
            ("POSTERN_KEY", &self.admin_key),
            ("POSTERN_INTEGRATION_KEY", &self.integration_key),
            ("POSTERN_RELAY_KEY", &self.relay_key),
            ("POSTERN_PUBLIC_KEY", &self.public_key),
        ]
    }
}
