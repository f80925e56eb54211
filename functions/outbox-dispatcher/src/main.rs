use lambda_runtime::{LambdaEvent, service_fn};
use postern_core::storage::aws;
use postern_core::storage::table::Table;
use postern_core::types::clock::Clock;
use postern_core::types::env;
use postern_outbox_dispatcher::{Dispatcher, Queues};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_runtime::Error> {
    postern_core::start_logging();
    let clock = Clock::default();
    let table = Table::new(&aws::config_from_env("DYNAMODB")?, env::required("POSTERN_TABLE")?, clock.clone());
    let queues = Queues {
        client: aws_sdk_sqs::Client::new(&aws::config_from_env("SQS")?),
        jobs_url: env::required("POSTERN_JOBS_QUEUE_URL")?,
        webhooks_url: env::required("POSTERN_WEBHOOKS_QUEUE_URL")?,
    };
    let dispatcher = Dispatcher::new(table, clock, queues);
    lambda_runtime::run(service_fn(|event: LambdaEvent<_>| dispatcher.handle(event.payload))).await
}
