//! The files of one request: those in its body, and those that were uploaded directly and are named by a token.

use bytes::Bytes;
use serde_json::Value;

use super::SubmitError;
use super::caller::Caller;
use crate::domain::files::{self, File, direct_upload};
use crate::domain::forms::extraction::path;
use crate::domain::forms::upload_settings::{FileError, MAX_FILES, UploadSettings};
use crate::domain::workspaces::Workspace;
use crate::http::body::{self, Body, BodyError, BodyWithFiles};
use crate::http::{Request, RequestExt};
use crate::types::ids::{FileId, FormId};
use crate::{App, Result};

#[derive(Clone)]
pub(super) struct Attachment {
    pub file: File,
    /// `None` for a direct upload.
    pub content: Option<Bytes>,
}

/// A request's body, with each file's name as the value of its field.
pub(super) struct Sent {
    pub body: Body,
    pub attachments: Vec<Attachment>,
    pub guessed_charset: Option<&'static str>,
}

impl Sent {
    pub fn read(app: &App, form: Option<FormId>, caller: &Caller, request: &Request) -> Result<Self, BodyError> {
        let BodyWithFiles { mut body, files, guessed_charset } = parse(caller, request)?;
        let in_body = files.into_iter().map(|part| Attachment {
            file: File::new(
                Some(FileId::random()),
                &part.field,
                &part.name,
                part.content.len() as u64,
                &part.content_type,
            ),
            content: Some(part.content),
        });
        let mut attachments: Vec<_> = in_body.collect();
        for (name, value) in &mut body.fields {
            replace_tokens(value, &mut vec![name.clone()], &mut |field, text| {
                let file = direct_upload::file_in(app, form, field, text)?;
                let name = file.name.clone();
                if file.id.is_none() || attachments.iter().all(|known| known.file.id != file.id) {
                    attachments.push(Attachment { file, content: None });
                }
                Some(name)
            });
        }
        Ok(Self { body, attachments, guessed_charset })
    }
}

fn parse(caller: &Caller, request: &Request) -> Result<BodyWithFiles, BodyError> {
    body::parse_with_files(request.header("content-type"), request.body(), caller.country().as_deref())
}

/// The request's body as the pipeline reads it, for a route that needs to look at it too.
pub fn parse_body(request: &Request) -> Result<BodyWithFiles, BodyError> {
    parse(&Caller::new(request, false), request)
}

/// Replaces each upload token in `value` with the name that `file_name` returns, if any. `file_name` receives the
/// field's name and the token.
fn replace_tokens(value: &mut Value, at: &mut Vec<String>, file_name: &mut dyn FnMut(&str, &str) -> Option<String>) {
    match value {
        Value::String(text) if text.starts_with(direct_upload::VALUE_PREFIX) => {
            file_name(&path::name(at), text).into_iter().for_each(|name| *text = name);
        }
        Value::Array(items) => items.iter_mut().for_each(|item| replace_tokens(item, at, file_name)),
        Value::Object(members) => {
            for (name, member) in members {
                at.push(name.clone());
                replace_tokens(member, at, file_name);
                at.pop();
            }
        }
        _ => {}
    }
}

/// Why the form refuses the file at this position in a submission, if it does.
fn error_of(
    settings: &UploadSettings,
    position: usize,
    File { id, name, size, content_type, .. }: &File,
) -> Option<FileError> {
    let too_many =
        (position >= settings.max_files as usize).then_some(FileError::TooMany { max_files: settings.max_files });
    (settings.check_file(name, *size, content_type).err())
        .or(too_many)
        .or(id.is_none().then_some(FileError::NotReceived))
}

pub(super) fn refusal(error: FileError, file: &File) -> SubmitError {
    match error {
        FileError::UploadsOff => BodyError::Upload { field: file.field.clone() }.into(),
        error => SubmitError::File { error, name: file.name.clone() },
    }
}

pub(super) fn check(settings: &UploadSettings, attachments: &[Attachment]) -> Result<(), SubmitError> {
    let mut files = attachments.iter().map(|it| &it.file).enumerate();
    files
        .try_for_each(|(position, file)| error_of(settings, position, file).map_or(Ok(()), |it| Err(refusal(it, file))))
}

/// Clears the id of each file that the form refuses, so that only the file's metadata is stored.
pub(super) fn drop_refused(settings: &UploadSettings, attachments: &mut Vec<Attachment>) {
    attachments.truncate(2 * MAX_FILES as usize);
    for (position, Attachment { file, .. }) in attachments.iter_mut().enumerate() {
        file.id = file.id.filter(|_| error_of(settings, position, file).is_none());
    }
}

/// Ensures that every file with an id is in the bucket. Makes no network call if there are no files.
pub(super) async fn store(app: &App, workspace: &Workspace, attachments: &[Attachment]) -> Result<(), SubmitError> {
    let mut in_body = Vec::new();
    for Attachment { file, content } in attachments {
        match (file.id, content) {
            (Some(id), Some(content)) => in_body.push((id, content.clone())),
            (Some(id), None) if !direct_upload::has_arrived(app, workspace, id, file.size).await? => {
                return Err(refusal(FileError::NotReceived, file));
            }
            _ => {}
        }
    }
    let Some(first) = attachments.iter().find(|it| it.file.id.is_some() && it.content.is_some()) else { return Ok(()) };
    files::store(app, workspace, &in_body).await?.map_err(|error| refusal(error, &first.file))
}
