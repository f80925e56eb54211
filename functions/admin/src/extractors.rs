//! Extractors for ids, queries and bodies. Each rejects bad input in the API's error envelope and names the cause.

use std::marker::PhantomData;

use aide::OperationInput;
use aide::generate::GenContext;
use aide::openapi::Operation;
use aide::operation::{ParamLocation, add_parameters, parameters_from_schema};
use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use postern_core::Error;
use postern_core::http::body;
use postern_core::storage::table::{Cursor, Paging};
use postern_core::types::error::Code;
use postern_core::types::patch::{self, Patch};
use postern_core::types::validate;
use schemars::{JsonSchema, json_schema};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::reply::ApiError;

const MAX_BODY_BYTES: usize = 2 << 20;

/// The path parameters, as a struct. A malformed parameter cannot identify a resource, so it gives a 404.
pub struct Path<T>(pub T);

#[derive(Deserialize, JsonSchema)]
pub struct ById<T> {
    pub id: T,
}

/// The path's only parameter, `{id}`.
pub struct Id<T>(pub T);

/// The query parameters. An empty parameter counts as absent.
pub struct Query<T>(pub T);

/// `limit` and `cursor`.
pub struct Paged(pub Paging);

/// A JSON object. A missing body counts as `{}`.
pub struct Json<T>(pub T);

/// A JSON merge patch of a `T`.
pub struct Merge<T>(pub Patch, pub PhantomData<fn() -> T>);

/// A body as a visitor would send it, in any of its encodings.
pub struct Submitted(pub body::Body);

#[derive(Deserialize, JsonSchema)]
pub struct Confirm {
    /// Also deletes the automation rules that this resource triggers. Without `confirm`, the request fails with a 409
    /// if there are any such rules.
    #[serde(default)]
    pub confirm: bool,
}

#[derive(Deserialize, JsonSchema)]
struct PageQuery {
    /// The page size. Defaults to 50.
    #[schemars(range(min = 1, max = 200))]
    limit: Option<usize>,
    /// The `next_cursor` of the previous page.
    cursor: Option<Cursor>,
}

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0))
            .map_err(|_| Error::new(Code::NotFound, "not found: the path has a malformed id").into())
    }
}

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Id<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        Path::from_request_parts(parts, state).await.map(|Path(ById { id })| Self(id))
    }
}

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        let pairs = parts.uri.query().unwrap_or_default().split('&');
        let filled: Vec<_> =
            pairs.filter(|pair| pair.split_once('=').is_some_and(|(_, value)| !value.is_empty())).collect();
        let query = filled.join("&");
        let query = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        Ok(Self(serde_path_to_error::deserialize(query).map_err(|error| patch::refusal(&error))?))
    }
}

impl<S: Sync> FromRequestParts<S> for Paged {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let Query(PageQuery { limit, cursor }) = Query::from_request_parts(parts, state).await?;
        let limit = limit.unwrap_or(50);
        validate::range("limit", limit, 1..=200)?;
        Ok(Self(Paging { limit, cursor }))
    }
}

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Json<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &S) -> Result<Self, ApiError> {
        Ok(Self(patch::read(Value::Object(object(request).await?))?))
    }
}

impl<S: Sync, T> FromRequest<S> for Merge<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &S) -> Result<Self, ApiError> {
        Ok(Self(object(request).await?, PhantomData))
    }
}

impl<S: Sync> FromRequest<S> for Submitted {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &S) -> Result<Self, ApiError> {
        let (content_type, bytes) = content(request).await?;
        Ok(Self(body::parse(content_type.as_deref(), &bytes).map_err(Error::from)?))
    }
}

async fn content(request: Request) -> Result<(Option<String>, Bytes), Error> {
    let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).map(str::to_owned);
    let bytes = axum::body::to_bytes(request.into_body(), MAX_BODY_BYTES).await;
    Ok((content_type, bytes.map_err(|_| Error::too_large("the body must be at most 2 MB"))?))
}

/// Accepts JSON under any content type, because `curl -d` labels its body as a form.
async fn object(request: Request) -> Result<Patch, Error> {
    let (content_type, bytes) = content(request).await?;
    let says_other = content_type.is_some_and(|value| !value.to_ascii_lowercase().contains("json"));
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
    match serde_json::from_slice(bytes) {
        Ok(Value::Object(fields)) => Ok(fields),
        Ok(_) => Err(Error::bad_request("the body must be a JSON object")),
        Err(_) if bytes.is_empty() => Ok(Patch::new()),
        Err(_) if says_other && !bytes.starts_with(b"{") => {
            Err(Error::new(Code::UnsupportedMediaType, "the body must be JSON"))
        }
        Err(error) => Err(Error::bad_request(format!("the body is not valid JSON: {error}"))),
    }
}

fn document_parameters<T: JsonSchema>(context: &mut GenContext, operation: &mut Operation, location: ParamLocation) {
    let schema = T::json_schema(&mut context.schema);
    let parameters = parameters_from_schema(context, schema, location);
    add_parameters(context, operation, parameters);
}

impl<T: JsonSchema> OperationInput for Path<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        document_parameters::<T>(context, operation, ParamLocation::Path);
    }
}

impl<T: JsonSchema> OperationInput for Id<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        Path::<ById<T>>::operation_input(context, operation);
    }
}

impl<T: JsonSchema> OperationInput for Query<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        document_parameters::<T>(context, operation, ParamLocation::Query);
    }
}

impl OperationInput for Paged {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        Query::<PageQuery>::operation_input(context, operation);
    }
}

impl<T: JsonSchema> OperationInput for Json<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        axum::Json::<T>::operation_input(context, operation);
        // An empty body is read as `{}`, so a body is required only if one of its fields is.
        if let Some(body) = operation.request_body.as_mut().and_then(|body| body.as_item_mut()) {
            let schema = T::json_schema(&mut context.schema);
            body.required = ["required", "oneOf", "anyOf"].iter().any(|&key| schema.get(key).is_some());
        }
    }
}

/// A patch has the fields of a `T`, but all of them are optional.
impl<T: JsonSchema> JsonSchema for Merge<T> {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        format!("{}Patch", T::schema_name()).into()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let properties = T::json_schema(generator).remove("properties");
        let description = "A JSON merge patch: what is absent stays, and null puts a field back to its default.";
        json_schema!({ "type": "object", "description": description, "properties": properties, "additionalProperties": false })
    }
}

impl<T: JsonSchema> OperationInput for Merge<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        axum::Json::<Self>::operation_input(context, operation);
    }
}

impl OperationInput for Submitted {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        axum::Json::<body::Fields>::operation_input(context, operation);
    }
}
