//! CSV downloads. An export that is too long for one response is refused, never truncated.

use axum::Router;
use axum::routing::get;
use postern_core::services::export::{self, Export, Options};

use super::{contacts, inbox};
use crate::context::SignedIn;
use crate::reply::{Outcome, Reply};
use crate::ui::{Block, Card, Screen};

pub fn routes() -> Router {
    Router::new().route("/inbox/export", get(submissions)).route("/contacts/export", get(contacts))
}

async fn submissions(context: SignedIn) -> Reply {
    let file =
        export::submissions(&context.app, &context.workspace, &inbox::filter(&context)?, Options::default()).await?;
    download(file, "submissions", context.query.on(&at!("/inbox")))
}

async fn contacts(context: SignedIn) -> Reply {
    let file =
        export::contacts(&context.app, &context.workspace, &contacts::filter(&context)?, Options::default()).await?;
    download(file, "contacts", context.query.on(&at!("/contacts")))
}

fn download(file: Export, what: &str, list: String) -> Reply {
    if file.next.is_none() {
        return Ok(Outcome::Download(file));
    }
    let advice = "A download holds at most 10,000 rows or 4 MB. Filter the list and export it in parts, or use the \
                  command line, which writes any number of rows to one file.";
    let command = Block::Code(format!("postern {what} export -o {what}.csv"), "command");
    let card = Card::plain(Block::Text(advice.to_owned())).with(command);
    Screen::new("Too many for one download").back("Back to the list", list).narrow().card(card).show()
}
