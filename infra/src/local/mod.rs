//! `make dev`: the whole product on loopback ports, with no AWS account.
//!
//! ```text
//! PORT -> gateway -> functions -> table (SQLite), bucket (emulator)
//!                    event sources: stream, schedule -> outbox dispatcher -> queues (emulator) -> worker
//!                    worker -> mailbox page -> SES (emulator)
//! ```

mod data_dir;
mod demo;
mod event_sources;
mod example_site;
pub(crate) mod gateway;
mod lambda;
mod mailbox_page;
mod reload;

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result, anyhow};
use axum::Router;
use clap::{ArgAction, builder::FalseyValueParser};
use serde_json::json;
use tokio::{net::TcpListener, task::JoinSet};

use self::data_dir::DataDir;
use self::lambda::{Lambda, Settings};
use crate::admin_client::{Admin, Workspace};
use crate::emulator::Emulator;
use crate::local_aws::loopback;
use crate::local_stream_poller::Stream;
use crate::table;
use crate::template::Template;

const TABLE: &str = "postern";
const BUCKET: &str = "postern-files";
const SENDER: &str = "postern@example.com";
const CONFIGURATION_SET: &str = "postern";

#[derive(clap::Args)]
pub struct Options {
    /// The API's port. Every other server takes a free one.
    #[arg(long, env = "PORT", default_value_t = 9000)]
    port: u16,
    /// Where the table, the files, the mail and the keys are kept.
    #[arg(long, env = "DATA_DIR", default_value = ".postern")]
    data_dir: PathBuf,
    /// Rebuild and restart the functions when their source changes.
    #[arg(long, env = "WATCH", default_value = "1", action = ArgAction::Set)]
    #[arg(value_parser = FalseyValueParser::new())]
    watch: bool,
}

/// Runs until a part of the stack fails.
pub async fn run(options: Options) -> Result<()> {
    let (api, url) = listen(options.port).await.context("this PORT cannot be used")?;
    let (mailbox, mailbox_url) = listen(0).await?;
    let (site, site_url) = listen(0).await?;
    let mut data = DataDir::open(&options.data_dir)?;
    let template = Arc::new(Template::load()?);

    let table = table::serve(Some(&data.path.join("table.sqlite"))).await?;
    table::create(&table.url, TABLE, &template).await?;
    let stream = Stream::open(&table.url, TABLE).await?;

    let mut emulator = Emulator::start_keeping_files(&data.path).await?;
    emulator.create_bucket(BUCKET).await?;
    emulator.verify_identity(SENDER).await?;
    emulator.ses("configuration-sets", json!({"ConfigurationSetName": CONFIGURATION_SET})).await?;
    let queues = event_sources::create_queues(&emulator.url, &template).await?;

    let settings = Settings {
        computed: &[
            ("POSTERN_TABLE", TABLE),
            ("POSTERN_BUCKET", BUCKET),
            ("POSTERN_PUBLIC_URL", &url),
            ("POSTERN_SIGNING_SECRET", &data.state.signing_secret),
            ("POSTERN_RETIRED_SIGNING_SECRETS", ""),
            ("POSTERN_ROOT_KEY", &data.state.root_key),
            ("POSTERN_SENDER", SENDER),
            ("POSTERN_CONFIGURATION_SET", CONFIGURATION_SET),
        ],
        common: &[
            ("AWS_ENDPOINT_URL_DYNAMODB", &table.url),
            ("AWS_ENDPOINT_URL_SESV2", &mailbox_url),
            ("POSTERN_ALLOW_LOOPBACK_WEBHOOKS", "true"),
        ],
        queues: &queues,
        emulator: &emulator.url,
    };
    let lambda = Arc::new(Lambda::start(template, &settings, &data.path).await?);

    let mut tasks = JoinSet::new();
    tasks.spawn(serve(api, gateway::router(lambda.clone())));
    tasks.spawn(serve(mailbox, mailbox_page::router(&emulator.url, data.path.join("mail"))?));
    tasks.spawn(lambda.clone().supervise());
    event_sources::start(&mut tasks, &lambda, stream, queues);
    if options.watch {
        tasks.spawn(reload::watch(lambda));
    }

    let workspace = demo_workspace(&mut data, &url).await?;
    tasks.spawn(serve(site, example_site::router(&url, &workspace.public_key)));

    let urls = [
        ("POSTERN_URL", url.as_str()),
        ("POSTERN_MAILBOX_URL", &mailbox_url),
        ("POSTERN_SITE_URL", &site_url),
        ("POSTERN_ROOT_KEY", &data.state.root_key),
    ];
    let env_file = data.publish(urls.into_iter().chain(workspace.variables()))?;
    println!(
        "\nPostern is running. Ctrl-C stops it.\n\n  \
         API           {url}\n  \
         Dashboard     {url}/dashboard (sign in with POSTERN_KEY, from the keys' file)\n  \
         Example site  {site_url}\n  \
         Mailbox       {mailbox_url}\n  \
         Keys          {}\n\n{}\n",
        env_file.display(),
        demo::suggestions(&url, &env_file),
    );

    tokio::select! {
        Some(ended) = tasks.join_next() => ended?,
        status = emulator.process.wait() => Err(anyhow!("the emulator stopped ({status})")),
    }
}

/// Creates and fills the demo workspace on the first start. Each step is saved once it is done, so
/// that a failed start does not leave a second workspace behind.
async fn demo_workspace(data: &mut DataDir, url: &str) -> Result<Workspace> {
    let root = Admin::new(loopback(), url, &data.state.root_key);
    // On later starts, this request is the check that the functions answer.
    root.get("/workspaces").await?;

    let workspace = match data.state.workspace.clone() {
        Some(workspace) => workspace,
        None => root.create_workspace("Demo").await?,
    };
    data.state.workspace = Some(workspace.clone());
    data.save()?;

    let admin = Admin::new(loopback(), url, &workspace.admin_key);
    if !data.state.seeded {
        demo::seed(&admin).await?;
        data.state.seeded = true;
        data.save()?;
    }
    // The owner may have rotated the demo's key or deleted its workspace, which is no reason not to start.
    if let Err(error) = demo::refresh(&admin).await {
        eprintln!("The demo event was left as it is: {error}");
    }
    Ok(workspace)
}

async fn listen(port: u16) -> Result<(TcpListener, String)> {
    let listener =
        (TcpListener::bind(("127.0.0.1", port)).await).with_context(|| format!("cannot listen on 127.0.0.1:{port}"))?;
    let url = format!("http://{}", listener.local_addr()?);
    Ok((listener, url))
}

async fn serve(listener: TcpListener, router: Router) -> Result<()> {
    Ok(axum::serve(listener, router).await?)
}
