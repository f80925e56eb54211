//! The AWS account to deploy to: the one configured in the shell, or the emulator.

use std::{
    env, fmt,
    process::{Command, Stdio},
};

use anyhow::{Result, ensure};
use reqwest::Client;
use serde::Deserialize;
use serde_json::Value;
use tokio::io::AsyncWriteExt;

use crate::local_aws;
use crate::process::tool;

pub struct Account {
    emulator: Option<String>,
}

/// An error response from AWS.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct AwsError {
    pub code: String,
    #[serde(default)]
    pub message: String,
}

impl Account {
    pub fn from_shell() -> Self {
        Self { emulator: None }
    }

    pub(super) fn emulated(url: &str) -> Self {
        Self { emulator: Some(url.into()) }
    }

    /// Points an AWS tool at this account.
    pub(super) fn direct(&self, command: &mut Command) {
        if let Some(url) = &self.emulator {
            for (name, _) in env::vars_os() {
                if name.as_encoded_bytes().starts_with(b"AWS_") {
                    command.env_remove(name);
                }
            }
            command.envs(local_aws::environment(url)).env("no_proxy", "127.0.0.1,localhost");
        } else if let Some(region) = env::var_os("AWS_REGION") {
            // boto3 reads only the older name.
            command.env("AWS_DEFAULT_REGION", region);
        }
    }

    /// A client for the deployed API.
    pub(super) fn client(&self) -> Result<Client> {
        match self.emulator {
            Some(_) => Ok(local_aws::loopback().clone()),
            None => Ok(local_aws::client_builder().build()?),
        }
    }

    /// Calls AWS through SAM's own boto3, so that profiles, SSO and roles resolve as they do for SAM.
    pub(super) async fn call(&self, service: &str, operation: &str, input: Value) -> Result<Value> {
        let mut python = self.foreground("python")?;
        python.args(["-c", include_str!("call.py"), service, operation]);
        let mut child = python.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        // The input goes on stdin, because it may hold a secret and arguments are visible to every user.
        if let Some(mut stdin) = child.stdin.take() {
            stdin.write_all(input.to_string().as_bytes()).await?;
        }
        let output = child.wait_with_output().await?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());

        let reply: Value = serde_json::from_slice(&output.stdout)?;
        match reply.get("Refusal") {
            Some(refusal) => {
                Err(anyhow::Error::new(AwsError::deserialize(refusal)?)
                    .context(format!("{service} refused {operation}")))
            }
            None => Ok(reply),
        }
    }

    /// A command for one of SAM's programs. It stays in this process group so that it can prompt for an MFA code.
    pub(super) fn foreground(&self, program: &str) -> Result<tokio::process::Command> {
        let mut command = tokio::process::Command::new(tool("sam", program)?);
        self.direct(command.kill_on_drop(true).as_std_mut());
        Ok(command)
    }
}

impl AwsError {
    /// Turns a "not found" error into `None`.
    pub fn optional(result: Result<Value>) -> Result<Option<Value>> {
        // CloudFormation has no error code for a missing stack, so the message is checked too.
        let absent = |r: &Self| r.code == "NotFoundException" || r.message.contains("does not exist");
        match result {
            Err(error) if error.downcast_ref().is_some_and(absent) => Ok(None),
            result => result.map(Some),
        }
    }
}

impl fmt::Display for AwsError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({})", self.message, self.code)
    }
}

impl std::error::Error for AwsError {}
