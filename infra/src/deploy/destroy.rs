//! `make destroy`: deletes the stack, the data that its template retains, and what SAM uploaded for it.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::account::AwsError;
use super::stack::{Resource, Stack};
use crate::local_aws::items;

/// The stack in which SAM keeps its bucket, for every project in the region.
const SAM_STACK: &str = "aws-sam-cli-managed-default";

/// Whether deleting the stack would leave this resource behind.
pub(super) fn is_retained(resource: &Resource) -> bool {
    matches!(&*resource.logical_id, "Table" | "Bucket" | "SigningSecret")
        && !resource.id.is_empty()
        && !matches!(&*resource.status, "DELETE_COMPLETE" | "CREATE_FAILED")
}

impl Stack {
    /// Asks for the stack's name first, unless `confirmation` gives it.
    pub async fn destroy(&self, confirmation: Option<String>) -> Result<()> {
        let (region, resources) = (self.describe().await?.region, self.resources().await?);
        let uploads = self.find_named(SAM_STACK).await?.and_then(|mut sam| sam.outputs.remove("SourceBucket"));
        println!("This deletes for good, in {region}:\n");
        println!(
            "  the stack {}, with its {} resources: the API, functions, queues and logs",
            self.name,
            resources.len()
        );
        for resource in resources.iter().filter(|resource| is_retained(resource)) {
            println!("  {} {}, with all that it holds", resource.kind, resource.id);
        }
        if let Some(bucket) = &uploads {
            println!(
                "  the code under {}/ in {bucket}, and that bucket and {SAM_STACK} if it is then empty",
                self.upload_prefix()
            );
        }
        println!("\nEvery lead and file goes too. `make backup` saves them.");
        let answer = match confirmation {
            Some(name) => name,
            None => ask_name().await?,
        };
        ensure!(answer.trim() == self.name, "that is not the stack's name, so nothing was deleted");

        self.delete(&self.name).await?;
        // The stack can no longer name these, so each is tried even if another fails.
        let mut left = Vec::new();
        for resource in resources.iter().filter(|resource| is_retained(resource) || resource.logical_id == "Logs") {
            match AwsError::optional(self.delete_resource(resource).await) {
                Ok(_) => println!("Deleted {}.", resource.id),
                Err(error) => left.push(format!("{}: {error:#}", resource.id)),
            }
        }
        if let Some(bucket) = uploads
            && let Err(error) = self.delete_uploads(&bucket).await
        {
            left.push(format!("{bucket}/{}: {error:#}", self.upload_prefix()));
        }
        ensure!(left.is_empty(), "these are left, so delete them in the AWS console:\n  {}", left.join("\n  "));
        Ok(())
    }

    async fn delete_resource(&self, Resource { logical_id, id, .. }: &Resource) -> Result<Value> {
        let (service, operation, input) = match logical_id.as_str() {
            "Table" => ("dynamodb", "delete_table", json!({"TableName": id})),
            "SigningSecret" => {
                ("secretsmanager", "delete_secret", json!({"SecretId": id, "ForceDeleteWithoutRecovery": true}))
            }
            // A function that was still running may have created the log group again.
            "Logs" => ("logs", "delete_log_group", json!({"logGroupName": id})),
            _ => {
                self.delete_objects(id, "").await?;
                ("s3", "delete_bucket", json!({"Bucket": id}))
            }
        };
        self.account.call(service, operation, input).await
    }

    async fn delete_uploads(&self, bucket: &str) -> Result<()> {
        self.delete_objects(bucket, &format!("{}/", self.upload_prefix())).await?;
        if self.versions(bucket, "").await?.is_empty() {
            return self.delete(SAM_STACK).await;
        }
        println!("{bucket} stays. It holds other stacks' code, or code that release 0.1 uploaded outside any folder.");
        Ok(())
    }

    async fn delete_objects(&self, bucket: &str, prefix: &str) -> Result<()> {
        loop {
            let objects = self.versions(bucket, prefix).await?;
            if objects.is_empty() {
                return Ok(());
            }
            println!("Deleting {} objects from {bucket}.", objects.len());
            let input = json!({"Bucket": bucket, "Delete": {"Objects": objects, "Quiet": true}});
            let reply = self.account.call("s3", "delete_objects", input).await?;
            ensure!(items(&reply["Errors"]).is_empty(), "S3 did not delete {}", reply["Errors"][0]);
        }
    }

    /// The first page of the objects' versions and delete markers, as `DeleteObjects` takes them.
    async fn versions(&self, bucket: &str, prefix: &str) -> Result<Vec<Value>> {
        let page = self.account.call("s3", "list_object_versions", json!({"Bucket": bucket, "Prefix": prefix})).await?;
        let versions = items(&page["Versions"]).iter().chain(items(&page["DeleteMarkers"]));
        Ok(versions.map(|version| json!({"Key": version["Key"], "VersionId": version["VersionId"]})).collect())
    }
}

async fn ask_name() -> Result<String> {
    print!("Type the stack's name to go on: ");
    io::stdout().flush()?;
    // A thread of its own waits for the answer, so that Ctrl-C still ends the command.
    let (answer, answered) = tokio::sync::oneshot::channel();
    std::thread::spawn(|| answer.send(io::stdin().lines().next()));
    Ok(answered.await?.transpose()?.unwrap_or_default())
}
