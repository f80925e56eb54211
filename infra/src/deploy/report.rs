//! What the owner is told after a deploy.

use std::fmt;

use anyhow::{Result, ensure};

use super::ses::Notice;
use super::stack::Description;
use crate::admin_client::Workspace;

pub struct Report {
    pub(super) stack: Description,
    /// Set when this deploy created the first workspace.
    pub(super) workspace: Option<Workspace>,
    pub(super) notices: Vec<Notice>,
    pub(super) checks_passed: bool,
}

impl Report {
    /// Prints the report, whose keys are shown only once, and only then fails if a check did.
    pub fn print(&self) -> Result<()> {
        print!("{self}");
        ensure!(self.checks_passed, "the stack is deployed, but a check failed. Cure it, then run `make check-deploy`");
        Ok(())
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
