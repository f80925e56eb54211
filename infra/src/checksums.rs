//! A folder's `SHA256SUMS`, in the format of `sha256sum`. Bundles and backups have one.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Component, Path};

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

pub const FILE: &str = "SHA256SUMS";
const UNFINISHED: &str = "SHA256SUMS.unfinished";

pub fn sha256(path: &Path) -> Result<String> {
    let mut file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
    let (mut hash, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    while let length @ 1.. = file.read(&mut buffer)? {
        hash.update(&buffer[..length]);
    }
    Ok(hex::encode(hash.finalize()))
}

/// Lists every file under `root`. The list gets its name last, so a folder that has one is complete.
pub fn write(root: &Path) -> Result<()> {
    let mut list = BufWriter::new(File::create(root.join(UNFINISHED))?);
    let mut folders = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            let name = path.strip_prefix(root)?;
            if path.is_dir() {
                folders.push(path);
            } else if name != UNFINISHED && name != FILE {
                writeln!(list, "{}  {}", sha256(&path)?, name.display())?;
            }
        }
    }
    list.into_inner()?.sync_all()?;
    Ok(fs::rename(root.join(UNFINISHED), root.join(FILE))?)
}

/// Each listed file's name and checksum.
pub fn read(root: &Path) -> Result<impl Iterator<Item = Result<(String, String)>> + use<>> {
    let list = File::open(root.join(FILE)).with_context(|| format!("{} has no {FILE}", root.display()))?;
    Ok(BufReader::new(list).lines().map(|line| {
        let line = line?;
        let entry = line.split_once("  ").filter(|(_, name)| is_plain_path(name));
        let (sum, name) = entry.with_context(|| format!("{FILE} has a line that cannot be read: {line}"))?;
        Ok((name.to_owned(), sum.to_owned()))
    }))
}

/// Fails unless every listed file is unchanged and `required` are among them.
pub fn verify(root: &Path, required: &[&str]) -> Result<()> {
    let mut missing = required.to_vec();
    for entry in read(root)? {
        let (name, sum) = entry?;
        ensure!(sha256(&root.join(&name))? == sum, "{name} does not match its checksum");
        missing.retain(|required| *required != name);
    }
    ensure!(missing.is_empty(), "{FILE} does not list {}", missing.join(" or "));
    Ok(())
}

/// Whether `name` fits on a line of the list and stays inside its folder.
pub fn is_plain_path(name: &str) -> bool {
    !name.contains(char::is_control)
        && !name.ends_with('/')
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_missing_or_unlisted_file_is_named() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let (root, file) = (folder.path(), folder.path().join("a b/ç"));
        let error = |required| verify(root, required).unwrap_err().to_string();
        assert!(error(&[]).contains("has no SHA256SUMS"));
        fs::create_dir(root.join("a b"))?;
        fs::write(&file, "one")?;
        write(root)?;
        verify(root, &["a b/ç"])?;
        assert_eq!(error(&["other"]), "SHA256SUMS does not list other");
        fs::write(&file, "two")?;
        assert_eq!(error(&[]), "a b/ç does not match its checksum");
        fs::remove_file(&file)?;
        assert!(error(&[]).contains("cannot read"));
        assert!(!is_plain_path("../outside") && !is_plain_path("/outside"));
        Ok(())
    }
}
