//! Comparing a site file with the server.
//!
//! The server checks each entry and returns it as it would be stored. So the command knows no defaults and no rules
//! of spelling, and the whole file is checked before anything changes.

use serde::Serialize;
use serde_json::Value;

use super::site_file::{Entry, Kind, Site};
use crate::api_client::{Api, Query, Repeat};
use crate::config_document::join;
use crate::diff::{self, Difference, Fields};
use crate::error::{Failure, Result};
use crate::output::{self, plain};

/// The form that gating makes for itself.
const DEFAULT_GATE: &str = "default-lead-capture";

/// Where an entry may name something by its key: the table within it, and the field, which gains `_id`.
const REFERENCES: &[(Kind, &str, &str, Kind)] = &[
    (Kind::Form, "on_submit", "unlock_post", Kind::Post),
    (Kind::Webhook, "", "form", Kind::Form),
    (Kind::Rule, "trigger", "form", Kind::Form),
    (Kind::Rule, "trigger", "event", Kind::Event),
    (Kind::Rule, "trigger", "post", Kind::Post),
    (Kind::Rule, "actions", "campaign", Kind::Campaign),
    (Kind::Rule, "actions", "webhook", Kind::Webhook),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Create,
    Update,
    Unchanged,
    Delete,
    /// It is not in the file, and stays.
    Keep,
}

#[derive(Serialize)]
pub struct Step {
    pub action: Action,
    pub kind: Kind,
    pub key: String,
    /// Until a thing is made, this is a stand-in that later steps refer to it by.
    #[serde(skip)]
    pub id: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<Difference>,
    /// Why it is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What to send.
    #[serde(skip)]
    pub body: Fields,
    /// Where it is in the file.
    #[serde(skip)]
    pub at: Option<String>,
    /// The thing as it will be, in which to look for the ids of others.
    #[serde(skip)]
    outcome: String,
}

struct Planner<'a> {
    api: &'a Api,
    site: &'a Site,
    /// What the server has.
    held: Vec<(Kind, Value)>,
}

/// The steps in the order to take them: what is made or changed, then what is deleted, dependants first.
pub fn make(api: &Api, site: &Site, prune: bool) -> Result<Vec<Step>> {
    let progress = output::progress(None).with_message("Planning");
    let mut held = vec![(Kind::Workspace, api.get("/workspace", &Query::new())?)];
    for kind in Kind::LISTED {
        held.extend(api.all(&kind.route())?.into_iter().map(|item| (kind, item)));
    }
    let planner = Planner { api, site, held };
    let declared = Failure::gather(site.entries.iter().enumerate().map(|(i, entry)| planner.identify(i, entry)))?;
    let entries = site.entries.iter().zip(&declared);
    let mut steps = Failure::gather(entries.map(|(entry, step)| planner.compare(entry, step, &declared)))?;
    planner.add_strays(&mut steps, prune);
    drop(progress);
    Ok(steps)
}

impl Step {
    fn new(action: Action, kind: Kind, key: String, id: String) -> Self {
        Self {
            action,
            kind,
            key,
            id,
            changes: Vec::new(),
            reason: None,
            body: Fields::new(),
            at: None,
            outcome: String::new(),
        }
    }

    /// `form "contact"`.
    pub fn title(&self) -> String {
        if self.kind == Kind::Workspace {
            "workspace".to_owned()
        } else {
            format!("{} \"{}\"", self.kind.noun(), self.key)
        }
    }
}

