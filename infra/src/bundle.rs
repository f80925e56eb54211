//! What a deploy uploads: the functions' binaries and the template that names them. `make release` adds the commands.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, iter};

use anyhow::{Context, Result, ensure};

use crate::checksums;
use crate::process::{ChildGuard, tool};
use crate::template::{self, Template};

/// The files of the checkout that a release holds, and their names there.
const FILES: [(&str, &str); 5] = [
    ("infra/bundle/Makefile", "Makefile"),
    ("infra/bundle/README.md", "README.md"),
    ("infra/stack.mk", "infra/stack.mk"),
    ("infra/tools/sam.txt", "infra/tools/sam.txt"),
    ("LICENSE", "LICENSE"),
];

/// Each value of the `Architecture` parameter, with its Rust target and its ELF machine number.
const ARCHITECTURES: [(&str, &str, u16); 2] =
    [("x86_64", "x86_64-unknown-linux-gnu", 62), ("arm64", "aarch64-unknown-linux-gnu", 183)];

#[derive(clap::Args)]
pub struct Options {
    /// The architecture of the functions: x86_64 or arm64.
    #[arg(long, env = "ARCHITECTURE", default_value = "x86_64")]
    pub(crate) architecture: String,
    /// The folder that holds `postern` and `postern-infra`, built for the machine that will deploy.
    #[arg(long)]
    pub(crate) commands: PathBuf,
    /// The folder for the archive and its checksum.
    #[arg(long, default_value = "dist")]
    pub(crate) output: PathBuf,
}

/// Builds the archive and returns its path.
pub async fn release(options: &Options) -> Result<PathBuf> {
    let (version, host) = (env!("CARGO_PKG_VERSION"), format!("{}-{}", env::consts::OS, env::consts::ARCH));
    let suffix = if options.architecture == "arm64" { "-for-arm64" } else { "" };
    let name = format!("postern-bundle-{version}-{host}{suffix}");
    let (root, archive_name) = (options.output.join(&name), format!("{name}.tar.gz"));
    build(&root, &options.architecture).await?;

    let commands = ["postern", "postern-infra"].map(|name| (options.commands.join(name), format!("bin/{name}")));
    for (source, name) in FILES.map(|(source, name)| (source.into(), name.into())).into_iter().chain(commands) {
        let destination = root.join(name);
        fs::create_dir_all(destination.with_file_name(""))?;
        fs::copy(&source, destination).with_context(|| format!("cannot copy {}", source.display()))?;
    }
    checksums::write(&root)?;

    println!("Packing {archive_name}.");
    let mut tar = Command::new("tar");
    ensure!(tar.current_dir(&options.output).args(["-czf", &archive_name, &name]).status()?.success(), "tar failed");
    fs::remove_dir_all(root)?;
    let archive = options.output.join(&archive_name);
    let line = format!("{}  {archive_name}\n", checksums::sha256(&archive)?);
    fs::write(options.output.join(format!("{archive_name}.sha256")), line)?;
    Ok(archive)
}

/// Replaces `root` with the functions, built from the checkout, and their template.
pub(crate) async fn build(root: &Path, architecture: &str) -> Result<()> {
    let known = ARCHITECTURES.iter().find(|(name, ..)| *name == architecture);
    let (_, target, _) = known.context("the architecture must be x86_64 or arm64")?;
    if root.exists() {
        fs::remove_dir_all(root)?;
    }
    // cargo-lambda looks on PATH for the Python that holds Zig.
    let (cargo_lambda, path) = (tool("build", "cargo-lambda")?, env::var_os("PATH").unwrap_or_default());
    let path = env::join_paths(iter::once(cargo_lambda.with_file_name("")).chain(env::split_paths(&path)))?;

    println!("Building the functions for {architecture}, which can take twenty minutes on two cores.");
    let mut build = Command::new(cargo_lambda);
    // Without a target, cargo-lambda builds for the host if that is Linux, whatever its processor.
    build.env("PATH", path).args(["lambda", "build", "--release", "--locked", "--target", target]);
    build.arg("--lambda-dir").arg(root.join("functions"));
    build.args(Template::load()?.functions.keys().flat_map(|binary| ["--bin", binary]));
    let status = ChildGuard::spawn(&mut build)?.wait().await;
    ensure!(status.success(), "the build failed. If Rust lacks the target, run `rustup target add {target}`");

    fs::write(root.join("template.yaml"), template::prebuilt()?)?;
    checksums::write(root)?;
    verify(root, architecture)
}

/// Fails unless the files are as they were built and every function is a Linux binary for `architecture`.
pub(crate) fn verify(root: &Path, architecture: &str) -> Result<()> {
    checksums::verify(root, &["template.yaml"]).context("the bundle is damaged, so unpack it again")?;
    for binary in Template::load()?.functions.keys() {
        let mut header = [0; 20];
        let file = File::open(root.join(format!("functions/{binary}/bootstrap")));
        file.and_then(|mut file| file.read_exact(&mut header)).with_context(|| format!("cannot read {binary}"))?;
        let built_for = elf_architecture(header).with_context(|| format!("{binary} is not a binary for Lambda"))?;
        ensure!(
            built_for == architecture,
            "{binary} is built for {built_for}, but Architecture is {architecture}. Add PARAMETERS=Architecture={built_for}"
        );
    }
    Ok(())
}

fn elf_architecture(header: [u8; 20]) -> Option<&'static str> {
    let machine = u16::from_le_bytes([header[18], header[19]]);
    let known = ARCHITECTURES.iter().find(|(.., number)| *number == machine && header.starts_with(b"\x7fELF"));
    known.map(|(name, ..)| *name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binaries_for_another_processor_are_refused() -> Result<()> {
        let root = tempfile::tempdir()?;
        fs::write(root.path().join("template.yaml"), "")?;
        for binary in Template::load()?.functions.keys() {
            let folder = root.path().join("functions").join(binary);
            fs::create_dir_all(&folder)?;
            fs::write(folder.join("bootstrap"), [&b"\x7fELF"[..], &[0; 14], &[0xb7, 0]].concat())?;
        }
        checksums::write(root.path())?;
        verify(root.path(), "arm64")?;
        assert!(verify(root.path(), "x86_64").unwrap_err().to_string().contains("PARAMETERS=Architecture=arm64"));
        Ok(())
    }
}
