//! Finding the form, and deciding whether this caller may use it.

use super::caller::{self, Caller, presented_key};
use super::{Receipt, Refusal};
use crate::App;
use crate::access::{self, Grant, Presented};
use crate::forms::{self, Form, RateLimit, domains};
use crate::http::{Request, RequestExt};
use crate::ids::{FormId, WorkspaceId};
use crate::rate::{self, Counter, Window};
use crate::spam::Band;
use crate::submissions::{Status, Submission};
use crate::workspaces::keys::KeyKind;
use crate::workspaces::slugs::Resolved;
use crate::workspaces::{self, Workspace};

pub(super) struct Target {
    pub workspace: Workspace,
    pub form: Form,
    key: KeyCheck,
    /// The caller's rate window, if the lookup read the right one.
    pub window: Option<Option<Window>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum KeyCheck {
    Absent,
    Unknown,
    OutOfScope,
    Relay,
    /// The form's own key, or the workspace's integration or admin key.
    Owner,
}

/// A form, for the routes that only look at it.
pub struct Lookup {
    pub form: Form,
    pub page_allowed: bool,
}

pub async fn look_up(app: &App, form: &str, request: &Request) -> Result<Lookup, Refusal> {
    let target = target(app, Some(form), request).await?;
    match target.key {
        KeyCheck::Unknown => Err(Refusal::UnknownKey),
        _ => Ok(Lookup { page_allowed: target.allows_page(request), form: target.form }),
    }
}

pub(super) async fn target(app: &App, form: Option<&str>, request: &Request) -> Result<Target, Refusal> {
    let presented = presented_key(request).map(Presented::new);
    let id = match form {
        Some(form) => Some(form_id(app, form, request).await?),
        None => presented.as_ref().and_then(Presented::claimed_form),
    };
    let target = match id {
        Some(id) => load(app, id, presented.as_ref(), request).await?,
        None => None,
    };
    match (target, form) {
        (None, Some(_)) => Err(Refusal::FormNotFound),
        (Some(target), Some(_)) => Ok(target),
        (Some(target), None) if target.is_keyed() => Ok(target),
        (_, None) => Err(refuse_key(app, request).await?),
    }
}

async fn form_id(app: &App, form: &str, request: &Request) -> Result<FormId, Refusal> {
    if let Ok(id) = form.parse() {
        return Ok(id);
    }
    let of_key: Option<WorkspaceId> = match presented_key(request) {
        Some(key) => access::authenticate(app, key).await?.as_ref().map(Grant::workspace_id),
        None => None,
    };
    match forms::SLUGS.resolve(app, form, of_key, request).await? {
        Resolved::Found(id) => Ok(id),
        Resolved::Missing => Err(Refusal::FormNotFound),
        // A good key would have settled it, so the key is the cause.
        Resolved::Ambiguous if presented_key(request).is_some() => Err(refuse_key(app, request).await?),
        Resolved::Ambiguous => Err(Refusal::AmbiguousSlug),
    }
}

/// The first round trip.
async fn load(
    app: &App,
    id: FormId,
    presented: Option<&Presented<'_>>,
    request: &Request,
) -> crate::Result<Option<Target>> {
    let (form_key, workspace_key) = (forms::key(id).any_copy(), workspaces::key(id.workspace()).any_copy());
    // Which window counts depends on whether the key is good. Nearly always it is.
    let window_key = Caller::new(request, presented.is_some()).counter(app, id).key();
    let mut keys = vec![form_key.raw(), workspace_key.raw(), window_key.raw()];
    keys.extend(presented.map(Presented::needs).unwrap_or_default());
    let found = app.table.get_many(keys).await?;

    let Some((form, workspace)) = found.get(&form_key)?.zip(found.get(&workspace_key)?) else {
        return Ok(None);
    };
    let key = match presented.map(|presented| presented.verify(&found)).transpose()? {
        None => KeyCheck::Absent,
        Some(None) => KeyCheck::Unknown,
        Some(Some(Grant::Form(of))) if of == id => KeyCheck::Owner,
        Some(Some(Grant::Workspace(kind, of))) if of.id == workspace.id => match kind {
            KeyKind::Admin | KeyKind::Integration => KeyCheck::Owner,
            KeyKind::Relay => KeyCheck::Relay,
            KeyKind::Public => KeyCheck::OutOfScope,
        },
        Some(Some(_)) => KeyCheck::OutOfScope,
    };
    let guessed_right = !matches!(key, KeyCheck::Unknown | KeyCheck::OutOfScope);
    let window = guessed_right.then(|| found.get(&window_key).ok().flatten().map(|window| window.item));
    Ok(Some(Target { workspace: workspace.item, form: form.item, key, window }))
}

/// Refuses a key that does not lead to a form, and counts it against its sender.
async fn refuse_key(app: &App, request: &Request) -> crate::Result<Refusal> {
    let RateLimit { max, window_seconds } = RateLimit::default();
    let counter = Counter::new(app, "keys", &rate::network(request.source_ip()));
    let counted = counter.hit(app, max, std::time::Duration::from_secs(window_seconds.into())).await;
    Ok(match (counted, presented_key(request)) {
        (rate::Outcome::Refused { retry_after_seconds }, _) => {
            Refusal::RateLimited { retry_after_seconds, keyed: true }
        }
        (_, None) => Refusal::MissingKey,
        (_, Some(key)) if access::authenticate(app, key).await?.is_some() => Refusal::KeyOutOfScope,
        (_, Some(_)) => Refusal::UnknownKey,
    })
}

impl Target {
    pub fn is_keyed(&self) -> bool {
        matches!(self.key, KeyCheck::Relay | KeyCheck::Owner)
    }

    pub fn has_owners_key(&self) -> bool {
        self.key == KeyCheck::Owner
    }

    pub fn check_enabled(&self) -> Result<(), Refusal> {
        if self.form.settings.enabled { Ok(()) } else { Err(Refusal::Disabled) }
    }

    pub fn allows_page(&self, request: &Request) -> bool {
        self.check_domain(request).is_ok()
    }

    pub fn check_key_or_domain(&self, request: &Request) -> Result<(), Refusal> {
        match self.key {
            KeyCheck::Relay | KeyCheck::Owner => Ok(()),
            KeyCheck::Unknown => Err(Refusal::UnknownKey),
            KeyCheck::OutOfScope => Err(Refusal::KeyOutOfScope),
            KeyCheck::Absent => self.check_domain(request),
        }
    }

    fn check_domain(&self, request: &Request) -> Result<(), Refusal> {
        let allowed = &self.form.settings.allowed_domains;
        match caller::page(request.header("origin"), request.header("referer")) {
            _ if allowed.is_empty() => Ok(()),
            Some(page) if domains::allows(allowed, &page) => Ok(()),
            page => Err(Refusal::Origin { host: page.and_then(|page| page.host_str().map(str::to_owned)) }),
        }
    }

    pub fn receipt(&self, submission: &Submission) -> Receipt {
        let on_submit = &self.form.settings.on_submit;
        Receipt {
            submission_id: submission.id,
            contact_id: submission.contact_id,
            redirect_url: submission.terms.next.clone().or_else(|| on_submit.redirect_url.clone()),
            success_message: on_submit.success_message.clone(),
            unlock_token: None,
            blocked: submission.status == Status::Spam
                && !submission.terms.honeypot
                && matches!(Band::of(submission.spam_score), Band::Blocked),
        }
    }
}
