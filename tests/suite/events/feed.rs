//! The JSON feed.

use super::*;

async fn titles(site: &TestWorkspace) -> Value {
    pluck(feed(site, "").await.data().as_array().unwrap(), "title")
}

#[test]
fn a_full_event_is_listed_with_exactly_these_fields() {
    scenario(async |site| {
        site.app.clock.set("2026-04-01T00:00:00Z".parse().unwrap());
        let settings = json!({
            "name": "gala-26", "website_title": "Spring Gala 2026", "description": "Internal notes",
            "website_description": "Join us for an evening of...", "location": "Grand Ballroom, Hotel Example",
            "start_time": "2026-05-01T18:00:00-05:00", "end_time": "2026-05-02T03:00:00Z", "timezone": "America/Chicago",
            "is_free": false, "ticket_price": "75.00", "ticket_class_count": 2,
        });
        let id = event(site, settings).await.id;
        let expected = json!({"status": "success", "data": [{
            "id": id, "type": "manual", "title": "Spring Gala 2026", "description": "Join us for an evening of...",
            "start_date": "2026-05-01T23:00:00.000Z", "end_date": "2026-05-02T03:00:00.000Z",
            "timezone": "America/Chicago", "display_date": "May 1, 2026, 6:00 PM – 10:00 PM CDT",
            "location": "Grand Ballroom, Hotel Example", "is_free": false, "ticket_price": "75.00",
            "ticket_class_count": 2, "display_price": "From $75.00", "registration_url": format!("{PUBLIC_URL}/rsvp/{id}"),
        }]});
        assert_eq!(feed(site, "").await.expect(200).text, expected.to_string());
    });
}

#[test]
fn published_events_are_listed_by_their_start_until_they_end() {
    scenario(async |site| {
        let now = site.app.now();
        let url = "https://www.eventbrite.com/e/1";
        let outside =
            json!({"name": "Far", "external_event_id": "1", "eventbrite_url": url, "is_free": true, "ticket_price": 5});
        event(site, outside).await;
        let open_ended = event(site, json!({"name": "Soon", "start_time": now + HOUR, "ticket_price": 5})).await;
        event(site, json!({"name": "Under way", "start_time": now - HOUR, "end_time": now + 40 * DAY})).await;
        event(site, json!({"name": "Over", "start_time": now - DAY, "end_time": now - HOUR})).await;
        let draft = event(site, json!({"name": "Draft", "start_time": now + DAY, "is_published": false})).await;
        let expected = json!([
            {"title": "Under way", "display_price": null},
            {"title": "Soon", "end_date": null, "display_price": "$5.00"},
            {"title": "Far", "type": "eventbrite", "registration_url": url, "display_price": "Free"},
        ]);
        assert_includes(&feed(site, "").await.data(), expected);

        site.app.clock.advance(HOUR);
        draft.change(json!({"is_published": true})).await;
        assert_eq!(titles(site).await, json!(["Under way", "Draft", "Far"]));
        open_ended.change(json!({"start_time": now + 50 * DAY})).await;
        open_ended.change(json!({"start_time": now + 60 * DAY})).await;
        draft.change(json!({"is_published": false})).await;
        assert_eq!(titles(site).await, json!(["Under way", "Far", "Soon"]));
    });
}

#[test]
fn any_page_can_read_it_with_the_public_key_and_no_other() {
    scenario(async |site| {
        for path in ["/api/v1/public/events", "/api/v1/public/events.ics"] {
            let get = |query: &str| site.request("GET", &format!("{path}{query}"));
            for (request, status) in [
                (get(&format!("?key={}", site.public_key)), 200),
                (get("").bearer(&site.public_key), 200),
                (get(""), 401),
                (get("?key=nonsense"), 401),
                (get("").bearer(&site.admin_key), 403),
            ] {
                assert_eq!(request.await.expect(status).header("access-control-allow-origin"), Some("*"));
            }
            let preflight = site.request("OPTIONS", path).header("origin", "https://site.test").await.expect(204);
            assert!(preflight.header("access-control-allow-headers").unwrap().contains("Authorization"));
            assert_eq!(site.request("HEAD", path).bearer(&site.public_key).await.expect(200).text, "");
        }
    });
}

#[test]
fn an_unchanged_feed_is_not_sent_again() {
    scenario(async |site| {
        let gala = event(site, json!({})).await;
        for (n, request) in [feed(site, ""), feed(site, ".ics"), gala.visit("/event.ics")].into_iter().enumerate() {
            let first = request.clone().await.expect(200);
            assert_eq!(first.header("cache-control"), Some("public, max-age=60"));
            let again = request.header("if-none-match", &format!("\"x\", W/{}", first.header("etag").unwrap()));
            site.app.clock.advance(HOUR);
            let unchanged = again.clone().await.expect(304);
            assert_eq!((unchanged.text.as_str(), unchanged.header("etag")), ("", first.header("etag")));
            gala.change(json!({"location": format!("Hall {n}")})).await;
            again.await.expect(200);
        }
    });
}

#[test]
fn past_events_add_nothing_to_its_cost() {
    scenario(async |site| {
        event(site, json!({})).await;
        let cost = async || {
            site.aws.take_calls();
            assert_eq!(titles(site).await, json!(["Gala"]));
            let calls = site.aws.take_calls();
            (calls.len(), calls.iter().map(|call| call.items_read()).sum::<usize>())
        };
        let before = cost().await;
        for _ in 0..20 {
            event(site, json!({"start_time": site.app.now() + HOUR})).await;
        }
        site.app.clock.advance(DAY);
        assert_eq!([before, cost().await], [(3, 3); 2]);
    });
}
