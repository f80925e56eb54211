//! A loopback HTTP server for a [`TestApp`], used to test a client that runs as a separate process.

use axum::body::{Bytes, to_bytes};
use axum::http::request::Parts;
use axum::response::Response;
use tokio::sync::{Mutex, mpsc, oneshot};

use crate::{Reply, TestApp};

type Asked = (Parts, Bytes, oneshot::Sender<Reply>);

/// A [`TestApp`] is not `Send`, so the server's tasks pass each request to the test's task through a channel.
pub struct HttpServer {
    pub url: String,
    requests: Mutex<mpsc::UnboundedReceiver<Asked>>,
}

impl HttpServer {
    pub async fn start() -> Self {
        let (sender, requests) = mpsc::unbounded_channel();
        let forward = async move |request: axum::extract::Request| {
            let ((head, body), (answer, answered)) = (request.into_parts(), oneshot::channel());
            sender.send((head, to_bytes(body, 6 << 20).await.unwrap(), answer)).unwrap();
            let reply: Reply = answered.await.unwrap();
            let headers = reply.headers.into_iter();
            let response = headers.fold(Response::builder(), |response, (name, value)| response.header(name, value));
            response.status(reply.status).body(axum::body::Body::from(reply.text)).unwrap()
        };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(forward)).into_future());
        Self { url, requests: Mutex::new(requests) }
    }

    /// Answers requests with `test_app` until `client` finishes. Clears the log of AWS calls after each request.
    pub async fn serve<T>(&self, test_app: &TestApp, client: impl Future<Output = T>) -> T {
        let answering = async {
            while let Some((head, body, answer)) = self.requests.lock().await.recv().await {
                let request = test_app.request(head.method.as_str(), &head.uri.to_string()).body("text/plain", body);
                let headers = head.headers.iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap()));
                let _ = answer.send(headers.fold(request, |request, (name, value)| request.header(name, value)).await);
                test_app.aws.take_calls();
            }
        };
        tokio::select! {
            outcome = client => outcome,
            () = answering => unreachable!("the server holds the sender"),
        }
    }
}
