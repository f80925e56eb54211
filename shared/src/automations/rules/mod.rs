//! Rules: when something happens and the conditions hold, do these things. The API calls them automations.

mod condition;
mod run;
mod sentence;
mod settings;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::condition::{Condition, Op};
pub use self::run::{MAX_DEPTH, reply_letter, run};
pub use self::sentence::Names;
pub use self::settings::{Action, Reference, RuleSettings, Trigger, TriggerType};
use super::{campaigns, webhooks};
use crate::clock::Time;
use crate::ids::{FormId, RuleId, WorkspaceId};
use crate::outbox::Change;
use crate::patch::{self, Patch};
use crate::table::{Item, Key, Page, Paging, Shelf, retry};
use crate::{App, Error, Result, events, forms, posts};

pub const SHELF: Shelf<Rule, RuleId> = Shelf::new("automation");

/// Every accepted submission reads them all.
const MAX: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
pub struct Rule {
    pub id: RuleId,
    pub settings: RuleSettings,
    pub created_at: Time,
    pub updated_at: Time,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Automation")]
pub struct RuleView {
    pub id: RuleId,
    #[serde(flatten)]
    pub settings: RuleSettings,
    pub sentence: String,
    pub created_at: Time,
    pub updated_at: Time,
}

/// A rule as it reads on the form that it refers to.
#[derive(Debug, Serialize, JsonSchema)]
pub struct RuleSentence {
    pub id: RuleId,
    pub sentence: String,
}

impl Item for Rule {
    const JSON_FIELDS: &'static [&'static str] = &["settings"];
    const COPIES: u8 = 8;

    fn key(&self) -> Key<Self> {
        SHELF.key(self.id.workspace(), self.id)
    }
}

impl Rule {
    pub fn view(self, names: &Names) -> RuleView {
        let Self { id, settings, created_at, updated_at } = self;
        RuleView { id, sentence: settings.sentence(names, None), settings, created_at, updated_at }
    }

    async fn view_alone(self, app: &App) -> Result<RuleView> {
        let names = Names::load(app, self.id.workspace(), std::slice::from_ref(&self)).await?;
        Ok(self.view(&names))
    }
}

pub async fn get(app: &App, workspace: WorkspaceId, id: RuleId) -> Result<RuleView> {
    SHELF.get(&app.table, workspace, id).await?.item.view_alone(app).await
}

pub async fn list(app: &App, workspace: WorkspaceId, paging: &Paging) -> Result<Page<RuleView>> {
    let page = SHELF.page(&app.table, workspace, paging, |_| true).await?;
    let rules: Vec<_> = page.items().cloned().collect();
    let names = Names::load(app, workspace, &rules).await?;
    Ok(page.map(|rule| rule.view(&names)))
}

/// The rules that refer to something, oldest first.
pub async fn naming(app: &App, workspace: WorkspaceId, reference: Reference) -> Result<Vec<Rule>> {
    let mut rules = SHELF.all(&app.table, workspace).await?;
    rules.retain(|rule| rule.settings.references().contains(&reference));
    Ok(rules)
}

pub async fn sentences(app: &App, workspace: WorkspaceId, form: FormId) -> Result<Vec<RuleSentence>> {
    let rules = naming(app, workspace, Reference::Form(form)).await?;
    let names = Names::load(app, workspace, &rules).await?;
    Ok(rules
        .iter()
        .map(|rule| RuleSentence { id: rule.id, sentence: rule.settings.sentence(&names, Some(form)) })
        .collect())
}

pub async fn create(app: &App, workspace: WorkspaceId, settings: RuleSettings) -> Result<RuleView> {
    settings.check()?;
    SHELF.check_room(&app.table, workspace, MAX).await?;
    retry(|| async {
        let mut change = Change::new(app, workspace);
        let now = change.now;
        let rule =
            Rule { id: RuleId::new(workspace, now), settings: settings.clone(), created_at: now, updated_at: now };
        change.create(&rule);
        commit(app, change, rule).await
    })
    .await
}

pub async fn update(app: &App, workspace: WorkspaceId, id: RuleId, patch: &Patch) -> Result<RuleView> {
    retry(|| async {
        let old = SHELF.get(&app.table, workspace, id).await?;
        let mut change = Change::new(app, workspace);
        let rule = Rule { settings: patch::apply(&old.settings, patch)?, updated_at: change.now, ..old.item };
        rule.settings.check()?;
        change.replace(&old, &rule);
        commit(app, change, rule).await
    })
    .await
}

/// Commits a rule only if all that it names is there, and still is when the write lands.
async fn commit(app: &App, mut change: Change, rule: Rule) -> Result<RuleView> {
    let workspace = change.workspace_id;
    let names = Names::load(app, workspace, std::slice::from_ref(&rule)).await?;
    for reference in rule.settings.references() {
        if names.of(reference).is_none() {
            return Err(Error::invalid(
                format_args!("{}_id", reference.noun()),
                format_args!("names no {}", reference.noun()),
            ));
        }
        match reference {
            Reference::Form(id) => change.require_present(&forms::SHELF.key(workspace, id)),
            Reference::Event(id) => change.require_present(&events::SHELF.key(workspace, id)),
            Reference::Post(id) => change.require_present(&posts::SHELF.key(workspace, id)),
            Reference::Campaign(id) => change.require_present(&campaigns::SHELF.key(workspace, id)),
            Reference::Webhook(id) => change.require_present(&webhooks::SHELF.key(workspace, id)),
        }
    }
    change.commit(app).await.map(|()| rule.view(&names))
}

pub async fn delete(app: &App, workspace: WorkspaceId, id: RuleId) -> Result<()> {
    retry(|| async {
        let mut change = Change::new(app, workspace);
        change.delete(&SHELF.get(&app.table, workspace, id).await?);
        change.commit(app).await
    })
    .await
}

/// Refuses to let something go that a rule's action needs.
pub(crate) async fn check_unused(app: &App, workspace: WorkspaceId, reference: Reference) -> Result<()> {
    let names: Vec<_> = naming(app, workspace, reference).await?.into_iter().map(|rule| rule.settings.name).collect();
    if names.is_empty() {
        return Ok(());
    }
    let (noun, names) = (reference.noun(), names.join(", "));
    Err(Error::conflict(format!("this {noun} is used by automation rules; change or delete them first: {names}")))
}

/// Deletes the rules that something triggers, before that is deleted itself. Unless `confirmed`, having any is a
/// conflict.
pub async fn delete_triggered_by(app: &App, workspace: WorkspaceId, trigger: Reference, confirmed: bool) -> Result<()> {
    let rules = naming(app, workspace, trigger).await?;
    if !rules.is_empty() && !confirmed {
        let mut conflict = Error::conflict(trigger.warning(rules.len()));
        conflict.details.rule_count = Some(rules.len());
        return Err(conflict);
    }
    // With their copies, more than this would not fit one transaction.
    for rules in rules.chunks(12) {
        retry(|| async {
            let mut change = Change::new(app, workspace);
            rules.iter().for_each(|rule| change.remove(&rule.key()));
            change.commit(app).await
        })
        .await?;
    }
    Ok(())
}
