//! `DATA_DIR`: its lock, the keys that outlast a restart, and `dev.env`.

use std::{
    fs::{self, File},
    io::{ErrorKind, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};

use crate::admin_client::Workspace;
use crate::random_secret;

const STATE: &str = "state.json";
const ENV: &str = "dev.env";

pub struct DataDir {
    pub path: PathBuf,
    pub state: State,
    _lock: File,
}

#[derive(Deserialize, Serialize)]
pub struct State {
    pub signing_secret: String,
    pub root_key: String,
    pub workspace: Option<Workspace>,
    pub seeded: bool,
}

impl DataDir {
    pub fn open(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).with_context(|| format!("creating {}", path.display()))?;
        let lock = File::create(path.join("lock"))?;
        if lock.try_lock().is_err() {
            bail!("another stack is using {}: choose another DATA_DIR", path.display());
        }
        if !path.join(".gitignore").exists() {
            fs::write(path.join(".gitignore"), "*\n")?;
        }
        let _ = fs::remove_file(path.join(ENV));

        let state = match fs::read(path.join(STATE)) {
            Ok(json) => serde_json::from_slice(&json).context(STATE)?,
            Err(error) if error.kind() == ErrorKind::NotFound => {
                State { signing_secret: random_secret()?, root_key: random_secret()?, workspace: None, seeded: false }
            }
            Err(error) => return Err(error).context(STATE),
        };
        Ok(Self { path: path.into(), state, _lock: lock })
    }

    pub fn save(&self) -> Result<()> {
        self.write(STATE, &serde_json::to_string_pretty(&self.state)?)
    }

    /// Writes `dev.env`. It exists only while the stack answers, so scripts can wait for it.
    pub fn publish<'a>(&self, variables: impl Iterator<Item = (&'a str, &'a str)>) -> Result<PathBuf> {
        let lines: String = variables.map(|(name, value)| format!("{name}={value}\n")).collect();
        self.write(ENV, &lines)?;
        Ok(self.path.join(ENV))
    }

    /// Atomically writes a file that only its owner can read.
    fn write(&self, name: &str, text: &str) -> Result<()> {
        let draft = self.path.join("draft");
        let mut file = File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        file.write_all(text.as_bytes())?;
        Ok(fs::rename(draft, self.path.join(name))?)
    }
}

impl Drop for DataDir {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.path.join(ENV));
    }
}
