//! DynamoDB transactions, with optimistic locking on each item's revision.

use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{AttributeValue, ConditionCheck, Delete, Put, TransactWriteItem};

use super::ambiguous_write::AmbiguousWriteDetector;
use super::item::{self, Attributes};
use super::{Index, Item, Key, MAX_FAILURES, RawKey, Stored, Table, Update, back_off};
use crate::{Error, Result};

/// DynamoDB allows at most 100 actions in a transaction, and one action per item. If a condition fails,
/// [`Table::commit`] returns a stale error without saying which condition: the next attempt's reads show what changed.
#[derive(Default)]
pub struct Transaction {
    actions: Vec<Action>,
    /// The error from an item that could not be encoded. It is returned on commit, so that building stays infallible.
    fault: Option<Error>,
}

enum Action {
    Put(Attributes, Option<Condition>),
    Delete(RawKey, Option<Condition>),
    Check(RawKey, Condition),
    Update(Update),
}

enum Condition {
    Absent,
    Present,
    Revision(String),
}

impl Condition {
    fn unchanged<T>(stored: &Stored<T>) -> Self {
        stored.rev.clone().map_or(Self::Present, Self::Revision)
    }
}

impl Transaction {
    pub const MAX_ACTIONS: usize = 100;

    pub fn len(&self) -> usize {
        self.actions.len()
    }

    pub fn is_empty(&self) -> bool {
        self.actions.is_empty()
    }

    /// Writes an item that must not exist yet.
    pub fn create<T: Item>(&mut self, item: &T) {
        self.put_copies(item, Some(Condition::Absent));
    }

    /// Replaces `old`, on condition that it has not changed since it was read.
    pub fn replace_if_unchanged<T: Item>(&mut self, old: &Stored<T>, new: &T) {
        self.put_copies(new, Some(Condition::unchanged(old)));
    }

    /// Creates the item if `old` is `None`, or else replaces `old`. Fails if the stored item has changed since the
    /// read.
    pub fn put_if_unchanged<T: Item>(&mut self, old: Option<&Stored<T>>, new: &T) {
        self.put_copies(new, Some(old.map_or(Condition::Absent, Condition::unchanged)));
    }

    /// Writes the item unconditionally, overwriting any concurrent change.
    pub fn put_unchecked<T: Item>(&mut self, item: &T) {
        self.put_copies(item, None);
    }

    /// Deletes `old`, on condition that it has not changed since it was read.
    pub fn delete_if_unchanged<T: Item>(&mut self, old: &Stored<T>) {
        self.delete_copies(&old.key(), Some(Condition::unchanged(old)));
    }

    /// Deletes the item unconditionally.
    pub fn delete_unchecked<T: Item>(&mut self, key: &Key<T>) {
        self.delete_copies(key, None);
    }

    pub fn require_present<T: Item>(&mut self, key: &Key<T>) {
        self.actions.push(Action::Check(key.raw(), Condition::Present));
    }

    pub fn require_absent<T: Item>(&mut self, key: &Key<T>) {
        self.actions.push(Action::Check(key.raw(), Condition::Absent));
    }

    pub fn require_unchanged<T: Item>(&mut self, stored: &Stored<T>) {
        self.actions.push(Action::Check(stored.key().raw(), Condition::unchanged(stored)));
    }

    pub fn update(&mut self, update: Update) {
        self.actions.push(Action::Update(update));
    }

    fn put_copies<T: Item>(&mut self, item: &T, mut condition: Option<Condition>) {
        let mut attributes = match item::encode(item) {
            Ok(attributes) => attributes,
            Err(error) => return self.fault = Some(error),
        };
        let key = item.key().raw();
        for copy in 0..T::COPIES {
            attributes.extend(key.copy(copy).attributes());
            self.actions.push(Action::Put(attributes.clone(), condition.take()));
            // Only the original appears in the GSIs, so the copies have no GSI partition keys.
            for index in [Index::First, Index::Second, Index::Third] {
                attributes.remove(index.names().1);
            }
        }
    }

