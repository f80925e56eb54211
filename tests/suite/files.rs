//! Files: sending them in a form's body or by direct upload, download links, and deletion with the submission.

use crate::prelude::*;

const PDF: &[u8] = b"%PDF\r\n\x00\xff--x";

fn with_cv<'a>(form: &Form<'a>, pairs: &[(&str, &str)]) -> Request<'a> {
    form.post().with_files(pairs, &[("cv", "cv.pdf", PDF)])
}

async fn objects(site: &TestWorkspace) -> usize {
    site.drain().await;
    site.aws.bucket.objects().len()
}

async fn last_refused(site: &TestWorkspace) -> Value {
    let refused = site.list("/submissions?status=refused&limit=1").await.remove(0);
    site.app.clock.advance(Duration::from_secs(1));
    refused
}

#[test]
fn a_file_comes_back_whole_from_the_api_the_dashboard_a_mail_and_a_webhook() {
    scenario(async |site| {
        let form = site.form(json!({"notify": [OWNER], "schema": {"email": {}}})).await;
        let receiver = WebhookReceiver::start(Answer::Status(200)).await;
        site.create("/webhooks", json!({"url": receiver.url, "events": ["submission.accepted"]})).await;
        let request = form.post().with_files(&[("email", ADA)], &[("cv", "C:\\x\\Zoë\u{202e} <b>.pdf", PDF)]);
        let submission = form.stored(request.await).await;
        let file = json!({"field": "cv", "name": "Zoë <b>.pdf", "size": PDF.len(), "content_type": "application/pdf"});
        assert_includes(&submission, json!({"data": {"cv": "Zoë <b>.pdf"}, "files": [file]}));
        assert_eq!(site.file(&submission, 0).await.unwrap(), PDF);

        let browser = site.sign_in().await;
        let page = browser.get(&format!("/inbox/{}", text(&submission["id"]))).await;
        let link = page.between("href=\"/dashboard", "\"").into_iter().find(|link| link.contains("/files/")).unwrap();
        let redirect = browser.get(&link).await;
        for forced in ["disposition=attachment%3B%20filename%3D%22Zo_%20_b_.pdf%22", "type=application%2Foctet-stream"]
        {
            assert!(redirect.headers["location"].contains(forced), "{redirect:?}");
        }
        assert_eq!(site.download(redirect).unwrap(), PDF);
        assert!(site.admin("GET", "/submissions/export").await.text.contains("Zoë <b>.pdf\"\",\"\"size"));

        let mailed = link_in(&site.mails_to(OWNER).await[0], "/files/");
        let hooked = receiver.payloads()[0]["submission"]["files"][0].take();
        assert_includes(&hooked, file);
        site.wait(7 * DAY - MINUTE).await;
        for link in [&mailed, text(&hooked["url"])] {
            assert_eq!(site.download(site.request("GET", link).await).unwrap(), PDF);
        }
        site.wait(HOUR).await;
        site.request("GET", &mailed).await.expect(404).showing("no longer works");
        let other = site.test_app.site("Other").await;
        let path = format!("{}/files/{}", path_of(&submission), text(&hooked["id"]));
        other.admin("GET", &path).await.expect(404);
    });
}

#[test]
fn a_lead_without_a_file_calls_only_the_table_and_a_file_that_cannot_be_stored_is_a_503() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        site.patch("/workspace", json!({"upload_daily_bytes": PDF.len()})).await.expect(200);
        site.aws.take_down("s3");
        site.aws.take_calls();
        form.post().multipart(&[("email", "bo@example.com")]).await.expect(200);
        assert_eq!(site.aws.take_calls().len(), 4);

        with_cv(&form, &[("email", ADA)]).await.expect(503);
        assert_eq!(site.list("/submissions").await.len(), 1);
        site.aws.heal();
        site.aws.fail("PutObject", 1, Fault::LostReply);
        assert_eq!(site.file(&form.stored(with_cv(&form, &[("email", ADA)]).await).await, 0).await.unwrap(), PDF);
    });
}

#[test]
fn a_repeat_stores_its_file_once_and_another_file_is_no_repeat() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        for content in [PDF, PDF, b"other"] {
            form.post().ip("203.0.113.9").with_files(&[("email", ADA)], &[("cv", "cv.pdf", content)]).await.expect(200);
        }
        assert_eq!((site.list("/submissions").await.len(), objects(site).await), (2, 2));
    });
}

