//! What a visitor reads after submitting. Unlike the API's messages, it names no setting, header or key.

use postern_core::body::BodyError;
use postern_core::forms::names;
use postern_core::forms::schema::FieldError;
use postern_core::intake::Refusal;

pub const THANKS: &str = "Your submission has been received.";

/// A heading, and a sentence that says what to do.
pub fn explain(refusal: &Refusal) -> (&'static str, String) {
    const CHECK: &str = "Please check the form";
    const FAILED: &str = "That did not go through";
    let ask_owner = |cause: &str| format!("{cause} Please reach the site’s owner in another way.");
    match refusal {
        Refusal::Invalid(_) => (CHECK, "It has not been sent yet.".to_owned()),
        Refusal::Empty => (CHECK, "None of its fields was filled in.".to_owned()),
        Refusal::File { error, name } => (CHECK, error.describe(name)),
        Refusal::Body(BodyError::Upload { .. }) => {
            (CHECK, "This form does not take files, so please send it without them.".to_owned())
        }
        Refusal::Body(BodyError::TooLarge(_)) => {
            (CHECK, "It holds more text than can be sent at once. Please go back and shorten it.".to_owned())
        }
        Refusal::RateLimited { retry_after_seconds, .. } => {
            (FAILED, format!("Too many forms were sent just now. Please try again in {retry_after_seconds} seconds."))
        }
        Refusal::Failed(_) => (FAILED, "Something went wrong on our side. Please try again in a moment.".to_owned()),
        Refusal::Disabled => (FAILED, ask_owner("This form is not taking submissions.")),
        Refusal::MonthlyLimit { .. } => (FAILED, ask_owner("This form cannot take more submissions this month.")),
        Refusal::Origin { .. } => (FAILED, ask_owner("This form is not set up for the page that you sent it from.")),
        Refusal::FormNotFound | Refusal::AmbiguousSlug => (FAILED, ask_owner("This form could not be found.")),
        Refusal::Body(BodyError::Malformed(cause) | BodyError::UnsupportedType(cause)) => {
            (FAILED, ask_owner(&format!("The form could not be read ({cause}).")))
        }
        Refusal::MissingKey | Refusal::UnknownKey | Refusal::KeyOutOfScope | Refusal::IdempotencyKeyReused => {
            (FAILED, ask_owner("This form is not set up correctly."))
        }
    }
}

/// Whether sending the form again, perhaps corrected, can succeed.
pub fn can_retry(refusal: &Refusal) -> bool {
    matches!(
        refusal,
        Refusal::Invalid(_)
            | Refusal::Empty
            | Refusal::File { .. }
            | Refusal::Body(BodyError::Upload { .. })
            | Refusal::RateLimited { .. }
            | Refusal::Failed(_)
    )
}

pub fn field_errors(refusal: &Refusal) -> &[FieldError] {
    if let Refusal::Invalid(errors) = refusal { errors } else { &[] }
}

/// The error as a sentence, with `label` or else a readable form of the field's name in place of that name.
pub fn sentence(error: &FieldError, label: Option<&str>) -> String {
    let key = error.key();
    let complaint = error.message.strip_prefix(&key).unwrap_or(&error.message);
    format!("{}{complaint}.", label.map_or_else(|| names::label(&key), str::to_owned))
}
