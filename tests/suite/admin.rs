//! Changing settings through the admin API, and the API's error replies.

use crate::prelude::*;

#[test]
fn a_check_gives_settings_as_they_would_be_stored_and_stores_nothing() {
    scenario(async |site| {
        let (before, form) = (site.dump().await, json!({"name": "A", "allowed_domains": ["https://Example.com/"]}));
        let checked = site.post("/forms/check", form).await.data();
        assert_includes(&checked, json!({"allowed_domains": ["example.com"], "rate_limit": {"max": 5}}));
        for kind in ["workspace", "forms", "events", "posts", "campaigns", "webhooks", "automations"] {
            let path = format!("/{kind}/check");
            site.post(&path, json!({"name": "", "title": ""})).await.expect(400);
            site.admin("POST", &path).bearer(&site.integration_key).await.expect(403);
        }
        assert_eq!(site.dump().await, before);
    });
}

#[test]
fn a_form_needs_only_a_name() {
    scenario(async |site| {
        let form = site.form(json!({"name": "Say Hello!"})).await;
        let defaults = json!({"slug": "say-hello", "enabled": true, "verification": "existing", "rate_limit": {"max": 5, "window_seconds": 60}, "spam": {"hold_above": 50}, "store_ip": "raw"});
        assert_includes(&site.get(&form.path()).await, defaults);
        for (name, slug) in [("Say hello", "say-hello-2"), ("Verify", "verify-2"), ("!!", "form")] {
            assert_eq!(site.post("/forms", json!({"name": name})).await.data()["slug"], slug);
        }
    });
}

#[test]
fn bad_settings_are_refused_by_name() {
    scenario(async |site| {
        let form = site.form(json!({"slug": "taken"})).await;
        let cases = [
            (json!({"name": " "}), "name"),
            (json!({"nmae": "x"}), "nmae"),
            (json!({"enabled": "yes"}), "enabled"),
            (json!({"slug": "verify"}), "slug"),
            (json!({"slug": "No Spaces"}), "slug"),
            (json!({"slug": form.id}), "slug"),
            (json!({"notify": ["nobody"]}), "notify[0]"),
            (json!({"allowed_domains": ["a b"]}), "allowed_domains[0]"),
            (json!({"success_redirect_url": "javascript:alert(1)"}), "success_redirect_url"),
            (json!({"rate_limit": {"max": 0}}), "rate_limit.max"),
            (json!({"spam": {"kewords": []}}), "kewords"),
            (json!({"schema": {"a": {"type": "string", "pattern": "("}}}), "pattern"),
        ];
        for (mut settings, field) in cases {
            site.patch(&form.path(), settings.clone()).await.refused(400, field);
            settings.as_object_mut().unwrap().entry("name").or_insert("x".into());
            site.post("/forms", settings).await.refused(400, field);
        }
        site.post("/forms", json!({})).await.refused(400, "name");
        site.post("/forms", json!({"name": "x", "slug": "taken"})).await.refused(409, "taken");
        site.post("/forms", json!([])).await.refused(400, "object");
        site.admin("POST", "/forms").body("text/xml", "<a/>").await.refused(415, "JSON");
        site.admin("GET", "/forms/nonsense").await.refused(404, "not found");
        site.admin("GET", "/nonsense").await.refused(404, "route");
        site.admin("PUT", "/forms").await.refused(405, "method");
    });
}

#[test]
fn a_patch_merges_and_is_in_force_at_once() {
    scenario(async |site| {
        let form = site.form(json!({"slug": "old", "rate_limit": {"max": 9, "window_seconds": 5}, "success_redirect_url": "https://a.test/"})).await;
        let patched = site
            .patch(
                &form.path(),
                json!({"slug": "new", "rate_limit": {"max": null}, "on_submit": {"redirect_url": "https://b.test/"}}),
            )
            .await;
        assert_includes(
            &patched.data(),
            json!({"name": "Contact", "rate_limit": {"max": 5, "window_seconds": 5}, "success_redirect_url": "https://b.test/"}),
        );
        let by_slug = |slug| site.request("POST", &format!("/api/forms/{slug}")).json(json!({"email": ADA}));
        by_slug("old").await.expect(404);
        assert_eq!(by_slug("new").await.header("location"), Some("https://b.test/"));
        let cleared = site.patch(&form.path(), json!({"success_redirect_url": null})).await.data();
        assert_includes(&cleared, json!({"success_redirect_url": null, "on_submit": {"redirect_url": null}}));
    });
}

#[test]
fn racing_patches_all_take_effect() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        race((0..6).map(|n| site.admin("PATCH", &form.path()).json(json!({"field_map": {format!("f{n}"): "phone"}}))))
            .await;
        assert_eq!(site.get(&form.path()).await["field_map"].as_object().unwrap().len(), 6);
    });
}

#[test]
fn a_slug_that_nobody_asked_for_is_never_a_conflict() {
    scenario(async |site| {
        for (path, settings) in
            [("/forms", json!({"name": "Same"})), ("/posts", json!({"title": "Same", "body": "Hi"}))]
        {
            // Stagger the requests, so that some commit between another request's reads.
            let create = async |turns| {
                for _ in 0..turns {
                    site.get("/workspace").await;
                }
                site.create(path, settings.clone()).await
            };
            join_all((0..8).map(create)).await;
            let made = site.list(path).await;
            assert_eq!(made.iter().map(|it| text(&it["slug"])).collect::<std::collections::HashSet<_>>().len(), 8);
        }
    });
}

#[test]
fn a_workspace_shows_its_settings_and_no_secret() {
    scenario(async |site| {
        site.patch("/workspace", json!({"reply_to": OWNER, "postal_address": "1 Quay\nGraz"})).await.expect(200);
        site.patch("/workspace", json!({"hosts": []})).await.refused(400, "hosts");
        let workspace = site.get("/workspace").await;
        assert_includes(
            &workspace,
            json!({"id": site.id, "name": "Harbour Pottery", "reply_to": OWNER, "public_key": site.public_key}),
        );
        assert!(workspace.get("admin_key").is_none());
        assert_eq!(site.admin("GET", "/workspaces").bearer(ROOT_KEY).await.data(), json!([workspace]));
    });
}