#[test]
fn a_refused_file_leaves_the_rest_with_its_name_and_size() {
    scenario(async |site| {
        let cases = [
            (json!({"enabled": false}), "cv.pdf", 400, "uploads_off"),
            (json!({"max_bytes": 5}), "cv.pdf", 413, "file_too_large"),
            (json!({"max_files": 1}), "cv.pdf", 400, "too_many_files"),
            (json!({"types": ["image/*", ".txt"]}), "cv.pdf", 400, "file_type_not_allowed"),
            (json!({}), "cv.pdf.EXE", 400, "file_type_not_allowed"),
        ];
        for (uploads, name, status, code) in cases {
            let form = site.form(json!({"uploads": uploads})).await;
            let files = [("note", "a.txt", &b"a"[..]), ("cv", &format!("{name}. "), PDF)];
            form.post().with_files(&[("email", ADA)], &files).await.expect(status);
            let kept = last_refused(site).await;
            let files = json!([{}, {"id": null, "name": name, "size": PDF.len()}]);
            assert_includes(&kept, json!({"email": ADA, "refusal": {"code": code}, "files": files}));
            assert!(code == "uploads_off" || site.file(&kept, 0).await.unwrap() == b"a");
        }
        let form = site.form(json!({"uploads": {"types": [".exe"]}})).await;
        form.post().with_files(&[("email", ADA)], &[("build", "app.exe", b"MZ")]).await.expect(200);
        site.patch(&form.path(), json!({"uploads": {"types": ["pdf"]}})).await.refused(400, "like .pdf");
        site.patch(&form.path(), json!({"uploads": {"max_bytes": 101 << 20}})).await.refused(400, "max_bytes");
    });
}

#[test]
fn a_declared_file_field_needs_a_file() {
    scenario(async |site| {
        let form = site.form(json!({"schema": {"cv": {"type": "file", "required": true}}})).await;
        for (pairs, code) in [([("name", "Ada")], "required"), ([("cv", "cv.pdf")], "must_be_file")] {
            assert_eq!(form.post().form(&pairs).await.expect(400).json()["details"]["fields"][0]["message"], code);
        }
        with_cv(&form, &[]).await.expect(200);
        let page =
            site.request("GET", &format!("/f/{}", form.id)).await.showing("multipart/form-data").showing("embed.js");
        assert!(page.headers["content-security-policy"].ends_with("connect-src 'self' https://s3.test"));
    });
}

#[test]
fn past_the_daily_limit_files_are_refused_and_the_owner_is_told() {
    scenario(async |site| {
        site.app.clock.set(postern_core::types::clock::Time::start_of((site.app.now() + DAY).date()));
        let form = site.form(json!({"notify": [OWNER]})).await;
        site.patch("/workspace", json!({"upload_daily_bytes": 20})).await.expect(200);
        form.ask_upload("a.pdf", 15).await.expect(200);
        form.ask_upload("b.pdf", 15).await.refused(429, "more files today");
        assert!(site.mails_to(OWNER).await[0].text.contains("daily limit on uploads"));
        site.app.clock.advance(MINUTE);
        with_cv(&form, &[("email", ADA)]).await.expect(429);
        assert_includes(&last_refused(site).await, json!({"email": ADA, "files": [{"id": null}]}));
        form.lead("bo@example.com").await.expect(200);
        site.wait(DAY).await;
        with_cv(&form, &[("email", ADA)]).await.expect(200);
    });
}

#[test]
fn a_signed_upload_is_for_exactly_one_file_and_its_token_for_one_submission() {
    scenario(async |site| {
        let (form, other) = (site.form(json!({})).await, site.form(json!({})).await);
        let signed = form.ask_upload("big.pdf", PDF.len()).await.data();
        let submit = |form: &Form<'_>, email| {
            site.request("POST", &format!("/api/forms/{}", form.id))
                .json(json!({"email": email, "docs": [signed["token"]]}))
        };
        assert!(submit(&form, "early@example.com").await.expect(400).text.contains("did not arrive"));
        assert_eq!(
            [b"longer than was asked", PDF, PDF].map(|content| site.put_signed(&signed, content)),
            [403, 200, 412]
        );
        submit(&other, ADA).await.expect(400);
        submit(&form, "ada@").await.expect(400);

        let submission = form.stored(submit(&form, ADA).await).await;
        assert_includes(&submission, json!({"data": {"docs": ["big.pdf"]}, "files": [{"field": "docs"}]}));
        submit(&form, "bo@example.com").await.expect(400);
        site.wait(31 * DAY).await;
        assert_eq!(site.file(&submission, 0).await.unwrap(), PDF);

        let late = form.ask_upload("late.pdf", PDF.len()).await.data();
        site.app.clock.advance(HOUR);
        assert_eq!(site.put_signed(&late, PDF), 403);
    });
}

#[test]
fn asking_to_upload_has_the_forms_checks_and_a_rate_limit() {
    scenario(async |site| {
        let settings = json!({"allowed_domains": ["site.test"], "rate_limit": {"max": 2}, "uploads": {"max_files": 2}});
        let form = site.form(settings).await;
        form.ask_upload("a.pdf", 1).header("origin", "https://other.test").await.refused(403, "origin");
        let ask = |name, size| form.ask_upload(name, size).header("origin", "https://site.test").ip("203.0.113.9");
        ask("a.pdf", 26 << 20).await.refused(413, "25 MB");
        ask("a.exe", 1).await.refused(400, "type");
        ask("a.pdf", 0).await.refused(400, "size");
        assert_eq!(ask("a.pdf", 1).await.expect(200).header("access-control-allow-origin"), Some("https://site.test"));
        ask("a.pdf", 1).await.refused(429, "too many");
    });
}