impl Planner<'_> {
    fn held(&self, kind: Kind) -> impl Iterator<Item = &Value> {
        self.held.iter().filter(move |(held, _)| *held == kind).map(|(_, item)| item)
    }

    /// The one thing on the server with this key. Zapier's webhooks, and what an entry names by id, are not found so.
    fn by_key(&self, kind: Kind, key: &str, at: &str) -> Result<Option<String>> {
        let is_free = |item: &&Value| {
            !is_integrations(item) && self.site.entries.iter().all(|it| it.id.as_deref() != item["id"].as_str())
        };
        let found = self.held(kind).filter(|item| kind == Kind::Workspace || item[kind.key()] == key).filter(is_free);
        let mut ids: Vec<_> = found.map(|item| plain(&item["id"])).collect();
        if ids.len() > 1 {
            let (noun, field, ids) = (kind.noun(), kind.key(), ids.join(", "));
            let message =
                format!("several {noun}s have this {field}; say which one its entry means with id = \"…\": {ids}");
            return Err(self.site.document.mistake(at, message));
        }
        Ok(ids.pop())
    }

    fn identify(&self, number: usize, entry: &Entry) -> Result<Step> {
        let Entry { kind, key, at, .. } = entry;
        let id = match &entry.id {
            Some(id) if self.held(*kind).any(|item| item["id"] == *id) => Some(id.clone()),
            Some(_) => {
                return Err(self
                    .site
                    .document
                    .mistake(&join(at, "id"), format_args!("no {} has this id", kind.noun())));
            }
            None => self.by_key(*kind, key, &join(at, kind.key()))?,
        };
        let action = if id.is_some() { Action::Update } else { Action::Create };
        let id = id.unwrap_or_else(|| format!("00000000-0000-8000-8000-{number:012}"));
        Ok(Step::new(action, *kind, key.clone(), id))
    }

    fn compare(&self, entry: &Entry, step: &Step, declared: &[Step]) -> Result<Step> {
        let current = self.held(entry.kind).find(|item| item["id"] == step.id);
        let mut settings = self.with_ids(entry, declared)?;
        if let Some(workspace) = current.filter(|_| entry.kind == Kind::Workspace) {
            settings["name"] = settings.get("name").unwrap_or(&workspace["name"]).clone();
        }
        if let Some(form) = current.filter(|_| entry.kind == Kind::Form) {
            // These are on for a new form and off for an older one, which a file that omits them must not switch on.
            if settings.get("hosted_page").is_none() && form["hosted_page"] == false {
                settings["hosted_page"] = false.into();
            }
            if settings.get("uploads").is_none() && form["uploads"]["enabled"] == false {
                settings["uploads"] = serde_json::json!({ "enabled": false });
            }
        }
        let checked = self.api.post(&format!("{}/check", entry.kind.route()), &settings, Repeat::Safe);
        let wanted = checked.map_err(|failure| self.site.document.blame(&entry.at, failure))?;
        let outcome = wanted.to_string();
        let wanted: Fields = serde_json::from_value(wanted)?;

        let (action, body, mut changes) = match current {
            None => (Action::Create, wanted, Vec::new()),
            Some(current) => {
                let patch = diff::between(current, &wanted);
                let changes = diff::differences(current, &patch);
                (if patch.is_empty() { Action::Unchanged } else { Action::Update }, patch, changes)
            }
        };
        changes.iter_mut().for_each(|change| self.name_ids(change, declared));
        let step = Step::new(action, entry.kind, entry.key.clone(), step.id.clone());
        Ok(Step { changes, body, outcome, at: Some(entry.at.clone()), ..step })
    }

    /// The entry's settings, with `form = "contact"` as `form_id` and so on.
    fn with_ids(&self, entry: &Entry, declared: &[Step]) -> Result<Value> {
        let mut settings = Value::from(entry.settings.clone());
        for &(_, table, field, kind) in REFERENCES.iter().filter(|reference| reference.0 == entry.kind) {
            let at = if table.is_empty() { entry.at.clone() } else { join(&entry.at, table) };
            let tables = match if table.is_empty() { Some(&mut settings) } else { settings.get_mut(table) } {
                Some(Value::Array(items)) => {
                    items.iter_mut().enumerate().map(|(i, it)| (format!("{at}[{i}]"), it)).collect()
                }
                Some(table) => vec![(at, table)],
                None => Vec::new(),
            };
            for (at, table) in tables {
                let Some(key) = table.as_object_mut().and_then(|table| table.shift_remove(field)) else { continue };
                let (at, key) = (join(&at, field), plain(&key));
                let id = match declared.iter().find(|step| step.kind == kind && step.key == key) {
                    Some(step) => Some(step.id.clone()),
                    None => self.by_key(kind, &key, &at)?,
                };
                let advice =
                    if kind == Kind::Post { "; push the posts first" } else { ", in this file or on the server" };
                let missing = format!("no {} has the {} \"{key}\"{advice}", kind.noun(), kind.key());
                table[format!("{field}_id")] = id.ok_or_else(|| self.site.document.mistake(&at, missing))?.into();
            }
        }
        Ok(settings)
    }

    /// Shows references as the file writes them.
    fn name_ids(&self, change: &mut Difference, declared: &[Step]) {
        let declared = declared.iter().map(|step| (step.id.clone(), step.key.clone()));
        let held = self.held.iter().map(|(kind, item)| (plain(&item["id"]), plain(&item[kind.key()])));
        for (id, key) in declared.chain(held) {
            [&mut change.from, &mut change.to].into_iter().for_each(|value| replace(value, &id, &key));
        }
    }

    /// Adds what the server has and the file does not.
    fn add_strays(&self, steps: &mut Vec<Step>, prune: bool) {
        let is_stray = |(_, item): &&(Kind, Value)| steps.iter().all(|step| item["id"] != step.id);
        let mut strays: Vec<_> = self.held.iter().filter(is_stray).collect();
        // Posts stay, and go first because they hold on to their gates. Other things hold only what is made before them.
        strays.sort_by_key(|(kind, _)| (*kind != Kind::Post, std::cmp::Reverse(*kind)));
        for (kind, item) in strays {
            let mut step = Step::new(Action::Keep, *kind, plain(&item[kind.key()]), plain(&item["id"]));
            let user = steps.iter().find(|other| other.action != Action::Delete && other.outcome.contains(&step.id));
            step.reason = match user {
                _ if !self.site.covered.contains(kind) => None,
                _ if is_integrations(item) => Some("made with the integration key".to_owned()),
                Some(user) => Some(format!("used by {}", user.title())),
                None if *kind == Kind::Form && step.key == DEFAULT_GATE => Some("made for gated posts".to_owned()),
                None => {
                    step.action = Action::Delete;
                    None
                }
            };
            steps.push(Step { outcome: item.to_string(), ..step });
        }
        for step in steps.iter_mut().filter(|step| !prune && step.action == Action::Delete) {
            (step.action, step.reason) = (Action::Keep, Some("--prune would delete it".to_owned()));
        }
        // What the file has no section for is none of its business.
        steps.retain(|step| step.action != Action::Keep || step.reason.is_some());
    }
}

fn is_integrations(webhook: &Value) -> bool {
    webhook["made_by"] == "integration"
}

/// Replaces each string that is `old`, at any depth.
pub fn replace(value: &mut Value, old: &str, new: &str) {
    match value {
        Value::String(text) if text == old => new.clone_into(text),
        Value::Array(items) => items.iter_mut().for_each(|item| replace(item, old, new)),
        Value::Object(fields) => fields.values_mut().for_each(|field| replace(field, old, new)),
        _ => {}
    }
}
