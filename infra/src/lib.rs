//! The local stack and the deploy helpers, all driven by `template.yaml`.
//!
//! Paths are relative to the root of the checkout or of the unpacked bundle, where `make` runs.

mod admin_client;
pub mod bundle;
mod checksums;
pub mod deploy;
mod emulator;
pub mod local;
pub mod local_aws;
pub mod local_stream_poller;
pub mod mail_decode;
mod process;
pub mod table;
pub mod template;

/// 256 random bits, in hex.
fn random_secret() -> anyhow::Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(anyhow::Error::msg)?;
    Ok(hex::encode(bytes))
}
