//! Rebuilds the functions when their source changes. The old processes keep serving until the build succeeds.

use std::{
    fs,
    path::Path,
    process::Command,
    sync::Arc,
    time::{Duration, SystemTime},
};

use anyhow::Result;
use tokio::time::sleep;

use super::lambda::Lambda;
use crate::process::ChildGuard;

const SOURCES: [&str; 3] = ["Cargo.toml", "functions", "shared"];

pub async fn watch(lambda: Arc<Lambda>) -> Result<()> {
    let last_change = || SOURCES.iter().filter_map(|path| modified(Path::new(path))).max();
    let mut built = last_change();
    loop {
        sleep(Duration::from_millis(500)).await;
        let changed = last_change();
        if changed == built {
            continue;
        }
        built = changed;

        let mut build = Command::new("cargo");
        build.args(["build", "--workspace", "--bins"]);
        if ChildGuard::spawn(&mut build)?.wait().await.success() {
            lambda.restart().await?;
            println!("The functions were restarted.");
        }
    }
}

/// The latest change to a file or to anything under a directory.
fn modified(path: &Path) -> Option<SystemTime> {
    let children = fs::read_dir(path).into_iter().flatten().flatten();
    let own = fs::metadata(path).and_then(|metadata| metadata.modified()).ok();
    children.filter_map(|child| modified(&child.path())).chain(own).max()
}
