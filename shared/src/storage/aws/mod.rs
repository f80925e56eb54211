//! Settings for the AWS SDK's clients, and the client for S3.
//!
//! Lambda passes the region and credentials in the environment, so the `aws-config` provider chain, with its
//! profile files, SSO and STS clients, would only add to every binary and every cold start.

mod https_connector;
mod s3_bucket;

use std::time::Duration;

use aws_credential_types::Credentials;
use aws_credential_types::provider::SharedCredentialsProvider;
use aws_sdk_dynamodb::config::retry::RetryConfig;
use aws_sdk_dynamodb::config::timeout::TimeoutConfig;
use aws_sdk_dynamodb::config::{BehaviorVersion, IdentityCache, StalledStreamProtectionConfig};
use aws_smithy_async::rt::sleep::TokioSleep;
use aws_smithy_async::time::SystemTimeSource;
use aws_smithy_runtime_api::client::http::{HttpConnector, SharedHttpConnector, http_client_fn};
use aws_types::SdkConfig;
use aws_types::region::Region;

pub use self::https_connector::{Connector, tls};
pub use self::s3_bucket::{Bucket, URL_LIFETIME};
use crate::types::env::{self, EnvError};

/// The SDK's own default is to wait five minutes for a reply; the gateway gives up after 30 seconds.
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(3);
const CALL_TIMEOUT: Duration = Duration::from_secs(7);

/// `service` is the suffix of the service's endpoint variable, such as `DYNAMODB` in `AWS_ENDPOINT_URL_DYNAMODB`.
pub fn config_from_env(service: &str) -> Result<SdkConfig, EnvError> {
    let credentials = Credentials::new(
        env::required("AWS_ACCESS_KEY_ID")?,
        env::required("AWS_SECRET_ACCESS_KEY")?,
        env::optional("AWS_SESSION_TOKEN"),
        None,
        "environment",
    );
    Ok(config(env::required("AWS_REGION")?, credentials, endpoint_from_env(service), Connector::new(tls()?)))
}

fn endpoint_from_env(service: &str) -> Option<String> {
    env::optional(&format!("AWS_ENDPOINT_URL_{service}")).or_else(|| env::optional("AWS_ENDPOINT_URL"))
}

pub fn config(
    region: String,
    credentials: Credentials,
    endpoint: Option<String>,
    connector: impl HttpConnector + 'static,
) -> SdkConfig {
    let connector = SharedHttpConnector::new(connector);
    let mut builder = SdkConfig::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::new(region))
        .credentials_provider(SharedCredentialsProvider::new(credentials))
        .identity_cache(IdentityCache::no_cache())
        .http_client(http_client_fn(move |_, _| connector.clone()))
        .sleep_impl(TokioSleep::new())
        .time_source(SystemTimeSource::new())
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .retry_config(RetryConfig::standard().with_max_attempts(4).with_initial_backoff(Duration::from_millis(25)))
        .timeout_config(
            TimeoutConfig::builder().operation_attempt_timeout(ATTEMPT_TIMEOUT).operation_timeout(CALL_TIMEOUT).build(),
        );
    builder.set_endpoint_url(endpoint);
    builder.build()
}
