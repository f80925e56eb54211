//! Emulates Lambda's event sources: the event source mappings for the table's stream and the queues, and the schedule.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result};
use serde_json::{Value, json};
use tokio::{task::JoinSet, time::sleep};

use super::lambda::Lambda;
use crate::local_aws::{REGION, Service, items};
use crate::local_stream_poller::Stream;
use crate::template::{QueueTrigger, Template};

const STREAM_INTERVAL: Duration = Duration::from_millis(100);

// Both are far shorter than on AWS, so that a delay or a retry can be watched.
const SCHEDULE_INTERVAL: Duration = Duration::from_secs(3);
const VISIBILITY_SECONDS: u32 = 10;

pub struct Queue {
    pub trigger: QueueTrigger,
    pub url: String,
    arn: Value,
    sqs: Service,
}

/// Creates each queue that has a trigger, and its dead-letter queue.
pub async fn create_queues(endpoint: &str, template: &Template) -> Result<Vec<Queue>> {
    let sqs = Service::sqs(endpoint);
    let mut queues = Vec::new();
    for trigger in &template.queues {
        let (_, dead_letters) = create_queue(&sqs, &trigger.dead_letters, json!({})).await?;
        let redrive = json!({"deadLetterTargetArn": dead_letters, "maxReceiveCount": trigger.max_receives});
        let attributes = json!({
            "VisibilityTimeout": VISIBILITY_SECONDS.to_string(),
            "RedrivePolicy": redrive.to_string(),
        });
        let (url, arn) = create_queue(&sqs, &trigger.queue, attributes).await?;
        queues.push(Queue { trigger: trigger.clone(), url, arn, sqs: sqs.clone() });
    }
    Ok(queues)
}

/// The new queue's URL and ARN.
async fn create_queue(sqs: &Service, name: &str, attributes: Value) -> Result<(String, Value)> {
    let queue = sqs.call("CreateQueue", json!({"QueueName": name, "Attributes": attributes})).await?;
    let url = queue["QueueUrl"].as_str().context("CreateQueue gave no URL")?;
    let query = json!({"QueueUrl": url, "AttributeNames": ["QueueArn"]});
    Ok((url.into(), sqs.call("GetQueueAttributes", query).await?["Attributes"]["QueueArn"].take()))
}

/// Spawns a task for each event source. A task ends only when its source fails. A failed invocation is logged, and the
/// schedule or the queue retries the work, as on AWS.
pub fn start(tasks: &mut JoinSet<Result<()>>, lambda: &Arc<Lambda>, stream: Stream, queues: Vec<Queue>) {
    tasks.spawn(follow_stream(lambda.clone(), stream));
    tasks.spawn(keep_schedule(lambda.clone()));
    for queue in queues {
        tasks.spawn(drain_queue(lambda.clone(), queue));
    }
}

async fn follow_stream(lambda: Arc<Lambda>, mut stream: Stream) -> Result<()> {
    let trigger = &lambda.template.stream;
    loop {
        for batch in stream.poll().await?.chunks(trigger.batch_size) {
            invoke(&lambda, &trigger.function, json!({"Records": batch})).await;
        }
        sleep(STREAM_INTERVAL).await;
    }
}

async fn keep_schedule(lambda: Arc<Lambda>) -> Result<()> {
    let event = json!({"source": "aws.events", "detail-type": "Scheduled Event", "detail": {}});
    loop {
        for (name, function) in &lambda.template.functions {
            if function.scheduled {
                invoke(&lambda, name, event.clone()).await;
            }
        }
        sleep(SCHEDULE_INTERVAL).await;
    }
}

async fn drain_queue(lambda: Arc<Lambda>, queue: Queue) -> Result<()> {
    let receive = json!({
        "QueueUrl": queue.url,
        "MaxNumberOfMessages": queue.trigger.batch_size.min(10),
        "WaitTimeSeconds": 20,
        "AttributeNames": ["All"],
    });
    loop {
        let received = queue.sqs.call("ReceiveMessage", receive.clone()).await?;
        let messages = items(&received["Messages"]);
        if messages.is_empty() {
            continue;
        }
        let records: Vec<_> = messages.iter().map(|message| record(message, &queue.arn)).collect();
        let event = json!({"Records": records});
        let Some(reply) = invoke(&lambda, &queue.trigger.function, event).await else { continue };

        let failures = items(&reply["batchItemFailures"]);
        for message in messages {
            if !failures.iter().any(|failure| failure["itemIdentifier"] == message["MessageId"]) {
                let done = json!({"QueueUrl": queue.url, "ReceiptHandle": message["ReceiptHandle"]});
                queue.sqs.call("DeleteMessage", done).await?;
            }
        }
    }
}

/// An SQS message, as Lambda presents it.
fn record(message: &Value, queue_arn: &Value) -> Value {
    json!({
        "messageId": message["MessageId"],
        "receiptHandle": message["ReceiptHandle"],
        "body": message["Body"],
        "md5OfBody": message["MD5OfBody"],
        "attributes": message["Attributes"],
        "messageAttributes": {},
        "eventSource": "aws:sqs",
        "eventSourceARN": queue_arn,
        "awsRegion": REGION,
    })
}

async fn invoke(lambda: &Lambda, function: &str, event: Value) -> Option<Value> {
    lambda.invoke(function, &event).await.inspect_err(|error| eprintln!("{error:#}")).ok()
}
