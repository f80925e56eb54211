//! Emulates API Gateway, with the template's routes and payload format version 2.0.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};

use anyhow::Result;
use axum::{
    Json, Router,
    body::{Body, to_bytes},
    extract::{Request, State},
    http::{StatusCode, header::SET_COOKIE, request::Parts},
    response::{IntoResponse, Response},
};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Value, json};

use super::lambda::Lambda;
use crate::random_secret;

/// Lambda limits an event to 6 MB, and the body in the event is base64-encoded.
const MAX_BODY: usize = 6 * 1024 * 1024 / 4 * 3;

pub fn router(lambda: Arc<Lambda>) -> Router {
    Router::new().fallback(handle).with_state(lambda)
}

async fn handle(State(lambda): State<Arc<Lambda>>, request: Request) -> Response {
    let (request, body) = request.into_parts();
    let Some(function) = lambda.template.route(request.method.as_str(), request.uri.path()) else {
        return error_response(StatusCode::NOT_FOUND);
    };
    let function = function.to_owned();
    let Ok(body) = to_bytes(body, MAX_BODY).await else {
        return error_response(StatusCode::PAYLOAD_TOO_LARGE);
    };

    // Use a separate task, because an invocation must continue if its client disconnects.
    let invocation = tokio::spawn(async move {
        let reply = lambda.invoke(&function, &event(&request, &body)?).await?;
        serde_json::from_value::<Reply>(reply)?.into_http()
    });
    invocation.await.unwrap_or_else(|panic| Err(panic.into())).unwrap_or_else(|error| {
        eprintln!("{error:#}");
        error_response(StatusCode::INTERNAL_SERVER_ERROR)
    })
}

fn error_response(status: StatusCode) -> Response {
    (status, Json(json!({"message": status.canonical_reason()}))).into_response()
}

pub(crate) fn event(request: &Parts, body: &[u8]) -> Result<Value> {
    let mut headers = BTreeMap::<&str, String>::new();
    for (name, value) in &request.headers {
        let value = String::from_utf8_lossy(value.as_bytes());
        let separator = if name == "cookie" { "; " } else { "," };
        (headers.entry(name.as_str()))
            .and_modify(|earlier| *earlier = format!("{earlier}{separator}{value}"))
            .or_insert_with(|| value.into());
    }
    headers.insert("x-forwarded-proto", "http".into());
    let cookies = headers.remove("cookie");

    let is_text = (headers.get("content-type"))
        .is_some_and(|kind| kind.starts_with("text/") || kind.starts_with("application/json"));
    let text = str::from_utf8(body).ok().filter(|text| is_text || text.is_empty());

    Ok(json!({
        "version": "2.0",
        "routeKey": "$default",
        "rawPath": request.uri.path(),
        "rawQueryString": request.uri.query().unwrap_or_default(),
        "cookies": cookies.as_ref().map(|cookies| cookies.split("; ").collect::<Vec<_>>()),
        "headers": headers,
        "body": text.map_or_else(|| BASE64_STANDARD.encode(body), String::from),
        "isBase64Encoded": text.is_none(),
        "requestContext": {
            "requestId": random_secret()?[..16],
            "stage": "$default",
            "domainName": headers.get("host"),
            "timeEpoch": SystemTime::now().duration_since(UNIX_EPOCH)?.as_millis(),
            "http": {
                "method": request.method.as_str(),
                "path": request.uri.path(),
                "protocol": "HTTP/1.1",
                "sourceIp": "127.0.0.1",
                "userAgent": headers.get("user-agent").map_or("", String::as_str),
            },
        },
    }))
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Reply {
    status_code: u16,
    headers: BTreeMap<String, String>,
    cookies: Vec<String>,
    body: Option<String>,
    is_base64_encoded: bool,
}

impl Reply {
    fn into_http(self) -> Result<Response> {
        let mut response = Response::builder().status(self.status_code);
        for (name, value) in self.headers {
            response = response.header(name, value);
        }
        for cookie in self.cookies {
            response = response.header(SET_COOKIE, cookie);
        }
        let body = self.body.unwrap_or_default();
        let body = if self.is_base64_encoded { BASE64_STANDARD.decode(body)? } else { body.into() };
        Ok(response.body(Body::from(body))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_that_is_not_utf8_arrives_whole() -> Result<()> {
        let request = Request::post("/f/a?x=1").header("content-type", "text/plain").body(())?;
        let (request, ()) = request.into_parts();

        let binary = event(&request, b"caf\xe9")?;
        assert_eq!((&binary["body"], &binary["isBase64Encoded"]), (&json!("Y2Fm6Q=="), &json!(true)));
        assert_eq!(event(&request, "café".as_bytes())?["body"], "café");
        Ok(())
    }
}
