//! Forms with a schema.

use crate::prelude::*;

fn booking() -> Value {
    json!({"fields": [
        {"key": "email", "label": "Email", "type": "email", "required": true},
        {"key": "company", "type": "text"},
        {"key": "seats", "type": "number"},
        {"key": "agree", "type": "checkbox"},
        {"key": "room", "type": "select", "options": ["north", {"label": "South", "value": "south"}]},
    ]})
}

#[test]
fn form_values_are_converted_and_json_is_strict_with_all_errors_at_once() {
    scenario(async |site| {
        let form = site.form(json!({"schema": booking()})).await;
        let sent = [
            ("email", ADA),
            ("company", "Acme"),
            ("seats", "3"),
            ("agree", "on"),
            ("room", ""),
            ("extra", "x"),
            ("phone", "1"),
        ];
        let stored = form.stored(form.post().form(&sent).await).await;
        assert_includes(&stored, json!({"company": "Acme", "phone": "1", "dropped_fields": ["extra"]}));
        assert_eq!(stored["custom"], json!({"seats": 3, "agree": true}));

        let bad = json!({"company": 1, "seats": "3", "agree": "on", "room": "attic"});
        let refusal =
            site.request("POST", &format!("/public/v1/forms/{}/submit", form.id)).json(bad).await.expect(400).json();
        let fields = [
            ("email", "required"),
            ("company", "must_be_string"),
            ("seats", "must_be_number"),
            ("agree", "must_be_boolean"),
            ("room", "invalid_option"),
        ];
        let fields = fields.map(|(key, message)| json!({"key": key, "message": message}));
        assert_eq!(
            refusal,
            json!({"error": {"code": "bad_request", "message": "validation failed", "details": {"fields": fields}}})
        );
    });
}

#[test]
fn a_schema_without_an_address_stores_the_submission_and_makes_no_contact() {
    scenario(async |site| {
        let schema = json!({"stars": {"type": "number", "maximum": 5}, "more": {"type": "string"}});
        let form = site.form(json!({"schema": schema, "undeclared_fields": "keep", "verification": "always"})).await;
        assert_eq!(site.get(&form.path()).await["schema"].to_string(), schema.to_string());
        assert_includes(
            &form.take(json!({"stars": 4, "extra": "x"})).await,
            json!({"status": "received", "contact_id": null, "custom": {"stars": 4, "extra": "x"}}),
        );
        assert!(site.list("/contacts").await.is_empty());
        let empty = site.request("POST", &format!("/f/{}", form.id)).form(&[("more", "")]).await.expect(400).json();
        assert_eq!(empty["errors"][0]["code"], "EMPTY");
    });
}

#[test]
fn the_field_map_beats_an_exact_name() {
    scenario(async |site| {
        let form = site.form(json!({"field_map": {"work": "email", "Newsletter": "is_subscribed"}})).await;
        form.take(json!({"email": "home@example.com", "work": ADA, "Newsletter": "Yes"})).await;
        assert_eq!(site.contact(ADA).await["is_subscribed"], true);
    });
}

#[test]
fn anyone_can_read_a_forms_public_fields_while_it_is_enabled() {
    scenario(async |site| {
        let form = site.form(json!({"schema": booking(), "notify": [OWNER]})).await;
        let read = || site.request("GET", "/public/v1/forms/contact");
        let reply = read().await;
        assert_includes(
            &reply.data(),
            json!({"id": form.id, "slug": "contact", "name": "Contact", "schema": booking()}),
        );
        assert!(!reply.text.contains(OWNER));
        site.patch(&form.path(), json!({"enabled": false})).await.expect(200);
        read().await.refused(404, "form not found");
    });
}

#[test]
fn adding_a_honeypot_leaves_a_declared_website_field_alone() {
    scenario(async |site| {
        let form = site
            .form(json!({"schema": {"email": {}, "website_url": {}}, "honeypot_fields": ["website_url", "fax"]}))
            .await;
        let sent = json!({"email": ADA, "website_url": "ada.test"});
        assert_includes(&form.take(sent.clone()).await, json!({"status": "received", "data": sent}));
        assert_eq!(form.take(json!({"email": ADA, "fax": "x"})).await["status"], "spam");
    });
}
