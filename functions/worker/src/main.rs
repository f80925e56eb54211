use std::convert::Infallible;

use lambda_runtime::{LambdaEvent, service_fn};
use postern_core::App;
use postern_core::storage::aws;
use postern_core::types::env;
use postern_worker::{EmailClient, WebhookClient, Worker};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_runtime::Error> {
    postern_core::start_logging();
    // IAM and SES match the sender address character for character, so it is used exactly as given.
    let (sender, set) = (env::required("POSTERN_SENDER")?, env::optional("POSTERN_CONFIGURATION_SET"));
    let email_client = EmailClient::new(&aws::config_from_env("SESV2")?, sender, set);
    let worker = Worker::new(App::from_env().await?, email_client, WebhookClient { tls: aws::tls()? });
    let handler = |event: LambdaEvent<_>| async { Ok::<_, Infallible>(worker.handle(event.payload).await) };
    lambda_runtime::run(service_fn(handler)).await
}
