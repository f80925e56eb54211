use postern_core::{App, http};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_http::Error> {
    postern_core::start_logging();
    let app = App::from_env().await?;
    http::serve(|request| postern_read_post::handle(&app, request)).await
}
