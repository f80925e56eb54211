//! The HTML that an owner pastes into a site to draw a form.

use askama::Template;
use postern_core::domain::forms::Form;
use postern_core::domain::forms::html_inputs::Input;
use postern_core::{App, Result};

#[derive(Template)]
#[template(path = "snippet.html")]
struct Snippet<'a> {
    action: String,
    has_files: bool,
    inputs: &'a [Input],
    honeypot: Option<&'a str>,
    consent_notice: Option<&'a str>,
}

pub fn of(app: &App, Form { id, settings, .. }: &Form) -> Result<String> {
    let inputs = &settings.inputs();
    let snippet = Snippet {
        action: app.link(format_args!("/api/forms/{id}")),
        has_files: inputs.iter().any(|input| input.kind == "file"),
        inputs,
        honeypot: settings.free_honeypot(inputs),
        consent_notice: settings.consent_notice(),
    };
    Ok(snippet.render()?)
}
