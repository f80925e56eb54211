//! `make backup`: a folder with the table's items, the bucket's files and the secrets. It holds one page at a time.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{BufWriter, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::account::AwsError;
use super::stack::{Stack, Values, text};
use crate::checksums;
use crate::local_aws::items;

pub(super) const FORMAT: u32 = 1;
pub(super) const MANIFEST: &str = "backup.json";
/// One item a line, in DynamoDB's JSON.
pub(super) const ITEMS: &str = "items.jsonl";
/// Each object is stored under this prefix and its key.
pub(super) const FILES: &str = "files/";

#[derive(Deserialize, Serialize)]
pub(super) struct Manifest {
    pub format: u32,
    pub taken_at: String,
    pub parameters: Values,
    pub signing_secret: String,
    pub root_key: String,
}

impl Stack {
    /// Writes a backup into `folder`, which must not exist, or else into a folder named for the stack and the time.
    pub async fn backup(&self, folder: Option<PathBuf>) -> Result<PathBuf> {
        let (stack, now) = (self.describe().await?, Timestamp::now());
        let folder =
            folder.unwrap_or_else(|| format!("backup-{}-{}", self.name, now.strftime("%Y%m%dT%H%M%SZ")).into());
        let manifest = Manifest {
            format: FORMAT,
            taken_at: now.to_string(),
            parameters: stack.parameters.clone(),
            signing_secret: self.secret(stack.output("SigningSecretArn")?).await?,
            root_key: self.secret(stack.output("RootKeyArn")?).await?,
        };
        let created = DirBuilder::new().mode(0o700).create(&folder);
        created.with_context(|| format!("cannot create {}. BACKUP must name a new folder", folder.display()))?;
        serde_json::to_writer_pretty(private_file(&folder.join(MANIFEST))?, &manifest)?;

        // The items come first, so that every file that they name is in the bucket by the time it is listed.
        self.save_items(stack.output("TableName")?, &folder.join(ITEMS)).await?;
        // Release 0.1 had no bucket.
        if let Ok(bucket) = stack.output("BucketName") {
            self.save_files(bucket, &folder).await?;
        }
        checksums::write(&folder)?;
        fs::set_permissions(folder.join(checksums::FILE), Permissions::from_mode(0o600))?;
        Ok(folder)
    }

    async fn save_items(&self, table: &str, path: &Path) -> Result<()> {
        let (mut file, mut count) = (BufWriter::new(private_file(path)?), 0);
        let mut input = json!({"TableName": table, "ConsistentRead": true});
        loop {
            let page = self.account.call("dynamodb", "scan", input.clone()).await?;
            items(&page["Items"]).iter().try_for_each(|item| writeln!(file, "{item}"))?;
            count += items(&page["Items"]).len();
            println!("Saved {count} items.");
            let Some(key) = page.get("LastEvaluatedKey") else { return Ok(file.into_inner()?.sync_all()?) };
            input["ExclusiveStartKey"] = key.clone();
        }
    }

    async fn save_files(&self, bucket: &str, folder: &Path) -> Result<()> {
        let (mut input, mut count) = (json!({"Bucket": bucket, "MaxKeys": 100}), 0);
        loop {
            let page = self.account.call("s3", "list_objects_v2", input.clone()).await?;
            for key in items(&page["Contents"]).iter().map(|object| text(&object["Key"])) {
                ensure!(checksums::is_plain_path(&key), "Postern did not store {key:?}. Move it out of {bucket}");
                let path = folder.join(format!("{FILES}{key}"));
                DirBuilder::new().mode(0o700).recursive(true).create(path.with_file_name(""))?;
                let download = json!({"Bucket": bucket, "Key": key, "Filename": path});
                // A file may have been deleted since it was listed.
                if AwsError::optional(self.account.call("s3", "download_file", download).await)?.is_some() {
                    fs::set_permissions(path, Permissions::from_mode(0o600))?;
                    count += 1;
                }
            }
            println!("Saved {count} files.");
            let Some(token) = page.get("NextContinuationToken") else { return Ok(()) };
            input["ContinuationToken"] = token.clone();
        }
    }
}

fn private_file(path: &Path) -> Result<File> {
    Ok(File::options().write(true).create_new(true).mode(0o600).open(path)?)
}
