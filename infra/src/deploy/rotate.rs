//! Replacing the signing secret and the root key of a deployed stack, without shipping new code.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::stack::{Description, Stack};
use crate::random_secret;

/// The value of the template's `SigningSecret`.
#[derive(Deserialize, Serialize)]
struct SigningSecret {
    current: String,
    /// Comma-separated. Tokens signed with these still verify.
    #[serde(default)]
    retired: String,
}

impl SigningSecret {
    fn succeeded_by(self, current: String, forget: bool) -> Self {
        let retired = match (forget, self.retired.as_str()) {
            // Listing the new secret as retired accepts no extra tokens, and keeps the template's dynamic reference
            // from resolving to an empty value.
            (true, _) => current.clone(),
            (false, "") => self.current,
            (false, earlier) => format!("{},{earlier}", self.current),
        };
        Self { current, retired }
    }
}

impl Stack {
    /// Links and tokens signed so far go on working, unless `forget` is set.
    pub async fn rotate_signing_secret(&self, forget: bool) -> Result<()> {
        let stack = self.describe().await?;
        let arn = stack.output("SigningSecretArn")?;
        let old: SigningSecret = serde_json::from_str(&self.secret(arn).await?)?;
        let new = serde_json::to_string(&old.succeeded_by(random_secret()?, forget))?;
        self.replace_secrets(&stack, &[("SigningSecret", &new)]).await
    }

    /// Returns the new key.
    pub async fn rotate_root_key(&self) -> Result<String> {
        let (stack, key) = (self.describe().await?, random_secret()?);
        self.replace_secrets(&stack, &[("RootKey", &key)]).await?;
        Ok(key)
    }

    /// Gives the stack another stack's secrets, as Secrets Manager held them.
    pub(super) async fn adopt_secrets(&self, stack: &Description, signing_secret: &str, root_key: &str) -> Result<()> {
        let mut secret: SigningSecret = serde_json::from_str(signing_secret)?;
        if secret.retired.is_empty() {
            secret.retired.clone_from(&secret.current);
        }
        self.replace_secrets(stack, &[("SigningSecret", &serde_json::to_string(&secret)?), ("RootKey", root_key)]).await
    }

    /// Stores each value in the secret with that logical id. Then a parameter names the new version, which makes the
    /// functions read it.
    async fn replace_secrets(&self, stack: &Description, secrets: &[(&str, &str)]) -> Result<()> {
        let unchanged = |name: &String| (name.clone(), json!({"ParameterKey": name, "UsePreviousValue": true}));
        let mut parameters: BTreeMap<_, _> = stack.parameters.keys().map(unchanged).collect();
        for (id, value) in secrets {
            let input = json!({"SecretId": stack.output(&format!("{id}Arn"))?, "SecretString": value});
            let stored = self.account.call("secretsmanager", "put_secret_value", input).await?;
            let name = format!("{id}Version");
            parameters.insert(name.clone(), json!({"ParameterKey": name, "ParameterValue": stored["VersionId"]}));
        }
        let parameters: Vec<_> = parameters.into_values().collect();
        let update = json!({
            "StackName": self.name,
            "UsePreviousTemplate": true,
            "Parameters": parameters,
            "Capabilities": ["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
        });
        self.account.call("cloudformation", "update_stack", update).await?;
        let status = self.wait(&self.name).await?.map(|stack| stack.status).unwrap_or_default();
        ensure!(status == "UPDATE_COMPLETE", "the stack is in {status}, so run the command again");
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_earlier_secret_is_kept_until_forgotten() {
        let generated: SigningSecret = serde_json::from_str(r#"{"current": "a"}"#).unwrap();
        let twice = generated.succeeded_by("b".into(), false).succeeded_by("c".into(), false);
        assert_eq!((&*twice.current, &*twice.retired), ("c", "b,a"));
        assert_eq!(twice.succeeded_by("d".into(), true).retired, "d");
    }
}
