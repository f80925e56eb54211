//! A client for one workspace, with helpers for the owner's admin requests and for visitors' submissions.

use std::rc::Rc;
use std::sync::Arc;

use postern_infra::mail_decode::Message;
use serde_json::{Value, json};

use crate::{PUBLIC_URL, Reply, Request, TestApp, text};

pub struct TestWorkspace {
    pub test_app: Rc<TestApp>,
    pub id: String,
    pub admin_key: String,
    pub integration_key: String,
    pub relay_key: String,
    pub public_key: String,
}

pub struct Form<'a> {
    site: &'a TestWorkspace,
    pub id: String,
    pub key: String,
}

impl std::ops::Deref for TestWorkspace {
    type Target = TestApp;

    fn deref(&self) -> &TestApp {
        &self.test_app
    }
}

impl TestWorkspace {
    pub fn new(test_app: Rc<TestApp>, workspace: &Value) -> Self {
        let [id, admin_key, integration_key, relay_key, public_key] =
            ["id", "admin_key", "integration_key", "relay_key", "public_key"]
                .map(|name| text(&workspace[name]).to_owned());
        Self { test_app, id, admin_key, integration_key, relay_key, public_key }
    }

    /// A request with the admin key to a path under `/api/v1`.
    pub fn admin(&self, method: &str, path: &str) -> Request<'_> {
        self.request(method, &format!("/api/v1{path}")).bearer(&self.admin_key)
    }

    pub async fn get(&self, path: &str) -> Value {
        self.admin("GET", path).await.data()
    }

    /// The first page of a list.
    pub async fn list(&self, path: &str) -> Vec<Value> {
        serde_json::from_value(self.get(path).await).unwrap()
    }

    /// Every page of a list.
    pub async fn everything(&self, path: &str) -> Vec<Value> {
        let (mut items, mut cursor) = (Vec::new(), String::new());
        loop {
            let joiner = if path.contains('?') { '&' } else { '?' };
            let mut page =
                self.admin("GET", &format!("{path}{joiner}limit=200&cursor={cursor}")).await.expect(200).json();
            items.append(page["data"].as_array_mut().unwrap());
            let Some(next) = page["next_cursor"].as_str() else { return items };
            cursor = next.to_owned();
        }
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.admin("POST", path).json(body).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        self.admin("PATCH", path).json(body).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.admin("DELETE", path).await
    }

    /// Creates a resource and returns its id.
    pub async fn create(&self, path: &str, body: Value) -> String {
        text(&self.post(path, body).await.expect(201).data()["id"]).to_owned()
    }

    /// Creates a form, named "Contact" unless `settings` names it.
    pub async fn form(&self, mut settings: Value) -> Form<'_> {
        settings.as_object_mut().unwrap().entry("name").or_insert("Contact".into());
        let form = self.post("/forms", settings).await.expect(201).data();
        Form { site: self, id: text(&form["id"]).to_owned(), key: text(&form["api_key"]).to_owned() }
    }

    /// Sends a presigned upload to the bucket, as a browser would, and returns the status.
    pub fn put_signed(&self, signed: &Value, content: &[u8]) -> u16 {
        let headers = signed["headers"].as_object().unwrap().iter();
        let headers: Vec<_> = headers.map(|(name, value)| (name.as_str(), text(value))).collect();
        self.aws.bucket.answer(text(&signed["method"]), text(&signed["url"]), &headers, content).0
    }

    /// Follows a redirect to the bucket and returns the file, or `None` if the bucket refuses the URL or has no such
    /// file.
    pub fn download(&self, redirect: Reply) -> Option<Vec<u8>> {
        let (status, content) = self.aws.bucket.answer("GET", &redirect.expect(302).headers["location"], &[], &[]);
        (status == 200).then_some(content)
    }

    /// The content of a submission's file, through the admin API.
    pub async fn file(&self, submission: &Value, index: usize) -> Option<Vec<u8>> {
        let path =
            format!("/submissions/{}/files/{}", text(&submission["id"]), text(&submission["files"][index]["id"]));
        self.download(self.admin("GET", &path).await)
    }

    /// The contact with this address, or null.
    pub async fn contact(&self, email: &str) -> Value {
        let email: String = form_urlencoded::byte_serialize(email.as_bytes()).collect();
        self.list(&format!("/contacts?email={email}")).await.pop().unwrap_or_default()
    }

    /// The path of the contact with this address.
    pub async fn contact_path(&self, email: &str) -> String {
        format!("/contacts/{}", text(&self.contact(email).await["id"]))
    }

    /// The contact's timeline entries of one type, newest first.
    pub async fn timeline(&self, email: &str, kind: &str) -> Vec<Value> {
        let entries = self.list(&format!("{}/timeline?limit=200", self.contact_path(email).await)).await;
        entries.into_iter().filter(|entry| entry["type"] == kind).collect()
    }

    /// Drains the queues, then returns every mail sent to `address`.
    pub async fn mails_to(&self, address: &str) -> Vec<Arc<Message>> {
        self.drain().await;
        self.aws.mails().into_iter().filter(|mail| mail.to == [address]).collect()
    }

    /// The token in the last confirmation mail to `address`.
    pub async fn confirmation_token(&self, address: &str) -> String {
        let mails = self.mails_to(address).await;
        let link = link_in(mails.last().expect("a mail was sent"), "/api/forms/verify");
        link.split_once("?token=").unwrap().1.to_owned()
    }

    /// The request that the confirmation page's button sends.
    pub fn click(&self, token: &str) -> Request<'_> {
        self.request("POST", "/api/forms/verify").navigating().form(&[("token", token)])
    }

    /// Follows the last confirmation mail to `address` and presses the button.
    pub async fn confirm(&self, address: &str) -> Reply {
        self.click(&self.confirmation_token(address).await).await
    }
}

