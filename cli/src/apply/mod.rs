//! `postern apply`: showing a plan, and carrying it out.

mod plan;
mod site_file;

use std::path::PathBuf;

use serde::Serialize;
use serde_json::{Value, json};

use self::plan::{Action, Step};
use self::site_file::{Kind, Site};
use crate::api_client::{Api, Repeat};
use crate::config_document::Document;
use crate::error::Result;
use crate::output::{self, Output, brief, plain};
use crate::text_encoding;

#[derive(clap::Args)]
pub struct Options {
    #[arg(default_value = "site.toml")]
    file: PathBuf,
    /// Check the file and show the plan, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Also delete what the file no longer has, of the kinds that it has a section for
    #[arg(long)]
    prune: bool,
    /// Do not ask before deleting
    #[arg(short, long)]
    yes: bool,
}

/// A step and its result.
#[derive(Serialize)]
struct Outcome {
    #[serde(flatten)]
    step: Step,
    id: Option<String>,
    done: bool,
    /// A new form's key or a new webhook's signing secret.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
}

pub fn run(options: &Options, output: Output) -> Result<()> {
    let site = Site::read(Document::toml(&options.file, &text_encoding::read(&options.file)?)?)?;
    let api = Api::admin()?;
    let steps = plan::make(&api, &site, options.prune)?;
    steps.iter().for_each(|step| show(step, output));
    let [create, update, delete, unchanged] = [Action::Create, Action::Update, Action::Delete, Action::Unchanged]
        .map(|action| steps.iter().filter(|step| step.action == action).count());
    let has_work = create + update + delete > 0;
    match has_work {
        true => output
            .say(format_args!("\n{create} to create, {update} to update, {delete} to delete, {unchanged} unchanged.")),
        false => output.say(format_args!("Nothing to change: {unchanged} unchanged.")),
    }
    if delete > 0 && !options.dry_run {
        let to_delete: Vec<_> = steps.iter().filter(|step| step.action == Action::Delete).map(Step::title).collect();
        output::confirm(format_args!("Delete {}?", to_delete.join(", ")), options.yes)?;
    }

    let unstarted = |step: Step| Outcome {
        id: (step.action != Action::Create).then(|| step.id.clone()),
        step,
        done: false,
        secret: None,
    };
    let mut outcomes: Vec<_> = steps.into_iter().map(unstarted).collect();
    let result = if options.dry_run { Ok(()) } else { carry_out(&api, &site, &mut outcomes, output) };
    // Print this even after a failure, or the secrets of the resources already created would be lost.
    output.data(&json!({"dry_run": options.dry_run, "steps": outcomes}));
    if outcomes.iter().any(|outcome| outcome.secret.is_some()) {
        output.say("Keys and secrets are shown only this once.");
    }
    result?;
    if has_work {
        output.say(if options.dry_run { "This was a dry run: nothing was changed." } else { "Applied." });
    }
    Ok(())
}

fn show(step: &Step, output: Output) {
    let (sign, suffix) = match (step.action, step.kind) {
        (Action::Unchanged, _) => return,
        (Action::Create, _) => ('+', String::new()),
        (Action::Update, _) => ('~', String::new()),
        (Action::Delete, Kind::Form) => ('-', ", with its submissions".to_owned()),
        (Action::Delete, Kind::Event) => ('-', ", with its registrations".to_owned()),
        (Action::Delete, _) => ('-', String::new()),
        (Action::Keep, _) => (' ', format!(" is not in the file ({})", step.reason.as_deref().unwrap_or_default())),
    };
    output.say(format_args!("{sign} {}{suffix}", step.title()));
    for change in &step.changes {
        let [from, to] =
            [&change.from, &change.to].map(|it| if it.is_null() { "nothing".into() } else { it.to_string() });
        // In a long text, show the part where the two begin to differ.
        let shared = from.chars().zip(to.chars()).take_while(|(a, b)| a == b).count();
        let part = |text: &str| match shared > 40 {
            true => brief(&format!("…{}", text.chars().skip(shared - 20).collect::<String>()), 60),
            false => brief(text, 60),
        };
        output.say(format_args!("    {}: {} → {}", change.field, part(&from), part(&to)));
    }
}

fn carry_out(api: &Api, site: &Site, outcomes: &mut [Outcome], output: Output) -> Result<()> {
    let mut made: Vec<(String, String)> = Vec::new();
    for Outcome { step, id, done, secret } in outcomes {
        let mut body = Value::from(step.body.clone());
        made.iter().for_each(|(placeholder, id)| plan::replace(&mut body, placeholder, id));
        let route = step.kind.route();
        let path = if step.kind == Kind::Workspace { route.clone() } else { format!("{route}/{}", step.id) };
        let reply = match step.action {
            Action::Create => api.post(&route, &body, Repeat::Unsafe),
            Action::Update => api.patch(&path, &body),
            Action::Delete => api.delete(&path).map(|()| Value::Null),
            Action::Unchanged | Action::Keep => continue,
        };
        let reply = reply.map_err(|failure| {
            let failure = if let Some(at) = &step.at { site.document.blame(at, failure) } else { failure };
            failure.advise(format_args!(
                "Stopped at {}. The steps before it are done, and it is safe to apply again.",
                step.title()
            ))
        })?;
        *done = true;
        if step.action == Action::Create {
            let new_id = id.insert(plain(&reply["id"]));
            made.push((step.id.clone(), new_id.clone()));
            output.say(format_args!("Created {} as {new_id}", step.title()));
            if let Some((name, value)) = ["api_key", "secret"].iter().find_map(|it| Some((it, reply[it].as_str()?))) {
                output.say(format_args!("    {name}: {value}"));
                *secret = Some(value.to_owned());
            }
        }
    }
    Ok(())
}
