//! Sends one request to each of the template's routes on the deployed stack.

use anyhow::{Context, Result, ensure};
use axum::http::Request;
use serde_json::{Value, json};

use super::Deployed;
use crate::local::gateway;
use crate::local_aws::{items, loopback};
use crate::template::{DEFAULT_ROUTE, Route, Template};

pub async fn all_reach_a_function(deployed: &Deployed) -> Result<()> {
    let (account, api) = (&deployed.stack.account, json!({"ApiId": deployed.stack.resource("Api").await?}));
    let routes = account.call("apigatewayv2", "get_routes", api.clone()).await?;
    let integrations = account.call("apigatewayv2", "get_integrations", api).await?;

    for route in Template::load()?.routes() {
        let path = route.path.replace(['{', '+', '}'], "").replace(DEFAULT_ROUTE, "/");
        if route.method == "OPTIONS" {
            let function = target(route, &routes, &integrations).with_context(|| format!("{route:?} has no target"))?;
            preflight(deployed, function, &path).await?;
            continue;
        }
        let response = deployed.request(route.method.replace("ANY", "GET").parse()?, &path).send().await?;
        let status = response.status();
        // Only API Gateway's own errors have a body with nothing but `message`.
        let body: Value = response.json().await.unwrap_or_default();
        let from_gateway = body.as_object().is_some_and(|body| body.keys().eq(["message"]));
        ensure!(!from_gateway && !status.is_server_error(), "{route:?} answered {status}: {body}");
    }
    Ok(())
}

/// The name of the function that the deployed gateway has behind `route`.
fn target<'a>(route: &Route, routes: &Value, integrations: &'a Value) -> Option<&'a str> {
    let key = format!("{} {}", route.method, route.path);
    let deployed = items(&routes["Items"]).iter().find(|deployed| deployed["RouteKey"] == key)?;
    let id = deployed["Target"].as_str()?.strip_prefix("integrations/")?;
    let integration = items(&integrations["Items"]).iter().find(|integration| integration["IntegrationId"] == id)?;
    integration["IntegrationUri"].as_str()?.split_once(":function:")?.1.split('/').next()
}

/// Invokes the function directly, because the emulator answers every OPTIONS request itself where AWS would route it.
async fn preflight(deployed: &Deployed, function: &str, path: &str) -> Result<()> {
    let request = Request::options(path).header("host", "postern.test").header("origin", "https://example.com");
    let event = gateway::event(&request.body(())?.into_parts().0, &[])?;
    let url = format!("{}/2015-03-31/functions/{function}/invocations", deployed.emulator.url);
    let reply: Value = loopback().post(url).json(&event).send().await?.json().await?;
    let allows = reply["headers"]["access-control-allow-methods"].is_string();
    ensure!(reply["statusCode"] == 204 && allows, "OPTIONS {path} answered {reply}");
    Ok(())
}
