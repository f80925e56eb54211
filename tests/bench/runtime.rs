//! Runs a function's process against its own Lambda Runtime API, and reads its CPU and memory use from `/proc`.

use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::routing::{get, post};
use serde_json::Value;
use tokio::sync::{Mutex, mpsc};
use tokio::task::JoinHandle;

pub struct Function {
    process: Child,
    pub started: Instant,
    events: mpsc::UnboundedSender<String>,
    replies: mpsc::UnboundedReceiver<String>,
    server: JoinHandle<std::io::Result<()>>,
}

impl Function {
    pub async fn start(command: &mut Command) -> Self {
        let ((events, waiting), (answered, replies)) = (mpsc::unbounded_channel::<String>(), mpsc::unbounded_channel());
        let waiting = Arc::new(Mutex::new(waiting));
        let next = async move || {
            let headers = [
                ("lambda-runtime-aws-request-id", "8476a536-e9f4-11e8-9739-2dfe598c3fcd"),
                ("lambda-runtime-deadline-ms", "4102444800000"),
                ("lambda-runtime-invoked-function-arn", "arn:aws:lambda:us-east-1:000000000000:function:bench"),
            ];
            (headers, waiting.lock().await.recv().await.unwrap_or_default())
        };
        let respond = async move |reply: String| {
            let _ = answered.send(reply);
            axum::http::StatusCode::ACCEPTED
        };
        let api = Router::new()
            .route("/2018-06-01/runtime/invocation/next", get(next))
            .route("/2018-06-01/runtime/invocation/{id}/{outcome}", post(respond));
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        command.env("AWS_LAMBDA_RUNTIME_API", listener.local_addr().unwrap().to_string()).stdout(Stdio::null());
        let server = tokio::spawn(axum::serve(listener, api).into_future());
        let started = Instant::now();
        Self {
            process: command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")),
            started,
            events,
            replies,
            server,
        }
    }

    /// Returns the time of the reply. Panics on any status but 200, because an error path would distort the
    /// measurement.
    pub async fn invoke(&mut self, event: String) -> Instant {
        self.events.send(event).unwrap();
        let reply = tokio::time::timeout(Duration::from_secs(30), self.replies.recv()).await;
        let (answered, reply) = (Instant::now(), reply.expect("the function answers").unwrap());
        assert_eq!(serde_json::from_str::<Value>(&reply).unwrap()["statusCode"], 200, "{reply}");
        answered
    }

    /// The process's CPU time so far, summed over its threads.
    pub fn cpu(&self) -> Duration {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.process.id())).unwrap();
        let stats = threads.filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok());
        Duration::from_nanos(stats.map(|stat| stat.split(' ').next().unwrap().parse::<u64>().unwrap()).sum())
    }

    /// The process's peak resident memory, in MB.
    pub fn peak_mb(&self) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.split_whitespace().next().unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        self.server.abort();
    }
}
