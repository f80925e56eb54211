//! Another sender can reuse a deleted submission's id by sending the same idempotency key. The deleted submission's
//! tokens must not work for the new submission.

use postern_core::types::token::Claims;

use crate::prelude::*;

const BO: &str = "bo@example.com";

/// The confirmation and unlock claims in their older format, which does not identify the sender.
#[derive(serde::Serialize, serde::Deserialize)]
struct OldConfirmation(String, String, i64);
#[derive(serde::Serialize, serde::Deserialize)]
struct OldUnlock(String);

impl Claims for OldConfirmation {
    const PURPOSE: &'static str = "confirm submission";
}

impl Claims for OldUnlock {
    const PURPOSE: &'static str = "unlock post";
}

async fn submit(form: &Form<'_>, email: &str) -> Value {
    let request = form.submit(json!({"email": email, "is_subscribed": true})).header("idempotency-key", "1");
    request.await.expect(200).json()
}

fn start_of_a_day(site: &TestWorkspace) {
    site.app.clock.set(postern_core::types::clock::Time::start_of((site.app.now() + DAY).date()) + HOUR);
}

#[test]
fn a_confirmation_link_confirms_only_the_person_that_it_was_mailed_to() {
    scenario(async |site| {
        start_of_a_day(site);
        let form = site.form(json!({"verification": "always"})).await;
        let id = text(&submit(&form, ADA).await["submission_id"]).to_owned();
        let old = OldConfirmation(site.id.clone(), id.clone(), (site.app.now() + DAY).seconds());
        let tokens = [site.confirmation_token(ADA).await, site.app.signer.sign(&old)];
        site.delete(&format!("/submissions/{id}")).await.expect(204);
        assert_eq!(submit(&form, BO).await["submission_id"], id);

        for token in tokens {
            site.click(&token).await.expect(404);
        }
        assert!(site.contact(BO).await.is_null());
        site.confirm(BO).await.expect(200);
        assert_eq!(site.contact(BO).await["is_subscribed"], true);
    });
}

#[test]
fn an_unlock_token_ends_with_its_own_submission() {
    scenario(async |site| {
        start_of_a_day(site);
        let gate = site.form(json!({})).await;
        site.create(
            "/posts",
            json!({"title": "Glazes", "body": "Secret", "published": true, "gated_form_id": gate.id}),
        )
        .await;
        let opens = async |token: &str| {
            site.request("GET", "/public/v1/posts/glazes").header("x-unlock-token", token).await.text.contains("Secret")
        };
        let first = submit(&gate, ADA).await;
        let id = text(&first["submission_id"]);
        assert!(opens(text(&first["unlock_token"])).await);
        site.delete(&format!("/submissions/{id}")).await.expect(204);

        let second = submit(&gate, BO).await;
        assert!(second["submission_id"] == id && opens(text(&second["unlock_token"])).await);
        assert!(
            !opens(text(&first["unlock_token"])).await && !opens(&site.app.signer.sign(&OldUnlock(id.into()))).await
        );
    });
}
