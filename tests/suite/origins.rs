//! A form's allowed domains, CORS and `_next` redirects.

use crate::prelude::*;

const ALLOW: &str = "access-control-allow-origin";

#[test]
fn only_listed_pages_may_submit_and_read_the_reply() {
    scenario(async |site| {
        let form =
            site.form(json!({"allowed_domains": ["https://Site.test/", "*.example.com", "localhost:3000"]})).await;
        assert_eq!(site.get(&form.path()).await["allowed_domains"], json!(["site.test", "*.example.com", "localhost"]));
        let preflight = |origin| site.request("OPTIONS", &format!("/api/forms/{}", form.id)).header("origin", origin);
        for origin in ["https://site.test", "https://a.example.com", "https://a.b.example.com", "http://localhost:8080"]
        {
            assert_eq!(form.lead(ADA).header("origin", origin).await.expect(200).header(ALLOW), Some(origin));
            assert_eq!(preflight(origin).await.expect(204).header(ALLOW), Some(origin));
        }
        for origin in
            ["https://www.site.test", "https://example.com", "https://badexample.com", "https://site.test.evil.test"]
        {
            let reply =
                form.lead(ADA).header("origin", origin).header("referer", "https://site.test/").await.expect(403);
            assert_eq!((reply.json()["error"].as_str(), reply.header(ALLOW)), (Some("Origin not allowed"), None));
            assert_eq!(preflight(origin).await.header(ALLOW), None);
        }
    });
}

#[test]
fn the_referer_stands_in_for_a_missing_or_null_origin() {
    scenario(async |site| {
        let form = site.form(json!({"allowed_domains": ["site.test"]})).await;
        form.lead(ADA).header("referer", "https://site.test/a").await.expect(200);
        form.lead(ADA).header("origin", "null").header("referer", "https://site.test/a").await.expect(200);
        let refusal = form.lead(ADA).header("origin", "null").await.expect(403).json();
        assert!(text(&refusal["message"]).contains("no-referrer") && text(&refusal["message"]).contains("relay key"));
    });
}

#[test]
fn open_mode_echoes_any_origin_on_errors_too_and_on_every_route() {
    scenario(async |site| {
        let id = site.form(json!({})).await.id;
        for path in [
            format!("/api/forms/{id}"),
            format!("/public/v1/forms/{id}/submit"),
            format!("/f/{id}"),
            "/submit".into(),
            "/f/nope".into(),
        ] {
            let refused = site.request("POST", &path).header("origin", "https://any.test").json(json!({})).await;
            assert!(refused.status >= 400);
            assert_eq!((refused.header(ALLOW), refused.header("vary")), (Some("https://any.test"), Some("Origin")));
            let preflight = site.request("OPTIONS", &path).header("origin", "https://any.test").await.expect(204);
            assert!(preflight.header("access-control-allow-headers").unwrap().contains("Formspree-Session-Data"));
        }
    });
}

#[test]
fn next_is_obeyed_only_to_an_allowed_host() {
    scenario(async |site| {
        let form = site
            .form(json!({"allowed_domains": ["site.test"], "on_submit": {"redirect_url": "https://site.test/default"}}))
            .await;
        for (next, location) in [
            ("thanks", "https://site.test/a/thanks"),
            ("//evil.test/", "https://site.test/default"),
            ("javascript:x", "https://site.test/default"),
        ] {
            let request = form.submit(json!({"email": ADA, "_next": next})).header("origin", "https://site.test");
            assert_eq!(
                request.header("referer", "https://site.test/a/b").await.expect(302).header("location"),
                Some(location)
            );
        }
    });
}
