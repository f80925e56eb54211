//! A CloudFormation stack: its state, its resources and its secrets.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tokio::time::sleep;

use super::account::{Account, AwsError};
use crate::admin_client::Admin;
use crate::local_aws::items;

pub(super) type Values = BTreeMap<String, String>;

/// A CloudFormation stack, deployed or not.
pub struct Stack {
    pub(super) account: Account,
    pub(super) name: String,
}

/// A deployed stack, as CloudFormation describes it.
pub(super) struct Description {
    pub status: String,
    pub region: String,
    pub parameters: Values,
    pub outputs: Values,
}

pub(super) struct Resource {
    pub logical_id: String,
    pub kind: String,
    pub id: String,
    pub status: String,
}

impl Stack {
    pub fn new(account: Account, name: String) -> Self {
        Self { account, name }
    }

    pub(super) async fn describe(&self) -> Result<Description> {
        let found = self.find().await?;
        found.with_context(|| {
            format!("there is no stack named {} in this region. Check STACK and AWS_REGION", self.name)
        })
    }

    pub(super) async fn find(&self) -> Result<Option<Description>> {
        self.find_named(&self.name).await
    }

    pub(super) async fn find_named(&self, name: &str) -> Result<Option<Description>> {
        let reply = self.account.call("cloudformation", "describe_stacks", json!({"StackName": name})).await;
        let stack = AwsError::optional(reply)?.map(|reply| Description::new(&reply["Stacks"][0]));
        Ok(stack.filter(|stack| stack.status != "DELETE_COMPLETE"))
    }

    /// Waits until the stack is no longer changing, and prints each status that it passes through.
    pub(super) async fn wait(&self, name: &str) -> Result<Option<Description>> {
        let mut shown = String::new();
        loop {
            match self.find_named(name).await? {
                Some(stack) if stack.status.ends_with("IN_PROGRESS") && stack.status != "REVIEW_IN_PROGRESS" => {
                    if stack.status != shown {
                        println!("Waiting for {name}, which is in {}.", stack.status);
                        shown = stack.status;
                    }
                }
                stack => return Ok(stack),
            }
            sleep(Duration::from_secs(2)).await;
        }
    }

    /// Deletes a stack, but not the resources that its template retains.
    pub(super) async fn delete(&self, name: &str) -> Result<()> {
        self.account.call("cloudformation", "delete_stack", json!({"StackName": name})).await?;
        let status = self.wait(name).await?.map(|stack| stack.status).unwrap_or_default();
        ensure!(status.is_empty(), "{name} is in {status}. Its events in the CloudFormation console say why");
        Ok(())
    }

    pub(super) async fn resources(&self) -> Result<Vec<Resource>> {
        let (mut resources, mut input) = (Vec::new(), json!({"StackName": self.name}));
        loop {
            let page = self.account.call("cloudformation", "list_stack_resources", input.clone()).await?;
            resources.extend(items(&page["StackResourceSummaries"]).iter().map(|resource| Resource {
                logical_id: text(&resource["LogicalResourceId"]),
                kind: text(&resource["ResourceType"]),
                id: text(&resource["PhysicalResourceId"]),
                status: text(&resource["ResourceStatus"]),
            }));
            let Some(token) = page.get("NextToken") else { return Ok(resources) };
            input["NextToken"] = token.clone();
        }
    }

    /// The physical id of the template's resource with this logical id.
    pub(super) async fn resource(&self, id: &str) -> Result<String> {
        let input = json!({"StackName": self.name, "LogicalResourceId": id});
        let reply = self.account.call("cloudformation", "describe_stack_resource", input).await?;
        Ok(reply["StackResourceDetail"]["PhysicalResourceId"].as_str().with_context(|| format!("no {id}"))?.into())
    }

    pub(super) async fn secret(&self, arn: &str) -> Result<String> {
        let secret = self.account.call("secretsmanager", "get_secret_value", json!({"SecretId": arn})).await?;
        Ok(secret["SecretString"].as_str().context("the secret is not text")?.into())
    }

    /// A client with the root key, for the API's own URL, which works before a custom domain's DNS does.
    pub(super) async fn root(&self, stack: &Description) -> Result<Admin> {
        let key = self.secret(stack.output("RootKeyArn")?).await?;
        Ok(Admin::new(&self.account.client()?, stack.output("ApiEndpoint")?, &key))
    }
}

impl Description {
    fn new(stack: &Value) -> Self {
        let values = |list: &str, key: &str, value: &str| {
            items(&stack[list]).iter().map(|pair| (text(&pair[key]), text(&pair[value]))).collect()
        };
        Self {
            status: text(&stack["StackStatus"]),
            region: text(&stack["StackId"]).split(':').nth(3).unwrap_or_default().into(),
            parameters: values("Parameters", "ParameterKey", "ParameterValue"),
            outputs: values("Outputs", "OutputKey", "OutputValue"),
        }
    }

    pub fn output(&self, name: &str) -> Result<&str> {
        self.outputs.get(name).map(String::as_str).with_context(|| format!("the stack has no output {name}"))
    }

    /// Whether the stack's first create failed or never began. Such a stack never took a request.
    pub fn was_never_created(&self) -> bool {
        matches!(&*self.status, "REVIEW_IN_PROGRESS" | "CREATE_FAILED" | "ROLLBACK_COMPLETE" | "ROLLBACK_FAILED")
    }
}

/// The text of a field in a reply, which is empty if the field is absent.
pub(super) fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}
