//! Clients for the local AWS emulators, which require a signature but do not check it.

use std::{iter, net::SocketAddr, sync::LazyLock};

use anyhow::{Context, Result, bail};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use serde_json::Value;

pub const REGION: &str = "us-east-1";

/// The access key and secret of every local client. DynamoDB Local keeps a database per key and
/// region unless it is started with `-sharedDb`.
pub const CREDENTIAL: &str = "test";

/// A client for loopback servers: no proxy, no redirects, no certificates to load.
pub fn loopback() -> &'static reqwest::Client {
    static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(|| {
        client_builder()
            .no_proxy()
            .dns_resolver(Loopback)
            .tls_certs_only([])
            .redirect(reqwest::redirect::Policy::none())
            // A pooled connection dies with the runtime that opened it, and each test has its own.
            .pool_max_idle_per_host(0)
            .build()
            .expect("the client's settings are valid")
    });
    &CLIENT
}

/// The emulator's APIs live under `*.localhost`, which not every system resolves.
struct Loopback;

impl Resolve for Loopback {
    fn resolve(&self, _: Name) -> Resolving {
        let address = SocketAddr::from(([127, 0, 0, 1], 0));
        Box::pin(async move { Ok(Box::new(iter::once(address)) as Addrs) })
    }
}

/// The variables that point any AWS SDK at `endpoint` and away from the user's own account.
pub fn environment(endpoint: &str) -> [(&'static str, String); 8] {
    [
        ("AWS_ENDPOINT_URL", endpoint),
        ("AWS_REGION", REGION),
        ("AWS_DEFAULT_REGION", REGION),
        ("AWS_ACCESS_KEY_ID", CREDENTIAL),
        ("AWS_SECRET_ACCESS_KEY", CREDENTIAL),
        ("AWS_CONFIG_FILE", "/dev/null"),
        ("AWS_SHARED_CREDENTIALS_FILE", "/dev/null"),
        ("AWS_EC2_METADATA_DISABLED", "true"),
    ]
    .map(|(name, value)| (name, value.into()))
}

pub(crate) fn client_builder() -> reqwest::ClientBuilder {
    // This fails only when a provider is already installed.
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but builds in seconds")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    reqwest::Client::builder()
}

/// One AWS service at a local endpoint.
#[derive(Clone, Debug)]
pub struct Service {
    endpoint: String,
    name: &'static str,
    target: &'static str,
}

impl Service {
    pub fn dynamodb(endpoint: &str) -> Self {
        Self { endpoint: endpoint.into(), name: "dynamodb", target: "DynamoDB_20120810" }
    }

    pub fn streams(endpoint: &str) -> Self {
        Self { endpoint: endpoint.into(), name: "dynamodb", target: "DynamoDBStreams_20120810" }
    }

    pub fn sqs(endpoint: &str) -> Self {
        Self { endpoint: endpoint.into(), name: "sqs", target: "AmazonSQS" }
    }

    pub async fn call(&self, action: &str, input: Value) -> Result<Value> {
        let authorization = format!(
            "AWS4-HMAC-SHA256 Credential={CREDENTIAL}/20250101/{REGION}/{}/aws4_request, \
             SignedHeaders=host, Signature=0",
            self.name
        );
        let response = loopback()
            .post(&self.endpoint)
            .header("authorization", authorization)
            .header("content-type", "application/x-amz-json-1.0")
            .header("x-amz-date", "20250101T000000Z")
            .header("x-amz-target", format!("{}.{action}", self.target))
            .body(input.to_string())
            .send()
            .await
            .with_context(|| format!("calling {action}"))?;
        let status = response.status();
        if !status.is_success() {
            bail!("{action} answered {status}: {}", response.text().await?);
        }
        Ok(response.json().await?)
    }
}

/// The elements of a list, or none if it is absent: AWS leaves empty lists out.
pub(crate) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
