//! The function binaries, running against `cargo lambda watch`'s Runtime API.
//!
//! The processes are started here, not by `cargo lambda`. It would give them all one environment,
//! queue a `cargo run` for each behind the build lock, and never replace one that exits.

use std::{collections::BTreeMap, env, path::Path, process::Command, sync::Arc, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use tokio::{
    sync::{Mutex, RwLock},
    time::sleep,
};

use super::event_sources::Queue;
use crate::local_aws::{self, loopback};
use crate::process::{ChildGuard, free_port, tool};
use crate::template::{Function, Setting, Template};

/// Processes per function: enough for requests to race as they do on AWS.
const INSTANCES: usize = 4;

/// Local replacements for the environment variables that a deploy would give the functions.
pub struct Settings<'a> {
    /// Given to the functions for which the template declares them.
    pub computed: &'a [(&'a str, &'a str)],
    /// Given to every function.
    pub common: &'a [(&'a str, &'a str)],
    pub queues: &'a [Queue],
    pub emulator: &'a str,
}

pub struct Lambda {
    pub template: Arc<Template>,
    url: String,
    instances: Mutex<Vec<Instance>>,
    runtime: Mutex<ChildGuard>,
    /// Invocations hold the read lock and a restart takes the write lock, so a restart never interrupts an invocation.
    running: RwLock<()>,
}

struct Instance {
    name: String,
    command: Command,
    process: ChildGuard,
}

impl Lambda {
    pub async fn start(template: Arc<Template>, settings: &Settings<'_>, logs: &Path) -> Result<Self> {
        let port = free_port()?;
        let url = format!("http://127.0.0.1:{port}");
        let mut watch = Command::new(tool("build", "cargo-lambda")?);
        watch.args(["lambda", "watch", "--only-lambda-apis", "--ignore-changes", "--disable-cors"]);
        watch.args(["--invoke-address", "127.0.0.1", "--invoke-port", &port.to_string()]);
        let runtime = ChildGuard::server(&mut watch, port, &logs.join("cargo-lambda.log")).await?;

        let mut instances = Vec::new();
        for (name, function) in &template.functions {
            let binary = env::current_exe()?.with_file_name(name);
            ensure!(binary.exists(), "template.yaml names `{name}`, but no such binary is built");
            let environment = environment(name, function, settings, &url)?;
            for _ in 0..INSTANCES {
                let mut command = Command::new(&binary);
                command.env_clear().envs(&environment);
                let process = ChildGuard::spawn(&mut command)?;
                instances.push(Instance { name: name.clone(), command, process });
            }
        }
        let (instances, runtime) = (Mutex::new(instances), Mutex::new(runtime));
        Ok(Self { template, url, instances, runtime, running: RwLock::default() })
    }

    /// The function's reply, or an error if it fails or outlasts its timeout in the template.
    pub async fn invoke(&self, name: &str, event: &Value) -> Result<Value> {
        let _running = self.running.read().await;
        let response = loopback()
            .post(format!("{}/2015-03-31/functions/{name}/invocations", self.url))
            .timeout(self.template.functions[name].timeout)
            .json(event)
            .send()
            .await
            .with_context(|| format!("{name} did not answer"))?;
        let failed = !response.status().is_success() || response.headers().contains_key("x-amz-function-error");
        ensure!(!failed, "{name} failed: {}", response.text().await?);
        Ok(response.json().await?)
    }

    pub async fn restart(&self) -> Result<()> {
        let _idle = self.running.write().await;
        self.instances.lock().await.iter_mut().try_for_each(Instance::restart)
    }

    /// Replaces processes that exit, as Lambda does.
    pub async fn supervise(self: Arc<Self>) -> Result<()> {
        loop {
            sleep(Duration::from_secs(1)).await;
            if let Some(status) = self.runtime.lock().await.exited() {
                bail!("cargo lambda stopped ({status})");
            }
            for instance in self.instances.lock().await.iter_mut() {
                if let Some(status) = instance.process.exited() {
                    eprintln!("{} stopped ({status}); starting it again", instance.name);
                    instance.restart()?;
                }
            }
        }
    }
}

impl Instance {
    fn restart(&mut self) -> Result<()> {
        self.process = ChildGuard::spawn(&mut self.command)?;
        Ok(())
    }
}

/// Exactly the variables that the template gives the function, and Lambda's own.
fn environment(
    name: &str,
    function: &Function,
    settings: &Settings,
    runtime: &str,
) -> Result<BTreeMap<String, String>> {
    let lambda = [
        ("AWS_LAMBDA_RUNTIME_API", format!("{runtime}/.rt/{name}")),
        ("AWS_LAMBDA_FUNCTION_NAME", name.into()),
        ("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST".into()),
        ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", function.memory_mb.to_string()),
    ];
    let mut environment: BTreeMap<String, String> = (lambda.into_iter())
        .chain(local_aws::environment(settings.emulator))
        .chain(settings.common.iter().map(|&(variable, value)| (variable, value.into())))
        .map(|(variable, value)| (variable.into(), value))
        .collect();

    for (variable, setting) in &function.environment {
        let value = match setting {
            Setting::Literal(text) => Some(text.as_str()),
            Setting::QueueUrl(id) => settings.queues.iter().find(|queue| queue.trigger.queue == *id).map(|q| &*q.url),
            Setting::Computed => settings.computed.iter().find(|(known, _)| known == variable).map(|pair| pair.1),
        };
        let value = value.with_context(|| format!("the local stack has no value for {variable}"))?;
        environment.insert(variable.clone(), value.into());
    }
    Ok(environment)
}
