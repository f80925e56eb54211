//! Signs a direct upload. The request gets the same checks as a submission, and has its own rate limit.

use super::form_lookup::{self, Target};
use super::{SubmitError, count_in, keep_refused};
use crate::domain::files::direct_upload::{self, SignedUpload, UploadRequest};
use crate::domain::forms::RateLimit;
use crate::domain::forms::quota::QuotaReservation;
use crate::domain::forms::upload_settings::{FileError, UploadSettings};
use crate::http::{Request, body};
use crate::storage::rate_limit;
use crate::types::clock::Time;
use crate::types::patch;
use crate::{App, Error};

/// Returns whether the calling page may read the reply, and the signed request.
pub async fn sign_upload(app: &App, form: &str, request: &Request) -> (bool, Result<SignedUpload, SubmitError>) {
    match form_lookup::target(app, Some(form), request).await {
        Ok(target) => (target.allows_page(), sign(app, &target, request).await),
        Err(refusal) => (true, Err(refusal)),
    }
}

async fn sign(app: &App, target: &Target, request: &Request) -> Result<SignedUpload, SubmitError> {
    let form = target.form().ok_or(SubmitError::FormNotFound)?;
    target.check_enabled()?;
    // Each submission that the form's rate limit allows may have its full number of files.
    let RateLimit { max, window_seconds } = form.settings.rate_limit;
    let limit = RateLimit { max: max.saturating_mul(form.settings.uploads.max_files), window_seconds };
    count_in(app, target, request, "uploads", limit).await?;
    target.check_key_or_domain()?;

    let wanted = read(request)?;
    if wanted.size <= form.settings.uploads.max_bytes {
        count_bytes(app, target, request, wanted.size).await?;
    }
    let error = match direct_upload::sign(app, &target.workspace, form, &wanted).await? {
        Ok(upload) => return Ok(upload),
        Err(error) => error,
    };
    let refusal = SubmitError::File { error, name: body::file_name(&wanted.name) };
    if error == FileError::DailyLimit {
        keep_refused::keep_cause(app, target, request, &refusal).await;
    }
    Err(refusal)
}

/// Requesting an upload costs an anonymous caller nothing, so one IP address may reserve only a tenth of the
/// workspace's daily bytes, or the size of one full submission if that is larger.
async fn count_bytes(app: &App, target: &Target, request: &Request, size: u64) -> Result<(), SubmitError> {
    let (caller, workspace, now) = (target.caller(request), &target.workspace, app.now());
    let UploadSettings { max_bytes, max_files, .. } = target.settings().uploads;
    let limit = (workspace.settings.upload_daily_bytes / 10).max(max_bytes * u64::from(max_files));
    let sender = hex::encode(&workspace.hash("uploader", &rate_limit::network(caller.ip))[..16]);
    if caller.speaks_for_itself
        || QuotaReservation::for_upload(workspace.id, &sender, size, now).take_within(app, limit).await?
    {
        return Ok(());
    }
    Err(SubmitError::RateLimited {
        retry_after_seconds: now.seconds_until(Time::end_of(now.date())),
        keyed: caller.keyed,
    })
}

/// The body is JSON under any content type, so that a page can send it without a preflight.
fn read(request: &Request) -> Result<UploadRequest, SubmitError> {
    let fields = body::parse(Some("application/json"), request.body())?.fields;
    let wanted: UploadRequest = patch::read(fields.into())?;
    if wanted.size == 0 {
        return Err(Error::invalid("size", "must be at least 1").into());
    }
    Ok(wanted)
}