    fn delete_copies<T: Item>(&mut self, key: &Key<T>, mut condition: Option<Condition>) {
        self.actions.extend((0..T::COPIES).map(|copy| Action::Delete(key.raw().copy(copy), condition.take())));
    }
}

impl Table {
    pub async fn commit(&self, transaction: Transaction) -> Result<()> {
        if let Some(fault) = transaction.fault {
            return Err(fault);
        }
        if transaction.is_empty() {
            return Ok(());
        }
        let actions = transaction.actions.into_iter().map(|action| self.action(action)).collect::<Result<_>>()?;
        // The idempotency token makes a resend harmless when the write succeeded and only its response was lost.
        let token = hex::encode(crate::types::ids::random::<16>());
        let request = self.client.transact_write_items().set_transact_items(Some(actions)).client_request_token(token);
        let ambiguous_write = AmbiguousWriteDetector::default();
        // An interrupted transaction stays in progress until it is resent at least five seconds later.
        for attempt in 0..MAX_FAILURES {
            let Err(error) = request.clone().customize().interceptor(ambiguous_write.clone()).send().await else {
                return Ok(());
            };
            match error.as_service_error() {
                Some(TransactWriteItemsError::TransactionInProgressException(_)) => ambiguous_write.raise(),
                Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) => {
                    let because = |code| cancelled.cancellation_reasons().iter().any(|why| why.code() == Some(code));
                    if because("ValidationError") {
                        return Err(Error::internal(error));
                    }
                    // A throttle or a conflict on a resend does not prove that the first send failed, and starting over
                    // could apply the writes twice. In that case, keep resending with the same token.
                    if !ambiguous_write.is_raised() || because("ConditionalCheckFailed") {
                        return Err(Error::stale(error));
                    }
                }
                _ => return Err(Error::unavailable(error)),
            }
            back_off(attempt).await;
        }
        Err(Error::unavailable("the outcome of a transaction stayed unknown"))
    }

    fn action(&self, action: Action) -> Result<TransactWriteItem> {
        // The three builders have these setters in common, but no trait.
        macro_rules! build {
            ($builder:expr, $condition:expr) => {{
                let (expression, names, values) = self.condition($condition);
                ($builder.table_name(&self.name).set_condition_expression(expression.map(str::to_owned)))
                    .set_expression_attribute_names(names.map(|(alias, name)| [(alias.into(), name.into())].into()))
                    .set_expression_attribute_values(values.map(|value| [(":value".to_owned(), value)].into()))
                    .build()
                    .map_err(Error::internal)?
            }};
        }
        let builder = TransactWriteItem::builder();
        let builder = match action {
            Action::Put(item, condition) => builder.put(build!(Put::builder().set_item(Some(item)), condition)),
            Action::Delete(key, condition) => {
                builder.delete(build!(Delete::builder().set_key(Some(key.attributes())), condition))
            }
            Action::Check(key, condition) => builder
                .condition_check(build!(ConditionCheck::builder().set_key(Some(key.attributes())), Some(condition))),
            Action::Update(update) => builder.update(update.into_action(&self.name)?),
        };
        Ok(builder.build())
    }

    /// Returns the condition expression, its attribute name alias, and the value of `:value`.
    fn condition(&self, condition: Option<Condition>) -> (Option<&str>, Option<(&str, &str)>, Option<AttributeValue>) {
        match condition {
            None => (None, None, None),
            Some(Condition::Present) => (Some("attribute_exists(pk)"), None, None),
            Some(Condition::Revision(rev)) => (Some("rev = :value"), None, Some(AttributeValue::S(rev))),
            Some(Condition::Absent) => {
                let now = AttributeValue::N(self.clock.now().seconds().to_string());
                (Some("attribute_not_exists(pk) OR #ttl <= :value"), Some(("#ttl", "ttl")), Some(now))
            }
        }
    }
}
