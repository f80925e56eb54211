//! The summary, and the counters that it reads.

use std::collections::BTreeMap;

use crate::inline::{send, with_forms};
use crate::posts::{gated, read};
use crate::prelude::*;

const SUMMARY: &str = "/submissions/summary";

fn set_clock(site: &TestWorkspace, time: &str) {
    site.app.clock.set(time.parse().unwrap());
}

/// Asserts that the summary's totals equal a count of the submission list, with the same `query` applied to both.
async fn assert_recounts(site: &TestWorkspace, query: &str) {
    let list = site.list(&format!("/submissions?limit=200&{query}")).await;
    let summary = site.get(&format!("{SUMMARY}?{query}")).await;
    assert_eq!(summary["total"], list.len());
    for (breakdown, key, field) in
        [("by_form", "form_id", "form_id"), ("by_post", "post_id", "post_id"), ("by_day", "date", "created_at")]
    {
        let mut counted = BTreeMap::new();
        for submission in list.iter().filter(|submission| key != "post_id" || !submission[field].is_null()) {
            let group = submission[field].as_str().map(|value| if key == "date" { &value[..10] } else { value });
            *counted.entry(group).or_insert(0) += 1;
        }
        let rows = summary[breakdown].as_array().unwrap().iter();
        let summed: BTreeMap<_, _> = rows.map(|row| (row[key].as_str(), row["count"].as_u64().unwrap())).collect();
        assert_eq!(summed, counted, "{breakdown} with {query}");
    }
}

#[test]
fn after_any_mix_of_changes_and_repeated_messages_it_is_a_count_of_the_list() {
    for seed in 0..2 {
        scenario(async |site| {
            let mut random = fastrand::Rng::with_seed(seed);
            let forms = [
                site.form(json!({})).await,
                site.form(json!({"verification": "always"})).await,
                site.form(json!({})).await,
            ];
            let posts =
                [gated(site, "a", &forms[0]).await, gated(site, "b", &forms[0]).await, with_forms(site, "c").await];
            let mut paths = Vec::new();
            for step in 0..120 {
                let email = format!("{}@example.com", random.u8(..25));
                let trap = if random.u8(..4) == 0 { "x" } else { "" };
                let fields = json!({"email": email, "hp_field": trap, "post_id": posts[random.usize(..2)]});
                match (random.u8(..12), random.choice(&paths)) {
                    (0 | 1, Some(path)) => drop(site.post(&format!("{path}/release"), json!({})).await),
                    (2, Some(path)) => drop(site.post(&format!("{path}/spam"), json!({})).await),
                    (3, Some::<&String>(path)) => drop(site.delete(path).await),
                    (4, _) if site.contact(&email).await.is_object() => {
                        site.delete(&site.contact_path(&email).await).await.expect(204);
                    }
                    (5 | 6, _) => paths.push(path_of(&send(site, &posts[2], fields).await.data())),
                    _ => paths.push(path_of(&forms[random.usize(..3)].take(fields).await)),
                }
                if step % 20 == 19 {
                    site.drain_with(|messages| {
                        let mut twice = [messages.clone(), messages].concat();
                        random.shuffle(&mut twice);
                        twice
                    })
                    .await;
                    site.app.clock.advance(13 * HOUR);
                }
            }
            assert_recounts(site, "").await;
            assert_recounts(site, &format!("form_id={}", forms[0].id)).await;
            let day = (site.app.now() - 2 * DAY).date();
            assert_recounts(site, &format!("from={day}&to={day}")).await;

            site.delete(&forms[2].path()).await.expect(204);
            assert_recounts(site, "").await;
            site.delete(&format!("/posts/{}", posts[2])).await.expect(204);
            site.wait(HOUR).await;
            assert_recounts(site, "").await;
        });
    }
}

#[test]
fn ten_times_the_submissions_are_read_from_the_same_number_of_items() {
    scenario(async |site| {
        let forms = [site.form(json!({})).await, site.form(json!({})).await];
        gated(site, "a", &forms[0]).await;
        let mut costs = Vec::new();
        for (each, total) in [(2, 12), (18, 120)] {
            for day in 1..=3 {
                set_clock(site, &format!("2030-05-0{day}T12:00:00Z"));
                for (n, form) in forms.iter().cycle().take(2 * each).enumerate() {
                    form.lead(&format!("{each}.{day}.{n}@example.com")).await.expect(200);
                }
                site.drain_with(|messages| [messages.clone(), messages].concat()).await;
            }
            site.aws.take_calls();
            assert_eq!(site.get(SUMMARY).await["total"], total);
            costs.push(site.aws.take_calls().iter().map(|call| call.items_read()).sum::<usize>());
        }
        // The ten items read are six counters, two forms, a post and the workspace.
        assert_eq!(costs, [10, 10]);
    });
}

#[test]
fn a_lead_costs_one_small_counter_write_which_moves_aside_when_it_is_crowded() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        gated(site, "a", &form).await;
        form.lead(ADA).await.expect(200);
        site.aws.take_calls();
        site.drain().await;
        let calls = site.aws.take_calls();
        let writes: Vec<_> =
            calls.iter().filter(|call| call.actions().contains(&"dynamodb:UpdateItem".into())).collect();
        assert_eq!(writes.len(), 1);
        assert_eq!(writes[0].actions(), ["dynamodb:DeleteItem", "dynamodb:UpdateItem"]);

        let counters = async || {
            let mut items = site.dump().await;
            items.retain(|item| text(&item["pk"]["S"]).contains("#counters#"));
            assert!(items.iter().all(|item| item.to_string().len() < 1024));
            items
        };
        let crowd = async |round: usize, fault| {
            race((0..3).map(|n| form.lead(&format!("{round}.{n}@example.com")))).await;
            site.aws.fail("TransactWriteItems", 1, fault);
            site.aws.take_calls();
            site.drain().await;
            site.aws.take_calls().iter().filter(|call| call.operation == "TransactWriteItems").count()
        };
        assert_eq!((crowd(0, Fault::Throttled).await, counters().await.len()), (4, 2), "it stays in its new lane");
        for round in 1..16 {
            crowd(round, Fault::Conflict).await;
        }
        assert_eq!(site.get(SUMMARY).await["total"], 49);
        let counters = counters().await;
        let partitions: std::collections::HashSet<_> = counters.iter().map(|item| text(&item["pk"]["S"])).collect();
        assert!(partitions.len() > 4, "{partitions:?}");
    });
}

