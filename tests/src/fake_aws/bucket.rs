//! An in-memory S3 bucket. Like S3, it refuses a URL that has expired or whose signed headers were changed.

use std::collections::BTreeMap;
use std::sync::Mutex;

use postern_core::types::clock::Clock;
use postern_infra::local_aws::{CREDENTIAL, REGION};
use rusty_s3::Method;
use url::Url;

pub const BUCKET_ENDPOINT: &str = "https://s3.test";
pub const BUCKET_NAME: &str = "files";

pub struct Bucket {
    clock: Clock,
    objects: Mutex<BTreeMap<String, Vec<u8>>>,
}

impl Bucket {
    pub(super) fn new(clock: Clock) -> Self {
        Self { clock, objects: Mutex::default() }
    }

    /// The content of every object, by its key.
    pub fn objects(&self) -> BTreeMap<String, Vec<u8>> {
        self.objects.lock().unwrap().clone()
    }

    pub fn restore(&self, key: &str, content: &[u8]) {
        self.objects.lock().unwrap().insert(key.to_owned(), content.to_vec());
    }

    /// Answers a presigned request with a status and a body. For a `HEAD`, the body is the whole object, so that the
    /// caller can set `Content-Length`.
    pub fn answer(&self, method: &str, url: &str, headers: &[(&str, &str)], body: &[u8]) -> (u16, Vec<u8>) {
        let url = Url::parse(url).unwrap();
        if !self.is_signed(method, &url, headers, body.len()) {
            return (403, b"<Error><Code>AccessDenied</Code></Error>".to_vec());
        }
        let key = url.path().strip_prefix(&format!("/{BUCKET_NAME}/")).unwrap().to_owned();
        let mut objects = self.objects.lock().unwrap();
        match method {
            "PUT" if headers.contains(&("if-none-match", "*")) && objects.contains_key(&key) => (412, Vec::new()),
            "PUT" => (200, objects.insert(key, body.to_vec()).map(|_| Vec::new()).unwrap_or_default()),
            "DELETE" => (204, objects.remove(&key).map(|_| Vec::new()).unwrap_or_default()),
            _ if key.is_empty() => {
                let (prefix, limit) = (parameter(&url, "prefix"), parameter(&url, "max-keys").parse().unwrap());
                let keys = objects.keys().filter(|key| key.starts_with(&prefix)).take(limit);
                let listed: String = keys.map(|key| format!("<Contents><Key>{key}</Key></Contents>")).collect();
                let namespace = "http://s3.amazonaws.com/doc/2006-03-01/";
                (200, format!("<ListBucketResult xmlns=\"{namespace}\">{listed}</ListBucketResult>").into())
            }
            _ => objects.get(&key).map_or((404, Vec::new()), |content| (200, content.clone())),
        }
    }

    /// Signs the request as it was really sent, and compares the signatures.
    fn is_signed(&self, method: &str, url: &Url, headers: &[(&str, &str)], length: usize) -> bool {
        let date = jiff::civil::DateTime::strptime("%Y%m%dT%H%M%SZ", parameter(url, "X-Amz-Date")).unwrap();
        let date = jiff::tz::TimeZone::UTC.to_timestamp(date).unwrap();
        let lifetime: u64 = parameter(url, "X-Amz-Expires").parse().unwrap();
        let (names, length) = (parameter(url, "X-Amz-SignedHeaders"), length.to_string());
        let sent = |name: &str| headers.iter().find(|(sent, _)| *sent == name).map_or("", |(_, value)| value);
        let value = |name| if name == "content-length" { length.as_str() } else { sent(name) };
        let signed = names.split(';').filter(|name| *name != "host").map(|name| (name, value(name)));
        let query: BTreeMap<_, _> = url.query_pairs().filter(|(name, _)| !name.starts_with("X-Amz-")).collect();
        let query = query.iter().map(|(name, value)| (&**name, &**value));
        let method = match method {
            "PUT" => Method::Put,
            "DELETE" => Method::Delete,
            "HEAD" => Method::Head,
            _ => Method::Get,
        };
        let again = rusty_s3::signing::sign(
            &date,
            method,
            url.clone(),
            CREDENTIAL,
            CREDENTIAL,
            None,
            REGION,
            lifetime,
            query,
            signed,
        );
        let is_live = self.clock.now().seconds() <= date.as_second() + lifetime.cast_signed();
        is_live && parameter(&again, "X-Amz-Signature") == parameter(url, "X-Amz-Signature")
    }
}

fn parameter(url: &Url, name: &str) -> String {
    url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned()).unwrap_or_default()
}
