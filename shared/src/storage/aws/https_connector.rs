//! The HTTPS client that the AWS SDK uses.
//!
//! The client trusts Mozilla's whole root list, which is compiled in. Unlike parsing the system's bundle, this costs
//! nothing at start-up. Unlike a pinned root, it keeps working if AWS changes its certificate authority.

use std::sync::Arc;
use std::time::Duration;

use aws_smithy_runtime_api::client::http::{HttpConnector, HttpConnectorFuture};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use aws_smithy_types::body::SdkBody;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::{Client, connect};
use hyper_util::rt::TokioExecutor;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

use crate::types::env::{self, EnvError};

/// AWS closes a connection that has been idle for about a minute, and a frozen function does not notice. The pool
/// drops a connection before then, because a request can meet more dead connections than the SDK has retries.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

const EXTRA_ROOTS: &str = "AWS_CA_BUNDLE";

/// TLS settings with the compiled-in roots, plus those in the file that `AWS_CA_BUNDLE` names, if any.
pub fn tls() -> Result<ClientConfig, EnvError> {
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    if let Some(path) = env::optional(EXTRA_ROOTS) {
        let extra = CertificateDer::pem_file_iter(path).map_err(|_| EnvError(EXTRA_ROOTS))?;
        roots.add_parsable_certificates(extra.flatten());
    }
    // ring has no post-quantum key exchange, but aws-lc would add megabytes and seed itself on every cold start.
    #[allow(deprecated)]
    let provider = rustls::crypto::ring::default_provider();
    let builder = ClientConfig::builder_with_provider(Arc::new(provider));
    let builder = builder.with_safe_default_protocol_versions().expect("ring supports TLS 1.2 and 1.3");
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

#[derive(Clone, Debug)]
pub struct Connector(Client<HttpsConnector<connect::HttpConnector>, SdkBody>);

impl Connector {
    pub fn new(tls: ClientConfig) -> Self {
        Self::with_idle_timeout(tls, IDLE_TIMEOUT)
    }

    fn with_idle_timeout(tls: ClientConfig, idle_timeout: Duration) -> Self {
        let mut tcp = connect::HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(Duration::from_secs(1)));
        let https =
            HttpsConnectorBuilder::new().with_tls_config(tls).https_or_http().enable_http1().wrap_connector(tcp);
        Self(Client::builder(TokioExecutor::new()).pool_idle_timeout(idle_timeout).build(https))
    }
}

impl HttpConnector for Connector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let client = self.0.clone();
        HttpConnectorFuture::new(async move {
            let request = request.try_into_http1x().map_err(|error| ConnectorError::user(error.into()))?;
            // Reporting every failure as an I/O error makes the SDK retry it. This covers a pooled connection that died
            // while the function was frozen.
            let response = client.request(request).await.map_err(|error| ConnectorError::io(error.into()))?;
            HttpResponse::try_from(response.map(SdkBody::from_body_1_x))
                .map_err(|error| ConnectorError::other(error.into(), None))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::net::TcpListener;

    use super::*;

    #[tokio::test]
    async fn an_idle_connection_is_not_used_again() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        // The server answers once on each connection, and closes the connection when a second request arrives on it.
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                std::thread::spawn(move || {
                    assert!(stream.read(&mut [0; 1024]).unwrap() > 0);
                    stream.write_all(b"HTTP/1.1 204 No Content\r\n\r\n").unwrap();
                    stream.read(&mut [0; 1024])
                });
            }
        });
        let connector = Connector::with_idle_timeout(tls().unwrap(), Duration::from_millis(20));
        for _ in 0..2 {
            connector.call(HttpRequest::get(&url).unwrap()).await.unwrap();
            tokio::time::sleep(Duration::from_millis(60)).await;
        }
    }
}
