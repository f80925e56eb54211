//! SSRF protection: restricts webhook destinations, so that whoever sets a URL cannot reach the owner's network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use url::{Host, Url};

/// IANA's special-purpose IPv4 ranges that are not globally reachable, with multicast and the reserved block.
const NOT_PUBLIC_V4: [([u8; 4], u32); 14] = [
    ([0, 0, 0, 0], 8),
    ([10, 0, 0, 0], 8),
    ([100, 64, 0, 0], 10),
    ([127, 0, 0, 0], 8),
    ([169, 254, 0, 0], 16),
    ([172, 16, 0, 0], 12),
    ([192, 0, 0, 0], 24),
    ([192, 0, 2, 0], 24),
    ([192, 88, 99, 0], 24),
    ([192, 168, 0, 0], 16),
    ([198, 18, 0, 0], 15),
    ([198, 51, 100, 0], 24),
    ([203, 0, 113, 0], 24),
    ([224, 0, 0, 0], 3),
];

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum UrlError {
    #[error("must start with https://")]
    NotHttps,
    #[error("must be public, not a loopback, private or link-local address")]
    NotPublic,
    #[error("has a host name that could not be resolved")]
    Unresolved,
}

pub fn is_public(ip: IpAddr) -> bool {
    match ip {
        IpAddr::V4(ip) => !NOT_PUBLIC_V4
            .iter()
            .any(|&(network, bits)| (ip.to_bits() ^ Ipv4Addr::from(network).to_bits()).leading_zeros() >= bits),
        IpAddr::V6(ip) => is_public_v6(ip),
    }
}

/// Accepts global unicast, except the documentation ranges and the ranges that tunnel to an arbitrary IPv4 address.
fn is_public_v6(ip: Ipv6Addr) -> bool {
    match ip.segments() {
        [0x2001, 0..=0x1ff | 0xdb8, ..] | [0x2002, ..] | [0x3fff, 0..=0xfff, ..] => false,
        [first, ..] => (0x2000..=0x3fff).contains(&first),
    }
}

/// The checks that need no DNS lookup. They run when a webhook is saved, and again before each delivery.
pub fn check_url(url: &Url, allow_loopback: bool) -> Result<(), UrlError> {
    let literal = match url.host() {
        Some(Host::Domain(name)) if name.trim_end_matches('.').rsplit('.').next() == Some("localhost") => {
            Some(Ipv4Addr::LOCALHOST.into())
        }
        _ => literal_ip(url),
    };
    literal.map_or_else(
        || if url.scheme() == "https" { Ok(()) } else { Err(UrlError::NotHttps) },
        |ip| check_ip(url, ip, allow_loopback),
    )
}

fn literal_ip(url: &Url) -> Option<IpAddr> {
    match url.host()? {
        Host::Ipv4(ip) => Some(ip.into()),
        Host::Ipv6(ip) => Some(ip.into()),
        Host::Domain(_) => None,
    }
}

fn check_ip(url: &Url, ip: IpAddr, allow_loopback: bool) -> Result<(), UrlError> {
    match ip {
        _ if allow_loopback && ip.is_loopback() => Ok(()),
        _ if !is_public(ip) => Err(UrlError::NotPublic),
        _ if url.scheme() != "https" => Err(UrlError::NotHttps),
        _ => Ok(()),
    }
}

/// Resolves the host and returns the checked addresses. A delivery must connect only to these addresses, because a
/// second lookup could give a different answer (DNS rebinding).
pub async fn check_addresses<F>(
    url: &Url,
    allow_loopback: bool,
    resolve: impl FnOnce(String) -> F,
) -> Result<Vec<SocketAddr>, UrlError>
where
    F: Future<Output = Vec<IpAddr>>,
{
    check_url(url, allow_loopback)?;
    let ips = match literal_ip(url) {
        Some(ip) => vec![ip],
        None => resolve(url.host_str().unwrap_or_default().to_owned()).await,
    };
    if ips.is_empty() {
        return Err(UrlError::Unresolved);
    }
    let port = url.port_or_known_default().unwrap_or(443);
    ips.into_iter().map(|ip| check_ip(url, ip, allow_loopback).map(|()| SocketAddr::new(ip, port))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Opens no connection: the fake resolver returns `answers`.
    async fn vetted(url: &str, answers: &[&str], allow_loopback: bool) -> Result<Vec<SocketAddr>, UrlError> {
        let ips = answers.iter().map(|ip| ip.parse().unwrap()).collect();
        check_addresses(&Url::parse(url).unwrap(), allow_loopback, async |_| ips).await
    }

    #[tokio::test]
    async fn a_public_name_gives_the_addresses_that_were_checked() {
        let addresses = vetted("https://hooks.test:8443/a", &["93.184.215.14", "2606:4700::1"], false).await.unwrap();
        assert_eq!(addresses, ["93.184.215.14:8443", "[2606:4700::1]:8443"].map(|address| address.parse().unwrap()));
        assert_eq!(vetted("https://hooks.test/", &[], false).await, Err(UrlError::Unresolved));
    }

    #[tokio::test]
    async fn one_address_that_is_not_public_refuses_the_name() {
        let inside = "127.0.0.1 0.0.0.0 10.1.2.3 172.31.255.255 192.168.0.1 169.254.0.1 100.64.0.1 198.19.0.1 224.0.0.1 \
                      255.255.255.255 :: ::1 fe80::1 fd00::1 ff02::1 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1:: 2001::1";
        for ip in inside.split_whitespace() {
            assert_eq!(
                vetted("https://hooks.test/", &["93.184.215.14", ip], false).await,
                Err(UrlError::NotPublic),
                "{ip}"
            );
        }
        assert!(["172.32.0.1", "100.128.0.1", "11.0.0.1", "223.0.0.1"].iter().all(|ip| is_public(ip.parse().unwrap())));
    }

    #[tokio::test]
    async fn every_spelling_of_loopback_is_refused() {
        for host in [
            "127.1",
            "2130706433",
            "0x7f.0.0.1",
            "[::1]",
            "[::ffff:127.0.0.1]",
            "LOCALHOST.",
            "a.localhost",
            "x@127.0.0.1",
        ] {
            assert_eq!(
                vetted(&format!("https://{host}/"), &["93.184.215.14"], false).await,
                Err(UrlError::NotPublic),
                "{host}"
            );
        }
    }

    #[tokio::test]
    async fn the_local_setting_allows_plain_http_to_loopback_and_nothing_else() {
        assert!(vetted("http://127.0.0.1:9/", &[], true).await.is_ok());
        assert!(vetted("http://localhost:9/", &["::1"], true).await.is_ok());
        assert_eq!(vetted("http://localhost/", &["93.184.215.14"], true).await, Err(UrlError::NotHttps));
        assert_eq!(vetted("http://hooks.test/", &["93.184.215.14"], true).await, Err(UrlError::NotHttps));
        assert_eq!(vetted("https://10.0.0.1/", &[], true).await, Err(UrlError::NotPublic));
    }
}
