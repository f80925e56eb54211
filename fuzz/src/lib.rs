//! The properties that each parser must have for any input, beyond not panicking. `make test` checks them on the files
//! in `seeds/`. Add any input that reveals a bug to `seeds/`.

use postern_core::domain::forms::FormSettings;
use postern_core::domain::forms::allowed_domains::{self, Domain};
use postern_core::domain::forms::extraction::{self, ExtractedFields};
use postern_core::domain::forms::schema::Schema;
use postern_core::domain::spam::{self, Evidence, SpamSettings};
use postern_core::http::body::{self, Body};
use postern_core::types::email_address::EmailAddress;
use serde_json::json;

pub type Check = fn(&[u8]);

pub const PARSERS: &[(&str, Check)] = &[
    ("json", |bytes| submission("application/json", bytes)),
    ("urlencoded", |bytes| submission("application/x-www-form-urlencoded", bytes)),
    ("multipart", multipart),
    ("schema", schema),
    ("address", address),
    ("spam", spam),
    ("teaser", teaser),
    ("csv", csv),
    ("front-matter", front_matter),
];

/// Splits the input into its first line and the rest.
fn split(bytes: &[u8]) -> (String, &[u8]) {
    let end = bytes.iter().position(|&byte| byte == b'\n').unwrap_or(bytes.len());
    (String::from_utf8_lossy(&bytes[..end]).into_owned(), bytes.get(end + 1..).unwrap_or_default())
}

fn multipart(bytes: &[u8]) {
    let (parameters, body) = split(bytes);
    submission(&format!("multipart/form-data; {parameters}"), body);
}

fn submission(content_type: &str, bytes: &[u8]) {
    if let Ok(body) = body::parse(Some(content_type), bytes) {
        assert!(json!(body.fields).to_string().len() <= body::MAX_BYTES);
        read(body, &FormSettings::default());
    }
}

/// Extracted fields must survive a JSON round trip, and a valid submission must have an address if one is required.
fn read(body: Body, settings: &FormSettings) {
    let ExtractedFields { data, roles, errors, .. } = extraction::extract(body, &settings.rules());
    for error in &errors {
        assert!(!error.message.is_empty() && error.zod_issue().is_object());
    }
    let stored = json!([data, roles]);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&stored.to_string()).unwrap(), stored);
    assert_eq!(serde_json::from_value::<extraction::StandardFields>(stored[1].clone()).unwrap(), roles);
    assert!(roles.custom(&data).keys().all(|name| data.contains_key(name)));
    if errors.is_empty() && settings.schema.as_ref().is_none_or(Schema::requires_email) {
        assert!(roles.email(&data).is_some(), "taken without its required address");
    }
}

/// The input is a schema on the first line, then a body.
fn schema(bytes: &[u8]) {
    let (schema, body) = split(bytes);
    let Ok(schema) = serde_json::from_str::<Schema>(&schema) else { return };
    assert_eq!(serde_json::from_value::<Schema>(json!(schema)).unwrap(), schema);
    assert!(schema.public_fields().iter().all(|field| field["key"].is_string()));
    if let Ok(body) = body::parse(None, body) {
        read(body, &FormSettings { schema: Some(schema), ..FormSettings::default() });
    }
}

/// Addresses and domains are stored as text and parsed again on each read, so parsing must be stable.
fn address(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(address) = EmailAddress::parse(&text) {
        assert_eq!(EmailAddress::parse(address.as_str()).ok().as_ref(), Some(&address), "{text:?}");
        if let Some(wire) = address.deliverable() {
            assert!(wire.bytes().all(|byte| byte.is_ascii_graphic() && !b"<>,;\"".contains(&byte)), "{wire:?}");
            assert_eq!(EmailAddress::parse(&wire).ok(), Some(address), "{text:?}");
        }
    }
    if let Ok(domain) = Domain::parse(&text) {
        assert_eq!(Domain::parse(domain.as_str()).ok(), Some(domain), "{text:?}");
    }
    let page = url::Url::parse("https://site.test/a/b").unwrap();
    if let Some(next) = allowed_domains::redirect(&[], Some(&page), &text) {
        assert_eq!(next.host_str().map(|host| host.trim_end_matches('.')), Some("site.test"), "{text:?}");
    }
}

/// The input's first line is both a spam keyword and the sender's name. The rest is the message.
fn spam(bytes: &[u8]) {
    let (first, message) = split(bytes);
    let fields = [("message".to_owned(), String::from_utf8_lossy(message).into())].into_iter().collect();
    let settings = SpamSettings { keywords: vec![first.clone()], ..SpamSettings::default() };
    let settings = if settings.check().is_ok() { settings } else { SpamSettings::default() };
    let evidence = Evidence { fields: &fields, names: &[first], honeypot: None, fill_time_ms: None, recent_from_ip: 0 };
    let verdict = spam::score(&evidence, &settings);
    assert!(verdict.score <= 100 && (verdict.score == 0 || !verdict.reasons.is_empty()));
}

/// The teaser must never include a post's last paragraph, whatever text precedes that paragraph.
fn teaser(bytes: &[u8]) {
    const LOCKED: &str = "0locked0";
    let Some((blocks, text)) = bytes.split_first() else { return };
    let text = String::from_utf8_lossy(text).replace('0', "1");
    let teaser = postern_core::domain::posts::teaser::cut(&format!("{text}\n\n{LOCKED}\n"), usize::from(blocks % 8));
    assert!(!teaser.contains(LOCKED), "{text:?}");
}

/// The CSV reader must terminate, and each record's line number must be greater than the previous record's.
fn csv(bytes: &[u8]) {
    let Some((&separator, text)) = bytes.split_first() else { return };
    let text = String::from_utf8_lossy(text);
    let mut records = postern_cli::parsers::Records::new(text.as_bytes());
    records.separator = [',', ';', '\t', '|'][usize::from(separator % 4)];
    let mut line = 0;
    while let Ok(Some(record)) = records.next_record() {
        assert!(record.line > line, "{text:?}");
        line = record.line;
    }
}

fn front_matter(bytes: &[u8]) {
    let (path, text) = (std::path::Path::new("2027-05-01-post.md"), String::from_utf8_lossy(bytes));
    let base = url::Url::parse("https://site.test/blog/").unwrap();
    if let Err(failure) = postern_cli::parsers::read_post(path, &text, Some(&base), jiff::Timestamp::UNIX_EPOCH) {
        assert!(failure.message.contains("post.md"), "the error does not name its file: {}", failure.message);
    }
}

#[test]
fn every_seed_passes() {
    for (name, check) in PARSERS {
        let seeds = std::fs::read_dir(format!("{}/seeds/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert!(seeds.map(|seed| check(&std::fs::read(seed.unwrap().path()).unwrap())).count() > 0);
    }
}