impl<'a> Form<'a> {
    /// The form's path under `/api/v1`.
    pub fn path(&self) -> String {
        format!("/forms/{}", self.id)
    }

    pub fn post(&self) -> Request<'a> {
        self.site.request("POST", &format!("/api/forms/{}", self.id))
    }

    /// A request to `/f/{id}`, the route that accepts any HTML form.
    pub fn post_any(&self) -> Request<'a> {
        self.site.request("POST", &format!("/f/{}", self.id))
    }

    pub fn ask_upload(&self, name: &str, size: usize) -> Request<'a> {
        let path = format!("/public/v1/forms/{}/uploads", self.id);
        self.site.request("POST", &path).json(json!({ "name": name, "size": size, "content_type": "application/pdf" }))
    }

    /// Uploads a file directly to the bucket, and returns the token to submit.
    pub async fn upload(&self, name: &str, content: &[u8]) -> String {
        let signed = self.ask_upload(name, content.len()).await.data();
        assert_eq!(self.site.put_signed(&signed, content), 200);
        text(&signed["token"]).to_owned()
    }

    pub fn submit(&self, fields: Value) -> Request<'a> {
        self.post().json(fields)
    }

    /// Submits `fields` and returns the stored submission.
    pub async fn take(&self, fields: Value) -> Value {
        self.stored(self.submit(fields).await).await
    }

    /// Fetches the submission whose id is in a successful reply.
    pub async fn stored(&self, reply: Reply) -> Value {
        self.site.get(&format!("/submissions/{}", text(&reply.expect(200).json()["submission_id"]))).await
    }

    /// Submits an address and nothing else.
    pub fn lead(&self, email: &str) -> Request<'a> {
        self.submit(json!({ "email": email }))
    }
}

/// The link in a mail's text that leads to `path` on this deployment.
#[track_caller]
pub fn link_in(mail: &Message, path: &str) -> String {
    let start = format!("{PUBLIC_URL}{path}");
    let link = mail.text.split_whitespace().find(|word| word.starts_with(&start));
    link.unwrap_or_else(|| panic!("no link to {path} in {}", mail.text)).to_owned()
}
