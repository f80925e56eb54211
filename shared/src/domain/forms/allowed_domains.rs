//! A form's `allowed_domains`: which pages may submit to it, and where `_next` may send people.

use std::borrow::Cow;

use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use url::{Host, Url};

const MAX_HOST: usize = 253;
const MAX_REDIRECT: usize = 2048;

/// A host in lower-case ASCII, or `*.` and a domain to match all of its subdomains. Any port matches.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Domain(String);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "`{0}` is not a domain; write one like example.com or *.example.com, or leave the list empty \
     to allow every site"
)]
pub struct InvalidDomain(String);

impl Domain {
    /// Takes whatever an owner might paste, such as `https://Example.com/` or `localhost:3000`.
    pub fn parse(text: &str) -> Result<Self, InvalidDomain> {
        normalise(text.trim()).map(Self).ok_or_else(|| InvalidDomain(text.to_owned()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn matches(&self, host: &str) -> bool {
        match self.0.strip_prefix('*') {
            Some(suffix) => host.strip_suffix(suffix).is_some_and(|labels| !labels.is_empty()),
            None => self.0 == host,
        }
    }
}

fn normalise(text: &str) -> Option<String> {
    if text.contains(char::is_whitespace) {
        return None;
    }
    let text = text.split_once("://").map_or(text, |(_, rest)| rest);
    let (wildcard, text) = text.strip_prefix("*.").map_or(("", text), |rest| ("*.", rest));
    let url = Url::parse(&format!("http://{text}")).ok().filter(|url| !has_credentials(url))?;
    let host = host(&url)?;

    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let is_sound = match url.host()? {
        Host::Domain(_) => !text.starts_with('/') && host.len() <= MAX_HOST && host.split('.').all(is_label),
        // A URL may write an IPv4 address as one number, but a bare `3000` here is a port without a host.
        Host::Ipv4(_) => wildcard.is_empty() && text.starts_with(&host),
        Host::Ipv6(_) => wildcard.is_empty(),
    };
    is_sound.then(|| format!("{wildcard}{host}"))
}

fn host(url: &Url) -> Option<String> {
    let host = url.host_str()?;
    Some(host.strip_suffix('.').unwrap_or(host).to_ascii_lowercase())
}

fn has_credentials(url: &Url) -> bool {
    !url.username().is_empty() || url.password().is_some()
}

/// An empty list is open mode, which allows every page.
pub fn allows(domains: &[Domain], page: &Url) -> bool {
    domains.is_empty() || host(page).is_some_and(|host| domains.iter().any(|it| it.matches(&host)))
}

/// The target of a `_next` field, if the redirect is allowed. Anyone can write that field, so in open mode the target
/// must be on the page's own host. Otherwise the form would be an open redirect.
pub fn redirect(domains: &[Domain], page: Option<&Url>, next: &str) -> Option<Url> {
    let next = Some(next.trim()).filter(|next| (1..=MAX_REDIRECT).contains(&next.len()))?;
    let target = Url::options().base_url(page).parse(next).ok()?;
    let is_allowed = match domains {
        [] => page.is_some_and(|page| host(page) == host(&target)),
        _ => allows(domains, &target),
    };
    let is_web = matches!(target.scheme(), "http" | "https") && !has_credentials(&target);
    (is_allowed && is_web).then_some(target)
}

impl TryFrom<String> for Domain {
    type Error = InvalidDomain;

    fn try_from(text: String) -> Result<Self, InvalidDomain> {
        Self::parse(&text)
    }
}

impl JsonSchema for Domain {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Domain".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> schemars::Schema {
        json_schema!({ "type": "string", "examples": ["example.com", "*.example.com"] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list(domain: &str) -> [Domain; 1] {
        [serde_json::from_value(domain.into()).unwrap()]
    }

    fn url(text: &str) -> Url {
        text.parse().unwrap()
    }

    #[test]
    fn only_the_host_is_stored() {
        for (typed, stored) in [
            ("https://Example.com/", "example.com"),
            (" example.com./contact?a=b ", "example.com"),
            ("localhost:3000", "localhost"),
            ("https://*.Example.com", "*.example.com"),
            ("bücher.example", "xn--bcher-kva.example"),
            ("127.0.0.1:8080", "127.0.0.1"),
            ("[::1]:8080", "[::1]"),
        ] {
            assert_eq!(list(typed)[0].as_str(), stored);
        }
    }

    #[test]
    fn nonsense_is_refused_by_name() {
        for typed in ["", "*", "a b", "a.*.com", "a.com,b.com", "me@a.com", "3000", "/contact"] {
            let message = Domain::parse(typed).unwrap_err().to_string();
            assert!(message.starts_with(&format!("`{typed}`")), "{message}");
        }
    }

    #[test]
    fn any_port_matches_and_an_empty_list_is_open() {
        assert!(allows(&list("localhost:3000"), &url("http://localhost:5173")));
        assert!(!allows(&list("example.com"), &url("https://www.example.com")));
        assert!(allows(&[], &url("https://anything.example")));
    }

    #[test]
    fn a_wildcard_matches_subdomains_only() {
        let allowed = |host| allows(&list("*.example.com"), &url(&format!("https://{host}")));
        assert!(allowed("a.example.com") && allowed("a.b.example.com"));
        assert!(!allowed("example.com") && !allowed("badexample.com"));
        assert!(!allowed("a.example.com.other.example"));
    }

    #[test]
    fn next_is_resolved_against_the_page_and_stays_on_allowed_hosts() {
        let page = url("https://example.com/contact/");
        for domains in [&list("example.com")[..], &[]] {
            let follow = |next| redirect(domains, Some(&page), next);
            assert_eq!(follow("thanks"), Some(url("https://example.com/contact/thanks")));
            for next in [
                "",
                "https://other.example",
                "//other.example",
                "/\\other.example",
                "https://example.com@other.example",
                "javascript://example.com/%0Aalert(1)",
            ] {
                assert_eq!(follow(next), None, "{next}");
            }
        }
    }

    #[test]
    fn without_a_page_next_needs_a_listed_host() {
        assert!(redirect(&list("example.com"), None, "https://example.com/thanks").is_some());
        assert_eq!(redirect(&list("example.com"), None, "/thanks"), None);
        assert_eq!(redirect(&[], None, "https://example.com/thanks"), None);
    }
}
