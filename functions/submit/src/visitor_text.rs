//! The text shown to a visitor after submitting. Unlike the API's messages, it never names a setting, header or key.

use postern_core::domain::forms::field_names;
use postern_core::domain::forms::schema::FieldError;
use postern_core::http::body::BodyError;
use postern_core::services::intake::SubmitError;

pub const THANKS: &str = "Your submission has been received.";

/// A heading, and a sentence that says what to do.
pub fn explain(refusal: &SubmitError) -> (&'static str, String) {
    const CHECK: &str = "Please check the form";
    const FAILED: &str = "That did not go through";
    let ask_owner = |cause: &str| format!("{cause} Please reach the site’s owner in another way.");
    match refusal {
        SubmitError::Invalid(_) => (CHECK, "It has not been sent yet.".to_owned()),
        SubmitError::Empty => (CHECK, "None of its fields was filled in.".to_owned()),
        SubmitError::File { error, name } => (CHECK, error.describe(name)),
        SubmitError::Body(BodyError::Upload { .. }) => {
            (CHECK, "This form does not take files, so please send it without them.".to_owned())
        }
        SubmitError::Body(BodyError::TooLarge(_)) => {
            (CHECK, "It holds more text than can be sent at once. Please go back and shorten it.".to_owned())
        }
        SubmitError::RateLimited { retry_after_seconds, .. } => {
            (FAILED, format!("Too many forms were sent just now. Please try again in {retry_after_seconds} seconds."))
        }
        SubmitError::Failed(_) => {
            (FAILED, "Something went wrong on our side. Please try again in a moment.".to_owned())
        }
        SubmitError::Disabled => (FAILED, ask_owner("This form is not taking submissions.")),
        SubmitError::MonthlyLimit { .. } => (FAILED, ask_owner("This form cannot take more submissions this month.")),
        SubmitError::Origin { .. } => {
            (FAILED, ask_owner("This form is not set up for the page that you sent it from."))
        }
        SubmitError::FormNotFound | SubmitError::AmbiguousSlug => (FAILED, ask_owner("This form could not be found.")),
        SubmitError::Body(BodyError::Malformed(cause) | BodyError::UnsupportedType(cause)) => {
            (FAILED, ask_owner(&format!("The form could not be read ({cause}).")))
        }
        SubmitError::MissingKey
        | SubmitError::UnknownKey
        | SubmitError::KeyOutOfScope
        | SubmitError::IdempotencyKeyReused => (FAILED, ask_owner("This form is not set up correctly.")),
    }
}

/// Whether sending the form again, perhaps corrected, can succeed.
pub fn can_retry(refusal: &SubmitError) -> bool {
    matches!(
        refusal,
        SubmitError::Invalid(_)
            | SubmitError::Empty
            | SubmitError::File { .. }
            | SubmitError::Body(BodyError::Upload { .. })
            | SubmitError::RateLimited { .. }
            | SubmitError::Failed(_)
    )
}

pub fn field_errors(refusal: &SubmitError) -> &[FieldError] {
    if let SubmitError::Invalid(errors) = refusal { errors } else { &[] }
}

/// The error as a sentence. The field's name is replaced by `label`, or else by a readable form of the name.
pub fn sentence(error: &FieldError, label: Option<&str>) -> String {
    let key = error.key();
    let complaint = error.message.strip_prefix(&key).unwrap_or(&error.message);
    format!("{}{complaint}.", label.map_or_else(|| field_names::label(&key), str::to_owned))
}
