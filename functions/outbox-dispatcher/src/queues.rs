//! Sends job references to SQS.

use std::time::Duration;

use aws_sdk_sqs::types::SendMessageBatchRequestEntry;
use futures_util::future::join_all;
use postern_core::storage::outbox::{JobHeader, Message, Queue};
use postern_core::types::error::chain;

const BATCH: usize = 10;

pub struct Queues {
    pub client: aws_sdk_sqs::Client,
    pub jobs_url: String,
    pub webhooks_url: String,
}

impl Queues {
    /// Queues each job with its delay. Returns the indexes of the jobs that were not queued.
    pub(crate) async fn send(&self, jobs: &[(JobHeader, Duration)]) -> Vec<usize> {
        let mut batches = Vec::new();
        for (queue, url) in [(Queue::Jobs, &self.jobs_url), (Queue::Webhooks, &self.webhooks_url)] {
            let positions: Vec<_> = (0..jobs.len()).filter(|&i| jobs[i].0.lane == queue).collect();
            batches.extend(positions.chunks(BATCH).map(|batch| self.send_batch(url, jobs, batch.to_vec())));
        }
        let unsent = join_all(batches).await.concat();
        if !unsent.is_empty() {
            tracing::error!(count = unsent.len(), "jobs could not be queued; they stay in the outbox");
        }
        unsent
    }

    async fn send_batch(&self, url: &str, jobs: &[(JobHeader, Duration)], mut positions: Vec<usize>) -> Vec<usize> {
        let entry = |&position: &usize| {
            let (job, delay) = &jobs[position];
            let body = serde_json::to_string(&Message::V1(job.ticket)).ok()?;
            let entry = SendMessageBatchRequestEntry::builder().id(position.to_string()).message_body(body);
            entry.set_delay_seconds(delay.as_secs().try_into().ok()).build().ok()
        };
        let entries = positions.iter().filter_map(entry).collect();
        match self.client.send_message_batch().queue_url(url).set_entries(Some(entries)).send().await {
            Ok(reply) => {
                positions.retain(|position| reply.successful().iter().all(|sent| sent.id() != position.to_string()))
            }
            Err(error) => tracing::warn!(cause = chain(&error), "SQS did not take a batch"),
        }
        positions
    }
}
