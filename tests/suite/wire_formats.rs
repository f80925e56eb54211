//! The wire formats of the public, keyed and Formspree submit routes.

use crate::prelude::*;

#[test]
fn the_public_route_returns_on_submit_and_never_redirects() {
    scenario(async |site| {
        let form =
            site.form(json!({"on_submit": {"redirect_url": "https://site.test/", "success_message": "Thanks"}})).await;
        let submit = |slug| {
            site.request("POST", &format!("/public/v1/forms/{slug}/submit")).navigating().json(json!({"email": ADA}))
        };
        let data = submit("contact").await.data();
        let id = &site.list("/submissions").await[0]["id"];
        assert_eq!(
            data,
            json!({"id": id, "redirect_url": "https://site.test/", "success_message": "Thanks", "unlock_token": null})
        );
        submit("nope").await.refused(404, "form not found");
        site.patch(&form.path(), json!({"enabled": false})).await.expect(200);
        submit("contact").await.refused(403, "form is disabled");
    });
}

#[test]
fn the_keyed_route_finds_its_form_by_key_and_words_errors_as_zod_does() {
    scenario(async |site| {
        let schema = json!({"email": {"type": "string", "required": true, "format": "email"}, "newsletter": {"type": "boolean", "default": false}});
        let form = site.form(json!({"schema": schema})).await;
        let submit = |email| site.request("POST", "/submit").json(json!({"email": email}));
        let reply = submit(ADA).bearer(&form.key).await;
        assert_includes(&reply.json(), json!({"success": true, "message": "Form submitted successfully"}));
        assert_eq!(form.stored(reply).await["data"], json!({"email": ADA, "newsletter": false}));

        let issue =
            json!({"code": "invalid_string", "message": "Invalid email", "path": ["email"], "validation": "email"});
        let refusal =
            json!({"error": "Validation failed", "details": {"email": {"issues": [issue], "name": "ZodError"}}});
        assert_includes(&submit("nope").bearer(&form.key).await.expect(400).json(), refusal);
        submit(ADA).await.expect(401);
        submit(ADA).bearer(&site.relay_key).await.expect(403);
        for status in [401, 401, 401, 401, 401, 429] {
            submit(ADA).bearer(&format!("{}0", form.key)).ip("203.0.113.9").await.expect(status);
        }
    });
}

#[test]
fn the_formspree_route_always_has_a_string_next_or_a_list_of_errors() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let submit = |form: &str, email| site.request("POST", &format!("/f/{form}")).multipart(&[("_replyto", email)]);
        assert_includes(
            &submit(&form.id, ADA).await.expect(200).json(),
            json!({"ok": true, "success": true, "next": ""}),
        );
        assert_includes(
            &submit(&form.id, "nope").await.expect(400).json(),
            json!({"errors": [{"field": "_replyto", "code": "TYPE_EMAIL"}]}),
        );
        assert_includes(&submit("nope", ADA).await.expect(404).json(), json!({"errors": [{"code": "FORM_NOT_FOUND"}]}));
        site.patch(&form.path(), json!({"success_redirect_url": "https://site.test/"})).await.expect(200);
        assert_eq!(submit(&form.id, ADA).await.expect(200).json()["next"], "https://site.test/");
        submit(&form.id, ADA).navigating().await.expect(302);
    });
}
