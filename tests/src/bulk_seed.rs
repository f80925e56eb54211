//! Filling a workspace with many records quickly, by writing copies of real ones straight into the table.
//!
//! The items are the core's own, so lists, exports, erasure and purges treat them like any other. No mail is
//! sent and no rule runs. The summary counts the submissions once the world has been drained.

use std::ops::Range;
use std::time::Duration;

use postern_core::domain::contacts::{self, ContactLookup, Profile};
use postern_core::domain::submissions;
use postern_core::domain::workspaces::{self, Workspace};
use postern_core::storage::outbox::UnitOfWork;
use postern_core::storage::table::Transaction;
use postern_core::types::email_address::EmailAddress;
use postern_core::types::ids::SubmissionId;
use serde_json::Value;

use crate::{TestWorkspace, text};

const SPACING: Duration = Duration::from_millis(100);

/// The address of record `n`, the same for its submission and its contact.
pub fn email(n: usize) -> String {
    format!("person{n}@example.com")
}

/// Adds a copy of `model`, a stored submission with an `email` field, for each of `numbers`. Each is a little older
/// than the one before, comes from [`email`], and has its timeline entry.
pub async fn submissions(site: &TestWorkspace, model: &Value, numbers: Range<usize>) {
    let (id, workspace) = (text(&model["id"]), workspace(site).await);
    let model = submissions::get(&site.app, workspace.id, id.parse().unwrap()).await.unwrap().item;
    write(site, &workspace, numbers, 2, |change, n| {
        let mut copy = model.clone();
        copy.id = SubmissionId::from_hash(workspace.hash("bulk", &format!("{id} {n}")));
        copy.data["email"] = email(n).into();
        copy.contact_id = copy.email().map(|address| contacts::id_of(&workspace, &address));
        copy.created_at = model.created_at - SPACING * (1 + n as u32);
        copy.save(change, None);
    })
    .await;
}

/// Adds a contact for each of `numbers`. None of them may exist yet.
pub async fn contacts(site: &TestWorkspace, numbers: Range<usize>) {
    let workspace = workspace(site).await;
    write(site, &workspace, numbers, 1, |change, n| {
        let address = EmailAddress::parse(&email(n)).unwrap();
        let person = ContactLookup::unknown(workspace.id, contacts::id_of(&workspace, &address));
        let mut edit = person.edit_or_create(&address, "bulk", None, change.now - SPACING * (1 + n as u32));
        edit.fill(&workspace, Profile { first_name: Some(format!("Person {n}")), ..Profile::default() });
        edit.silence();
        edit.save(change);
    })
    .await;
}

async fn workspace(site: &TestWorkspace) -> Workspace {
    workspaces::find(&site.app, site.id.parse().unwrap()).await.unwrap().unwrap()
}

/// `add` writes `items` items for each number.
async fn write(
    site: &TestWorkspace,
    workspace: &Workspace,
    numbers: Range<usize>,
    items: usize,
    add: impl Fn(&mut UnitOfWork, usize),
) {
    let mut facts = Vec::new();
    site.without_stream(async {
        for numbers in numbers.collect::<Vec<_>>().chunks(Transaction::MAX_ACTIONS / items) {
            let mut change = UnitOfWork::new(&site.app, workspace.id);
            numbers.iter().for_each(|&n| add(&mut change, n));
            site.app.table.commit(std::mem::take(&mut *change)).await.unwrap();
            facts.push(change);
            // Or the record of calls would hold the whole table again.
            site.aws.take_calls();
        }
    })
    .await;
    // What is left of each change is its count for the summary, which does need the stream.
    for change in facts {
        change.commit(&site.app).await.unwrap();
    }
    site.aws.take_calls();
}
