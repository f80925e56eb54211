//! Exports are complete, consistent from page to page, and safe to open in a spreadsheet.

use std::collections::{BTreeMap, BTreeSet};

use crate::prelude::*;

pub fn rows(csv: &str) -> Vec<BTreeMap<String, String>> {
    assert!(csv.starts_with('\u{feff}'), "Excel needs the byte-order mark");
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// Fetches every page of an export by following the links to the next page.
async fn pages(site: &TestWorkspace, path: &str) -> Vec<String> {
    let (mut pages, mut next) = (Vec::new(), Some(format!("/api/v1{path}")));
    while let Some(target) = next {
        let page = site.request("GET", &target).bearer(&site.admin_key).header("host", "evil.test").await.expect(200);
        next = page.header("link").map(|link| {
            assert!(link.starts_with(&format!("<{PUBLIC_URL}/api/v1/")), "{link}");
            link[1..].strip_suffix(">; rel=\"next\"").unwrap().to_owned()
        });
        pages.push(page.text);
    }
    pages
}

#[test]
fn csv_guards_formulas_and_json_lines_are_exact() {
    scenario(async |site| {
        let message = "O’Neill 李 🎉\r\n\"two\", lines;=1+1";
        let sent = json!({"Email": ADA, "name": "=SUM(A1)", "phone": "+43 1 234", "message": message, "zip": "01067"});
        let stored = site.form(json!({})).await.take(sent.clone()).await;

        let csv = site.admin("GET", "/submissions/export").await.expect(200);
        assert_eq!((csv.header("content-type"), csv.header("link")), (Some("text/csv; charset=utf-8"), None));
        let row = json!(rows(&csv.text)[0]);
        assert_includes(&row, json!({"email": ADA, "name": "'=SUM(A1)", "phone": "'+43 1 234", "message": message}));
        assert_includes(&row, json!({"id": stored["id"], "custom": r#"{"zip":"01067"}"#, "data": sent.to_string()}));
        assert_eq!(site.admin("GET", "/submissions/export?format=jsonl").await.json(), stored);

        // Every CSV column must match a field of the record, or the column would always be empty.
        let contact = site.contact(ADA).await;
        assert_eq!(site.admin("GET", "/contacts/export?format=jsonl").await.json(), contact);
        let contact_row = json!(rows(&site.admin("GET", "/contacts/export").await.text)[0]);
        for (row, record) in [(row, stored), (contact_row, contact)] {
            row.as_object().unwrap().keys().for_each(|column| assert!(record.get(column).is_some(), "{column}"));
        }
    });
}

#[test]
fn links_keep_the_filters_and_every_page_has_the_same_columns() {
    scenario(async |site| {
        let (form, other) = (site.form(json!({})).await, site.form(json!({})).await);
        for n in 0..6 {
            site.app.clock.advance(MINUTE);
            form.take(json!({"email": format!("p{n}@example.com"), format!("field{n}"): "x"})).await;
            other.lead(&format!("q{n}@example.com")).await.expect(200);
        }
        let pages = pages(site, &format!("/submissions/export?form_id={}&limit=2&offset=1", form.id)).await;
        assert_eq!(pages.len(), 3);
        assert_eq!(pages.iter().map(|page| page.lines().next()).collect::<BTreeSet<_>>().len(), 1);
        let emails: Vec<_> = pages.iter().flat_map(|page| rows(page)).map(|row| row["email"].clone()).collect();
        assert_eq!(emails, [4, 3, 2, 1, 0].map(|n| format!("p{n}@example.com")));

        site.patch(&site.contact_path("p1@example.com").await, json!({"tags": ["a, b", "c"]})).await.expect(200);
        let tagged = rows(&site.admin("GET", "/contacts/export?tag=c").await.text);
        assert_includes(&json!(tagged), json!([{"email": "p1@example.com", "tags": "\"a, b\", c"}]));
        site.admin("GET", "/contacts/export?format=xlsx").await.refused(400, "format");
        site.admin("GET", "/contacts/export?limit=0").await.refused(400, "limit");
    });
}

#[test]
fn large_submissions_fill_pages_that_lambda_can_return() {
    scenario(async |site| {
        let form = site.form(json!({"spam": {"hold_above": 100}})).await;
        for n in 0..12 {
            let fields = json!({"email": format!("p{n}@example.com"), "essay": "\"".repeat(60_000)});
            form.submit(fields).await.expect(200);
        }
        let pages = pages(site, "/submissions/export").await;
        assert!(pages.len() == 2 && pages[0].len() > 3 << 20);
        let emails: Vec<_> = pages.iter().flat_map(|page| rows(page)).map(|row| row["email"].clone()).collect();
        assert_eq!((emails.len(), emails.iter().collect::<BTreeSet<_>>().len()), (12, 12));
    });
}

#[test]
fn an_export_holds_only_its_own_workspace_and_needs_the_admin_key() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        form.lead(ADA).await.expect(200);
        let other = site.test_app.site("Other").await;
        other.admin("GET", &format!("/submissions/export?form_id={}", form.id)).await.refused(404, "not found");
        for path in ["/submissions/export", "/contacts/export"] {
            assert!(rows(&other.admin("GET", path).await.text).is_empty());
            site.admin("GET", path).bearer(&site.integration_key).await.expect(403);
        }
        let id = async |site: &TestWorkspace| site.get("/contacts/lookup?email=Ada@example.com").await["id"].take();
        assert_eq!(id(site).await, site.contact(ADA).await["id"]);
        other.delete(&format!("/contacts/{}", text(&id(&other).await))).await.refused(404, "not found");
        let report = other.post("/contacts/import", json!({"contacts": [{"email": ADA, "phone": "1"}]})).await.data();
        assert_eq!((&report["created"], &site.contact(ADA).await["phone"]), (&json!(1), &Value::Null));
    });
}
