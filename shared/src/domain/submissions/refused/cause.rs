//! Why a submission was refused, and what the owner can do about it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::domain::submissions::Submission;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RefusalCode {
    ValidationFailed,
    Empty,
    OriginNotAllowed,
    FormDisabled,
    MonthlyLimit,
    UploadsOff,
    FileTooLarge,
    TooManyFiles,
    FileTypeNotAllowed,
    FileNotReceived,
    UploadDailyLimit,
    BodyTooLarge,
    BodyUnreadable,
    IdempotencyKeyReused,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RefusalCause {
    pub code: RefusalCode,
    /// A sentence for the owner.
    pub message: String,
    /// The page's host, if the submission was refused because that host is not allowed.
    pub host: Option<String>,
    /// The dotted names of the fields at fault.
    #[serde(default)]
    pub fields: Vec<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Refusal")]
pub struct RefusalView {
    pub code: RefusalCode,
    pub message: String,
    /// What the owner can do to prevent this refusal.
    pub cure: String,
}

impl RefusalCode {
    /// A short description of the cause, which never includes anything that a visitor sent.
    pub fn title(self) -> &'static str {
        match self {
            Self::ValidationFailed => "A field was missing or wrong",
            Self::Empty => "Nothing was filled in",
            Self::OriginNotAllowed => "The page’s domain is not allowed",
            Self::FormDisabled => "The form is switched off",
            Self::MonthlyLimit => "The monthly limit is reached",
            Self::UploadsOff => "The form does not take files",
            Self::FileTooLarge => "A file was too large",
            Self::TooManyFiles => "There were too many files",
            Self::FileTypeNotAllowed => "A file’s type is not allowed",
            Self::FileNotReceived => "A file did not arrive",
            Self::UploadDailyLimit => "The daily limit on uploads is reached",
            Self::BodyTooLarge => "The submission was too large",
            Self::BodyUnreadable => "The submission could not be read",
            Self::IdempotencyKeyReused => "An idempotency key was used twice",
        }
    }
}

impl RefusalCause {
    pub fn cure(&self) -> String {
        let cure = match (self.code, &self.host) {
            (RefusalCode::OriginNotAllowed, Some(host)) => {
                return format!("If {host} is your site, add it to the form’s allowed domains.");
            }
            (RefusalCode::OriginNotAllowed, None) => {
                "If your page has a no-referrer policy, change it to strict-origin. A server must send a key."
            }
            (RefusalCode::ValidationFailed, _) => {
                "If visitors cannot get this right, compare the page’s inputs with the form’s schema and field map."
            }
            (RefusalCode::Empty, _) => "Check that each input on the page has a name attribute.",
            (RefusalCode::FormDisabled, _) => "Switch the form on, or take it off your site.",
            (RefusalCode::MonthlyLimit, _) => "Raise or remove the form’s monthly limit.",
            (RefusalCode::UploadsOff, _) => "Turn on uploads for the form, or remove the file input from the page.",
            (RefusalCode::FileTooLarge, _) => "Raise the form’s largest file size.",
            (RefusalCode::TooManyFiles, _) => "Raise the form’s number of files.",
            (RefusalCode::FileTypeNotAllowed, _) => "Add the file’s extension to the form’s file types.",
            (RefusalCode::FileNotReceived, _) => {
                "If this goes on, check that your page’s Content-Security-Policy allows connections to the bucket."
            }
            (RefusalCode::UploadDailyLimit, _) => "Raise the workspace’s daily limit on uploads.",
            (RefusalCode::BodyTooLarge, _) => "Give the page’s inputs a maxlength, and send large content as a file.",
            (RefusalCode::BodyUnreadable, _) => "Have the page send a URL-encoded form, a multipart form or JSON.",
            (RefusalCode::IdempotencyKeyReused, _) => "Have the sender use a new key for each submission.",
        };
        cure.to_owned()
    }

    /// Whether both causes have the same code and host, so that one fix would resolve both.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.code, &self.host) == (other.code, &other.host)
    }

    pub fn view(self) -> RefusalView {
        RefusalView { cure: self.cure(), code: self.code, message: self.message }
    }
}

/// Groups `refused` by form and cause, largest group first. Each group is its first submission, the cause and a count.
pub fn by_cause<'a>(refused: impl Iterator<Item = &'a Submission>) -> Vec<(&'a Submission, &'a RefusalCause, usize)> {
    let mut groups: Vec<(&Submission, &RefusalCause, usize)> = Vec::new();
    for (submission, cause) in refused.filter_map(|it| Some((it, it.refusal.as_ref()?))) {
        match groups.iter_mut().find(|(first, known, _)| first.form_id == submission.form_id && known.is_like(cause)) {
            Some((.., count)) => *count += 1,
            None => groups.push((submission, cause, 1)),
        }
    }
    groups.sort_by_key(|&(.., count)| std::cmp::Reverse(count));
    groups
}
