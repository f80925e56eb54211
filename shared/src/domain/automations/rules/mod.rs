//! Rules: a trigger, conditions, and the actions to run when the conditions hold. The API calls rules automations.

mod condition;
mod describe;
mod run;
mod settings;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::condition::{Condition, Op};
pub use self::describe::ReferenceNames;
pub use self::run::{MAX_DEPTH, compose_reply, run};
pub use self::settings::{Action, Reference, RuleSettings, Trigger, TriggerType};
use super::{campaigns, webhooks};
use crate::domain::{events, forms, posts};
use crate::storage::outbox::UnitOfWork;
use crate::storage::table::{Item, Key, Page, Paging, Repository, retry};
use crate::types::clock::Time;
use crate::types::ids::{FormId, RuleId, WorkspaceId};
use crate::types::patch::{self, Patch};
use crate::{App, Error, Result};

pub const REPO: Repository<Rule, RuleId> = Repository::new("automation");

/// The most rules per workspace. Every accepted submission reads all of the workspace's rules.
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

/// A rule described in one sentence, worded for the form that the rule refers to.
#[derive(Debug, Serialize, JsonSchema)]
pub struct RuleSentence {
    pub id: RuleId,
    pub sentence: String,
}

impl Item for Rule {
    const JSON_FIELDS: &'static [&'static str] = &["settings"];
    const COPIES: u8 = 8;

    fn key(&self) -> Key<Self> {
        REPO.key(self.id.workspace(), self.id)
    }
}

impl Rule {
    pub fn view(self, names: &ReferenceNames) -> RuleView {
        let Self { id, settings, created_at, updated_at } = self;
        RuleView { id, sentence: settings.sentence(names, None), settings, created_at, updated_at }
    }

    async fn view_alone(self, app: &App) -> Result<RuleView> {
        let names = ReferenceNames::load(app, self.id.workspace(), std::slice::from_ref(&self)).await?;
        Ok(self.view(&names))
    }
}

pub async fn get(app: &App, workspace: WorkspaceId, id: RuleId) -> Result<RuleView> {
    REPO.get(&app.table, workspace, id).await?.item.view_alone(app).await
}

pub async fn list(app: &App, workspace: WorkspaceId, paging: &Paging) -> Result<Page<RuleView>> {
    let page = REPO.page(&app.table, workspace, paging, |_| true).await?;
    let rules: Vec<_> = page.items().cloned().collect();
    let names = ReferenceNames::load(app, workspace, &rules).await?;
    Ok(page.map(|rule| rule.view(&names)))
}

/// The rules that refer to `reference`, oldest first.
pub async fn referring_to(app: &App, workspace: WorkspaceId, reference: Reference) -> Result<Vec<Rule>> {
    let mut rules = REPO.all(&app.table, workspace).await?;
    rules.retain(|rule| rule.settings.references().contains(&reference));
    Ok(rules)
}

pub async fn sentences(app: &App, workspace: WorkspaceId, form: FormId) -> Result<Vec<RuleSentence>> {
    let rules = referring_to(app, workspace, Reference::Form(form)).await?;
    let names = ReferenceNames::load(app, workspace, &rules).await?;
    Ok(rules
        .iter()
        .map(|rule| RuleSentence { id: rule.id, sentence: rule.settings.sentence(&names, Some(form)) })
        .collect())
}

pub async fn create(app: &App, workspace: WorkspaceId, settings: RuleSettings) -> Result<RuleView> {
    settings.check()?;
    REPO.check_room(&app.table, workspace, MAX).await?;
    retry(|| async {
        let mut work = UnitOfWork::new(app, workspace);
        let now = work.now;
        let rule =
            Rule { id: RuleId::new(workspace, now), settings: settings.clone(), created_at: now, updated_at: now };
        work.create(&rule);
        commit(app, work, rule).await
    })
    .await
}

pub async fn update(app: &App, workspace: WorkspaceId, id: RuleId, patch: &Patch) -> Result<RuleView> {
    retry(|| async {
        let old = REPO.get(&app.table, workspace, id).await?;
        let mut work = UnitOfWork::new(app, workspace);
        let rule = Rule { settings: patch::apply(&old.settings, patch)?, updated_at: work.now, ..old.item };
        rule.settings.check()?;
        work.replace_if_unchanged(&old, &rule);
        commit(app, work, rule).await
    })
    .await
}

/// Commits a rule only if every record that the rule refers to exists. The transaction checks each record again, so a
/// concurrent delete cannot leave a dangling reference.
async fn commit(app: &App, mut work: UnitOfWork, rule: Rule) -> Result<RuleView> {
    let workspace = work.workspace_id;
    let names = ReferenceNames::load(app, workspace, std::slice::from_ref(&rule)).await?;
    for reference in rule.settings.references() {
        if names.of(reference).is_none() {
            return Err(Error::invalid(
                format_args!("{}_id", reference.noun()),
                format_args!("names no {}", reference.noun()),
            ));
        }
        match reference {
            Reference::Form(id) => work.require_present(&forms::REPO.key(workspace, id)),
            Reference::Event(id) => work.require_present(&events::REPO.key(workspace, id)),
            Reference::Post(id) => work.require_present(&posts::REPO.key(workspace, id)),
            Reference::Campaign(id) => work.require_present(&campaigns::REPO.key(workspace, id)),
            Reference::Webhook(id) => work.require_present(&webhooks::REPO.key(workspace, id)),
        }
    }
    work.commit(app).await.map(|()| rule.view(&names))
}

pub async fn delete(app: &App, workspace: WorkspaceId, id: RuleId) -> Result<()> {
    retry(|| async {
        let mut work = UnitOfWork::new(app, workspace);
        work.delete_if_unchanged(&REPO.get(&app.table, workspace, id).await?);
        work.commit(app).await
    })
    .await
}

/// Returns a conflict if any rule uses `reference`. Call this before deleting a record that an action may need.
pub(crate) async fn check_unused(app: &App, workspace: WorkspaceId, reference: Reference) -> Result<()> {
    let names: Vec<_> =
        referring_to(app, workspace, reference).await?.into_iter().map(|rule| rule.settings.name).collect();
    if names.is_empty() {
        return Ok(());
    }
    let (noun, names) = (reference.noun(), names.join(", "));
    Err(Error::conflict(format!("this {noun} is used by automation rules; change or delete them first: {names}")))
}

/// Returns a conflict if deleting `trigger` would delete rules too and `confirmed` is false.
pub async fn check_confirmed(app: &App, workspace: WorkspaceId, trigger: Reference, confirmed: bool) -> Result<()> {
    let rules = referring_to(app, workspace, trigger).await?;
    if !rules.is_empty() && !confirmed {
        let mut conflict = Error::conflict(trigger.warning(rules.len()));
        conflict.details.rule_count = Some(rules.len());
        return Err(conflict);
    }
    Ok(())
}

/// Deletes the rules that a deleted form, event or post triggered.
pub async fn delete_referring_to(app: &App, workspace: WorkspaceId, trigger: Reference) -> Result<()> {
    let rules = referring_to(app, workspace, trigger).await?;
    // Each rule is stored as several copies, so at most 12 rules fit in one transaction.
    for rules in rules.chunks(12) {
        retry(|| async {
            let mut work = UnitOfWork::new(app, workspace);
            rules.iter().for_each(|rule| work.delete_unchecked(&rule.key()));
            work.commit(app).await
        })
        .await?;
    }
    Ok(())
}
