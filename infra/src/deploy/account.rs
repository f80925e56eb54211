//! The AWS account to deploy to: the one configured in the shell, or the emulator.

use std::{
    env, fmt,
    process::{Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, bail};
use reqwest::{Client, redirect::Policy};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdin, ChildStdout};
use tokio::sync::Mutex;

use crate::local_aws;
use crate::process::tool;

pub struct Account {
    emulator: Option<String>,
    /// Started by the first call.
    boto3: Mutex<Option<Boto3>>,
}

/// A running `call.py`.
struct Boto3 {
    _process: Child,
    calls: ChildStdin,
    replies: Lines<BufReader<ChildStdout>>,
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
    /// An `AWS_ENDPOINT_URL` on loopback means the emulator.
    pub fn from_shell() -> Self {
        let emulator = env::var("AWS_ENDPOINT_URL").ok().filter(|url| url.starts_with("http://127.0.0.1:"));
        Self { emulator, boto3: Mutex::default() }
    }

    pub(super) fn emulated(url: &str) -> Self {
        Self { emulator: Some(url.into()), boto3: Mutex::default() }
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
            None => {
                Ok(local_aws::client_builder().redirect(Policy::none()).timeout(Duration::from_secs(40)).build()?)
            }
        }
    }

    /// Calls AWS through SAM's own boto3, so that profiles, SSO and roles resolve as they do for SAM.
    pub(super) async fn call(&self, service: &str, operation: &str, input: Value) -> Result<Value> {
        let mut running = self.boto3.lock().await;
        let mut boto3 = running.take().map_or_else(|| self.start_boto3(), Ok)?;
        // The input goes through a pipe, because it may hold a secret and arguments are visible to every user.
        boto3.calls.write_all(format!("{}\n", json!([service, operation, input])).as_bytes()).await?;
        let reply = boto3.replies.next_line().await?.with_context(|| format!("boto3 stopped during {operation}"))?;
        *running = Some(boto3);

        let reply: Value = serde_json::from_str(&reply)?;
        if let Some(failure) = reply["Failure"].as_str() {
            bail!("{failure}");
        }
        match reply.get("Refusal") {
            Some(refusal) => {
                Err(anyhow::Error::new(AwsError::deserialize(refusal)?)
                    .context(format!("{service} refused {operation}")))
            }
            None => Ok(reply),
        }
    }

    fn start_boto3(&self) -> Result<Boto3> {
        let mut python = self.foreground("python")?;
        let mut process =
            python.args(["-c", include_str!("call.py")]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (calls, replies) = process.stdin.take().zip(process.stdout.take()).context("boto3 has no pipes")?;
        Ok(Boto3 { _process: process, calls, replies: BufReader::new(replies).lines() })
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
        let absent = |r: &Self| {
            r.code.ends_with("NotFoundException")
                || matches!(&*r.code, "404" | "NoSuchKey" | "NoSuchBucket")
                || r.message.contains("does not exist")
        };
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
