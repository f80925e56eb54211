//! Rate limits, the monthly limit and duplicate submissions.

use crate::prelude::*;

#[test]
fn the_sixth_request_in_a_minute_is_refused_until_the_window_ends() {
    scenario(async |site| {
        let (form, sibling) = (site.form(json!({})).await, site.form(json!({})).await);
        let lead = || form.lead(ADA).ip("203.0.113.9");
        lead().await.expect(200);
        site.app.clock.advance(Duration::from_secs(30));
        for _ in 0..4 {
            lead().await.expect(200);
        }
        let refused = lead().await.expect(429);
        assert_eq!(refused.json()["error"], "Too many requests");
        assert!(text(&refused.json()["message"]).contains("relay key"));
        assert!((1..=30).contains(&refused.header("retry-after").unwrap().parse::<u32>().unwrap()));
        form.lead(ADA).await.expect(200);
        sibling.lead(ADA).ip("203.0.113.9").await.expect(200);

        // The window's item has expired, and TTL has not removed it.
        site.app.clock.advance(Duration::from_secs(31));
        assert!(site.dump().await.iter().any(|item| item["hits"]["N"] == "5" && item["ttl"]["N"].is_string()));
        lead().await.expect(200);
    });
}

#[test]
fn racing_requests_from_one_ipv6_network_share_a_window() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let replies = race((0..12).map(|n| form.lead(&format!("{n}@example.com")).ip(&format!("2001:db8::{n}")))).await;
        assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 5);
        assert_eq!(replies.iter().filter(|reply| reply.status == 429).count(), 7);
        form.lead(ADA).ip("2001:db8:0:1::1").await.expect(200);
    });
}

#[test]
fn a_key_has_its_own_limit_unless_it_names_a_visitor_or_is_bad() {
    scenario(async |site| {
        let form = site.form(json!({"rate_limit": {"max": 2}})).await;
        let keyed = |key| form.lead(ADA).ip("192.0.2.1").api_key(key);
        for (visitor, bad) in [(200, 401), (200, 401), (429, 429)] {
            keyed(&form.key).await.expect(200);
            keyed(&site.relay_key).header("x-visitor-ip", "203.0.113.9").await.expect(visitor);
            keyed("bad").header("x-visitor-ip", &format!("203.0.113.{}", fastrand::u8(10..))).await.expect(bad);
        }
    });
}

#[test]
fn a_flood_past_the_limit_writes_nothing() {
    scenario(async |site| {
        let form = site.form(json!({"rate_limit": {"max": 1}})).await;
        form.lead(ADA).ip("203.0.113.9").await.expect(200);
        site.aws.take_calls();
        form.lead("bo@example.com").ip("203.0.113.9").await.expect(429);
        assert!(site.aws.take_calls().iter().all(|call| call.operation == "BatchGetItem"));
    });
}

#[test]
fn a_count_whose_reply_is_lost_uses_up_no_more_of_the_limit() {
    scenario(async |site| {
        for max in [1, 3] {
            let form = site.form(json!({"rate_limit": {"max": max}})).await;
            let lead = |n: u32| form.lead(&format!("{n}@example.com")).ip("203.0.113.9");
            // The second window starts from the first one's expired item.
            for _ in 0..2 {
                for n in 0..max {
                    site.aws.fail("UpdateItem", 1, Fault::LostReply);
                    lead(n).await.expect(200);
                }
                lead(max).await.expect(429);
                site.app.clock.advance(2 * MINUTE);
            }
        }
    });
}

#[test]
fn the_rate_limit_fails_open() {
    scenario(async |site| {
        let form = site.form(json!({"rate_limit": {"max": 1}})).await;
        site.aws.fail("UpdateItem", usize::MAX, Fault::Down);
        for n in 0..3 {
            form.lead(&format!("{n}@example.com")).ip("203.0.113.9").await.expect(200);
        }
    });
}

#[test]
fn the_monthly_limit_is_exact_and_starts_again() {
    scenario(async |site| {
        site.app.clock.set("2031-01-31T23:00:00Z".parse().unwrap());
        let form = site.form(json!({"monthly_limit": 5})).await;
        // Spam, duplicates and failed writes do not count towards the monthly limit.
        form.submit(json!({"email": ADA, "_gotcha": "x"})).await.expect(200);
        race((0..3).map(|_| form.lead(ADA).ip("203.0.113.9"))).await;
        site.aws.fail("TransactWriteItems", 4, Fault::Down);
        form.lead("lost@example.com").await.expect(503);
        site.aws.fail("UpdateItem", 2, Fault::LostReply);
        form.lead("bo@example.com").await.expect(200);

        let replies = race((0..12).map(|n| form.lead(&format!("{n}@example.com")))).await;
        assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 3);
        let refused = site.request("POST", "/submit").bearer(&form.key).json(json!({"email": ADA})).await.expect(429);
        let message = "You have reached your monthly limit of 5 submissions. Please upgrade your plan.";
        assert_eq!(
            refused.json(),
            json!({"error": "Submission limit exceeded", "message": message, "limit": 5, "remainingSubmissions": 0})
        );
        site.app.clock.advance(HOUR);
        form.lead(ADA).await.expect(200);
    });
}

#[test]
fn the_same_data_from_one_ip_within_ten_seconds_is_one_submission() {
    scenario(async |site| {
        let form = site.form(json!({"rate_limit": {"max": 50}})).await;
        site.app.clock.set("2031-01-01T00:00:08Z".parse().unwrap());
        let lead = || form.lead(ADA).ip("203.0.113.9");
        let replies = race((0..5).map(|_| lead())).await;
        assert!(replies.iter().all(|reply| reply.status == 200 && reply.text == replies[0].text));
        site.app.clock.set("2031-01-01T00:00:12Z".parse().unwrap());
        assert_eq!(lead().await.text, replies[0].text);
        site.app.clock.set("2031-01-01T00:00:19.5Z".parse().unwrap());
        assert_ne!(lead().await.text, replies[0].text);
        form.lead(ADA).await.expect(200);
        assert_eq!(site.list("/submissions").await.len(), 3);
    });
}

#[test]
fn an_idempotency_key_holds_for_a_day_and_for_one_body() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let keyed = |email| form.lead(email).api_key(&form.key).header("idempotency-key", "k1");
        let first = keyed(ADA).await.expect(200);
        site.app.clock.advance(23 * HOUR);
        assert_eq!(keyed(ADA).await.text, first.text);
        keyed("bo@example.com").await.expect(409);
        keyed("bo@example.com").api_key(&site.integration_key).await.expect(200);
        site.app.clock.advance(2 * HOUR);
        assert_ne!(keyed(ADA).await.expect(200).text, first.text);
    });
}

#[test]
fn a_relay_that_cannot_tell_its_visitors_address_does_not_crowd_them_into_one_limit() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "never", "rate_limit": {"max": 1}})).await;
        for name in ["Ada", "Bo", "Cy"] {
            let request = form.submit(json!({"email": ADA, "name": name})).ip("192.0.2.1").api_key(&form.key);
            request.header("x-visitor-ip", "unknown").await.expect(200);
        }
        assert_eq!(site.contact(ADA).await["first_name"], "Ada");
    });
}
