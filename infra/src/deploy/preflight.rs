//! The checks that come before the long steps of a deploy. Each failure names its cure.

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;

use super::account::AwsError;
use super::stack::{Description, Stack, Values, text};
use super::{Options, destroy};
use crate::local_aws::items;
use crate::template::Template;

/// The executions that must be left beside the workers: one for the dispatcher, and three for visitors.
const SPARE_EXECUTIONS: u64 = 4;
const NEW_ACCOUNT_CONCURRENCY: u64 = 10;
const CONCURRENCY_CURE: &str = "Ask for more under Service Quotas, AWS Lambda, Concurrent executions";

impl Stack {
    /// Returns the parameters to deploy with.
    pub(super) async fn preflight(&self, template: &Template, options: &Options, defaults: Values) -> Result<Values> {
        let identity = self.account.call("sts", "get_caller_identity", json!({})).await;
        let identity = identity
            .context("AWS did not accept the credentials. Check AWS_PROFILE and AWS_REGION, or sign in again")?;
        println!("ok    signed in as {}", text(&identity["Arn"]));

        let existing = self.wait(&self.name).await?;
        let previous = existing.as_ref().map(|stack| stack.parameters.clone()).filter(|values| !values.is_empty());
        let parameters = options.over(previous.unwrap_or(defaults))?;
        template.check_parameters(&parameters)?;
        println!(
            "ok    the parameters are valid, and {} will be {}",
            self.name,
            if existing.as_ref().is_some_and(|stack| !stack.was_never_created()) { "updated" } else { "created" }
        );

        self.check_ses().await?;
        let workers = template.parameter(&parameters, "WorkerConcurrency");
        let live = existing.as_ref().filter(|stack| !stack.was_never_created());
        let is_unchanged = live.is_some_and(|stack| stack.parameters.get("WorkerConcurrency") == Some(&workers));
        self.check_concurrency(workers.parse().context("WorkerConcurrency must be a whole number")?, is_unchanged)
            .await?;
        if let Some(stack) = existing {
            self.make_updatable(&stack).await?;
        }
        Ok(parameters)
    }

    async fn check_ses(&self) -> Result<()> {
        const CURE: &str = "SES is not available in this region. Set AWS_REGION to one that has it, such as eu-west-1";
        let input = json!({"Type": "RESOURCE", "TypeName": "AWS::SES::ConfigurationSet"});
        let described = self.account.call("cloudformation", "describe_type", input).await;
        ensure!(!matches!(AwsError::optional(described), Ok(None)), CURE);
        // Any answer shows that the region has an endpoint, even a refusal.
        match self.account.call("sesv2", "get_account", json!({})).await {
            Err(error) if !error.is::<AwsError>() => return Err(error.context(CURE)),
            _ => println!("ok    the region has SES"),
        }
        Ok(())
    }

    /// A setting that a live stack already has does not stop its update.
    async fn check_concurrency(&self, workers: u64, is_unchanged: bool) -> Result<()> {
        let settings = self.account.call("lambda", "get_account_settings", json!({})).await.unwrap_or_default();
        match settings["AccountLimit"]["UnreservedConcurrentExecutions"]
            .as_u64()
            .map(|limit| concurrency(limit, workers))
        {
            Some(Ok(line)) => println!("{line}"),
            Some(Err(error)) if is_unchanged => println!("note  {error}"),
            Some(Err(error)) => return Err(error),
            None => println!("note  Lambda's concurrency limit is unknown, because lambda:GetAccountSettings failed"),
        }
        Ok(())
    }

    /// CloudFormation cannot update a stack whose first create failed, so such a stack is deleted.
    async fn make_updatable(&self, stack: &Description) -> Result<()> {
        let (name, status) = (&self.name, &stack.status);
        match status.as_str() {
            "UPDATE_ROLLBACK_FAILED" => {
                bail!("{name} is in {status}. Choose Continue update rollback in the CloudFormation console")
            }
            "DELETE_FAILED" => bail!("{name} is in {status}. Run `make destroy`, or name another STACK"),
            _ if !stack.was_never_created() => return Ok(()),
            _ => println!("note  {name} was never created ({status}), so it is deleted first"),
        }
        let events = self.account.call("cloudformation", "describe_stack_events", json!({"StackName": name})).await?;
        if let Some(event) =
            items(&events["StackEvents"]).iter().rfind(|event| event["ResourceStatus"] == "CREATE_FAILED")
        {
            println!(
                "      {} had failed: {}",
                text(&event["LogicalResourceId"]),
                text(&event["ResourceStatusReason"])
            );
        }
        // Release 0.1 retained these even when its create failed.
        for resource in self.resources().await?.iter().filter(|resource| destroy::is_retained(resource)) {
            println!("      {} may be left from that attempt. It is unused, and you can delete it", resource.id);
        }
        self.delete(name).await
    }
}

/// The line to print for an account that may run `limit` functions at once. Each of the two queues has `workers`.
fn concurrency(limit: u64, workers: u64) -> Result<String> {
    ensure!(
        limit >= 2 * workers + SPARE_EXECUTIONS,
        "Lambda may run {limit} functions at once here, and {} workers would leave too few for visitors. \
         {CONCURRENCY_CURE}, or lower WorkerConcurrency",
        2 * workers
    );
    Ok(match limit {
        ..=NEW_ACCOUNT_CONCURRENCY => format!(
            "note  Lambda may run only {limit} functions at once here, so a burst of visitors can be turned away. {CONCURRENCY_CURE}"
        ),
        _ => format!("ok    Lambda may run {limit} functions at once"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_account_gets_a_note_and_cannot_give_its_concurrency_to_the_workers() {
        assert!(concurrency(1000, 2).unwrap().starts_with("ok"));
        assert!(concurrency(10, 2).unwrap().contains("Service Quotas"));
        assert!(concurrency(10, 5).unwrap_err().to_string().contains("lower WorkerConcurrency"));
    }
}
