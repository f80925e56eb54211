//! The context of a page handler: the signed-in workspace and the request's parameters.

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
    /// The request path, relative to the dashboard's root.
    pub path: String,
    pub query: Params,
    /// The form fields of a POST whose origin and CSRF token have been checked.
    pub posted: Option<Params>,
}

impl PageContext {
    /// The URL of this page with a different query.
    pub fn here(&self, query: &Params) -> String {
        query.on(&at!("{}", self.path))
    }

    pub fn paging(&self) -> Result<Paging> {
        Ok(Paging { limit: PAGE_SIZE, cursor: self.query.read("cursor")? })
    }

    /// One page of a list, with its "Newest" and "Older" links.
    pub fn list(&self, page: Page<Row>, empty: Empty) -> Block {
        let page_link = |label, cursor: &str| Action::link(label, self.here(&self.query.with("cursor", cursor)));
        let newest = (!self.query.get("cursor").is_empty()).then(|| page_link("Newest", ""));
        let older = page.next.as_ref().map(|next| page_link("Older", &next.to_string()));
        let links: Vec<_> = newest.into_iter().chain(older).collect();
        match (page.entries.is_empty(), links.is_empty()) {
            (true, true) => Block::Empty(empty),
            (true, false) => Block::Rows(vec![Row::new("Nothing on this page")], links),
            (false, _) => Block::Rows(page.into_items().collect(), links),
        }
    }

    /// One tab for each choice. A tab sets the query parameter `name` and returns to the list's first page.
    pub fn tabs(&self, name: &str, choices: &[(&str, &str)]) -> Vec<(Action, bool)> {
        let tab = |&(value, label): &(&str, &str)| {
            let query = self.query.with("cursor", "").with(name, value);
            (Action::link(label, self.here(&query)), self.query.get(name) == value)
        };
        choices.iter().map(tab).collect()
    }
}
