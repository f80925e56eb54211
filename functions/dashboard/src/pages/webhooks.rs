//! Webhooks and their deliveries.

use axum::Router;
use axum::extract::Path;
use axum::routing::{get, post};
use postern_core::Result;
use postern_core::automations::webhooks::deliveries::{self, Delivery, DeliveryStatus};
use postern_core::automations::webhooks::{self, Manager, Webhook, WebhookSettings};
use postern_core::erasure;
use postern_core::ids::{DeliveryId, WebhookId};
use postern_core::outbox::Topic;
use serde_json::json;

use super::{asking, forms};
use crate::editor::{Choice, Control, Editor, Kind};
use crate::owner::{Owner, SignedIn};
use crate::reply::{Done, Question, Reply, done};
use crate::ui::{Action, Badge, Card, Empty, Fact, Row, Screen, Tone, words};

const TOPICS: [(Topic, &str); 9] = [
    (Topic::SubmissionAccepted, "A submission is accepted"),
    (Topic::SubmissionCreated, "A submission arrives, even if pending"),
    (Topic::ContactCreated, "A contact is created"),
    (Topic::ContactSubscribed, "A contact subscribes"),
    (Topic::ContactUnsubscribed, "A contact unsubscribes"),
    (Topic::ContactTagged, "A contact gets a tag"),
    (Topic::RegistrationCreated, "Someone registers"),
    (Topic::RegistrationCancelled, "A registration is cancelled"),
    (Topic::PostUnlocked, "A post is unlocked"),
];

pub fn routes() -> Router {
    Router::new()
        .route("/webhooks", get(list))
        .route("/webhooks/new", asking(create))
        .route("/webhooks/{id}", get(show))
        .route("/webhooks/{id}/edit", asking(edit))
        .route("/webhooks/{id}/test", post(test))
        .route("/webhooks/{id}/deliveries/{delivery}/replay", post(replay))
        .route("/webhooks/{id}/delete", asking(delete))
}

pub async fn choices(owner: &Owner) -> Result<Vec<Choice>> {
    let webhooks = webhooks::all(&owner.app, owner.workspace.id).await?;
    Ok(webhooks.into_iter().map(|it| (it.id.to_string(), words::excerpt(&it.settings.url, 80))).collect())
}

async fn find(owner: &Owner, id: WebhookId) -> Result<Webhook> {
    Ok(webhooks::get(&owner.app, owner.workspace.id, Manager::Admin, id).await?.item)
}

fn state(webhook: &Webhook) -> Badge {
    match (webhook.settings.enabled, webhook.health.failing_since) {
        (false, _) => Tone::Plain.badge("Off"),
        (true, Some(_)) => Tone::Bad.badge("Failing"),
        (true, None) => Tone::Good.badge("On"),
    }
}

fn topics(settings: &WebhookSettings, between: &str) -> String {
    if settings.events.is_empty() {
        "Only when a rule calls it".into()
    } else {
        words::joined(&settings.events, between)
    }
}

async fn list(owner: SignedIn) -> Reply {
    let rows = webhooks::list(&owner.app, owner.workspace.id, Manager::Admin, &owner.paging()?).await?.map(|webhook| {
        Row::new(webhook.host())
            .to(at!("/webhooks/{}", webhook.id))
            .badges([state(&webhook)])
            .note(words::excerpt(&webhook.settings.url, 80))
            .note(topics(&webhook.settings, ", "))
    });
    let empty = Empty::new("No webhooks yet", "A webhook passes each lead on to another service, signed and retried.")
        .next("Create your first webhook", at!("/webhooks/new"));
    Screen::new("Webhooks")
        .lead("Where Postern tells other services what has happened.")
        .action(Action::link("New webhook", at!("/webhooks/new")).primary())
        .card(Card::plain(owner.list(rows, empty)))
        .show()
}

async fn show(owner: SignedIn, Path(id): Path<WebhookId>) -> Reply {
    let webhook = find(&owner, id).await?;
    let rows = deliveries::list(&owner.app, &webhook, &owner.paging()?).await?.map(|delivery| {
        let replay = Action::post("Replay", at!("/webhooks/{id}/deliveries/{}/replay", delivery.id));
        delivery_row(&delivery).when(delivery.created_at, owner.app.now()).action(replay)
    });
    let empty = Empty::new("No deliveries yet", "Send a test to see how the receiver answers. The log keeps 30 days.");
    let details = Card::new("Details").facts([
        Fact::new("URL", &webhook.settings.url),
        Fact::new("Events", topics(&webhook.settings, "\n")),
        Fact::maybe("Only for", webhook.settings.form_id.map(|_| "One form"))
            .to(webhook.settings.form_id.map(|id| at!("/forms/{id}"))),
        Fact::time("Failing since", webhook.health.failing_since),
        Fact::maybe("Cause", webhook.health.cause.as_deref().map(words::sentence)),
    ]);
    Screen::new(webhook.host())
        .back("Webhooks", at!("/webhooks"))
        .badges([state(&webhook)])
        .action(Action::post("Send a test", at!("/webhooks/{id}/test")))
        .action(Action::link("Edit", at!("/webhooks/{id}/edit")))
        .action(Action::link("Delete", at!("/webhooks/{id}/delete")).risky())
        .card(Card::new("Deliveries").with(owner.list(rows, empty)))
        .side(details)
        .show()
}

