//! Child processes that cannot outlive this one, and the pinned tools that they run.

use std::{
    fs::{self, File},
    net::TcpListener,
    os::unix::process::CommandExt,
    path::{self, Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use tokio::time::sleep;

const POLL: Duration = Duration::from_millis(50);

/// A child process that is killed, with its descendants, when this guard is dropped.
///
/// The child shares a new process group with a watchdog shell, which kills the group once its stdin closes. The kernel
/// closes that pipe however this process ends, so not even SIGKILL leaves an orphan.
pub struct ChildGuard {
    child: Child,
    watchdog: Child,
}

impl ChildGuard {
    pub fn spawn(command: &mut Command) -> Result<Self> {
        let mut watchdog = Command::new("/bin/sh")
            .args(["-c", "read -r _; kill -s KILL 0"])
            .process_group(0)
            .stdin(Stdio::piped())
            .spawn()?;
        match command.process_group(watchdog.id().cast_signed()).stdin(Stdio::null()).spawn() {
            Ok(child) => Ok(Self { child, watchdog }),
            Err(error) => {
                watchdog.wait()?;
                Err(error).context(format!("starting {}", command.get_program().display()))
            }
        }
    }

    /// Starts a server that writes to `log`, and waits until it listens on `port`.
    pub async fn server(command: &mut Command, port: u16, log: &Path) -> Result<Self> {
        let file = File::create(log)?;
        let mut server = Self::spawn(command.stdout(file.try_clone()?).stderr(file))?;
        eventually(&format!("the server that logs to {}", log.display()), async || {
            ensure!(server.exited().is_none(), "a server failed:\n{}", fs::read_to_string(log)?);
            Ok(tokio::net::TcpStream::connect(("127.0.0.1", port)).await.ok())
        })
        .await?;
        Ok(server)
    }

    pub fn exited(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }

    pub async fn wait(&mut self) -> ExitStatus {
        loop {
            match self.exited() {
                Some(status) => return status,
                None => sleep(POLL).await,
            }
        }
    }
}

impl Drop for ChildGuard {
    fn drop(&mut self) {
        // `wait` closes stdin first, which makes the watchdog kill the group.
        let _ = self.watchdog.wait();
        let _ = self.child.wait();
    }
}

/// A program that the Makefile installed from `infra/tools/{set}.txt`.
pub fn tool(set: &str, program: &str) -> Result<PathBuf> {
    let path = path::absolute(format!(".tools/{set}/bin/{program}"))?;
    ensure!(path.exists(), "{} is missing: run this through make", path.display());
    Ok(path)
}

/// A loopback port for a child that cannot pick its own.
pub fn free_port() -> Result<u16> {
    Ok(TcpListener::bind("127.0.0.1:0").context("finding a free port")?.local_addr()?.port())
}

/// Polls `ask` until it returns `Some`. The timeout is long enough for a busy machine.
pub async fn eventually<T>(what: &str, mut ask: impl AsyncFnMut() -> Result<Option<T>>) -> Result<T> {
    let deadline = Instant::now() + Duration::from_secs(120);
    // The pause grows, to stay well within the rate limits of a deployed API.
    let mut pause = POLL;
    while Instant::now() < deadline {
        if let Some(answer) = ask().await? {
            return Ok(answer);
        }
        sleep(pause).await;
        pause = (2 * pause).min(Duration::from_millis(500));
    }
    bail!("gave up waiting for {what}")
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};

    use super::*;

    #[test]
    fn dropping_a_child_ends_its_descendants() -> Result<()> {
        let mut command = Command::new("sh");
        command.args(["-c", "(echo started; sleep 30; echo survived) & wait"]);
        let mut child = ChildGuard::spawn(command.stdout(Stdio::piped()))?;
        let mut lines = BufReader::new(child.child.stdout.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap()?, "started");
        drop(child);
        assert!(lines.next().is_none());
        Ok(())
    }
}
