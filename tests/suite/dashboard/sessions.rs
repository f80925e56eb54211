//! Signing in and out, session expiry, and CSRF protection.

use crate::prelude::*;

async fn is_signed_in(browser: &DashboardClient<'_>) -> bool {
    let reply = browser.get("/forms").await;
    if reply.status != 200 {
        assert_eq!(reply.header("location"), Some("/dashboard/sign-in?next=%2Fdashboard%2Fforms"));
    }
    reply.status == 200
}

#[test]
fn only_the_admin_key_signs_in_and_the_cookie_does_not_hold_it() {
    scenario(async |site| {
        let sign_in = |key: &str| site.request("POST", "/dashboard/sign-in").form(&[("key", key)]);
        let form = site.form(json!({})).await;
        for key in ["", "admin_x_y", ROOT_KEY, &site.integration_key, &site.relay_key, &site.public_key, &form.key] {
            let refusal = sign_in(key).await.expect(403).showing("aria-invalid");
            assert!(refusal.cookies.is_empty() && (key.is_empty() || !refusal.text.contains(key)));
        }
        let reply = sign_in(&format!(" {}\n", site.admin_key)).await.expect(303);
        let (value, attributes) = reply.cookies[0].split_once("; ").unwrap();
        assert_eq!(attributes, "Path=/dashboard; Max-Age=43200; HttpOnly; SameSite=Lax; Secure");
        assert!(!value.contains(&site.admin_key));

        let open = |cookie: &str| site.request("GET", "/dashboard").header("cookie", cookie);
        open(&format!("other=1; {value}")).await.expect(200).showing("Harbour Pottery");
        open(&value.replacen('e', "f", 4).replacen("postfrn_sfssion", "postern_session", 1)).await.expect(303);
        site.request("GET", "/dashboard").bearer(&site.admin_key).await.expect(303);
    });
}

#[test]
fn signing_in_returns_to_the_page_that_was_wanted_and_to_no_other_site() {
    scenario(async |site| {
        let cases = [
            ("%2Fdashboard%2Finbox%3Fstatus%3Dspam", "/dashboard/inbox?status=spam"),
            ("https://other.test/dashboard/", "/dashboard"),
            ("//other.test", "/dashboard"),
            ("/dashboard.other.test", "/dashboard"),
            ("/dashboard/%0D%0Ax:y", "/dashboard"),
        ];
        for (next, expected) in cases {
            let request = site.request("POST", &format!("/dashboard/sign-in?next={next}"));
            assert_eq!(request.form(&[("key", &site.admin_key)]).await.header("location"), Some(expected));
        }
    });
}

#[test]
fn a_session_ends_after_twelve_hours_on_sign_out_and_with_its_workspace() {
    scenario(async |site| {
        let browser = site.sign_in().await;
        site.app.clock.advance(12 * HOUR - MINUTE);
        assert!(is_signed_in(&browser).await);
        site.app.clock.advance(MINUTE);
        assert!(!is_signed_in(&browser).await);
        browser.post("/forms/new", &[("name", "Late")]).await.expect(303);
        assert!(site.list("/forms").await.is_empty());

        let browser = site.sign_in().await;
        browser.submit("/sign-out", &[]).await.showing("Sign in to Postern");
        assert!(!is_signed_in(&browser).await);

        let browser = site.sign_in().await;
        site.request("DELETE", &format!("/api/v1/workspaces/{}", site.id)).bearer(ROOT_KEY).await.expect(204);
        assert!(!is_signed_in(&browser).await);
    });
}

#[test]
fn rotating_the_admin_key_ends_every_session_but_the_one_that_did_it() {
    scenario(async |site| {
        let (first, second) = (site.sign_in().await, site.sign_in().await);
        first.submit("/settings/keys/relay/rotate", &[]).await.showing("<pre>relay_");
        assert!(is_signed_in(&second).await);

        let key = first.submit("/settings/keys/admin/rotate", &[]).await.between("<pre>", "<").remove(0);
        assert!(is_signed_in(&first).await && !is_signed_in(&second).await);
        assert!(!first.get("/settings").await.text.contains(&key), "it is shown once");
        site.admin("GET", "/workspace").await.expect(401);

        site.admin("POST", "/workspace/keys/admin/rotate").bearer(&key).await.expect(200);
        assert!(!is_signed_in(&first).await);
    });
}

#[test]
fn a_post_needs_its_own_sessions_token_and_our_origin() {
    scenario(async |site| {
        let (browser, other) = (site.sign_in().await, site.sign_in().await);
        let post = |token: &str| browser.request("POST", "/tasks/new").form(&[("csrf", token), ("title", "Call")]);
        let own = || post(&browser.token);
        let refused = [
            post(""),
            post(&other.token),
            own().header("sec-fetch-site", "cross-site"),
            own().header("sec-fetch-site", "same-site").header("origin", PUBLIC_URL),
            own().header("origin", "https://other.test"),
            own().header("origin", "null"),
            site.request("POST", "/dashboard/sign-in").header("origin", "null").form(&[("key", &site.admin_key)]),
        ];
        for request in refused {
            assert!(request.await.expect(403).showing("nothing was changed").cookies.is_empty());
        }
        assert!(site.list("/tasks").await.is_empty());

        own().header("origin", PUBLIC_URL).await.expect(303);
        own().header("origin", "https://gateway.test").await.expect(303);
        own().header("origin", "null").header("sec-fetch-site", "same-origin").await.expect(303);
        assert_eq!(site.list("/tasks").await.len(), 3);
    });
}

#[test]
fn assets_need_no_session_and_are_cached_under_their_own_version_only() {
    scenario(async |site| {
        let urls = site.request("GET", "/dashboard/sign-in").await.between("\"/dashboard/assets/", "\"");
        assert!(urls.len() >= 3);
        for url in urls {
            let fetch = |url: &str| site.request("GET", &format!("/dashboard/assets/{url}"));
            assert_eq!(fetch(&url).await.expect(200).headers["cache-control"], "public, max-age=31536000, immutable");
            assert_eq!(fetch(&format!("{url}0")).await.expect(200).headers["cache-control"], "no-store");
        }
    });
}

#[test]
fn an_outage_is_a_503_and_does_not_sign_the_owner_out() {
    scenario(async |site| {
        let browser = site.sign_in().await;
        site.aws.inject(|_| Some(Fault::Down));
        browser.get("/inbox").await.expect(503).showing("Please try again");
        site.aws.heal();
        assert!(is_signed_in(&browser).await);
    });
}
