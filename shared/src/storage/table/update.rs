//! Atomic update expressions, for counters and leases, where a read followed by a write would race.

use std::collections::HashMap;

use aws_sdk_dynamodb::operation::update_item::UpdateItemError;
use aws_sdk_dynamodb::types::{self, ReturnValue};
use serde_json::{Map, Value};

use super::ambiguous_write::AmbiguousWriteDetector;
use super::item::{self, Attributes};
use super::{FORMAT_VERSION, Item, Key, RawKey, Table, retry};
use crate::types::clock::Time;
use crate::{Error, Result};

/// Changes some attributes of an item, and creates the item if it does not exist. The item's revision is not changed.
#[derive(Clone)]
pub struct Update {
    key: RawKey,
    sets: Vec<String>,
    adds: Vec<String>,
    condition: Option<&'static str>,
    values: Map<String, Value>,
}

impl Update {
    pub fn of<T: Item>(key: &Key<T>) -> Self {
        Self { key: key.raw(), sets: Vec::new(), adds: Vec::new(), condition: None, values: Map::new() }
            .set("v", FORMAT_VERSION)
    }

    pub fn set(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.sets.push(format!("#{name} = :{name}"));
        self.value(name, value)
    }

    pub fn add(mut self, name: &str, amount: i64) -> Self {
        self.adds.push(format!("#{name} :{name}"));
        self.value(name, amount)
    }

    /// Appends `value` to a list, which starts empty.
    pub fn append(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.sets.push(format!("#{name} = list_append(if_not_exists(#{name}, :empty_list), :{name})"));
        self.value("empty_list", Value::Array(Vec::new())).value(name, [value.into()])
    }

    pub fn expire_at(self, time: Time) -> Self {
        self.set("ttl", item::ttl(time))
    }

    /// A condition in DynamoDB's syntax, with attributes as `#name` and each `:name` given by [`Update::value`].
    pub fn only_if(self, condition: &'static str) -> Self {
        Self { condition: Some(condition), ..self }
    }

    pub fn value(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.values.insert(format!(":{name}"), value.into());
        self
    }

    pub(super) fn into_action(self, table: &str) -> Result<types::Update> {
        let mut expression = format!("SET {}", self.sets.join(", "));
        if !self.adds.is_empty() {
            expression = format!("{expression} ADD {}", self.adds.join(", "));
        }
        let words = [&expression, self.condition.unwrap_or_default()].into_iter();
        let words = words.flat_map(|text| text.split([' ', '(', ')', ',']));
        let names: HashMap<_, _> =
            words.filter_map(|word| Some((word.into(), word.strip_prefix('#')?.into()))).collect();
        let values: Attributes = serde_dynamo::to_item(self.values).map_err(Error::internal)?;
        (types::Update::builder().table_name(table).set_key(Some(self.key.attributes())))
            .update_expression(expression)
            .set_condition_expression(self.condition.map(str::to_owned))
            .set_expression_attribute_names(Some(names))
            .set_expression_attribute_values(Some(values))
            .build()
            .map_err(Error::internal)
    }
}

impl Table {
    /// Applies `update` outside any transaction. Returns the updated item, or `None` if the condition failed.
    pub async fn update<T: Item>(&self, update: Update) -> Result<Option<T>> {
        let action = update.into_action(&self.name)?;
        let request = (self.client.update_item().table_name(&self.name).set_key(Some(action.key)))
            .update_expression(action.update_expression)
            .set_condition_expression(action.condition_expression)
            .set_expression_attribute_names(action.expression_attribute_names)
            .set_expression_attribute_values(action.expression_attribute_values)
            .return_values(ReturnValue::AllNew);
        let ambiguous_write = AmbiguousWriteDetector::default();
        let updated = retry(|| async {
            match request.clone().customize().interceptor(ambiguous_write.clone()).send().await {
                Ok(reply) => Ok(reply.attributes),
                Err(error) => match error.as_service_error() {
                    Some(UpdateItemError::ConditionalCheckFailedException(_)) => Ok(None),
                    Some(UpdateItemError::TransactionConflictException(_)) => Err(Error::stale(error)),
                    _ if ambiguous_write.is_raised() => Err(Error::unavailable(error)),
                    _ => Err(Error::rejected(error)),
                },
            }
        });
        let Some(attributes) = updated.await? else { return Ok(None) };
        Ok(item::decode(attributes, Time::MIN)?.map(|stored| stored.item))
    }
}
