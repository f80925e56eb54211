//! The command behind the Makefile's targets.

use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::{Parser, builder::FalseyValueParser};
use postern_infra::deploy::{self, Account, Stack};
use postern_infra::local;
use tokio::signal::unix::{SignalKind, signal};

#[derive(Parser)]
#[command(about)]
enum Command {
    /// Run the whole product on this machine.
    Dev(local::Options),
    /// Build, deploy to AWS and create the first workspace.
    Deploy {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        options: deploy::Options,
    },
    /// Deploy into a local emulator and try the result.
    TestDeploy,
    /// Sign with a new secret from now on.
    RotateSigningSecret {
        #[command(flatten)]
        target: Target,
        /// Also refuse every link and token signed so far.
        #[arg(long, env = "FORGET", value_parser = FalseyValueParser::new())]
        forget: bool,
    },
    /// Replace the root key.
    RotateRootKey(Target),
}

#[derive(clap::Args)]
struct Target {
    /// The CloudFormation stack's name.
    #[arg(long, env = "STACK", default_value = "postern")]
    stack: String,
}

impl Target {
    fn stack(self) -> Stack {
        Stack::new(Account::from_shell(), self.stack)
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    match run_until_stopped(Command::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// A signal drops the command's future, and with it every process that the command started.
async fn run_until_stopped(command: Command) -> Result<()> {
    let runs_forever = matches!(command, Command::Dev(_));
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    tokio::select! {
        result = run(command) => return result,
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
    }
    if !runs_forever {
        bail!("interrupted");
    }
    Ok(())
}

async fn run(command: Command) -> Result<()> {
    match command {
        Command::Dev(options) => local::run(options).await?,
        Command::Deploy { target, options } => print!("{}", target.stack().deploy(&options).await?),
        Command::TestDeploy => deploy::smoke::run().await?,
        Command::RotateSigningSecret { target, forget } => {
            target.stack().rotate_signing_secret(forget).await?;
            println!("The new signing secret is in use.");
        }
        Command::RotateRootKey(target) => {
            println!("POSTERN_ROOT_KEY={}", target.stack().rotate_root_key().await?);
        }
    }
    Ok(())
}
