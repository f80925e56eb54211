//! Paging and filtering.

use crate::prelude::*;

/// Follows `next_cursor` to the end, and returns the pages.
async fn pages(site: &TestWorkspace, path: &str) -> Vec<Vec<Value>> {
    let (mut pages, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = site.admin("GET", &format!("{path}&cursor={cursor}")).await.expect(200).json();
        pages.push(page["data"].as_array().unwrap().clone());
        let Some(next) = page["next_cursor"].as_str() else { return pages };
        cursor = next.to_owned();
    }
}

#[test]
fn pages_run_newest_first_with_nothing_missed_or_repeated() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        for n in 0..24 {
            form.submit(json!({"email": format!("{}@example.com", n % 20), "phone": n.to_string()})).await.expect(200);
        }
        let newest_first: Value = (0..24).rev().map(|n| n.to_string()).collect();
        for (limit, count) in [(5, 5), (12, 2), (200, 1)] {
            let pages = pages(site, &format!("/submissions?limit={limit}")).await;
            assert_eq!((pages.len(), pluck(&pages.concat(), "phone")), (count, newest_first.clone()));
        }
        assert_eq!(pluck(&site.list("/submissions?offset=21&limit=2").await, "phone"), json!(["2", "1"]));
        assert_eq!(pages(site, "/submissions?offset=10&limit=5").await.concat().len(), 14);
        assert_eq!(pages(site, "/contacts?limit=7").await.concat().len(), 20);
        for name in ["b", "c", "d"] {
            site.form(json!({"name": name})).await;
        }
        let forms = pages(site, "/forms?limit=2").await;
        assert_eq!((forms.len(), pluck(&forms.concat(), "name")), (2, json!(["d", "c", "b", "Contact"])));
    });
}

#[test]
fn submissions_are_filtered_by_form_and_time() {
    scenario(async |site| {
        let (first, second) = (site.form(json!({})).await, site.form(json!({})).await);
        for (form, day) in [(&first, 1), (&second, 2), (&first, 3)] {
            site.app.clock.set(format!("2031-05-0{day}T12:00:00Z").parse().unwrap());
            form.take(json!({"email": ADA, "phone": day})).await;
        }
        let days = async |query: &str| pluck(&site.list(&format!("/submissions?{query}")).await, "phone");
        assert_eq!(days(&format!("form_id={}", first.id)).await, json!(["3", "1"]));
        assert_eq!(days("from=2031-05-02&to=2031-05-02").await, json!(["2"]));
        assert_eq!(days("from=2031-05-02T13:00:00Z").await, json!(["3"]));
        for (query, field) in [
            ("from=May", "from"),
            ("from=2031-05-02&to=2031-05-01", "from"),
            ("limit=201", "limit"),
            ("limit=x", "limit"),
            ("offset=10001", "offset"),
            ("cursor=!", "cursor"),
            ("cursor=eno", "cursor"),
            ("status=lost", "status"),
        ] {
            site.admin("GET", &format!("/submissions?{query}")).await.refused(400, field);
        }
    });
}

#[test]
fn a_page_of_large_submissions_ends_early() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        for n in 0..14 {
            form.submit(json!({"email": format!("{n}@example.com"), "message": "\"".repeat(60_000)})).await.expect(200);
        }
        let pages = pages(site, "/submissions?limit=200").await;
        assert!(pages.len() > 1);
        assert_eq!(pages.concat().len(), 14);
    });
}
