//! The ways in which a call can go wrong. The embedded table has none of its own.

use serde_json::{Value, json};

use super::Call;

#[derive(Clone, Debug)]
pub enum Fault {
    /// A 500.
    Down,
    Throttled,
    /// Another transaction has one of the items.
    Conflict,
    /// The call takes effect, and the connection breaks.
    LostReply,
    /// A 400 with this code and message.
    Refused(&'static str, String),
}

impl Fault {
    /// The status and body that answer in the service's place, if the call is not to take effect.
    pub(super) fn refusal(&self, call: &Call) -> Option<(u16, Value)> {
        let error = |status, code: &str, message: &str| Some((status, json!({ "__type": code, "message": message })));
        let cancelled = |reason| {
            let reasons = json!([{ "Code": reason }]);
            Some((400, json!({ "__type": "TransactionCanceledException", "CancellationReasons": reasons })))
        };
        match (self, call.operation.as_str()) {
            (Self::LostReply, _) => None,
            (Self::Down, _) => error(500, "InternalServerError", "injected"),
            (Self::Refused(code, message), _) => error(400, code, message),
            (Self::Throttled, "SendEmail") => error(429, "TooManyRequestsException", "injected"),
            (Self::Throttled, "TransactWriteItems") => cancelled("ThrottlingError"),
            (Self::Throttled, _) => error(400, "ThrottlingException", "injected"),
            (Self::Conflict, "TransactWriteItems") => cancelled("TransactionConflict"),
            (Self::Conflict, _) => error(400, "TransactionConflictException", "injected"),
        }
    }
}
