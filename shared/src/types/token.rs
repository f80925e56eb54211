//! Signed tokens for links and cookies. Tokens are never stored, and a token is valid only for the purpose it was
//! signed for.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use hmac::{Hmac, KeyInit, Mac};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::Sha256;
use subtle::ConstantTimeEq;

/// A token's payload. Tokens outlive releases, so neither the purpose nor the serialized shape may change.
pub trait Claims: Serialize + DeserializeOwned {
    const PURPOSE: &'static str;
}

/// HMAC-SHA256 of `message`.
pub fn hmac(key: &[u8], message: &[u8]) -> [u8; 32] {
    let mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    mac.chain_update(message).finalize().into_bytes().into()
}

/// HMAC-SHA256 with `purpose` as a domain separator, so that hashes made for different purposes never collide.
pub fn keyed_hash(key: &str, purpose: &str, message: &[u8]) -> [u8; 32] {
    hmac(key.as_bytes(), &[purpose.as_bytes(), b"\0", message].concat())
}

#[derive(Clone)]
pub struct Signer {
    /// The current secret, then the retired ones, which only verify.
    secrets: Vec<String>,
}

impl Signer {
    pub fn new<'a>(current: &'a str, retired: impl IntoIterator<Item = &'a str>) -> Self {
        let retired = retired.into_iter().map(str::trim).filter(|secret| !secret.is_empty());
        Self { secrets: std::iter::once(current).chain(retired).map(str::to_owned).collect() }
    }

    pub fn sign<C: Claims>(&self, claims: &C) -> String {
        let payload = serde_json::to_vec(claims).expect("claims are plain data");
        format!("{}.{}", BASE64.encode(&payload), BASE64.encode(self.hash(C::PURPOSE, &payload)))
    }

    pub fn verify<C: Claims>(&self, token: &str) -> Option<C> {
        let (payload, signature) = token.trim().split_once('.')?;
        let (payload, signature) = (BASE64.decode(payload).ok()?, BASE64.decode(signature).ok()?);
        self.secrets.iter().find(|secret| keyed_hash(secret, C::PURPOSE, &payload).ct_eq(&signature).into())?;
        serde_json::from_slice(&payload).ok()
    }

    /// A hash under the current secret, for values that need not survive its rotation.
    pub fn hash(&self, purpose: &str, message: &[u8]) -> [u8; 32] {
        keyed_hash(&self.secrets[0], purpose, message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, Serialize, serde::Deserialize)]
    struct Open(u8);
    #[derive(Debug, PartialEq, Serialize, serde::Deserialize)]
    struct Close(u8);

    impl Claims for Open {
        const PURPOSE: &'static str = "open";
    }

    impl Claims for Close {
        const PURPOSE: &'static str = "close";
    }

    #[test]
    fn a_token_works_only_for_its_purpose_and_payload() {
        let signer = Signer::new("secret", []);
        let token = signer.sign(&Open(7));
        assert_eq!(signer.verify(&token), Some(Open(7)));
        assert_eq!(signer.verify::<Close>(&token), None);
        let signature = token.split_once('.').unwrap().1;
        assert_eq!(signer.verify::<Open>(&format!("{}.{signature}", BASE64.encode("8"))), None);
    }

    #[test]
    fn a_retired_secret_still_verifies_and_an_empty_one_does_not() {
        let token = Signer::new("old", []).sign(&Open(7));
        assert_eq!(Signer::new("new", ["older", " old"]).verify(&token), Some(Open(7)));
        assert_eq!(Signer::new("new", []).verify::<Open>(&token), None);
        assert_eq!(Signer::new("new", [""]).verify::<Open>(&Signer::new("", []).sign(&Open(7))), None);
    }
}
