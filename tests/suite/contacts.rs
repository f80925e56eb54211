//! Contacts through the admin API.

use crate::prelude::*;

#[test]
fn an_owner_creates_changes_and_annotates_a_contact() {
    scenario(async |site| {
        let new = json!({"email": "Ada@example.com", "first_name": "Ada", "phone": "1", "tags": ["VIP", "vip"], "custom": {"b": 1, "a": 2}, "is_subscribed": true});
        let path = format!("/contacts/{}", site.create("/contacts", new.clone()).await);
        site.post("/contacts", new).await.refused(409, "exists");
        assert_includes(
            &site.get(&path).await,
            json!({"email": ADA, "tags": ["VIP"], "source": "admin", "opt_in_source": "admin"}),
        );

        site.patch(&path, json!({"email": "bo@example.com"})).await.refused(400, "email cannot be changed");
        let patched = site
            .patch(&path, json!({"phone": null, "custom": {"c": 3, "a": null}, "is_subscribed": false}))
            .await
            .data();
        assert_includes(
            &patched,
            json!({"first_name": "Ada", "phone": null, "suppressions": [{"reason": "unsubscribe"}]}),
        );
        assert_eq!(patched["custom"].to_string(), r#"{"b":1,"c":3}"#);

        site.post(&format!("{path}/notes"), json!({"body": ""})).await.refused(400, "body");
        site.post(&format!("{path}/notes"), json!({"body": "Met at the fair"})).await.expect(201);
        assert_eq!(
            pluck(&site.list(&format!("{path}/timeline")).await, "type"),
            json!(["note", "unsubscribed", "subscribed"])
        );
    });
}

#[test]
fn contacts_are_filtered_by_tag_and_subscription() {
    scenario(async |site| {
        for (name, tags, is_subscribed) in
            [("a", vec!["VIP"], true), ("b", vec!["vip", "Größe"], false), ("c", vec![], true)]
        {
            site.create(
                "/contacts",
                json!({"email": format!("{name}@x.test"), "tags": tags, "is_subscribed": is_subscribed}),
            )
            .await;
        }
        let emails = async |query| pluck(&site.list(&format!("/contacts?{query}")).await, "email");
        assert_eq!(emails("").await, json!(["c@x.test", "b@x.test", "a@x.test"]));
        assert_eq!(emails("tag=Vip").await, json!(["b@x.test", "a@x.test"]));
        assert_eq!(emails("is_subscribed=true").await, json!(["c@x.test", "a@x.test"]));
        assert_eq!(emails("tag=vip&is_subscribed=false").await, json!(["b@x.test"]));
        site.patch(&site.contact_path("b@x.test").await, json!({"tags": ["Größe"]})).await.expect(200);
        assert_eq!(emails("tag=vip").await, json!(["a@x.test"]));
    });
}

#[test]
fn a_contact_never_grows_too_large_to_save() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "never"})).await;
        for n in 0..5 {
            let fields = json!({"email": ADA, "name": "n".repeat(5000), format!("big{n}"): "x ".repeat(50_000), format!("small{n}"): n});
            let stored = form.stored(form.submit(fields.clone()).api_key(&form.key).await).await;
            assert_eq!(stored["data"], fields);
        }
        assert_eq!(
            site.contact(ADA).await["custom"],
            json!({"small0": 0, "small1": 1, "small2": 2, "small3": 3, "small4": 4})
        );
    });
}

#[test]
fn the_submission_that_made_a_contact_has_its_place_on_every_paging_of_the_timeline() {
    scenario(async |site| {
        let asking = site.form(json!({"name": "Asking", "verification": "always"})).await;
        let plain = site.form(json!({"name": "Plain", "verification": "never"})).await;
        let mut ids = Vec::new();
        for form in [&asking, &asking, &plain, &plain, &plain] {
            site.app.clock.advance(MINUTE);
            ids.insert(0, form.take(json!({"email": ADA})).await["id"].take());
        }
        assert_eq!(site.contact(ADA).await["source_submission_id"], ids[2]);

        let timeline = site.contact_path(ADA).await + "/timeline";
        let read = async |limit| {
            let (mut seen, mut cursor) = (Vec::new(), json!(""));
            while let Some(after) = cursor.as_str() {
                let mut page = site.admin("GET", &format!("{timeline}?limit={limit}&cursor={after}")).await.json();
                let entries = page["data"].as_array().unwrap();
                assert!((1..=limit).contains(&entries.len()), "{page}");
                seen.extend(entries.iter().map(|entry| entry["submission_id"].clone()));
                cursor = page["next_cursor"].take();
            }
            seen
        };
        for limit in 1..=6 {
            assert_eq!(read(limit).await, ids);
        }
        let source = format!("/submissions/{}", text(&ids[2]));
        site.admin("POST", &format!("{source}/spam")).await.expect(200);
        assert_eq!(read(9).await, [&ids[..2], &ids[3..]].concat());
        site.admin("POST", &format!("{source}/release")).await.expect(200);
        for limit in 1..=6 {
            assert_eq!(read(limit).await, ids);
        }
    });
}
