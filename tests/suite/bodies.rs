//! Request bodies, tested through the whole route. The parser's unit tests cover each syntax variant.

use crate::prelude::*;

#[test]
fn every_encoding_gives_the_same_record() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let pairs = [
            ("Your-Name", "李 O’Neill 🎉"),
            ("E-mail", ADA),
            ("topic[]", "a"),
            ("topic[]", "b"),
            ("address[city]", "Graz"),
            ("access_key", "k"),
        ];
        let data =
            json!({"Your-Name": "李 O’Neill 🎉", "E-mail": ADA, "topic": ["a", "b"], "address": {"city": "Graz"}});
        let requests = [
            form.post().form(&pairs),
            form.post().multipart(&pairs),
            form.submit(data.clone()),
            form.submit(json!([data])).base64(),
            form.post().body("application/x-www-form-urlencoded", data.to_string()),
            form.post().body("text/plain", format!("\u{feff}{data}")),
        ];
        for request in requests {
            let stored = form.stored(request.await).await;
            assert_eq!(stored["data"].to_string(), data.to_string());
            assert_includes(&stored, json!({"email": ADA, "name": "李 O’Neill 🎉", "custom": {"topic": ["a", "b"]}}));
        }
    });
}

#[test]
fn bytes_that_are_not_utf8_and_keys_that_dynamodb_refuses_are_kept() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let reply = form.post().body("application/x-www-form-urlencoded", b"email=ada@example.com&name=Ren\xe9e").await;
        assert_eq!(form.stored(reply).await["name"], "Renée");
        let odd = json!({"email": "bo@example.com", "": "empty key", "huge": 1e300, "nul": "a\0b"});
        assert_eq!(form.take(odd.clone()).await["data"], odd);
    });
}

#[test]
fn each_limit_is_refused_by_name() {
    scenario(async |site| {
        let form = site.form(json!({"uploads": {"enabled": false}})).await;
        let many: Value = (0..501).map(|n| (format!("f{n}"), "x")).collect();
        let deep = (0..9).fold(json!("x"), |inner, _| json!({"a": inner}));
        let upload = "--b\r\nContent-Disposition: form-data; name=\"cv\"; filename=\"cv.pdf\"\r\n\r\n%PDF\r\n--b--\r\n";
        let cases = [
            (form.submit(json!({"email": ADA, "message": "x".repeat(128 * 1024)})), 413, "128 KB"),
            (form.submit(many), 413, "500"),
            (form.submit(deep), 413, "8"),
            (form.post().body("multipart/form-data; boundary=b", upload), 400, "not accepted"),
            (form.post().body("application/xml", "<a/>"), 415, "application/xml"),
            (form.submit(json!([{"email": ADA}, {"email": ADA}])), 400, "array"),
        ];
        for (request, status, cause) in cases {
            let refusal = request.await.expect(status).json();
            assert!(text(&refusal["message"]).contains(cause), "{refusal}");
        }
        let largest = json!({"email": ADA, "message": "x".repeat(128 * 1024 - 50)});
        assert_eq!(form.take(largest.clone()).await["data"], largest);
    });
}

#[test]
fn a_name_that_could_not_be_read_back_is_refused_on_every_way_in() {
    scenario(async |site| {
        const MARKER: &str = "$serde_json::private::RawValue";
        let form = site.form(json!({})).await;
        for request in [
            form.post().form(&[("email", ADA), (&format!("a[][{MARKER}]"), "x")]),
            form.submit(json!({"email": ADA, MARKER: "x"})),
            site.admin("POST", "/contacts").json(json!({"email": ADA, "custom": {"a": 1, MARKER: "x"}})),
        ] {
            assert!(request.await.expect(400).text.contains("cannot start with"));
        }
        let as_text = json!({"email": ADA, "message": format!(r#"{{"{MARKER}": "x"}}"#)});
        assert_eq!(form.take(as_text.clone()).await["data"], as_text);
    });
}

#[test]
fn another_systems_post_id_is_a_field_like_any_other() {
    scenario(async |site| {
        let sent = json!({"email": ADA, "post_id": "812", "component_id": "hero"});
        assert_eq!(site.form(json!({})).await.take(sent.clone()).await["data"], sent);
    });
}
