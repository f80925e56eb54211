//! Contact forms inside a post.

use crate::posts::{post, read};
use crate::prelude::*;

pub async fn with_forms(site: &TestWorkspace, slug: &str) -> String {
    let quote =
        json!({"fields": [{"key": "email", "type": "email"}, {"key": "budget", "type": "number", "required": true}]});
    let components = json!([
        {"type": "chart", "id": "chart"},
        {"type": "contact_form", "id": "ask"},
        {"type": "contact_form", "id": "quote", "schema": quote},
    ]);
    post(site, slug, json!({"components": components})).await
}

pub fn send<'a>(site: &'a TestWorkspace, post: &str, fields: Value) -> Request<'a> {
    site.request("POST", &format!("/public/v1/posts/{post}/contact-form-submissions")).json(fields)
}

async fn stored(site: &TestWorkspace, request: Request<'_>) -> Value {
    let reply = request.await.data();
    assert_eq!(reply, json!({"id": reply["id"], "status": "crm_synced"}));
    site.get(&path_of(&reply)).await
}

#[test]
fn an_inline_submission_makes_a_contact_and_keeps_no_raw_ip() {
    scenario(async |site| {
        let id = with_forms(site, "a").await;
        let fields = json!({"email": ADA, "name": "Ada", "is_subscribed": true});
        let first = stored(site, send(site, &id, fields).ip("203.0.113.9")).await;
        assert_includes(&first, json!({"form_id": null, "post_id": id, "component_id": "ask", "ip": null}));
        let contact = json!({"source": "blog_form", "opt_in_ip": first["ip_hash"], "custom": {"post_slug": "a"}});
        assert_includes(&site.contact(ADA).await, contact);
        assert!(!json!(site.dump().await).to_string().contains("203.0.113.9"));

        let again = stored(site, send(site, &id, json!({"email": ADA, "name": "Eve", "message": "Hello"}))).await;
        assert_eq!((&again["status"], &site.contact(ADA).await["first_name"]), (&json!("received"), &json!("Ada")));
        assert_eq!(site.timeline(ADA, "note").await.len(), 1);
        assert!(site.mails_to(ADA).await.is_empty());
    });
}

#[test]
fn component_id_picks_the_schema_of_a_published_post() {
    scenario(async |site| {
        let id = with_forms(site, "a").await;
        let drawn = read(site, "a").await.data();
        assert_includes(&drawn["components"][2]["fields"], json!([{"key": "email"}, {"key": "budget"}]));
        let quote = |budget| send(site, &id, json!({"email": ADA, "component_id": "quote", "budget": budget}));
        assert_includes(
            &stored(site, quote(json!(5))).await,
            json!({"component_id": "quote", "custom": {"budget": 5}}),
        );
        let refused = quote(json!("5")).await.expect(400).json();
        assert_eq!(refused["error"]["details"]["fields"], json!([{"key": "budget", "message": "must_be_number"}]));
        send(site, &id, json!({"email": "ada"})).await.refused(400, "validation failed");
        send(site, &id, json!({"email": ADA, "component_id": "chart"})).await.refused(404, "component not found");
        send(site, &post(site, "b", json!({})).await, json!({"email": ADA})).await.refused(404, "component not found");

        site.patch(&format!("/posts/{id}"), json!({"published": false})).await.expect(200);
        let hidden = quote(json!(6)).header("origin", "https://site.test").await;
        assert_eq!(hidden.header("access-control-allow-origin"), Some("https://site.test"));
        hidden.refused(404, "post not found");
    });
}

#[test]
fn a_bot_gets_the_normal_reply_and_makes_no_contact() {
    scenario(async |site| {
        let id = with_forms(site, "a").await;
        for fields in [json!({"email": ADA, "hp_field": "x"}), json!({"name": ADA, "email": ADA, "message": ADA})] {
            assert_eq!(stored(site, send(site, &id, fields)).await["status"], "spam");
        }
        assert_eq!(site.contact(ADA).await, Value::Null);
    });
}

#[test]
fn an_ip_gets_five_an_hour_for_each_post_and_mistakes_use_up_none() {
    scenario(async |site| {
        let (a, b) = (with_forms(site, "a").await, with_forms(site, "b").await);
        let from_ip = |post, email: &str| send(site, post, json!({"email": email})).ip("203.0.113.9");
        for n in 0..5 {
            from_ip(&a, "wrong").await.expect(400);
            from_ip(&a, &format!("{n}@example.com")).await.expect(200);
        }
        site.wait(30 * MINUTE).await;
        let refused = from_ip(&a, ADA).await.expect(429);
        assert!((1700..=1800).contains(&refused.header("retry-after").unwrap().parse().unwrap()));
        from_ip(&b, ADA).await.expect(200);
        from_ip(&a, ADA).api_key(&site.relay_key).header("x-visitor-ip", "203.0.113.10").await.expect(200);
        site.wait(30 * MINUTE).await;
        from_ip(&a, ADA).await.expect(200);
    });
}

#[test]
fn an_address_gets_ten_a_day_in_each_workspace() {
    scenario(async |site| {
        let posts = [with_forms(site, "a").await, with_forms(site, "b").await];
        let foreign = with_forms(&site.test_app.site("Other").await, "c").await;
        let from_ada = |post| send(site, post, json!({"email": ADA}));
        for n in 0..10 {
            from_ada(&posts[n % 2]).await.expect(200);
        }
        from_ada(&posts[0]).await.refused(429, "too many");
        from_ada(&foreign).await.expect(200);
        site.wait(DAY).await;
        from_ada(&posts[0]).await.expect(200);
    });
}
