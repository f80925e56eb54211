//! The release archive, unpacked, and its `make` targets run with nothing else on `PATH`.

use std::os::unix::fs::symlink;
use std::path::{self, Path, PathBuf};
use std::{env, fs, process::Stdio};

use anyhow::{Context, Result, ensure};
use tokio::process::Command;

use super::{ARCHITECTURE, WORK};
use crate::{bundle, local_aws};

pub struct UnpackedBundle {
    pub root: PathBuf,
    emulator: String,
}

impl UnpackedBundle {
    /// The bundle gets the commands that `make build` made, which saves building them again.
    pub async fn build(emulator: &str) -> Result<Self> {
        let commands = env::current_exe()?.with_file_name("");
        let archive =
            bundle::release(&bundle::Options { architecture: ARCHITECTURE.into(), commands, output: WORK.into() })
                .await?;
        let root = path::absolute(Path::new(WORK).join("bundle"))?;
        fs::create_dir_all(root.join("path"))?;
        let mut tar = Command::new("tar");
        ensure!(
            tar.args(["--strip-components=1", "-xzf"]).arg(archive).arg("-C").arg(&root).status().await?.success(),
            "tar failed"
        );

        // The checkout's SAM stands in for the one that the bundle would download.
        symlink(path::absolute(".tools")?, root.join(".tools"))?;
        let path = env::var_os("PATH").unwrap_or_default();
        let make = env::split_paths(&path).map(|folder| folder.join("make")).find(|make| make.exists());
        symlink(make.context("make is not on PATH")?, root.join("path/make"))?;
        Ok(Self { root, emulator: emulator.into() })
    }

    /// Runs `make`, which must succeed and print each of `expected`. Returns what it printed.
    pub async fn succeeds(&self, arguments: &[&str], expected: &[&str]) -> Result<String> {
        self.make(arguments, true, expected).await
    }

    pub async fn fails(&self, arguments: &[&str], expected: &[&str]) -> Result<String> {
        self.make(arguments, false, expected).await
    }

    async fn make(&self, arguments: &[&str], should_succeed: bool, expected: &[&str]) -> Result<String> {
        let mut make = Command::new(self.root.join("path/make"));
        make.args(["--old-file=.tools/sam/installed"]).args(arguments).current_dir(&self.root);
        make.env_clear().env("PATH", self.root.join("path")).env("HOME", &self.root);
        make.envs(local_aws::environment(&self.emulator)).env("SAM_CLI_POLL_DELAY", "0.5");
        let output = make.stdin(Stdio::null()).kill_on_drop(true).output().await?;
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        fs::write(Path::new(WORK).join(format!("{}-{should_succeed}.log", arguments[0])), &printed)?;

        let as_expected =
            output.status.success() == should_succeed && expected.iter().all(|text| printed.contains(text));
        ensure!(as_expected, "make {arguments:?} gave {}, and should print {expected:?}:\n{printed}", output.status);
        println!(
            "ok  make {} {}",
            arguments.join(" "),
            if should_succeed { "succeeds" } else { "fails, naming the cause" }
        );
        Ok(printed)
    }
}
