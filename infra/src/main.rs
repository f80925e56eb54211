//! The command behind the Makefile's targets.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use clap::{Parser, builder::FalseyValueParser};
use postern_infra::deploy::{self, Account, Stack};
use postern_infra::{bundle, local};
use tokio::signal::unix::{SignalKind, signal};

#[derive(Parser)]
#[command(about)]
enum Command {
    /// Run the whole product on this machine.
    Dev(local::Options),
    /// Build the bundle that deploys without a compiler.
    Release(bundle::Options),
    /// Deploy to AWS, create the first workspace and check the result.
    Deploy {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        options: deploy::Options,
    },
    /// Try a deployed stack from outside.
    CheckDeploy(Target),
    /// Save a stack's table, files and secrets.
    Backup {
        #[command(flatten)]
        target: Target,
        /// A new folder for the backup.
        #[arg(long, env = "BACKUP")]
        backup: Option<PathBuf>,
    },
    /// Deploy a new stack and fill it from a backup.
    Restore {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        options: deploy::Options,
        /// The backup's folder.
        #[arg(long, env = "BACKUP")]
        backup: PathBuf,
    },
    /// Delete a stack and all its data.
    Destroy {
        #[command(flatten)]
        target: Target,
        /// The stack's name, which is otherwise asked for.
        #[arg(long, env = "CONFIRM")]
        confirm: Option<String>,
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
        Command::Release(options) => println!("{}", bundle::release(&options).await?.display()),
        Command::Deploy { target, options } => target.stack().deploy(&options).await?.print()?,
        Command::CheckDeploy(target) => ensure!(target.stack().check().await?, "a check failed"),
        Command::Backup { target, backup } => {
            let folder = target.stack().backup(backup).await?;
            println!(
                "The backup is in {}. It holds the stack's secrets and personal data, unencrypted.",
                folder.display()
            );
        }
        Command::Restore { target, options, backup } => target.stack().restore(&backup, &options).await?.print()?,
        Command::Destroy { target, confirm } => target.stack().destroy(confirm).await?,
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
