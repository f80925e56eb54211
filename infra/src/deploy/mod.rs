//! The commands that act on a stack in AWS. This file has `make deploy`.

mod account;
mod backup;
mod check;
mod destroy;
mod preflight;
mod report;
mod restore;
mod rotate;
mod ses;
pub mod smoke;
mod stack;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub use self::account::Account;
pub use self::report::Report;
pub use self::stack::Stack;
use self::stack::{Description, Values};
use crate::admin_client::Workspace;
use crate::bundle;
use crate::local_aws::items;
use crate::template::Template;

/// Where a deploy from source puts what it builds.
const BUILD: &str = ".aws-sam/bundle";

#[derive(Default, clap::Args)]
pub struct Options {
    /// The address that mail comes from. Only the first deploy needs it.
    #[arg(long, env = "SENDER")]
    sender: Option<String>,
    /// Template parameters, as `Name=value Name=value`. The others keep their last values.
    #[arg(long, env = "PARAMETERS", default_value = "")]
    parameters: String,
    /// An unpacked bundle. Without one, the functions are built from the checkout.
    #[arg(long, env = "POSTERN_BUNDLE")]
    bundle: Option<PathBuf>,
}

impl Stack {
    /// Deploys, creates the first workspace if there is none, and checks the result.
    pub async fn deploy(&self, options: &Options) -> Result<Report> {
        let stack = self.create_or_update(options, Values::new()).await?;
        let mut report = self.report(stack).await?;
        match self.first_workspace(&report.stack).await {
            Ok(workspace) => report.workspace = workspace,
            // The checks have already said what is wrong with the API.
            Err(_) if !report.checks_passed => {
                println!("No workspace was made. `make deploy` makes one once the API works.")
            }
            Err(error) => return Err(error),
        }
        Ok(report)
    }

    /// `defaults` are parameters for a stack that does not exist yet.
    async fn create_or_update(&self, options: &Options, defaults: Values) -> Result<Description> {
        let template = Template::load()?;
        let parameters = self.preflight(&template, options, defaults).await?;
        let architecture = template.parameter(&parameters, "Architecture");
        let root = options.bundle.as_deref().unwrap_or(Path::new(BUILD));
        match options.bundle {
            Some(_) => bundle::verify(root, &architecture)?,
            None => bundle::build(root, &architecture).await?,
        }
        println!("ok    the functions are whole and built for {architecture}");
        self.sam_deploy(&root.join("template.yaml"), &parameters).await?;
        self.describe().await
    }

    async fn sam_deploy(&self, template: &Path, parameters: &Values) -> Result<()> {
        let mut sam = self.account.foreground("sam")?;
        sam.args(["deploy", "--stack-name", &self.name, "--capabilities", "CAPABILITY_IAM", "--template-file"]);
        sam.arg(template).args(["--resolve-s3", "--s3-prefix", &self.upload_prefix()]);
        sam.args(["--no-confirm-changeset", "--no-fail-on-empty-changeset", "--parameter-overrides"]);
        sam.args(parameters.iter().map(|(name, value)| format!("{name}=\"{value}\"")));
        ensure!(sam.status().await?.success(), "sam deploy failed, for the reason above. Cure it and deploy again");
        Ok(())
    }

    /// The folder in SAM's bucket that holds this stack's uploads, which other projects may share the bucket with.
    fn upload_prefix(&self) -> String {
        format!("postern/{}", self.name)
    }

    async fn report(&self, stack: Description) -> Result<Report> {
        let checks_passed = self.check().await?;
        let notices = ses::notices(&self.account, &stack.parameters["Sender"], &stack.region).await;
        Ok(Report { stack, workspace: None, notices, checks_passed })
    }

    async fn first_workspace(&self, stack: &Description) -> Result<Option<Workspace>> {
        let root = self.root(stack).await?;
        // The list may still show the workspace that the checks have just deleted.
        if items(&root.get("/workspaces").await?).iter().any(|workspace| workspace["name"] != check::WORKSPACE) {
            return Ok(None);
        }
        root.create_workspace("My site").await.map(Some)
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_later_deploy_keeps_the_parameters_it_does_not_name() -> Result<()> {
        let first = Options { sender: Some("a@example.com".into()), parameters: "A=1 B=2".into(), bundle: None };
        let second = Options { sender: None, parameters: "B=".into(), bundle: None };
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
