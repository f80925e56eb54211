//! `postern doctor`: checks the connection and the key, and lists the workspace's alerts.

use serde::Serialize;

use crate::api_client::{Api, Query};
use crate::error::{Exit, Failure, Result};
use crate::output::{Output, counted, plain};

/// Alert kinds that are reported as notes, not problems, because they may be intentional or clear by themselves.
const NOTES: &[&str] = &["spam_held", "guests_held", "webhook_disabled", "submissions_refused", "honeypot_looks_real"];

#[derive(Serialize)]
struct Finding {
    /// `ok`, `note` or `problem`.
    level: &'static str,
    kind: String,
    message: String,
}

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    fn add(&mut self, level: &'static str, kind: &str, message: impl Into<String>) {
        self.0.push(Finding { level, kind: kind.to_owned(), message: message.into() });
    }
}

pub fn run(output: Output) -> Result<()> {
    let mut findings = Findings::default();
    let outcome = examine(&Api::admin()?, &mut findings);
    output.data(&findings.0);
    findings.0.iter().for_each(|finding| output.say(format_args!("{:<9}{}", finding.level, finding.message)));
    outcome?;
    match findings.0.iter().filter(|finding| finding.level == "problem").count() {
        0 => Ok(()),
        problems => Err(Failure::new(Exit::NeedsAttention, format_args!("found {}", counted(problems, "problem")))),
    }
}

fn examine(api: &Api, findings: &mut Findings) -> Result<()> {
    if api.in_clear {
        findings.add("problem", "plain_http", "POSTERN_URL is not https, so the key travels unencrypted.");
    }
    let workspace = api.get("/workspace", &Query::new());
    if workspace.as_ref().err().is_none_or(|failure| failure.exit == Exit::KeyRefused) {
        findings.add("ok", "reachable", format!("Postern answers at {}.", api.url));
    }
    findings.add("ok", "key", format!("The key is the admin key of “{}”.", plain(&workspace?["name"])));

    let alerts = api.all("/attention")?;
    if alerts.is_empty() {
        findings.add("ok", "workspace", "No open forms, missing postal address, failed jobs or failing webhooks.");
    }
    for alert in alerts {
        let kind = plain(&alert["kind"]);
        findings.add(if NOTES.contains(&kind.as_str()) { "note" } else { "problem" }, &kind, plain(&alert["message"]));
    }
    Ok(())
}
