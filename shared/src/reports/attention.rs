//! What needs the owner's attention. It is worked out on each request, so a concern goes when its cause does.

use schemars::JsonSchema;
use serde::Serialize;

use crate::automations::campaigns;
use crate::automations::webhooks::{self, Webhook};
use crate::forms::{self, Form};
use crate::ids::{FormId, WebhookId};
use crate::outbox::{self, FailedJob};
use crate::submissions::{self, Status, SubmissionFilter};
use crate::table::{Page, Paging};
use crate::workspaces::Workspace;
use crate::{App, Result};

/// Counting stops here, so that a flood does not slow the report.
const COUNTED: usize = 50;

#[derive(Debug, Serialize, JsonSchema)]
pub struct Concern {
    #[serde(flatten)]
    pub kind: Kind,
    /// What is wrong and what to do, for people.
    pub message: String,
}

/// Counts are of the newest 50.
#[derive(Clone, Copy, Debug, Serialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Kind {
    MailRefused { count: usize },
    JobsFailed { count: usize },
    WebhookFailing { webhook_id: WebhookId },
    WebhookDisabled { webhook_id: WebhookId },
    FormOpen { form_id: FormId },
    PostalAddressMissing,
    SpamHeld { count: usize },
}

impl Kind {
    /// Whether something has gone wrong, as opposed to being worth a look.
    pub fn is_fault(self) -> bool {
        matches!(self, Self::MailRefused { .. } | Self::JobsFailed { .. } | Self::WebhookFailing { .. })
    }
}

/// Faults come first.
pub async fn list(app: &App, workspace: &Workspace) -> Result<Vec<Concern>> {
    let (id, newest, one) = (workspace.id, Paging::first(COUNTED), Paging::first(1));
    let spam = SubmissionFilter { status: Some(Status::Spam), ..SubmissionFilter::default() };
    let (failed, webhooks, forms, campaigns, spam) = tokio::try_join!(
        outbox::failed_jobs(app, id, &newest),
        webhooks::SHELF.all(&app.table, id),
        forms::SHELF.all(&app.table, id),
        campaigns::SHELF.page(&app.table, id, &one, |_| true),
        submissions::list(app, id, &spam, &newest),
    )?;
    let lacks_address = !campaigns.entries.is_empty() && workspace.settings.postal_address.is_none();
    let mut concerns: Vec<_> = (failures(&failed, true).into_iter().chain(failures(&failed, false)))
        .chain(webhooks.iter().filter_map(webhook))
        .chain(forms.iter().filter_map(open_form))
        .chain(lacks_address.then(postal_address))
        .chain(held_spam(&spam))
        .collect();
    concerns.sort_by_key(|concern| !concern.kind.is_fault());
    Ok(concerns)
}

fn failures(page: &Page<FailedJob>, refused: bool) -> Option<Concern> {
    let jobs: Vec<_> = page.items().filter(|job| job.failure.refused == refused).collect();
    let (count, cause) = (jobs.len(), &jobs.first()?.failure.cause);
    let (kind, what) = match refused {
        true => (Kind::MailRefused { count }, counted(count, page, "mail was refused", "mails were refused")),
        false => (Kind::JobsFailed { count }, counted(count, page, "job has failed", "jobs have failed")),
    };
    Some(Concern { kind, message: format!("{what}. The latest cause: {cause}") })
}

fn webhook(webhook: &Webhook) -> Option<Concern> {
    let (kind, state) = match (webhook.settings.enabled, webhook.health.failing_since) {
        (false, _) => (Kind::WebhookDisabled { webhook_id: webhook.id }, "is switched off".to_owned()),
        (true, Some(since)) => {
            (Kind::WebhookFailing { webhook_id: webhook.id }, format!("has been failing since {}", since.readable()))
        }
        (true, None) => return None,
    };
    let cause = webhook.health.cause.as_ref().map(|cause| format!(": {cause}")).unwrap_or_default();
    Some(Concern { kind, message: format!("The webhook to {} {state}{cause}.", webhook.host()) })
}

fn open_form(Form { id, settings, .. }: &Form) -> Option<Concern> {
    (settings.enabled && settings.allowed_domains.is_empty()).then(|| Concern {
        kind: Kind::FormOpen { form_id: *id },
        message: format!(
            "The form “{}” is in open mode: any site can submit to it until it has domains.",
            settings.name
        ),
    })
}

fn postal_address() -> Concern {
    let message = "Campaign mail goes out with no postal address, which the law in many places requires.".to_owned();
    Concern { kind: Kind::PostalAddressMissing, message }
}

fn held_spam<T>(page: &Page<T>) -> Option<Concern> {
    let count = page.entries.len();
    let what = counted(count, page, "submission is", "submissions are");
    let message = format!("{what} held as spam. Spam is removed after 30 days unless it is released.");
    (count > 0).then_some(Concern { kind: Kind::SpamHeld { count }, message })
}

/// "1 mail", "2 mails" or, where the list goes on, "At least 50 mails".
fn counted<T>(count: usize, page: &Page<T>, one: &str, many: &str) -> String {
    let more = if page.next.is_some() { "At least " } else { "" };
    format!("{more}{count} {}", if count == 1 { one } else { many })
}