/// Polls for the first post's summary row until it has `views` views. Reading a post waits only briefly for the view to
/// be counted.
async fn with_views(site: &TestWorkspace, views: u64) -> Value {
    for _ in 0..500 {
        let row = site.get(SUMMARY).await["by_post"][0].clone();
        if row["gated_views"].as_u64() >= Some(views) {
            return row;
        }
    }
    panic!("{views} views were never counted");
}

#[test]
fn locked_reads_and_unlocks_give_the_conversion_rate() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let id = gated(site, "a", &form).await;
        let token = form.lead(ADA).await.json()["unlock_token"].take();
        form.submit(json!({"email": "bot@example.com", "_gotcha": "x"})).await.expect(200);
        site.drain().await;
        read(site, "a").header("x-unlock-token", text(&token)).await.expect(200);
        site.aws.fail("UpdateItem", 1, Fault::LostReply);
        for views in 1..=4 {
            read(site, "a").await.expect(200);
            with_views(site, views).await;
        }
        let row =
            json!({"post_id": id, "slug": "a", "count": 1, "gated_views": 4, "unlocks": 1, "conversion_rate": 0.25});
        assert_eq!(with_views(site, 4).await, row);
        // A spawned task writes the view count under `read-post`'s policy, so that policy must allow the write.
        assert!(site.aws.template.actions("read-post").contains("dynamodb:UpdateItem"));
    });
}

#[test]
fn a_view_that_cannot_be_counted_does_not_fail_the_read() {
    scenario(async |site| {
        gated(site, "a", &site.form(json!({})).await).await;
        site.aws.inject(|call| {
            (call.operation == "UpdateItem" && call.request.to_string().contains("#counters#0"))
                .then_some(Fault::Throttled)
        });
        read(site, "a").await.expect(200);
        assert_eq!(with_views(site, 1).await["gated_views"], 1);
        site.aws.fail("UpdateItem", 100, Fault::Down);
        assert_eq!(read(site, "a").await.data()["is_gated"], true);
    });
}

#[test]
fn the_range_is_thirty_utc_days_unless_it_is_given() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        for time in ["2030-04-01T23:59:00Z", "2030-04-02T00:00:00Z", "2030-05-01T23:59:00Z"] {
            set_clock(site, time);
            form.lead(ADA).await.expect(200);
            site.drain().await;
        }
        let expected = json!({
            "from": "2030-04-02", "to": "2030-05-01", "total": 2, "by_post": [],
            "by_form": [{"form_id": form.id, "name": "Contact", "count": 2}],
            "by_day": [{"date": "2030-04-02", "count": 1}, {"date": "2030-05-01", "count": 1}],
        });
        assert_eq!(site.get(&format!("{SUMMARY}?from=&form_id=")).await, expected);
        for (query, total) in [
            ("from=2030-04-01T23:59:59Z&to=2030-04-01T20:00:00-05:00", 2),
            ("to=2030-04-01", 1),
            ("from=0001-01-01&to=9999-12-31", 3),
        ] {
            assert_eq!(site.get(&format!("{SUMMARY}?{query}")).await["total"], total, "{query}");
        }
        for (query, cause) in [
            ("from=yesterday", "from must be a date"),
            ("to=2030-02-30", "to must be a date"),
            ("from=2030-05-02&to=2030-05-01", "from must not be after to"),
            ("form_id=contact", "form_id"),
        ] {
            site.admin("GET", &format!("{SUMMARY}?{query}")).await.refused(400, cause);
        }
    });
}

#[test]
fn it_takes_the_admin_key_and_shows_one_workspace() {
    scenario(async |site| {
        let (form, other) = (site.form(json!({})).await, site.test_app.site("Other").await);
        form.lead(ADA).await.expect(200);
        site.drain().await;
        site.admin("GET", SUMMARY).bearer("wrong").await.refused(401, "not known");
        for key in [ROOT_KEY, &site.integration_key, &site.relay_key, &site.public_key, &form.key] {
            site.admin("GET", SUMMARY).bearer(key).await.refused(403, "admin key");
        }
        assert_eq!(other.get(SUMMARY).await["total"], 0);
        other.admin("GET", &format!("{SUMMARY}?form_id={}", form.id)).await.refused(404, "form not found");
    });
}

#[test]
fn a_view_whose_write_may_have_landed_is_not_counted_again() {
    scenario(async |site| {
        use postern_core::services::reports::counters;

        let form = site.form(json!({})).await;
        let post = gated(site, "a", &form).await;
        site.aws.inject(|call| call.request.to_string().contains("#counters#0").then_some(Fault::LostReply));
        counters::count_view(site.app.clone(), post.parse().unwrap(), form.id.parse().unwrap()).await;
        site.aws.heal();
        assert_eq!(with_views(site, 1).await["gated_views"], 1);
    });
}
