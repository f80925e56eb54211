//! Webhook jobs: the one place where Postern connects to an address that somebody else chose.

use std::net::IpAddr;
use std::time::Duration;

use postern_core::domain::automations::webhooks::deliveries::{self, Outcome, Request};
use postern_core::domain::automations::webhooks::ssrf;
use postern_core::storage::outbox::{JobRecord, WebhookCall};
use postern_core::storage::table::Stored;
use postern_core::types::clock::Time;
use postern_core::{App, Result};
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::redirect::Policy;

use crate::commit_loaded_job;

/// For the whole attempt, from resolving the name to the reply's status.
const TIMEOUT: Duration = Duration::from_secs(10);

pub struct WebhookClient {
    pub tls: rustls::ClientConfig,
}

impl WebhookClient {
    pub(crate) async fn run(&self, app: &App, record: &Stored<JobRecord>, call: &WebhookCall) -> Result<()> {
        let outcome = &match deliveries::prepare(app, call).await? {
            Ok(request) => tokio::time::timeout(TIMEOUT, self.send(app, request)).await.unwrap_or(Outcome::TimedOut),
            Err(outcome) => outcome,
        };
        commit_loaded_job(
            app,
            record,
            |record| async move { deliveries::record_outcome(app, &record, call, outcome).await },
        )
        .await
    }

    async fn send(&self, app: &App, Request { url, headers, body }: Request) -> Outcome {
        let addresses = match ssrf::check_addresses(&url, app.allow_loopback_webhooks, resolve).await {
            Ok(addresses) => addresses,
            // A name can resolve differently next time, and meanwhile the webhook should show as failing.
            Err(refusal) => return Outcome::Unreachable(format!("the URL {refusal}")),
        };
        // A client of its own, which can reach only the addresses that were just checked.
        let client = (reqwest::Client::builder().tls_backend_preconfigured(self.tls.clone()))
            .resolve_to_addrs(url.host_str().unwrap_or_default(), &addresses)
            .redirect(Policy::none())
            .no_proxy()
            .user_agent("Postern-Webhooks");
        let sent = async {
            let request = client.build()?.post(url).header(CONTENT_TYPE, "application/json").body(body);
            headers.into_iter().fold(request, |request, (name, value)| request.header(name, value)).send().await
        };
        match sent.await {
            Ok(reply) => {
                let asked =
                    reply.headers().get(RETRY_AFTER).and_then(|value| retry_after(value.to_str().ok()?, app.now()));
                Outcome::Answered { status: reply.status().as_u16(), retry_after: asked }
            }
            // A webhook's URL is often its secret.
            Err(error) => Outcome::Unreachable(postern_core::types::error::chain(&error.without_url())),
        }
    }
}

async fn resolve(host: String) -> Vec<IpAddr> {
    tokio::net::lookup_host((host, 0)).await.into_iter().flatten().map(|address| address.ip()).collect()
}

/// The header holds seconds or a date.
fn retry_after(value: &str, now: Time) -> Option<Duration> {
    let until_date = || {
        let date = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
        Some(now.seconds_until(Time::from_millis(date.as_millisecond())).into())
    };
    value.trim().parse().ok().or_else(until_date).map(Duration::from_secs)
}
