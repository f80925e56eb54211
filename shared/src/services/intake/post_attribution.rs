//! Decides which post a submission is attributed to, and which post it unlocks. For a form that is unrelated to posts,
//! this reads nothing.

use super::draft::Draft;
use super::form_lookup::{FormSource, Target};
use crate::domain::forms::{Form, Verification};
use crate::domain::posts::{self, Attribution, PostHead};
use crate::domain::submissions::Submission;
use crate::storage::table::{BatchResult, Key, RawKey};
use crate::types::ids::PostId;
use crate::{App, Result};

/// The posts that a submission may be attributed to. They are read in the same batch as the submission's contact.
#[derive(Default)]
pub(super) struct Candidates {
    /// The post that the visitor named when submitting to a gate.
    claimed: Option<Key<posts::Post>>,
    /// The form's `unlock_post_id`.
    unlocked: Option<Key<posts::Post>>,
}

impl Candidates {
    pub fn new(target: &Target, draft: &Draft) -> Self {
        let FormSource::Form(form) = &target.venue else { return Self::default() };
        let key = |id: PostId| posts::REPO.key(target.workspace.id, id).any_copy();
        Self {
            claimed: draft.claimed_post.filter(|_| form.is_gate()).map(key),
            unlocked: form.settings.on_submit.unlock_post_id.map(key),
        }
    }

    pub fn keys(&self) -> Vec<RawKey> {
        self.claimed.iter().chain(&self.unlocked).map(Key::raw).collect()
    }

    pub async fn attribute(
        &self,
        app: &App,
        target: &Target,
        found: &BatchResult,
        submission: &mut Submission,
    ) -> Result<()> {
        let claimed = found.get_if(self.claimed.as_ref())?.map(|post| post.item.head);
        let unlocked = found.get_if(self.unlocked.as_ref())?.map(|post| post.item.head);
        let terms = &mut submission.terms;
        terms.unlocks = unlocked.as_ref().map(|post| post.id);
        let post = match &target.venue {
            FormSource::Inline(inline) => Some(inline.post.clone()),
            FormSource::Form(form) if form.is_gate() => {
                let post = gated_post(app, form, claimed).await?;
                terms.gate = true;
                post.inspect(|post| terms.source = format!("blog_form:{}", post.slug))
            }
            FormSource::Form(_) => unlocked.as_ref().map(PostHead::attribution),
        };
        if let Some(Attribution { id, slug, url }) = post {
            submission.post_id = Some(id);
            terms.post_slug = Some(slug);
            terms.post_url = url.filter(|_| terms.verification == Verification::Always);
        }
        Ok(())
    }
}

/// The post that the visitor named, but only if this form gates it. Otherwise, the first post behind the gate.
async fn gated_post(app: &App, gate: &Form, claimed: Option<PostHead>) -> Result<Option<Attribution>> {
    match claimed.filter(|post| post.gated_form_id == Some(gate.id)) {
        Some(post) => Ok(Some(post.attribution())),
        None => posts::first_post_behind(app, gate.id).await,
    }
}
