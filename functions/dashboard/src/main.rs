use postern_core::{App, http};
use postern_dashboard::Dashboard;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_http::Error> {
    postern_core::start_logging();
    let dashboard = Dashboard::new(App::from_env().await?);
    http::serve(|request| dashboard.handle(request)).await
}
