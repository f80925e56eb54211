use std::convert::Infallible;

use lambda_runtime::{LambdaEvent, service_fn};
use postern_core::address::Address;
use postern_core::{App, aws, env};
use postern_worker::{Courier, Mailer, Worker};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_runtime::Error> {
    postern_core::start_logging();
    let sender = Address::parse(&env::required("POSTERN_SENDER")?)?;
    let mailer = Mailer {
        client: aws_sdk_sesv2::Client::new(&aws::config_from_env("SESV2")?),
        sender: sender.deliverable().ok_or(env::Missing("POSTERN_SENDER"))?,
        configuration_set: env::optional("POSTERN_CONFIGURATION_SET"),
    };
    let worker = Worker { app: App::from_env().await?, mailer, courier: Courier { tls: aws::tls()? } };
    let handler = |event: LambdaEvent<_>| async { Ok::<_, Infallible>(worker.handle(event.payload).await) };
    lambda_runtime::run(service_fn(handler)).await
}
