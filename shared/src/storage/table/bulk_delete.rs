//! Deleting in bulk. Only the worker does this.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::{AttributeValue, DeleteRequest, WriteRequest};

use super::read::BATCH_ATTEMPTS;
use super::{RawKey, Table, back_off};
use crate::types::ids::WorkspaceId;
use crate::{Error, Result};

impl Table {
    /// Deletes the workspace's items from one scan page, and returns the key at which the next page starts.
    ///
    /// Only a scan is certain to find every item. An item belongs to the workspace if its partition key starts with the
    /// workspace's id or, for a slug, if its sort key is that id.
    pub async fn delete_workspace_page(
        &self,
        workspace: WorkspaceId,
        after: Option<&RawKey>,
    ) -> Result<Option<RawKey>> {
        let reply = (self.client.scan().table_name(&self.name))
            .filter_expression("begins_with(pk, :workspace) OR sk = :workspace")
            .expression_attribute_values(":workspace", AttributeValue::S(workspace.to_string()))
            .projection_expression("pk, sk")
            .set_exclusive_start_key(after.map(RawKey::attributes))
            .consistent_read(true)
            .send()
            .await
            .map_err(Error::unavailable)?;
        self.delete_all_unchecked(&reply.items().iter().map(RawKey::of).collect::<Result<Vec<_>>>()?).await?;
        reply.last_evaluated_key.as_ref().map(RawKey::of).transpose()
    }

    /// Deletes items in non-atomic batches, at half the cost of a transaction.
    pub async fn delete_all_unchecked(&self, keys: &[RawKey]) -> Result<()> {
        for batch in keys.chunks(25) {
            self.remove_batch(batch).await?;
        }
        Ok(())
    }

    async fn remove_batch(&self, keys: &[RawKey]) -> Result<()> {
        let mut writes = Vec::new();
        for key in keys {
            let delete = DeleteRequest::builder().set_key(Some(key.attributes())).build().map_err(Error::internal)?;
            writes.push(WriteRequest::builder().delete_request(delete).build());
        }
        for attempt in 0..BATCH_ATTEMPTS {
            let request = self.client.batch_write_item().request_items(&self.name, writes);
            let reply = request.send().await.map_err(Error::unavailable)?;
            writes = reply.unprocessed_items.into_iter().flat_map(HashMap::into_values).flatten().collect();
            if writes.is_empty() {
                return Ok(());
            }
            back_off(attempt).await;
        }
        Err(Error::unavailable("a batch delete kept leaving items unprocessed"))
    }
}
