//! Adapts API Gateway events to a request handler.

use std::convert::Infallible;

use http::header::HOST;
use http::uri::Authority;
use http::{HeaderValue, Method};
use lambda_http::request::LambdaRequest;
use lambda_http::tower::ServiceExt;
use lambda_http::{Adapter, LambdaEvent, lambda_runtime, service_fn};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Serialize;

use super::{Body, Request, Response};

const NOT_IN_URI: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'`').add(b'\\');

/// Answers the gateway's events with `handler` until Lambda stops the function.
pub async fn serve<H, F>(handler: H) -> Result<(), lambda_http::Error>
where
    H: Fn(Request) -> F,
    F: Future<Output = Response> + Send,
{
    lambda_runtime::run(service_fn(|event| invoke(event, &handler))).await
}

/// Answers one event.
pub async fn invoke<H, F>(mut event: LambdaEvent<LambdaRequest>, handler: H) -> Result<impl Serialize, Infallible>
where
    H: Fn(Request) -> F,
    F: Future<Output = Response> + Send,
{
    make_uri_valid(&mut event.payload);
    let service = service_fn(|request: Request| {
        let method = request.method().clone();
        let response = handler(request);
        async move {
            let response = response.await;
            tracing::info!(%method, status = response.status().as_u16(), "answered");
            Ok(if method == Method::HEAD { response.map(|_| Body::Empty) } else { response })
        }
    });
    Adapter::from(service).oneshot(event).await
}

/// `lambda_http` builds a URI from the path, the query and two headers, and panics if that URI is invalid.
fn make_uri_valid(request: &mut LambdaRequest) {
    let LambdaRequest::ApiGatewayV2(request) = request else { return };
    for part in [&mut request.raw_path, &mut request.raw_query_string].into_iter().flatten() {
        *part = utf8_percent_encode(part, NOT_IN_URI).to_string();
    }
    request.headers.remove("x-forwarded-proto");
    let is_host = |host: &str| {
        host.parse::<Authority>().is_ok()
            && url::Url::parse(&format!("https://{host}")).is_ok_and(|url| url.as_str().parse::<http::Uri>().is_ok())
    };
    if request.headers.get(HOST).is_some_and(|host| !host.to_str().is_ok_and(is_host)) {
        request.headers.insert(HOST, HeaderValue::from_static("invalid"));
    }
}
