//! Takes a safeguard away by tampering with AWS calls, to prove that the audit detects its absence.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::fake_aws::{FakeAws, Fault};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Guard {
    /// The condition that lets only one worker complete a job.
    CompleteOnce,
    /// The condition on an event's count of seats, which a party takes several of.
    SeatLimit,
    /// The dispatcher's schedule.
    Schedule,
    /// The read that confirms a cached form.
    CurrentSettings,
    /// The condition that lets only one request open a rate limit window.
    OneWindow,
    /// The job that deletes the files that no submission has claimed.
    FileCheck,
    /// The job that deletes a refused submission once the visitor has corrected it.
    Supersede,
    /// The marker that has search look at a record that changed after it was indexed.
    SearchMarker,
    /// The condition that lets only one request use a sign-in link.
    LinkOnce,
    /// The read of the member on each request to the dashboard.
    CurrentMember,
    /// The read of the contact before each mail of a broadcast.
    CurrentConsent,
    /// The check that a guest has a seat before they are reminded.
    ReminderSeat,
    /// The condition that keeps two spam verdicts from overwriting each other.
    VerdictLock,
}

impl Guard {
    pub(super) fn remove(self, aws: &FakeAws) {
        let writes =
            |rewrite| aws.inject(move |call| call.request.get("TransactItems").map(|_| Fault::Rewritten(rewrite)));
        let reads = |function: &'static str, fault: Fault| {
            aws.inject(move |call| (call.function.as_deref() == Some(function)).then(|| fault.clone()));
        };
        match self {
            Self::CompleteOnce => writes(|request| drop_conditions(request, "outbox#")),
            Self::SeatLimit => writes(|request| drop_conditions(request, "#seats#")),
            Self::LinkOnce => writes(|request| drop_conditions(request, "#used-link#")),
            Self::VerdictLock => writes(|request| drop_conditions(request, "#spam-verdicts")),
            Self::FileCheck => writes(|request| drop_puts(request, "check_files")),
            Self::Supersede => writes(|request| drop_puts(request, "supersede_refused")),
            Self::SearchMarker => writes(|request| drop_puts(request, "#markers")),
            Self::OneWindow => aws.inject(|call| {
                call.request["Key"].to_string().contains("rate#").then_some(Fault::Rewritten(drop_condition))
            }),
            Self::CurrentSettings => reads("submit", first_version_of("Seasonal")),
            Self::CurrentMember => reads("dashboard", first_version_of("colleague")),
            Self::CurrentConsent => reads("worker", first_version_of("reader")),
            Self::ReminderSeat => reads("worker", Fault::Altered(Arc::new(seat_everyone))),
            // The simulation itself runs the schedule, or does not.
            Self::Schedule => {}
        }
    }
}

/// Drops the condition of each action in a transaction that mentions `text`.
fn drop_conditions(request: &mut Value, text: &str) {
    let actions = request["TransactItems"].as_array_mut().unwrap().iter_mut();
    let actions = actions.filter(|action| action.to_string().contains(text));
    actions.flat_map(|action| action.as_object_mut().unwrap().values_mut()).for_each(drop_condition);
}

fn drop_condition(write: &mut Value) {
    if let Some(condition) = write.get_mut("ConditionExpression") {
        *condition = format!("attribute_not_exists(nothing) OR ({})", text(condition)).into();
    }
}

fn drop_puts(request: &mut Value, text: &str) {
    request["TransactItems"].as_array_mut().unwrap().retain(|action| !action["Put"].to_string().contains(text));
}

/// Answers each read of an item that mentions `text` with the version that was read first, from any of its copies.
fn first_version_of(text: &'static str) -> Fault {
    let first = Mutex::new(HashMap::<String, Value>::new());
    let version = move |key: &Value, found: Option<&Value>| {
        let original = key["pk"]["S"].as_str().and_then(|pk| pk.split("#copy").next());
        let (mut first, key) = (first.lock().unwrap(), format!("{original:?}{}", key["sk"]));
        if let Some(item) = found.filter(|item| item.to_string().contains(text)) {
            first.entry(key.clone()).or_insert_with(|| item.clone());
        }
        first.get(&key).or(found).cloned()
    };
    Fault::Altered(Arc::new(move |request, reply| {
        if let Some(item) =
            request.get("ConsistentRead").and(request.get("Key")).and_then(|key| version(key, reply.get("Item")))
        {
            reply["Item"] = item;
        }
        let tables =
            reply.get_mut("Responses").and_then(Value::as_object_mut).into_iter().flat_map(|it| it.values_mut());
        for item in tables.flat_map(|items| items.as_array_mut().unwrap()) {
            *item = version(item, Some(item)).unwrap();
        }
    }))
}

/// Shows every registration that is read as having a seat.
fn seat_everyone(_: &Value, reply: &mut Value) {
    let seat = |item: &mut Value| {
        if item["pk"].to_string().contains("#registrations#") {
            item["status"] = json!({"S": "registered"});
        }
    };
    reply.get_mut("Item").into_iter().for_each(seat);
    reply.get_mut("Items").and_then(Value::as_array_mut).into_iter().flatten().for_each(seat);
}
