//! Runs queued jobs, and takes SES's bounces and complaints from the same queue.
//!
//! When the other side is down, a job is put off through the outbox and its message is done. Any other failure hands
//! the message back to SQS, which after five tries moves it to the dead-letter queue.

mod email_client;
mod ses_events;
mod webhook_client;

use std::sync::atomic::{AtomicBool, Ordering};

use aws_lambda_events::sqs::{SqsBatchResponse, SqsEvent, SqsMessage};
use futures_util::future::join_all;
use postern_core::services::reports::counters::CounterShard;
use postern_core::storage::outbox::{self, Job, JobRecord, JobRef, Message, UnitOfWork};
use postern_core::storage::table::{Stored, retry};
use postern_core::{App, Result, jobs};
use tokio::sync::Mutex;
use tracing::Instrument;

pub use self::email_client::EmailClient;
pub use self::webhook_client::WebhookClient;

/// The queues' `maxReceiveCount`.
pub const MAX_RECEIVES: u32 = 5;

pub struct Worker {
    app: App,
    email_client: EmailClient,
    webhook_client: WebhookClient,
    lane: CounterShard,
}

impl Worker {
    pub fn new(app: App, email_client: EmailClient, webhook_client: WebhookClient) -> Self {
        Self { app, email_client, webhook_client, lane: CounterShard::default() }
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
            return ses_events::handle(&self.app, body).await;
        };
        let outcome = self.run(&ticket, turn).instrument(tracing::info_span!("job", job_id = %ticket.job_id)).await;
        let receives = message.attributes.get("ApproximateReceiveCount").and_then(|count| count.parse().ok());
        if let Err(error) = &outcome
            && receives >= Some(MAX_RECEIVES)
        {
            let failing = |record: &_| UnitOfWork::failing(&self.app, record, error.report(), false);
            commit_job(&self.app, &ticket, |record| async move { Ok(failing(&record)) }).await?;
        }
        outcome
    }

    async fn run(&self, ticket: &JobRef, turn: &Mutex<()>) -> Result<()> {
        let app = &self.app;
        let Some(record) = outbox::find(app, ticket).await? else { return Ok(()) };
        match &record.job {
            Job::Mail(_) | Job::Webhook(_) if !outbox::claim(app, &record).await? => Ok(()),
            Job::Mail(mail) => self.email_client.run(app, &record, mail).await,
            Job::Webhook(call) => self.webhook_client.run(app, &record, call).await,
            _ => {
                let _turn = turn.lock().await;
                let tried = &AtomicBool::new(false);
                commit_loaded_job(app, &record, |record| async move {
                    if tried.swap(true, Ordering::Relaxed) && matches!(record.job, Job::Facts { .. }) {
                        self.lane.pick_another();
                    }
                    let mut work = UnitOfWork::completing(app, &record);
                    jobs::plan(app, &mut work, &record, &self.lane).await.map(|()| work)
                })
                .await
            }
        }
    }
}

/// Commits the change that `decide` makes of a job, unless another worker has finished the job meanwhile.
async fn commit_job<F>(app: &App, ticket: &JobRef, decide: impl Fn(Stored<JobRecord>) -> F) -> Result<()>
where
    F: Future<Output = Result<UnitOfWork>>,
{
    retry(|| async {
        let Some(record) = outbox::find(app, ticket).await? else { return Ok(()) };
        decide(record).await?.commit(app).await
    })
    .await
}

/// The same for a job that has been read already, which saves reading it again when nothing races.
async fn commit_loaded_job<F>(
    app: &App,
    record: &Stored<JobRecord>,
    decide: impl Fn(Stored<JobRecord>) -> F,
) -> Result<()>
where
    F: Future<Output = Result<UnitOfWork>>,
{
    match decide(record.clone()).await?.commit(app).await {
        Err(error) if error.is_stale() => commit_job(app, &record.ticket(), decide).await,
        outcome => outcome,
    }
}
