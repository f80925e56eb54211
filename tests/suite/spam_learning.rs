//! What a workspace learns from its owner's verdicts, its blocked senders and its spam view.

use crate::prelude::*;

const SPAM: &str = "Replica wristwatch bargains shipped overnight";
const GENUINE: &str = "My teapot arrived without its lid";

/// The path of a new sender's submission.
async fn take(form: &Form<'_>, message: &str) -> String {
    let stored = form.take(json!({"email": format!("{}@example.com", fastrand::u64(..)), "message": message})).await;
    format!("/submissions/{}", text(&stored["id"]))
}

async fn teach(site: &TestWorkspace, form: &Form<'_>) {
    for _ in 0..15 {
        site.post(&format!("{}/spam", take(form, SPAM).await), json!({})).await.expect(200);
        site.patch(&take(form, GENUINE).await, json!({"archived": true})).await.expect(200);
    }
}

async fn check(site: &TestWorkspace, form: &Form<'_>, message: &str) -> Value {
    site.post(&format!("/forms/{}/spam-check", form.id), json!({"message": message})).await.data()
}

#[test]
fn verdicts_change_scores_in_their_own_workspace_until_they_are_forgotten() {
    scenario(async |site| {
        let other = site.test_app.site("Other").await;
        let (form, others_form) = (site.form(json!({})).await, other.form(json!({})).await);
        let (like_spam, with_link) = ("Wristwatch bargains", format!("{GENUINE}: https://bit.ly/lid"));
        assert_eq!(check(site, &form, &with_link).await["score"], 10);
        teach(site, &form).await;
        let held = json!({"status": "spam", "spam_reasons": ["Resembles what you have marked as spam (+60)"]});
        assert_includes(&site.get(&take(&form, like_spam).await).await, held);
        let lowered = check(site, &form, &with_link).await;
        assert!(
            lowered["score"] == 0 && lowered["reasons"][1] == "Resembles what you have treated as genuine (-10)",
            "{lowered}"
        );
        assert_eq!(other.get(&take(&others_form, like_spam).await).await["spam_score"], 0);
        assert_eq!(site.get("/spam-model").await, json!({"spam": 15, "genuine": 15}));

        let is_model = |item: &&Value| item["pk"].to_string().contains("#spam-");
        let stored: String = site.dump().await.iter().filter(is_model).map(Value::to_string).collect();
        assert!(stored.contains("spam-verdicts") && !stored.to_lowercase().contains("teapot"));

        site.delete("/spam-model").await.expect(204);
        assert_eq!(site.get(&take(&form, like_spam).await).await["spam_score"], 0);
    });
}

#[test]
fn only_the_owners_latest_verdict_on_a_submission_counts() {
    scenario(async |site| {
        let (form, browser) = (site.form(json!({"spam": {"keywords": ["replica"]}})).await, site.sign_in().await);
        let counts = async || {
            let model = site.get("/spam-model").await;
            [&model["spam"], &model["genuine"]].map(|count| count.as_u64().unwrap())
        };
        let (held, answered, swept) = (take(&form, SPAM).await, take(&form, GENUINE).await, take(&form, GENUINE).await);
        let id = swept.rsplit('/').next().unwrap();
        browser.post("/inbox/selected", &[("action", "archive"), ("id", id)]).await.expect(303);
        assert_eq!(counts().await, [0, 0]);
        for (verb, wanted) in [("spam", [1, 0]), ("spam", [1, 0]), ("release", [0, 1]), ("spam", [1, 0])] {
            site.post(&format!("{held}/{verb}"), json!({})).await.expect(200);
            assert_eq!(counts().await, wanted, "{verb}");
        }
        site.post(&format!("{answered}/reply"), json!({"subject": "Sorry", "body": "One is on its way."}))
            .await
            .expect(200);
        assert_eq!(counts().await, [1, 1]);
    });
}

#[test]
fn the_101st_verdict_of_a_kind_pushes_out_the_oldest() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        let mut paths = Vec::new();
        for _ in 0..101 {
            let path = take(&form, SPAM).await;
            site.post(&format!("{path}/spam"), json!({})).await.expect(200);
            paths.push(path);
        }
        assert_eq!(site.get("/spam-model").await, json!({"spam": 100, "genuine": 0}));
        // Releasing a submission takes back its spam verdict, if the model still has that.
        for (path, left) in [(&paths[0], 100), (&paths[1], 99)] {
            site.post(&format!("{path}/release"), json!({})).await.expect(200);
            assert_eq!(site.get("/spam-model").await["spam"], left);
        }
    });
}

#[test]
fn a_taught_workspace_takes_no_more_round_trips_and_reads_its_model_once() {
    scenario(async |site| {
        let form = site.form(json!({})).await;
        teach(site, &form).await;
        let mut reads = Vec::new();
        for (number, round_trips) in [(0, 3), (1, 2), (2, 2)] {
            site.aws.take_calls();
            form.submit(json!({"email": format!("{number}@example.com"), "message": GENUINE})).await.expect(200);
            let calls = site.aws.take_calls();
            assert_eq!(calls.iter().map(|call| call.round_trip).max(), Some(round_trips));
            reads.push(calls.iter().any(|call| call.request.to_string().contains("spam-verdicts")));
        }
        assert_eq!(reads, [true, false, false]);
    });
}

#[test]
fn the_spam_view_puts_the_doubtful_first_and_blocks_a_sender() {
    scenario(async |site| {
        let (form, browser) = (site.form(json!({"spam": {"keywords": ["replica"]}})).await, site.sign_in().await);
        let doubtful = form.take(json!({"email": ADA, "message": "Is this a replica?"})).await;
        site.wait(MINUTE).await;
        form.take(json!({"email": "bot@example.com", "_gotcha": "x"})).await;
        let scores =
            async |query: &str| browser.get(&format!("/inbox?status=spam{query}")).await.between(">Spam ", "<");
        assert_eq!([scores("").await, scores("&order=newest").await], [["55", "100"], ["100", "55"]]);

        browser.submit(&format!("/inbox/{}/block", text(&doubtful["id"])), &[]).await.showing("Sender blocked");
        browser.get("/inbox?status=spam").await.showing("Learned from 1 verdict: 1 spam and 0 genuine");
        assert_eq!(site.get("/workspace").await["blocked_senders"], json!([ADA]));
        let again = form.take(json!({"email": "ADA@example.com", "message": GENUINE})).await;
        assert_includes(&again, json!({"status": "spam", "spam_reasons": ["You have blocked this sender (+100)"]}));
        site.patch("/workspace", json!({"blocked_senders": ["nonsense"]}))
            .await
            .refused(400, "neither an email address nor a domain");
    });
}
