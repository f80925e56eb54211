//! The one pipeline behind every submit route.
//!
//! A warm submission to a form id takes three round trips: the form, workspace, key and rate window are read
//! together; the request is counted while its contact and any earlier copy of it are read; one transaction stores it.

mod attribution;
mod caller;
mod draft;
mod inline;
mod lookup;
mod refusal;
mod repeat;
pub mod rsvp;
mod store;

use std::time::Duration;

use self::attribution::Candidates;
use self::caller::Caller;
use self::draft::Draft;
pub use self::draft::spam_check;
pub use self::inline::{InlineReceipt, InlineStatus};
use self::lookup::Target;
pub use self::lookup::{Lookup, look_up};
pub use self::refusal::Refusal;
use crate::App;
use crate::forms::RateLimit;
use crate::http::{Request, RequestExt};
use crate::ids::{ContactId, SubmissionId};
use crate::rate;

/// Zapier and its kind send many people's data from few addresses, so their limit is per form.
const KEYED_LIMIT: RateLimit = RateLimit { max: 600, window_seconds: 60 };

/// The same for a new address, a known one and spam.
#[derive(Debug)]
pub struct Receipt {
    pub submission_id: SubmissionId,
    pub contact_id: Option<ContactId>,
    pub redirect_url: Option<String>,
    pub success_message: Option<String>,
    pub unlock_token: Option<String>,
    /// Held as spam with a score in the top band. One route tells its caller so.
    pub blocked: bool,
}

pub struct Outcome {
    /// Whether the calling page's script may read the reply. If no form was found it may, to learn why.
    pub page_allowed: bool,
    pub result: Result<Receipt, Refusal>,
}

/// Takes a submission to the form with this id or slug or, given neither, to the form whose key it carries.
pub async fn submit(app: &App, form: Option<&str>, request: &Request) -> Outcome {
    match lookup::target(app, form, request).await {
        Ok(target) => Outcome { page_allowed: target.allows_page(request), result: run(app, &target, request).await },
        Err(refusal) => Outcome { page_allowed: true, result: Err(refusal) },
    }
}

/// Takes a submission to a contact form inside the post with this id or slug. Any page may send one.
pub async fn submit_inline(app: &App, post: &str, request: &Request) -> crate::Result<InlineReceipt> {
    let target = lookup::inline_target(app, post, request).await?;
    let receipt = run(app, &target, request).await.map_err(Refusal::into_error)?;
    Ok(InlineReceipt { id: receipt.submission_id, status: InlineStatus::CrmSynced })
}

async fn run(app: &App, target: &Target, request: &Request) -> Result<Receipt, Refusal> {
    target.check_enabled()?;
    let caller = Caller::new(request, target.is_keyed());

    // The steps after the rate limit change nothing until the store, so they need not wait for it. Their refusals do.
    let prepare = async {
        target.check_key_or_domain(request)?;
        let body = request.fields()?;
        let mut draft = Draft::read(app, target, &caller, body)?;
        let posts = Candidates::new(target, &draft);
        let (known, found) = store::read_ahead(app, &draft, posts.keys()).await?;
        posts.attribute(app, target, &found, &mut draft.submission).await?;
        Ok::<_, Refusal>((draft, known))
    };
    let (counted, prepared) = tokio::join!(count_request(app, target, &caller), prepare);
    let recent_from_ip = counted?;
    let (mut draft, known) = prepared?;

    draft.score(target.settings(), recent_from_ip);
    let submission = store::store(app, target, &caller, &draft, known).await?;
    tracing::info!(submission_id = %submission.id, status = submission.status.name(), "stored");
    Ok(target.receipt(app, &submission))
}

/// Gives the number of requests from this visitor in the last minute or so, or zero if that is not known.
async fn count_request(app: &App, target: &Target, caller: &Caller<'_>) -> Result<u32, Refusal> {
    let limit = if caller.speaks_for_itself { KEYED_LIMIT } else { target.settings().rate_limit };
    let window = Duration::from_secs(limit.window_seconds.into());
    let counter = caller.counter(app, target.scope());
    let outcome = match &target.window {
        Some(seen) => counter.hit_seen(app, seen.as_ref(), limit.max, window).await,
        None => counter.hit(app, limit.max, window).await,
    };
    match outcome {
        rate::Outcome::Allowed(hits) if !caller.speaks_for_itself && limit.window_seconds <= 60 => Ok(hits),
        rate::Outcome::Allowed(_) => Ok(0),
        rate::Outcome::Refused { retry_after_seconds } => {
            Err(Refusal::RateLimited { retry_after_seconds, keyed: target.is_keyed() })
        }
    }
}
