//! What is particular to a contact form inside a post: its fixed settings, and its two limits.

use schemars::JsonSchema;
use serde::Serialize;

use super::SubmitError;
use super::caller::Caller;
use crate::domain::forms::upload_settings::UploadSettings;
use crate::domain::forms::{FormSettings, RateLimit, StoreIp, Verification};
use crate::domain::posts::{Attribution, Post};
use crate::domain::submissions::Submission;
use crate::storage::rate_limit::{self, Counter, Outcome};
use crate::types::clock::{DAY, HOUR};
use crate::types::ids::SubmissionId;
use crate::{App, Error, Result};

/// Stops floods. This limit is generous, so that real visitors reach the limits on stored submissions first.
const REQUESTS: RateLimit = RateLimit { max: 30, window_seconds: 60 };
const PER_IP_AND_POST: u32 = 5;
const PER_EMAIL: u32 = 10;

/// The reply to an inline submission, which is the same for spam.
#[derive(Debug, Serialize, JsonSchema)]
pub struct InlineReceipt {
    pub id: SubmissionId,
    pub status: InlineStatus,
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum InlineStatus {
    CrmSynced,
}

pub(super) struct Inline {
    pub post: Attribution,
    pub component_id: String,
    pub settings: FormSettings,
}

impl Inline {
    /// The post's contact form with this id or, if no id is given, the post's first contact form.
    pub fn of(post: Post, component_id: Option<&str>) -> Result<Self> {
        if !post.head.published {
            return Err(Error::not_found("post"));
        }
        let form = post.contact_forms.into_iter().find(|form| component_id.is_none_or(|id| form.id == id));
        let form = form.ok_or_else(|| Error::not_found("contact form component"))?;
        let settings = FormSettings {
            name: post.head.title.clone(),
            schema: form.schema,
            verification: Verification::Never,
            rate_limit: REQUESTS,
            store_ip: StoreIp::Hash,
            uploads: UploadSettings { enabled: false, ..UploadSettings::default() },
            ..FormSettings::default()
        };
        Ok(Self { post: post.head.attribution(), component_id: form.id, settings })
    }

    /// Counts a submission just before it is stored, so that invalid and duplicate requests do not use up the limits.
    pub async fn count(&self, app: &App, caller: &Caller<'_>, submission: &Submission) -> Result<(), SubmitError> {
        let by_ip = (!caller.speaks_for_itself).then(|| {
            (
                Counter::new(app, format_args!("inline {}", self.post.id), &rate_limit::network(caller.ip)),
                PER_IP_AND_POST,
                HOUR,
            )
        });
        // A contact id is unique to its workspace, so this limit is per workspace.
        let by_email = submission.contact_id.map(|id| (Counter::new(app, "inline", &id.to_string()), PER_EMAIL, DAY));
        for (counter, max, window) in [by_ip, by_email].into_iter().flatten() {
            if let Outcome::Refused { retry_after_seconds } = counter.hit(app, max, window).await {
                return Err(SubmitError::RateLimited { retry_after_seconds, keyed: caller.keyed });
            }
        }
        Ok(())
    }
}
