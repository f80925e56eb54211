//! Reads a local table's stream as an event source mapping would, applying the template's filter.

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::local_aws::{Service, items};
use crate::template::Template;

pub struct Stream {
    service: Service,
    arn: Value,
    /// Each open shard's id and iterator. Local tables never split their shards.
    shards: Vec<(Value, Value)>,
    filters: Vec<Value>,
}

impl Stream {
    /// Opens the table's stream at its end: only later writes are seen.
    pub async fn open(endpoint: &str, table: &str) -> Result<Self> {
        let described = Service::dynamodb(endpoint).call("DescribeTable", json!({"TableName": table})).await?;
        let arn = described.pointer("/Table/LatestStreamArn").context("the table has no stream")?;

        let service = Service::streams(endpoint);
        let stream = service.call("DescribeStream", json!({"StreamArn": arn})).await?;
        let mut shards = Vec::new();
        for shard in items(&stream["StreamDescription"]["Shards"]) {
            shards.push((shard["ShardId"].clone(), seek(&service, arn, &shard["ShardId"], "LATEST").await?));
        }
        Ok(Self { service, arn: arn.clone(), shards, filters: Template::load()?.stream.filters })
    }

    /// Every record since the last call that passes the filter, as an element of Lambda's `Records`.
    pub async fn poll(&mut self) -> Result<Vec<Value>> {
        let mut records = Vec::new();
        for (shard, iterator) in &mut self.shards {
            while !iterator.is_null() {
                let mut page = match self.service.call("GetRecords", json!({"ShardIterator": iterator})).await {
                    // DynamoDB Local returns this error for an iterator obtained before the shard's first record.
                    Err(error) if error.to_string().contains("TrimmedDataAccessException") => {
                        let oldest = seek(&self.service, &self.arn, shard, "TRIM_HORIZON").await?;
                        self.service.call("GetRecords", json!({"ShardIterator": oldest})).await?
                    }
                    page => page?,
                };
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

async fn seek(service: &Service, arn: &Value, shard: &Value, iterator_type: &str) -> Result<Value> {
    let position = json!({"StreamArn": arn, "ShardId": shard, "ShardIteratorType": iterator_type});
    Ok(service.call("GetShardIterator", position).await?["ShardIterator"].take())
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
