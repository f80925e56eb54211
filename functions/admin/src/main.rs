use postern_admin::AdminApi;
use postern_core::types::env;
use postern_core::{App, http};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda_http::Error> {
    postern_core::start_logging();
    let api = AdminApi::new(App::from_env().await?, &env::required("POSTERN_ROOT_KEY")?);
    http::serve(|request| api.handle(request)).await
}
