//! Reads a local table's stream as Lambda's poller would, through the template's filter.

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::{
    aws::{Service, items},
    template::Template,
};

pub struct Stream {
    service: Service,
    arn: Value,
    /// One per open shard. Local tables never split theirs.
    iterators: Vec<Value>,
    filters: Vec<Value>,
}

impl Stream {
    /// Opens the table's stream at its end: only later writes are seen.
    pub async fn open(endpoint: &str, table: &str) -> Result<Self> {
        let described = Service::dynamodb(endpoint).call("DescribeTable", json!({"TableName": table})).await?;
        let arn = described.pointer("/Table/LatestStreamArn").context("the table has no stream")?;

        let service = Service::streams(endpoint);
        let stream = service.call("DescribeStream", json!({"StreamArn": arn})).await?;
        let mut iterators = Vec::new();
        for shard in items(&stream["StreamDescription"]["Shards"]) {
            let position = json!({
                "StreamArn": arn,
                "ShardId": shard["ShardId"],
                "ShardIteratorType": "LATEST",
            });
            iterators.push(service.call("GetShardIterator", position).await?["ShardIterator"].take());
        }
        Ok(Self { service, arn: arn.clone(), iterators, filters: Template::load()?.stream.filters })
    }

    /// Every record since the last call that passes the filter, as an element of Lambda's `Records`.
    pub async fn poll(&mut self) -> Result<Vec<Value>> {
        let mut records = Vec::new();
        for iterator in &mut self.iterators {
            while !iterator.is_null() {
                let mut page = self.service.call("GetRecords", json!({"ShardIterator": iterator})).await?;
                *iterator = page["NextShardIterator"].take();
                match items(&page["Records"]) {
                    [] => break,
                    page => records.extend_from_slice(page),
                }
            }
        }
        records.retain(|record| self.filters.is_empty() || self.filters.iter().any(|filter| matches(filter, record)));
        for record in &mut records {
            record["eventSourceARN"] = self.arn.clone();
        }
        Ok(records)
    }
}

/// The part of Lambda's filter language that the template uses: equality and `prefix`.
fn matches(pattern: &Value, value: &Value) -> bool {
    match pattern {
        Value::Object(fields) => fields.iter().all(|(name, inner)| matches(inner, &value[name])),
        rules => items(rules).iter().any(|rule| match (rule["prefix"].as_str(), value.as_str()) {
            (Some(prefix), Some(text)) => text.starts_with(prefix),
            _ => rule == value,
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table;

    #[tokio::test]
    async fn only_new_outbox_items_come_through_and_only_once() -> Result<()> {
        let server = table::serve(None).await?;
        let template = Template::load()?;
        table::create(&server.url, "postern", &template).await?;
        table::create(&server.url, "postern", &template).await?;
        let mut stream = Stream::open(&server.url, "postern").await?;

        for (pk, version) in [("outbox#1", "1"), ("outbox#1", "2"), ("form#1", "1")] {
            let item = json!({"pk": {"S": pk}, "sk": {"S": "a"}, "v": {"N": version}});
            let put = json!({"TableName": "postern", "Item": item});
            Service::dynamodb(&server.url).call("PutItem", put).await?;
        }

        let records = stream.poll().await?;
        assert_eq!(records.len(), 1);
        assert_eq!(records[0]["dynamodb"]["NewImage"]["v"]["N"], "1");
        assert!(stream.poll().await?.is_empty());
        Ok(())
    }
}
