//! What a page is given: who is signed in, and what they sent.

use std::sync::Arc;

use axum::Extension;
use postern_core::domain::workspaces::Workspace;
use postern_core::storage::table::{Page, Paging};
use postern_core::{App, Result};

use crate::params::Params;
use crate::session::{Flash, Session};
use crate::ui::{Action, Block, Empty, Row};

const PAGE_SIZE: usize = 25;

pub type SignedIn = Extension<Arc<PageContext>>;

pub struct PageContext {
    pub app: Arc<App>,
    pub workspace: Workspace,
    pub session: Session,
    pub flash: Option<Flash>,
    /// Below the dashboard's root.
    pub path: String,
    pub query: Params,
    /// The form of a POST whose origin and token have been checked.
    pub posted: Option<Params>,
}

impl PageContext {
    /// This page with another query.
    pub fn here(&self, query: &Params) -> String {
        query.on(&at!("{}", self.path))
    }

    pub fn paging(&self) -> Result<Paging> {
        Ok(Paging { limit: PAGE_SIZE, cursor: self.query.read("cursor")? })
    }

    /// A page of a list, with the links to its neighbours.
    pub fn list(&self, page: Page<Row>, empty: Empty) -> Block {
        let turn = |label, cursor: &str| Action::link(label, self.here(&self.query.with("cursor", cursor)));
        let newest = (!self.query.get("cursor").is_empty()).then(|| turn("Newest", ""));
        let older = page.next.as_ref().map(|next| turn("Older", &next.to_string()));
        let turns: Vec<_> = newest.into_iter().chain(older).collect();
        match (page.entries.is_empty(), turns.is_empty()) {
            (true, true) => Block::Empty(empty),
            (true, false) => Block::Rows(vec![Row::new("Nothing on this page")], turns),
            (false, _) => Block::Rows(page.into_items().collect(), turns),
        }
    }

    /// Links that set the query's `name` to each value, and start the list again.
    pub fn tabs(&self, name: &str, choices: &[(&str, &str)]) -> Vec<(Action, bool)> {
        let tab = |&(value, label): &(&str, &str)| {
            let query = self.query.with("cursor", "").with(name, value);
            (Action::link(label, self.here(&query)), self.query.get(name) == value)
        };
        choices.iter().map(tab).collect()
    }
}
