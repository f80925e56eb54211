//! `make deploy`: build, deploy, create the first workspace, and say what is left to do.

mod account;
mod rotate;
mod ses;
pub mod smoke;

use std::{collections::BTreeMap, env, fmt, iter, process::Command};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

pub use self::account::Account;
use self::account::AwsError;
use self::ses::Notice;
use crate::admin_client::{Admin, Workspace};
use crate::local_aws::items;
use crate::process::{ChildGuard, tool};

type Values = BTreeMap<String, String>;

#[derive(Default, clap::Args)]
pub struct Options {
    /// The address that mail comes from. Only the first deploy needs it.
    #[arg(long, env = "SENDER")]
    sender: Option<String>,
    /// Template parameters, as `Name=value Name=value`. The others keep their last values.
    #[arg(long, env = "PARAMETERS", default_value = "")]
    parameters: String,
}

/// A CloudFormation stack, deployed or not.
pub struct Stack {
    account: Account,
    name: String,
}

/// A deployed stack, as CloudFormation describes it.
struct Description {
    status: String,
    region: String,
    parameters: Values,
    outputs: Values,
}

/// What the owner is told after a deploy.
pub struct Report {
    stack: Description,
    /// Set when this deploy created the first workspace.
    workspace: Option<Workspace>,
    notices: Vec<Notice>,
}

impl Stack {
    pub fn new(account: Account, name: String) -> Self {
        Self { account, name }
    }

    pub async fn deploy(&self, options: &Options) -> Result<Report> {
        // This comes first so that missing credentials are reported before a long build.
        let previous = self.find().await?.map(|stack| stack.parameters).unwrap_or_default();
        let parameters = options.over(previous)?;
        let overrides: Vec<_> = iter::once("--parameter-overrides".into())
            .chain(parameters.iter().map(|(name, value)| format!("{name}=\"{value}\"")))
            .collect();

        self.build(&overrides).await?;
        let mut sam = self.account.foreground("sam")?;
        sam.args(["deploy", "--stack-name", &self.name, "--capabilities", "CAPABILITY_IAM"]);
        sam.args(["--resolve-s3", "--no-confirm-changeset", "--no-fail-on-empty-changeset"]);
        ensure!(sam.args(&overrides).status().await?.success(), "sam deploy failed");

        let stack = self.describe().await?;
        let notices = ses::notices(&self.account, &parameters["Sender"], &stack.region).await;
        let workspace = self.first_workspace(&stack).await?;
        Ok(Report { stack, workspace, notices })
    }

    /// The build needs the parameters too, for `Architecture`.
    async fn build(&self, overrides: &[String]) -> Result<()> {
        // SAM looks for cargo-lambda on PATH, and cargo-lambda looks on PATH for the Python that has Zig installed.
        let tools = tool("build", "cargo-lambda")?.with_file_name("");
        let path = env::var_os("PATH").unwrap_or_default();
        let path = env::join_paths(iter::once(tools).chain(env::split_paths(&path)))?;

        println!("Building the functions. A release build of them all can take twenty minutes on two cores.");
        let mut sam = Command::new(tool("sam", "sam")?);
        self.account.direct(sam.arg("build").args(overrides).env("PATH", path));
        ensure!(ChildGuard::spawn(&mut sam)?.wait().await.success(), "sam build failed");
        Ok(())
    }

    async fn first_workspace(&self, stack: &Description) -> Result<Option<Workspace>> {
        let key = self.secret(stack.output("RootKeyArn")?).await?;
        let root = Admin::new(&self.account.client()?, stack.output("ApiEndpoint")?, &key);
        if !items(&root.get("/workspaces").await?).is_empty() {
            return Ok(None);
        }
        root.create_workspace("My site").await.map(Some)
    }

    async fn secret(&self, arn: &str) -> Result<String> {
        let input = json!({"SecretId": arn});
        let secret = self.account.call("secretsmanager", "get_secret_value", input).await?;
        Ok(secret["SecretString"].as_str().context("the secret is not text")?.into())
    }

    async fn describe(&self) -> Result<Description> {
        self.find().await?.with_context(|| format!("there is no stack named {}", self.name))
    }

    async fn find(&self) -> Result<Option<Description>> {
        let input = json!({"StackName": self.name});
        let reply = self.account.call("cloudformation", "describe_stacks", input).await;
        Ok(AwsError::optional(reply)?.map(|reply| Description::new(&reply["Stacks"][0])))
    }
}

impl Options {
    /// The parameters to deploy with: the stack's current values, overridden by these options.
    fn over(&self, mut parameters: Values) -> Result<Values> {
        for pair in self.parameters.split_whitespace() {
            let (name, value) =
                (pair.split_once('=')).with_context(|| format!("PARAMETERS takes Name=value pairs, not `{pair}`"))?;
            parameters.insert(name.into(), value.into());
        }
        parameters.extend(self.sender.clone().map(|sender| ("Sender".into(), sender)));
        ensure!(
            parameters.get("Sender").is_some_and(|sender| sender.contains('@')),
            "name the address that mail comes from: make deploy SENDER=hello@example.com"
        );
        Ok(parameters)
    }
}

impl Description {
    fn new(stack: &Value) -> Self {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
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

    fn output(&self, name: &str) -> Result<&str> {
        self.outputs.get(name).map(String::as_str).with_context(|| format!("no output {name}"))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let url = self.stack.output("Url").unwrap_or_default();
        writeln!(f, "\nPostern is at {url}")?;
        if let Ok(target) = self.stack.output("DomainTarget") {
            writeln!(f, "That name needs a CNAME record that points at {target}")?;
        }
        writeln!(f, "\nThe dashboard is at {url}/dashboard. Sign in with the admin key, POSTERN_KEY.")?;
        if let Some(workspace) = &self.workspace {
            writeln!(f, "\nYour first workspace is ready. Save its keys, as they are shown only once:\n")?;
            writeln!(f, "  POSTERN_URL={url}")?;
            for (name, key) in workspace.variables() {
                writeln!(f, "  {name}={key}")?;
            }
            writeln!(
                f,
                r#"
Make a form in the dashboard, or through the admin API:

  curl $POSTERN_URL/api/v1/forms -H "Authorization: Bearer $POSTERN_KEY" \
    --json '{{"name": "Contact", "allowed_domains": ["example.com"], "notify": ["you@example.com"]}}'"#
            )?;
        }
        self.notices.iter().try_for_each(|notice| writeln!(f, "\n{notice}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_deploy_keeps_the_parameters_it_does_not_name() -> Result<()> {
        let first = Options { sender: Some("a@example.com".into()), parameters: "A=1 B=2".into() };
        let second = Options { sender: None, parameters: "B=".into() };
        let parameters = second.over(first.over(Values::new())?)?;
        assert_eq!(json!(parameters), json!({"A": "1", "B": "", "Sender": "a@example.com"}));
        Ok(())
    }

    #[test]
    fn a_first_deploy_needs_a_sender() {
        let error = Options::default().over(Values::new()).unwrap_err();
        assert!(error.to_string().contains("SENDER="));
    }
}
