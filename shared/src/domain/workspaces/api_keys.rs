//! API keys. A key has the form `kind_owner_secret`, so verifying it needs no GSI: load the owner and compare hashes.

use std::fmt::Display;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{Workspace, WorkspaceView};
use crate::types::ids::random;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum KeyKind {
    Admin,
    Integration,
    Relay,
    Public,
}

impl KeyKind {
    pub const ALL: [Self; 4] = [Self::Admin, Self::Integration, Self::Relay, Self::Public];

    pub fn name(self) -> &'static str {
        match self {
            Self::Admin => "admin",
            Self::Integration => "integration",
            Self::Relay => "relay",
            Self::Public => "public",
        }
    }
}

/// The hash of a key, which is all that is stored. The default value matches no key.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct KeyHash(String);

impl KeyHash {
    pub fn of(key: &str) -> Self {
        Self(hex::encode(Sha256::digest(key)))
    }

    /// A new key, and its hash.
    pub fn issue(kind: &str, owner: impl Display) -> (String, Self) {
        let key = format_key(kind, owner, &random::<24>());
        let hash = Self::of(&key);
        (key, hash)
    }

    pub fn matches(&self, key: &str) -> bool {
        self.0.as_bytes().ct_eq(Self::of(key).0.as_bytes()).into()
    }
}

fn format_key(kind: &str, owner: impl Display, secret: &[u8]) -> String {
    format!("{kind}_{}_{}", owner.to_string().replace('-', ""), hex::encode(secret))
}

/// Parses the kind and the owner from a key, without verifying the key.
pub fn claim(key: &str) -> Option<(&str, &str)> {
    let (kind, rest) = key.split_once('_')?;
    Some((kind, rest.split_once('_')?.0))
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Keys {
    admin: KeyHash,
    integration: KeyHash,
    relay: KeyHash,
    /// The public key is embedded in web pages and must be retrievable, so it is derived from this counter and the
    /// salt.
    public_generation: u32,
}

impl Workspace {
    pub fn public_key(&self) -> String {
        let secret = self.hash("public key", &self.keys.public_generation.to_string());
        format_key(KeyKind::Public.name(), self.id, &secret[..12])
    }

    pub fn accepts(&self, kind: KeyKind, key: &str) -> bool {
        match kind {
            KeyKind::Admin => self.keys.admin.matches(key),
            KeyKind::Integration => self.keys.integration.matches(key),
            KeyKind::Relay => self.keys.relay.matches(key),
            KeyKind::Public => KeyHash::of(&self.public_key()).matches(key),
        }
    }

    /// A value that changes when the admin key is rotated, for invalidating anything that must not outlive that key.
    pub fn admin_key_generation(&self) -> String {
        self.generation_of(&self.keys.admin)
    }

    /// The value of [`Self::admin_key_generation`] when the admin key has this hash.
    pub fn generation_of(&self, admin_key: &KeyHash) -> String {
        hex::encode(&self.hash("admin key generation", &admin_key.0)[..12])
    }

    /// Replaces the keys of these kinds. The returned view is the only place where the new secret keys appear.
    pub(super) fn issue(&mut self, kinds: &[KeyKind]) -> WorkspaceView {
        self.keys.public_generation += u32::from(kinds.contains(&KeyKind::Public));
        let mut view = self.view();
        for kind in kinds {
            let (shown, stored) = match kind {
                KeyKind::Admin => (&mut view.admin_key, &mut self.keys.admin),
                KeyKind::Integration => (&mut view.integration_key, &mut self.keys.integration),
                KeyKind::Relay => (&mut view.relay_key, &mut self.keys.relay),
                KeyKind::Public => continue,
            };
            let (key, hash) = KeyHash::issue(kind.name(), self.id);
            (*shown, *stored) = (Some(key), hash);
        }
        view
    }
}
