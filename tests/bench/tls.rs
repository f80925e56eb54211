//! A TLS proxy for the embedded table, with an RSA certificate signed by a temporary certificate authority (CA).

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::net::{TcpListener, TcpStream};

/// Serves `endpoint` over TLS and returns the new URL. Writes the CA's certificate to `ca.pem` in `dir`.
pub async fn server(endpoint: &str, dir: &Path) -> String {
    let commands = [
        "-keyout ca.key -out ca.pem -subj /CN=authority",
        "-keyout table.key -out table.pem -subj /CN=table -CA ca.pem -CAkey ca.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ];
    for arguments in commands {
        let arguments = "req -x509 -newkey rsa:2048 -nodes -days 1".split(' ').chain(arguments.split_whitespace());
        let made = Command::new("openssl").args(arguments).current_dir(dir).output().unwrap();
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    }
    let certificate = CertificateDer::from_pem_file(dir.join("table.pem")).unwrap();
    let key = PrivateKeyDer::from_pem_file(dir.join("table.key")).unwrap();
    let provider = postern_core::storage::aws::tls().unwrap().crypto_provider().clone();
    let config = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions().unwrap();
    let config = config.with_no_client_auth().with_single_cert(vec![certificate], key).unwrap();
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config));

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (url, table) = (format!("https://{}", listener.local_addr().unwrap()), endpoint.replace("http://", ""));
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (acceptor, table) = (acceptor.clone(), table.clone());
            tokio::spawn(async move {
                let mut table = TcpStream::connect(table).await?;
                table.set_nodelay(true).and(client.set_nodelay(true))?;
                tokio::io::copy_bidirectional(&mut acceptor.accept(client).await?, &mut table).await
            });
        }
    });
    url
}