fn delivery_row(delivery: &Delivery) -> Row {
    let status = match delivery.status {
        DeliveryStatus::Pending => Tone::Warn.badge("Pending"),
        DeliveryStatus::Succeeded => Tone::Good.badge("Delivered"),
        DeliveryStatus::Failed => Tone::Bad.badge("Failed"),
    };
    let answer = delivery.attempts.last().and_then(|last| {
        last.error.clone().or_else(|| last.status_code.map(|status| format!("the receiver answered {status}")))
    });
    let subject = delivery.submission_id.map(|id| at!("/inbox/{id}"));
    Row::new(delivery.event.to_string())
        .to(subject.or_else(|| delivery.contact_id.map(|id| at!("/contacts/{id}"))))
        .badges([status].into_iter().chain(delivery.is_test.then(|| Tone::Plain.badge("Test"))))
        .note(words::counted(delivery.attempts.len() as u64, "attempt"))
        .notes(answer)
        .notes(delivery.next_attempt_at.map(|time| format!("next at {}", time.readable())))
}

async fn editor(owner: &Owner, button: &'static str) -> Result<Editor> {
    let topics = TOPICS.map(|(topic, label)| (topic.to_string(), label.to_owned()));
    let controls = [
        Control::new("url", "URL", Kind::Line("url")).hint("It must be public, and start with https://").required(),
        Control::new("events", "Send when", Kind::Ticks(topics.into())).hint("With none, only rules call it."),
        Control::pick("form_id", "Only for", "Any form", &forms::choices(owner).await?),
        Control::tick("enabled", "Switched on"),
    ];
    Ok(Editor::new(button).section("", "", controls))
}

async fn create(owner: SignedIn) -> Reply {
    let owner = &owner;
    let save = |settings| async move {
        let webhook = webhooks::create(&owner.app, &owner.workspace, Manager::Admin, settings).await?;
        let message = "Webhook created. Copy its signing secret now, as it is shown only once.";
        Ok(Done::new(at!("/webhooks/{}", webhook.id), message).revealing(webhook.secret))
    };
    let screen = Screen::new("New webhook").back("Webhooks", at!("/webhooks"));
    editor(owner, "Create webhook").await?.create(owner, screen, json!(WebhookSettings::default()), save).await
}

async fn edit(owner: SignedIn, Path(id): Path<WebhookId>) -> Reply {
    let owner = &owner;
    let webhook = find(owner, id).await?;
    let save = |patch| async move {
        webhooks::update(&owner.app, owner.workspace.id, Manager::Admin, id, &patch).await?;
        Ok(Done::new(at!("/webhooks/{id}"), "Webhook saved."))
    };
    let screen = Screen::new("Edit webhook").back(&webhook.host(), at!("/webhooks/{id}"));
    editor(owner, "Save").await?.change(owner, screen, webhook.settings, save).await
}

async fn test(owner: SignedIn, Path(id): Path<WebhookId>) -> Reply {
    deliveries::send_test(&owner.app, &find(&owner, id).await?).await?;
    done(at!("/webhooks/{id}"), "A test is on its way. Reload in a moment to see the answer.")
}

async fn replay(owner: SignedIn, Path((id, delivery)): Path<(WebhookId, DeliveryId)>) -> Reply {
    deliveries::replay(&owner.app, &find(&owner, id).await?, delivery).await?;
    done(at!("/webhooks/{id}"), "It is being sent again. Reload in a moment to see the answer.")
}

async fn delete(owner: SignedIn, Path(id): Path<WebhookId>) -> Reply {
    let question = Question {
        title: format!("Delete the webhook to {}?", find(&owner, id).await?.host()),
        warning: "Deliveries that are still pending will not be made.",
        button: "Delete webhook",
        back: at!("/webhooks/{id}"),
    };
    let delete = erasure::delete_webhook(&owner.app, owner.workspace.id, Manager::Admin, id);
    question.guard(&owner, delete, Done::new(at!("/webhooks"), "Webhook deleted.")).await
}