#[test]
fn the_bucket_holds_nothing_of_a_submission_after_its_deletion_erasure_or_expiry() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let take = async |pairs: &[(&str, &str)]| {
            let token = form.upload("big.pdf", PDF).await;
            let reply = with_cv(&form, &[pairs, &[("big", &token)]].concat()).await;
            assert_eq!(objects(site).await, 2);
            reply
        };
        let deleted = form.stored(take(&[("email", ADA)]).await).await;
        site.delete(&path_of(&deleted)).await.expect(204);
        assert_eq!(objects(site).await, 0);

        take(&[("email", ADA)]).await.expect(200);
        site.delete(&site.contact_path(ADA).await).await.expect(204);
        assert_eq!(objects(site).await, 0);

        for (pairs, marks_spam) in [([("email", "ada@")], false), ([("_gotcha", "x")], false), ([("email", ADA)], true)]
        {
            let reply = take(&pairs).await;
            if marks_spam {
                site.wait(5 * DAY).await;
                site.post(&format!("{}/spam", path_of(&form.stored(reply).await)), json!({})).await.expect(200);
            }
            site.wait(29 * DAY).await;
            assert_eq!(objects(site).await, 2);
            site.wait(DAY + MINUTE).await;
            assert_eq!(objects(site).await, 0);
        }

        let released = form.stored(take(&[("email", "bo@example.com"), ("_gotcha", "x")]).await).await;
        site.post(&format!("{}/release", path_of(&released)), json!({})).await.expect(200);
        site.wait(31 * DAY).await;
        assert_eq!(objects(site).await, 2);
        site.delete(&form.path()).await.expect(204);
        assert_eq!(objects(site).await, 0);
        assert!(!json!(site.dump().await).to_string().contains("#file#"));
    });
}

#[test]
fn unclaimed_files_and_a_deleted_workspaces_go_even_after_s3_was_down() {
    scenario(async |site| {
        let other = site.test_app.site("Other").await;
        for owner in [site, &other] {
            with_cv(&owner.form(json!({})).await, &[("email", ADA)]).await.expect(200);
        }
        site.form(json!({})).await.upload("unclaimed.pdf", PDF).await;
        site.aws.take_down("s3");
        site.request("DELETE", &format!("/api/v1/workspaces/{}", other.id)).bearer(ROOT_KEY).await.expect(204);
        site.wait(DAY + MINUTE).await;
        assert_eq!(objects(site).await, 3);
        site.aws.heal();
        site.wait(HOUR).await;
        assert_eq!(objects(site).await, 1);
        assert_eq!(site.file(&site.list("/submissions").await[0], 0).await.unwrap(), PDF);
    });
}

#[test]
fn one_ip_cannot_reserve_the_whole_daily_limit() {
    scenario(async |site| {
        site.app.clock.set(postern_core::types::clock::Time::start_of((site.app.now() + DAY).date()));
        let form = site.form(json!({})).await;
        for status in [200; 10].into_iter().chain([429]) {
            form.ask_upload("a.pdf", 25 << 20).ip("203.0.113.9").await.expect(status);
        }
        form.ask_upload("a.pdf", 25 << 20).await.expect(200);
    });
}

#[test]
fn a_second_try_never_costs_the_owner_the_file_of_the_first() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let token = form.upload("big.pdf", PDF).await;
        let mut tries = Vec::new();
        for email in ["ada@", "ada@@"] {
            form.submit(json!({"email": email, "cv": token})).await.expect(400);
            tries.push(last_refused(site).await);
        }
        site.post(&format!("{}/release", path_of(&tries[0])), json!({"email": ADA})).await.expect(200);
        site.wait(31 * DAY).await;
        assert_eq!(site.file(&tries[0], 0).await.unwrap(), PDF);

        with_cv(&form, &[("email", "bo@"), ("name", "Bo")]).ip("203.0.113.9").await.expect(400);
        form.post().form(&[("email", "bo@example.com"), ("name", "Bo")]).ip("203.0.113.9").await.expect(200);
        site.drain().await;
        assert_eq!(site.file(&last_refused(site).await, 0).await.unwrap(), PDF);
    });
}

#[test]
fn a_lost_reply_and_another_upload_do_not_look_like_the_daily_limit() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        site.aws.inject(|call| {
            let another_took_since = |_: &Value, reply: &mut Value| reply["Item"]["last_taker"]["S"] = "other".into();
            let reads_counter = call.operation == "GetItem" && call.request.to_string().contains("#quota#");
            reads_counter.then(|| Fault::Altered(std::sync::Arc::new(another_took_since)))
        });
        let mut is_first = true;
        site.aws.inject(move |call| {
            let counts = call.operation == "UpdateItem" && call.request.to_string().contains("#quota#");
            (counts && std::mem::take(&mut is_first)).then_some(Fault::LostReply)
        });
        with_cv(&form, &[("email", ADA)]).await.expect(200);
        assert!(site.aws.take_calls().iter().any(|call| call.reply["Item"]["last_taker"]["S"] == "other"));
    });
}
