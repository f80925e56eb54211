//! Forms from public sites, posted as a browser would post them to a form with the default settings.

use super::json_lines;
use crate::prelude::*;

const SITE: &str = "https://www.example.com/";

enum Problem {
    /// The lead, or a part of it, is not in the inbox.
    Lost(String),
    Misread(String),
}

#[test]
#[ignore = "needs make test-data"]
fn real_forms_work_by_changing_their_url() {
    scenario(async |site| {
        let (forms, mut working, mut lost) = (json_lines("forms.jsonl"), 0, 0);
        for form in &forms {
            match try_form(site, form).await {
                Ok(()) => working += 1,
                Err(Problem::Misread(what)) => println!("  form {}: {what}", form["id"]),
                Err(Problem::Lost(what)) => {
                    lost += 1;
                    println!("  form {} is lost: {what}", form["id"]);
                }
            }
        }
        println!("\n  {working} of {} forms work; {lost} lose the lead or a part of it", forms.len());
        assert!(lost == 0 && working * 100 >= forms.len() * 95);
    });
}

async fn try_form(site: &TestWorkspace, form: &Value) -> Result<(), Problem> {
    // Use a new address for each form, because a known contact's submission would wait for confirmation.
    let address = format!("visitor{}@example.com", form["id"]);
    let mut fields = Vec::new();
    for field in form["fields"].as_array().unwrap() {
        let [name, kind, role, value] = ["name", "type", "role", "value"].map(|key| text(&field[key]));
        if !(value.is_empty() && ["checkbox", "radio"].contains(&kind)) {
            fields.push((name, role, if role == "email" && !value.is_empty() { &address } else { value }));
        }
    }
    let target = site.form(json!({})).await;
    let request = target.post_any().navigating().header("origin", SITE.trim_end_matches('/')).header("referer", SITE);
    let is_multipart = form["enctype"] == "multipart";
    let (files, texts): (Vec<_>, Vec<_>) = fields.iter().partition(|(_, role, _)| is_multipart && *role == "file");
    let texts: Vec<_> = texts.iter().map(|&&(name, _, value)| (name, value)).collect();
    let files: Vec<_> = files.iter().map(|&&(name, _, value)| (name, value, &b"%PDF"[..])).collect();
    let reply = if is_multipart { request.with_files(&texts, &files) } else { request.form(&texts) }.await;
    let Some(stored) = site.list(&format!("/submissions?form_id={}", target.id)).await.pop() else {
        return Err(Problem::Lost(format!("it was answered {} and is not in the inbox", reply.status)));
    };

    fields.retain(|(.., value)| !value.is_empty());
    let data = stored["data"].to_string();
    let is_control =
        |name: &str, role: &str| ["control", "honeypot", "captcha", "redirect"].contains(&role) || name == "_subject";
    let is_lost = |&&(name, role, value): &&(&str, &str, &str)| {
        !is_control(name, role) && !data.contains(&json!(value).to_string())
    };
    if let Some((name, ..)) = fields.iter().find(is_lost) {
        return Err(Problem::Lost(format!("{name} was not kept")));
    }
    for index in 0..files.len() {
        site.file(&stored, index).await.ok_or_else(|| Problem::Lost("a file was not kept".into()))?;
    }

    let sent = |wanted: &str| fields.iter().find(|(_, role, _)| *role == wanted).map(|(.., value)| *value);
    if sent("email").is_some() {
        let mut read = site.contact(&address).await;
        let halves = [&read["first_name"], &read["last_name"]].map(Value::as_str);
        let name = halves.into_iter().flatten().collect::<Vec<_>>().join(" ");
        let has_name = ["name", "first_name", "last_name"].into_iter().any(|role| sent(role).is_some());
        if (!name.is_empty() && !has_name) || (read["phone"].is_string() && sent("phone").is_none()) {
            return Err(Problem::Misread("a name or a phone number was guessed wrongly".into()));
        }
        (read["name"], read["message"]) = (name.into(), stored["message"].clone());
        for role in ["email", "name", "first_name", "last_name", "phone", "message"] {
            if sent(role).is_some_and(|value| read[role] != value) {
                return Err(Problem::Misread(format!("the {role} was not found")));
            }
        }
    }
    let next = sent("redirect").map(|next| url::Url::parse(SITE).unwrap().join(next).unwrap());
    match next.filter(|next| next.as_str().starts_with(SITE) && reply.header("location") != Some(next.as_str())) {
        Some(_) => Err(Problem::Misread("the redirect was not followed".into())),
        None => Ok(()),
    }
}
