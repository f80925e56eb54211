//! The submitter's details, taken from the parts of the request that can be trusted.

use std::net::IpAddr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use url::Url;

use crate::App;
use crate::http::{Request, RequestExt};
use crate::services::auth::presented_key;
use crate::storage::rate_limit::{self, Counter};

pub(super) struct Caller<'a> {
    pub ip: IpAddr,
    pub user_agent: Option<&'a str>,
    pub referer: Option<&'a str>,
    /// The page that the form is on.
    pub page: Option<Url>,
    pub keyed: bool,
    /// The caller is a server with an API key that gave no usable visitor IP address.
    pub speaks_for_itself: bool,
    /// The caller has an API key and sent `X-Visitor-IP`, whether or not the value is usable.
    pub names_visitor: bool,
    pub key: Option<&'a str>,
    pub idempotency_key: Option<&'a str>,
    languages: Option<&'a str>,
    /// When the page loaded, according to the header that Formspree's client sends.
    pub loaded_at_ms: Option<i64>,
}

impl<'a> Caller<'a> {
    /// The `X-Visitor-` headers are trusted only if `keyed` is true.
    pub fn new(request: &'a Request, keyed: bool) -> Self {
        let relayed = |name| request.header(name).filter(|_| keyed);
        let referer = relayed("x-visitor-referer").or(request.header("referer"));
        Self {
            ip: request.visitor_ip().filter(|_| keyed).unwrap_or_else(|| request.source_ip()),
            user_agent: relayed("x-visitor-user-agent").or(request.header("user-agent")),
            referer,
            page: page(request.header("origin"), referer),
            keyed,
            speaks_for_itself: keyed && request.visitor_ip().is_none(),
            names_visitor: relayed("x-visitor-ip").is_some(),
            key: presented_key(request),
            idempotency_key: request.header("idempotency-key"),
            languages: request.header("accept-language"),
            loaded_at_ms: request.header("formspree-session-data").and_then(session_start),
        }
    }

    /// The country of the page's domain or else of the visitor's first language, in the two letters of a ccTLD.
    pub fn country(&self) -> Option<String> {
        let ending = self.page.as_ref().and_then(Url::domain).and_then(|domain| domain.rsplit('.').next());
        // These ccTLDs are sold worldwide, and say nothing about a site's language.
        let ending = ending.filter(|ending| ending.len() == 2 && !["io", "co", "me", "ai", "tv"].contains(ending));
        let language = self.languages.and_then(|all| all.split([',', ';']).next()).map(str::to_ascii_lowercase);
        let of_language = match language.as_deref() {
            Some("zh-tw" | "zh-hk") => Some("tw"),
            tag => match tag.and_then(|tag| tag.get(..2)) {
                Some("ru" | "uk" | "bg" | "be") => Some("ru"),
                Some("zh") => Some("cn"),
                Some("ja") => Some("jp"),
                Some("ko") => Some("kr"),
                _ => None,
            },
        };
        ending.or(of_language).map(str::to_owned)
    }

    pub fn counter(&self, app: &App, scope: impl std::fmt::Display) -> Counter {
        Counter::new(
            app,
            scope,
            &if self.speaks_for_itself { "keyed".to_owned() } else { rate_limit::network(self.ip) },
        )
    }
}

/// `Origin` decides which site it is. `Referer` adds the path, or stands in when `Origin` is absent or `null`.
pub(super) fn page(origin: Option<&str>, referer: Option<&str>) -> Option<Url> {
    let parse = |url: Option<&str>| Url::parse(url?).ok().filter(Url::has_host);
    match (parse(origin), parse(referer)) {
        (Some(origin), Some(referer)) if origin.origin() != referer.origin() => Some(origin),
        (origin, referer) => referer.or(origin),
    }
}

fn session_start(header: &str) -> Option<i64> {
    serde_json::from_slice::<serde_json::Value>(&BASE64.decode(header).ok()?).ok()?.get("loadedAt")?.as_i64()
}
