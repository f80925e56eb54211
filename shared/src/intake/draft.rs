//! From a body to the submission that would be stored: honeypot, validation and spam score. Nothing here does I/O.

use super::Refusal;
use super::caller::Caller;
use super::lookup::{Target, Venue};
use super::repeat::Identity;
use crate::body::{self, Body, BodyError, Fields};
use crate::clock::Time;
use crate::forms::reading::{self, Reading, Role, Roles};
use crate::forms::{FormSettings, StoreIp, domains};
use crate::ids::PostId;
use crate::spam::{self, Evidence, Verdict};
use crate::submissions::{Progress, Status, Submission, Terms};
use crate::{App, check, contacts};

pub(super) struct Draft {
    pub submission: Submission,
    pub identity: Identity,
    pub is_spam: bool,
    /// The `post_id` that the visitor sent.
    pub claimed_post: Option<PostId>,
    honeypot: Option<String>,
    loaded_at_ms: Option<i64>,
}

impl Draft {
    pub fn read(app: &App, target: &Target, caller: &Caller, mut body: Body) -> Result<Self, Refusal> {
        let (workspace, settings) = (&target.workspace, target.settings());
        let (form_id, component_id, source) = match &target.venue {
            Venue::Form(form) => (Some(form.id), None, format!("form:{}", form.slug())),
            Venue::Inline(inline) => (None, Some(inline.component_id.clone()), "blog_form".to_owned()),
        };
        if component_id.is_some() {
            body.fields.shift_remove("component_id");
        }
        let reading = validate(reading::read(body, &settings.rules()))?;
        let now = app.now();
        let form = target.scope() + component_id.as_deref().unwrap_or_default();
        let identity = Identity::new(workspace, form, caller, &reading, now);
        let Reading { data, roles, dropped_fields, honeypot, controls, .. } = reading;
        let next =
            controls.next.and_then(|next| domains::redirect(&settings.allowed_domains, caller.page.as_ref(), &next));
        let terms = Terms {
            form_name: settings.name.clone(),
            source,
            verification: settings.verification,
            from_owner: target.has_owners_key() && !caller.names_visitor,
            honeypot: honeypot.is_some(),
            consent_text: settings.consent_text.clone().filter(|_| roles.subscribes(&data)),
            subject: controls.subject,
            next: next.map(String::from),
            fingerprint: identity.fingerprint.clone(),
            ..Terms::default()
        };
        let submission = Submission {
            id: identity.id,
            workspace_id: workspace.id,
            form_id,
            post_id: None,
            component_id,
            contact_id: roles.email(&data).map(|address| contacts::id_of(workspace, &address)),
            status: Status::Received,
            data,
            roles,
            dropped_fields,
            spam_score: 0,
            spam_reasons: Vec::new(),
            ip: (settings.store_ip == StoreIp::Raw).then(|| caller.ip.to_string()),
            ip_hash: workspace.ip_hash(caller.ip),
            user_agent: caller.user_agent.map(|agent| check::one_line(agent, 500)),
            source_url: caller.referer.map(|url| check::one_line(url, 2000)),
            created_at: now,
            terms,
            progress: Progress::default(),
        };
        let loaded_at_ms = controls.loaded_at_ms.or(caller.loaded_at_ms);
        let claimed_post = controls.post_id;
        Ok(Self { submission, identity, is_spam: false, claimed_post, honeypot, loaded_at_ms })
    }

    pub fn score(&mut self, settings: &FormSettings, recent_from_ip: u32) {
        let Submission { data, roles, created_at, .. } = &self.submission;
        let behaviour =
            Behaviour { honeypot: self.honeypot.as_deref(), loaded_at_ms: self.loaded_at_ms, recent_from_ip };
        let verdict = score(settings, data, roles, &behaviour, *created_at);
        self.is_spam = self.honeypot.is_some() || verdict.score > settings.spam.hold_above;
        (self.submission.spam_score, self.submission.spam_reasons) = (verdict.score, verdict.reasons);
    }
}

/// A filled honeypot comes before validation, so that a bot learns nothing from an error.
fn validate(reading: Reading) -> Result<Reading, Refusal> {
    if let Some(oversized) = reading.errors.iter().find(|error| error.path.is_empty()) {
        return Err(BodyError::TooLarge(oversized.message.clone()).into());
    }
    match reading {
        Reading { honeypot: Some(_), .. } => Ok(reading),
        Reading { errors, .. } if !errors.is_empty() => Err(Refusal::Invalid(errors)),
        Reading { data, .. } if data.values().all(body::is_blank) => Err(Refusal::Empty),
        _ => Ok(reading),
    }
}

struct Behaviour<'a> {
    honeypot: Option<&'a str>,
    loaded_at_ms: Option<i64>,
    recent_from_ip: u32,
}

fn score(settings: &FormSettings, data: &Fields, roles: &Roles, behaviour: &Behaviour, now: Time) -> Verdict {
    let names = [Role::Name, Role::FirstName, Role::LastName].into_iter().filter_map(|role| roles.text(data, role));
    let evidence = Evidence {
        fields: data,
        names: &names.collect::<Vec<_>>(),
        honeypot: behaviour.honeypot,
        fill_time_ms: behaviour.loaded_at_ms.map(|loaded| now.millis().saturating_sub(loaded)),
        recent_from_ip: behaviour.recent_from_ip,
    };
    spam::score(&evidence, &settings.spam)
}

/// The score that `body` would get from a visitor who has sent nothing else. It need not be valid.
pub fn spam_check(settings: &FormSettings, body: Body, now: Time) -> Verdict {
    let Reading { data, roles, honeypot, controls, .. } = reading::read(body, &settings.rules());
    let behaviour = Behaviour { honeypot: honeypot.as_deref(), loaded_at_ms: controls.loaded_at_ms, recent_from_ip: 1 };
    score(settings, &data, &roles, &behaviour, now)
}
