//! Tests files on the deployed stack: upload in a form's body, direct upload, download and deletion.

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::{Value, json};

use super::Api;
use crate::admin_client::succeed;
use crate::local_aws::items;
use crate::process::eventually;

pub async fn round_trip(api: &Api) -> Result<()> {
    let form = api.form(json!({"name": "Applications"})).await?;
    let content: Vec<u8> = (0..=u8::MAX).cycle().take(100_000).collect();
    let token = upload_directly(api, &form, &content).await?;
    let head = format!(
        "--x\r\nContent-Disposition: form-data; name=portfolio\r\n\r\n{token}\r\n\
         --x\r\nContent-Disposition: form-data; name=cv; filename=cv.pdf\r\n\r\n"
    );
    let submit = api.request(Method::POST, &format!("/f/{form}/"));
    let body = [head.as_bytes(), &content, b"\r\n--x--\r\n"].concat();
    succeed(submit.header("content-type", "multipart/form-data; boundary=x").body(body)).await?;

    let listed = eventually("the submission to be listed", async || {
        let listed = api.admin.get(&format!("/submissions?form_id={form}")).await?;
        Ok(listed[0].is_object().then_some(listed))
    })
    .await?;
    let (id, files) = (text(&listed[0]["id"])?, items(&listed[0]["files"]));
    ensure!(files.len() == 2, "the submission does not have both files: {listed}");
    let mut urls = Vec::new();
    for file in files {
        let download = api.request(Method::GET, &format!("/api/v1/submissions/{id}/files/{}", text(&file["id"])?));
        let redirect = download.bearer_auth(&api.admin_key).send().await?;
        let url = redirect.headers().get("location").context("no redirect to the file")?.to_str()?.to_owned();
        ensure!(api.client.get(&url).send().await?.bytes().await? == content, "{file} came back changed");
        urls.push(url);
    }

    let delete = api.request(Method::DELETE, &format!("/api/v1/submissions/{id}"));
    succeed(delete.bearer_auth(&api.admin_key)).await?;
    for url in urls {
        // S3 answers 403 for a missing object, because the function that signed the URL may not list the bucket.
        let is_gone = async || Ok(api.client.get(&url).send().await?.status().is_client_error().then_some(()));
        eventually("the file's deletion", is_gone).await?;
    }
    Ok(())
}

/// Returns the token to submit.
async fn upload_directly(api: &Api, form: &str, content: &[u8]) -> Result<String> {
    let ask = api.request(Method::POST, &format!("/public/v1/forms/{form}/uploads"));
    let reply = succeed(ask.json(&json!({"name": "portfolio.pdf", "size": content.len()}))).await?;
    let signed = serde_json::from_str::<Value>(&reply)?["data"].take();
    let mut put = api.client.put(text(&signed["url"])?).body(content.to_vec());
    for (name, value) in signed["headers"].as_object().context("the upload has no headers")? {
        put = put.header(name, text(value)?);
    }
    succeed(put).await?;
    Ok(text(&signed["token"])?.to_owned())
}

fn text(value: &Value) -> Result<&str> {
    value.as_str().with_context(|| format!("{value} is not text"))
}
