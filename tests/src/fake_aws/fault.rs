//! The faults that a test can inject into an AWS call. The embedded table never fails by itself.

use std::sync::Arc;

use serde_json::{Value, json};
use tokio::sync::Notify;

use super::Call;

tokio::task_local! {
    static KILL_SIGNAL: Arc<Notify>;
}

/// Changes a reply, given the request.
pub type Alteration = Arc<dyn Fn(&Value, &mut Value) + Send + Sync>;

#[derive(Clone)]
pub enum Fault {
    /// A 500.
    Down,
    Throttled,
    /// A concurrent transaction is using one of the items.
    Conflict,
    /// The call takes effect, and the connection breaks.
    LostReply,
    /// A 400 with this code and message.
    Refused(&'static str, String),
    /// The handler is killed before the call. The handler must be running under [`killable`].
    KilledBefore,
    /// Like `KilledBefore`, but the call takes effect first.
    KilledAfter,
    /// A batch call succeeds, but reports every entry as unprocessed or failed.
    Unprocessed,
    /// The call takes effect, and its reply is changed.
    Altered(Alteration),
    /// The request is modified before the service receives it.
    Rewritten(fn(&mut Value)),
}

impl Fault {
    /// The status and body to return without calling the service, or `None` if this fault does not replace the call.
    pub(super) fn refusal(&self, call: &Call) -> Option<(u16, Value)> {
        let error = |status, code: &str, message: &str| Some((status, json!({ "__type": code, "message": message })));
        let cancelled = |reason| {
            let reasons = json!([{ "Code": reason }]);
            Some((400, json!({ "__type": "TransactionCanceledException", "CancellationReasons": reasons })))
        };
        match (self, call.operation.as_str()) {
            (Self::LostReply | Self::KilledBefore | Self::KilledAfter | Self::Altered(_) | Self::Rewritten(_), _) => {
                None
            }
            (Self::Unprocessed, "SendMessageBatch") => {
                let entries = call.request["Entries"].as_array()?.iter();
                let failed: Vec<_> =
                    entries.map(|entry| json!({ "Id": entry["Id"], "Code": "InternalError" })).collect();
                Some((200, json!({ "Successful": [], "Failed": failed })))
            }
            (Self::Unprocessed, "BatchGetItem") => {
                Some((200, json!({ "UnprocessedKeys": call.request["RequestItems"] })))
            }
            (Self::Unprocessed, _) => Some((200, json!({ "UnprocessedItems": call.request["RequestItems"] }))),
            (Self::Down, _) => error(500, "InternalServerError", "injected"),
            (Self::Refused(code, message), _) => error(400, code, message),
            (Self::Throttled, _) if call.service == "s3" => error(503, "SlowDown", "injected"),
            (Self::Throttled, "SendEmail") => error(429, "TooManyRequestsException", "injected"),
            (Self::Throttled, "TransactWriteItems") => cancelled("ThrottlingError"),
            (Self::Throttled, _) => error(400, "ThrottlingException", "injected"),
            (Self::Conflict, "TransactWriteItems") => cancelled("TransactionConflict"),
            (Self::Conflict, _) => error(400, "TransactionConflictException", "injected"),
        }
    }
}

/// Runs an invocation that a fault may kill. A killed invocation is dropped mid-call, and the result is `None`.
pub async fn killable<T>(invocation: impl Future<Output = T>) -> Option<T> {
    let death = Arc::new(Notify::new());
    tokio::select! {
        biased;
        () = death.notified() => None,
        outcome = KILL_SIGNAL.scope(death.clone(), invocation) => Some(outcome),
    }
}

pub(super) async fn die() {
    KILL_SIGNAL.with(|death| death.notify_one());
    std::future::pending().await
}
