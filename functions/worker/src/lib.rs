//! Runs queued jobs, and takes SES's bounces and complaints from the same queue.
//!
//! When the other side is down, a job is put off through the outbox and its message is done. Any other failure hands
//! the message back to SQS, which after five tries moves it to the dead-letter queue.

mod courier;
mod feedback;
mod mailer;

use std::sync::atomic::{AtomicBool, Ordering};

use aws_lambda_events::sqs::{SqsBatchResponse, SqsEvent, SqsMessage};
use futures_util::future::join_all;
use postern_core::outbox::{self, Change, Job, Message, Record, Ticket};
use postern_core::reports::counters::Lane;
use postern_core::table::{Stored, retry};
use postern_core::{App, Result, followups};
use tokio::sync::Mutex;
use tracing::Instrument;

pub use self::courier::Courier;
pub use self::mailer::Mailer;

/// The queues' `maxReceiveCount`.
pub const MAX_RECEIVES: u32 = 5;

pub struct Worker {
    app: App,
    mailer: Mailer,
    courier: Courier,
    lane: Lane,
}

impl Worker {
    pub fn new(app: App, mailer: Mailer, courier: Courier) -> Self {
        Self { app, mailer, courier, lane: Lane::default() }
    }

    /// Jobs run side by side, and each succeeds or fails alone.
    pub async fn handle(&self, event: SqsEvent) -> SqsBatchResponse {
        // Jobs within the table take turns, as those of one batch often touch the same items.
        let turn = Mutex::new(());
        let runs: Vec<_> = event.records.iter().map(|message| self.receive(message, &turn)).collect();
        let mut response = SqsBatchResponse::default();
        for (message, outcome) in event.records.iter().zip(join_all(runs).await) {
            if let Err(error) = outcome {
                tracing::error!(message_id = message.message_id, cause = error.report(), "a message failed");
                response.add_failure(message.message_id.clone().unwrap_or_default());
            }
        }
        response
    }

    async fn receive(&self, message: &SqsMessage, turn: &Mutex<()>) -> Result<()> {
        let body = message.body.as_deref().unwrap_or_default();
        let Ok(Message::V1(ticket)) = serde_json::from_str(body) else {
            return feedback::handle(&self.app, body).await;
        };
        let outcome = self.run(&ticket, turn).instrument(tracing::info_span!("job", job_id = %ticket.job_id)).await;
        let receives = message.attributes.get("ApproximateReceiveCount").and_then(|count| count.parse().ok());
        if let Err(error) = &outcome
            && receives >= Some(MAX_RECEIVES)
        {
            let failing = |record: &_| Change::failing(&self.app, record, error.report(), false);
            settle(&self.app, &ticket, |record| async move { Ok(failing(&record)) }).await?;
        }
        outcome
    }

    async fn run(&self, ticket: &Ticket, turn: &Mutex<()>) -> Result<()> {
        let app = &self.app;
        let Some(record) = outbox::find(app, ticket).await? else { return Ok(()) };
        match &record.job {
            Job::Mail(_) | Job::Webhook(_) if !outbox::claim(app, &record).await? => Ok(()),
            Job::Mail(mail) => self.mailer.run(app, &record, mail).await,
            Job::Webhook(call) => self.courier.run(app, &record, call).await,
            _ => {
                let _turn = turn.lock().await;
                let tried = &AtomicBool::new(false);
                settle_found(app, &record, |record| async move {
                    if tried.swap(true, Ordering::Relaxed) && matches!(record.job, Job::Facts { .. }) {
                        self.lane.move_aside();
                    }
                    let mut change = Change::completing(app, &record);
                    followups::plan(app, &mut change, &record, &self.lane).await.map(|()| change)
                })
                .await
            }
        }
    }
}

/// Commits the change that `decide` makes of a job, unless another worker has finished the job meanwhile.
async fn settle<F>(app: &App, ticket: &Ticket, decide: impl Fn(Stored<Record>) -> F) -> Result<()>
where
    F: Future<Output = Result<Change>>,
{
    retry(|| async {
        let Some(record) = outbox::find(app, ticket).await? else { return Ok(()) };
        decide(record).await?.commit(app).await
    })
    .await
}

/// The same for a job that has been read already, which saves reading it again when nothing races.
async fn settle_found<F>(app: &App, record: &Stored<Record>, decide: impl Fn(Stored<Record>) -> F) -> Result<()>
where
    F: Future<Output = Result<Change>>,
{
    match decide(record.clone()).await?.commit(app).await {
        Err(error) if error.is_stale() => settle(app, &record.ticket(), decide).await,
        outcome => outcome,
    }
}
