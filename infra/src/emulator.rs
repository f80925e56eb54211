//! MiniStack, the AWS emulator: SQS, SES and S3 for `make dev`, and everything for `make test-deploy`.

use std::{ffi::OsStr, fs, path::Path, process::Command};

use anyhow::Result;
use serde_json::{Value, json};

use crate::local_aws::{self, loopback};
use crate::process::{ChildGuard, free_port, tool};

pub struct Emulator {
    pub url: String,
    pub process: ChildGuard,
}

impl Emulator {
    /// Starts an empty emulator, with its log and scratch files in `directory`.
    pub async fn start(directory: &Path) -> Result<Self> {
        Self::start_with(directory, &[]).await
    }

    /// Like [`Self::start`], but keeps the S3 buckets in `directory` across restarts.
    pub async fn start_keeping_files(directory: &Path) -> Result<Self> {
        let files = std::path::absolute(directory.join("files"))?;
        Self::start_with(directory, &[("S3_PERSIST", "1".as_ref()), ("S3_DATA_DIR", files.as_os_str())]).await
    }

    async fn start_with(directory: &Path, settings: &[(&str, &OsStr)]) -> Result<Self> {
        let port = free_port()?;
        let url = format!("http://127.0.0.1:{port}");
        let scratch = std::path::absolute(directory.join("emulator"))?;
        let _ = fs::remove_dir_all(&scratch);
        fs::create_dir_all(&scratch)?;

        let mut command = Command::new(tool("emulator", "ministack")?);
        command
            .env_clear()
            // The functions that the emulator runs inherit these variables, and would otherwise call real AWS.
            .envs(local_aws::environment(&url))
            .envs([("BIND_HOST", "127.0.0.1"), ("GATEWAY_PORT", &port.to_string())])
            .envs([("SFTP_ENABLED", "0"), ("IOT_MTLS_ENABLED", "0")])
            // With access to a Docker daemon, MiniStack would remove other emulators' containers as it starts.
            .env("DOCKER_HOST", "unix:///nonexistent")
            .envs(settings.iter().copied())
            .env("TMPDIR", scratch);
        let process = ChildGuard::server(&mut command, port, &directory.join("emulator.log")).await?;
        Ok(Self { url, process })
    }

    /// Creates a bucket whose CORS rules, like the template's, let any origin send a presigned upload.
    pub async fn create_bucket(&self, name: &str) -> Result<()> {
        const CORS: &str = "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>PUT</AllowedMethod>\
                            <AllowedHeader>*</AllowedHeader></CORSRule></CORSConfiguration>";
        let created = loopback().put(format!("{}/{name}", self.url)).send().await?;
        // A conflict means that the bucket is there from an earlier start.
        if created.status() != reqwest::StatusCode::CONFLICT {
            created.error_for_status()?;
        }
        loopback().put(format!("{}/{name}?cors", self.url)).body(CORS).send().await?.error_for_status()?;
        Ok(())
    }

    /// Posts to the SESv2 API.
    pub async fn ses(&self, path: &str, input: Value) -> Result<()> {
        let url = format!("{}/v2/email/{path}", self.url);
        loopback().post(url).json(&input).send().await?.error_for_status()?;
        Ok(())
    }

    /// Like SES, the emulator refuses mail from an unknown identity. Unlike SES, it needs no proof.
    pub async fn verify_identity(&self, identity: &str) -> Result<()> {
        self.ses("identities", json!({"EmailIdentity": identity})).await
    }
}
