//! The OpenAPI document. The admin routes are described by their handlers' types. The other functions' routes are
//! listed in [`public`], with their response types.

mod public;

use aide::openapi::{ApiKeyLocation, OpenApi, Operation, ReferenceOr, SecurityScheme};
use aide::transform::TransformOpenApi;

pub const PATH: &str = "/api/v1/openapi.json";

pub fn document(public_url: &str) -> OpenApi {
    // The schema generator is thread-local, and still holds the schemas from when the router was first built.
    aide::generate::reset_context();
    let mut api = OpenApi::default();
    let _ = crate::router().finish_api_with(&mut api, |api| describe(api, public_url));
    let paths = api.paths.iter_mut().flat_map(|paths| &mut paths.paths);
    for (path, item) in paths {
        let ReferenceOr::Item(item) = item else { continue };
        for (method, operation) in aide::util::iter_operations_mut(item) {
            name(operation, method, path);
        }
    }
    api
}

fn describe<'a>(mut api: TransformOpenApi<'a>, public_url: &str) -> TransformOpenApi<'a> {
    api.inner_mut().paths.get_or_insert_default().paths.extend(public::paths());
    let bearer = |description: &str| SecurityScheme::Http {
        scheme: "bearer".to_owned(),
        bearer_format: None,
        description: Some(description.to_owned()),
        extensions: Default::default(),
    };
    let relay = SecurityScheme::ApiKey {
        location: ApiKeyLocation::Header,
        name: "x-api-key".to_owned(),
        description: Some("For a site's server that speaks for its visitors".to_owned()),
        extensions: Default::default(),
    };
    (api.title("Postern").version(env!("CARGO_PKG_VERSION")))
        .description("The back end of a static site: forms, events and gated posts, on one contact record.")
        .server(aide::openapi::Server { url: public_url.to_owned(), ..Default::default() })
        .security_scheme("root", bearer("Manages workspaces"))
        .security_scheme("admin", bearer("Everything in one workspace"))
        .security_scheme("integration", bearer("Form names, submitting, its own webhooks, and samples"))
        .security_scheme("form", bearer("Submits to one form"))
        .security_scheme("public", bearer("The events feed"))
        .security_scheme("relay", relay)
}

/// Gives an operation an id for client generators, such as `post_forms_by_id_rotate_key`.
fn name(operation: &mut Operation, method: &str, path: &str) {
    let path = path.trim_start_matches("/api/v1").replace('{', "by_");
    let words = path.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    operation.operation_id = Some(std::iter::once(method).chain(words).collect::<Vec<_>>().join("_"));
    // OpenAPI requires a description, and a body without a doc comment has none.
    let responses = operation.responses.iter_mut().flat_map(|all| all.responses.values_mut());
    for response in responses.filter_map(ReferenceOr::as_item_mut).filter(|response| response.description.is_empty()) {
        "Success".clone_into(&mut response.description);
    }
}
