//! The TLS certificate check that every AWS call and every webhook uses.

use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::{PrivateKeyDer, ServerName};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::prelude::*;

#[test]
fn a_certificate_from_an_unknown_authority_is_refused() {
    const HOST: &str = "dynamodb.us-east-1.amazonaws.com";
    let (client, made) =
        (postern_core::storage::aws::tls().unwrap(), rcgen::generate_simple_self_signed([HOST.into()]).unwrap());
    let server = ServerConfig::builder_with_provider(client.crypto_provider().clone());
    let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
    let server = server.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let server = server.with_single_cert(vec![made.cert.into()], key).unwrap();

    let (near, far) = tokio::io::duplex(1 << 16);
    let connect = TlsConnector::from(Arc::new(client)).connect(ServerName::try_from(HOST).unwrap(), near);
    let (connected, _) = block_on(async { tokio::join!(connect, TlsAcceptor::from(Arc::new(server)).accept(far)) });
    let error = connected.unwrap_err().to_string();
    assert!(error.contains("UnknownIssuer"), "{error}");
}
