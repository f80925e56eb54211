//! The HTML that an owner pastes into a site to draw a form.

use askama::Template;
use postern_core::forms::schema::Schema;
use postern_core::forms::{Form, FormSettings, names};
use postern_core::{App, Result, body};
use serde_json::{Value, json};

const SUBSCRIBE: &str = "is_subscribed";

#[derive(Template)]
#[template(path = "snippet.html")]
struct Snippet<'a> {
    action: String,
    inputs: Vec<Input>,
    honeypot: Option<&'a String>,
}

struct Input {
    name: String,
    label: String,
    kind: &'static str,
    required: bool,
    /// Each value with its label.
    options: Vec<(String, String)>,
}

pub fn of(app: &App, Form { id, settings, .. }: &Form) -> Result<String> {
    let inputs: Vec<_> = fields(settings).iter().flat_map(|field| inputs(field, "")).collect();
    let is_free = |name: &&String| !settings.field_map.contains_key(*name) && inputs.iter().all(|it| it.name != **name);
    let honeypot = settings.honeypot_fields.iter().find(is_free);
    Ok(Snippet { action: app.link(format_args!("/api/forms/{id}")), inputs, honeypot }.render()?)
}

fn fields(settings: &FormSettings) -> Vec<Value> {
    let usual = || {
        let email = json!({ "key": "email", "type": "email", "required": true });
        vec![json!({ "key": "name" }), email, json!({ "key": "message", "type": "textarea" })]
    };
    let mut fields = settings.schema.as_ref().map_or_else(usual, Schema::public_fields);
    let Some(wording) = &settings.consent_text else { return fields };
    // The wording that is recorded must be the wording that was shown.
    let subscribes = |field: &&mut Value| {
        let key = body::text(&field["key"]);
        settings.field_map.get(&key).unwrap_or(&key) == SUBSCRIBE
    };
    match fields.iter_mut().find(subscribes) {
        Some(field) => field["label"] = json!(wording),
        None => fields.push(json!({ "key": SUBSCRIBE, "type": "checkbox", "label": wording })),
    }
    fields
}

/// The inputs of one field: several if it is an object. `parent` is the name of the object that it is in.
fn inputs(field: &Value, parent: &str) -> Vec<Input> {
    let key = body::text(&field["key"]);
    let name = if parent.is_empty() { key.clone() } else { format!("{parent}[{key}]") };
    let options = field.get("options").or(field["items"].get("options")).and_then(Value::as_array);
    let kind = match field["type"].as_str().unwrap_or_default() {
        "object" => return field["fields"].as_array().into_iter().flatten().flat_map(|it| inputs(it, &name)).collect(),
        "array" if options.is_some() => "checkbox",
        _ if field["multiple"] == true => "checkbox",
        "phone" => "tel",
        kind => {
            let known = ["textarea", "checkbox", "email", "url", "tel", "number", "date", "time"];
            known.into_iter().find(|&known| known == kind).unwrap_or("text")
        }
    };
    let option = |option: &Value| {
        let value = option.get("value").unwrap_or(option);
        (body::text(value), body::text(option.get("label").unwrap_or(value)))
    };
    let label = field["label"].as_str().filter(|label| *label != key).map_or_else(|| names::label(&key), str::to_owned);
    let options = options.into_iter().flatten().map(option).collect();
    vec![Input { name, label, kind, required: field["required"] == true, options }]
}
