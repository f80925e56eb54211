//! Uploads that go from the browser straight to the bucket, because Lambda takes no body of more than about 4.5 MB.
//! The browser asks for a signed request, sends the file, and submits a token in the file's field.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{File, object_key, register};
use crate::domain::forms::Form;
use crate::domain::forms::upload_settings::FileError;
use crate::domain::workspaces::Workspace;
use crate::storage::aws::URL_LIFETIME;
use crate::types::clock::{HOUR, Time};
use crate::types::ids::{FileId, FormId};
use crate::types::token::Claims;
use crate::{App, Result};

/// The prefix of a field value that refers to a file. A token follows the prefix. If the upload failed, the file's
/// [`UploadRequest`] follows as JSON instead, so that the owner still learns of the file.
pub const VALUE_PREFIX: &str = "postern-file.";

#[derive(Debug, Default, Deserialize, JsonSchema)]
pub struct UploadRequest {
    pub name: String,
    /// In bytes. The signed request works for exactly this size.
    #[schemars(range(min = 1))]
    pub size: u64,
    #[serde(default)]
    pub content_type: String,
}

/// A request to send to S3, with the file as its body.
#[derive(Debug, Serialize, JsonSchema)]
pub struct SignedUpload {
    pub method: &'static str,
    pub url: String,
    pub headers: BTreeMap<&'static str, &'static str>,
    /// The upload must start before this time.
    pub expires_at: Time,
    /// What to submit as the value of the file's field, within 12 hours.
    pub token: String,
}

#[derive(Serialize, Deserialize)]
struct Token {
    form_id: FormId,
    file: File,
    expires_at: Time,
}

impl Claims for Token {
    const PURPOSE: &'static str = "submit file";
}

impl UploadRequest {
    fn file(&self, id: Option<FileId>, field: &str) -> File {
        File::new(id, field, &self.name, self.size, &self.content_type)
    }
}

pub async fn sign(
    app: &App,
    workspace: &Workspace,
    form: &Form,
    request: &UploadRequest,
) -> Result<Result<SignedUpload, FileError>> {
    let (id, now) = (FileId::random(), app.now());
    let file = request.file(Some(id), "");
    if let Err(error) = form.settings.uploads.check_file(&file.name, file.size, &file.content_type) {
        return Ok(Err(error));
    }
    let (url, headers) = app.table.bucket()?.upload_url(&object_key(workspace.id, id), file.size, now);
    let registered = register(app, workspace, &[id], file.size, async { Ok(()) }).await?;
    let token = app.signer.sign(&Token { form_id: form.id, file, expires_at: now + 12 * HOUR });
    let (url, token) = (url.into(), format!("{VALUE_PREFIX}{token}"));
    let upload = SignedUpload { method: "PUT", url, headers: headers.into(), expires_at: now + URL_LIFETIME, token };
    Ok(registered.map(|()| upload))
}

/// The file that a field's value refers to, if any. The file has an id only if the token is valid for this form.
pub fn file_in(app: &App, form: Option<FormId>, field: &str, value: &str) -> Option<File> {
    let rest = value.strip_prefix(VALUE_PREFIX)?;
    Some(match app.signer.verify(rest) {
        Some(Token { form_id, file, expires_at }) => {
            let id = file.id.filter(|_| Some(form_id) == form && expires_at > app.now());
            File::new(id, field, &file.name, file.size, &file.content_type)
        }
        None => serde_json::from_str::<UploadRequest>(rest).unwrap_or_default().file(None, field),
    })
}

/// Whether the whole file is in the bucket.
pub async fn has_arrived(app: &App, workspace: &Workspace, id: FileId, size: u64) -> Result<bool> {
    Ok(app.table.bucket()?.size(&object_key(workspace.id, id), app.now()).await? == Some(size))
}
