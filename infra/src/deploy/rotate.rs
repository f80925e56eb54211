//! Replacing the signing secret and the root key of a deployed stack, without shipping new code.

use std::time::Duration;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::time::sleep;

use super::{Description, Stack};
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
        self.replace_secret(&stack, arn, &new, "SigningSecretVersion").await
    }

    /// Returns the new key.
    pub async fn rotate_root_key(&self) -> Result<String> {
        let (stack, key) = (self.describe().await?, random_secret()?);
        self.replace_secret(&stack, stack.output("RootKeyArn")?, &key, "RootKeyVersion").await?;
        Ok(key)
    }

    /// Stores the value, then sets the stack parameter `parameter` to the new version id, which makes CloudFormation
    /// pass the new value to the functions.
    async fn replace_secret(&self, stack: &Description, arn: &str, value: &str, parameter: &str) -> Result<()> {
        let input = json!({"SecretId": arn, "SecretString": value});
        let stored = self.account.call("secretsmanager", "put_secret_value", input).await?;

        let parameters: Vec<_> = (stack.parameters.keys())
            .filter(|name| *name != parameter)
            .map(|name| json!({"ParameterKey": name, "UsePreviousValue": true}))
            .chain([json!({"ParameterKey": parameter, "ParameterValue": stored["VersionId"]})])
            .collect();
        let update = json!({
            "StackName": self.name,
            "UsePreviousTemplate": true,
            "Parameters": parameters,
            "Capabilities": ["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
        });
        self.account.call("cloudformation", "update_stack", update).await?;

        loop {
            sleep(Duration::from_secs(2)).await;
            let status = self.describe().await?.status;
            if !status.ends_with("IN_PROGRESS") {
                ensure!(status == "UPDATE_COMPLETE", "the stack is in {status}: rotate again");
                return Ok(());
            }
        }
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
