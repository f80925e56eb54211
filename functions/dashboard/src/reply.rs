//! What a page returns, and the response that each outcome becomes.

use std::sync::Arc;

use askama::Template;
use axum::Extension;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use postern_core::Error;
use postern_core::error::Code;
use postern_core::export::Export;
use postern_core::http::{self, Response, ResponseExt};

use crate::ROOT;
use crate::editor::Kind;
use crate::owner::Owner;
use crate::session::{Flash, Session};
use crate::ui::{self, Action, Block, Card, Screen, words};

pub type Reply = Result<Outcome, Failure>;

pub struct Failure(Error);

pub enum Outcome {
    Show(Box<Screen>),
    Done(Done),
    Download(Export),
    /// To a file in the bucket.
    Redirect(String),
    Failed(Error),
    SignedOut,
}

/// A change that was made: where to go next, and what to say there.
pub struct Done {
    to: String,
    flash: Flash,
    session: Option<Session>,
}

impl Done {
    pub fn new(to: String, message: &str) -> Self {
        Self { to, flash: Flash { message: message.to_owned(), secret: None }, session: None }
    }

    pub fn revealing(mut self, secret: Option<String>) -> Self {
        self.flash.secret = secret;
        self
    }

    /// Takes the place of the current session.
    pub fn in_session(self, session: Option<Session>) -> Self {
        Self { session, ..self }
    }
}

pub fn done(to: String, message: &str) -> Reply {
    Ok(Outcome::Done(Done::new(to, message)))
}

impl Screen {
    pub fn show(self) -> Reply {
        Ok(Outcome::Show(Box::new(self)))
    }
}

/// A page that asks before something is done for good.
pub struct Question<'a> {
    pub title: String,
    pub warning: &'a str,
    pub button: &'a str,
    pub back: String,
}

impl Question<'_> {
    /// A GET gets the question. Only its button's POST runs `act`.
    pub async fn ask(self, owner: &Owner, act: impl Future<Output = postern_core::Result<Done>>) -> Reply {
        if owner.posted.is_some() {
            return Ok(Outcome::Done(act.await?));
        }
        let answers =
            vec![Action::post(self.button, at!("{}", owner.path)).grave(), Action::link("Go back", self.back)];
        let card = Card::plain(Block::Text(self.warning.to_owned())).with(Block::Actions(answers));
        Screen::new(self.title).narrow().card(card).show()
    }

    /// The same, where what follows does not depend on what `act` gives.
    pub async fn guard<T>(
        self,
        owner: &Owner,
        act: impl Future<Output = postern_core::Result<T>>,
        done: Done,
    ) -> Reply {
        self.ask(owner, async { act.await.map(|_| done) }).await
    }
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

/// The outcome passes through the router as it is, so that one place frames every page and sets every cookie.
impl IntoResponse for Outcome {
    fn into_response(self) -> axum::response::Response {
        Extension(Arc::new(self)).into_response()
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> axum::response::Response {
        Outcome::Failed(self.0).into_response()
    }
}

impl Outcome {
    pub fn respond(self, owner: &Owner) -> Response {
        let app = &owner.app;
        match self {
            Self::Show(screen) => framed(&screen, owner),
            Self::Download(file) => file.reply(app, "", ""),
            Self::Redirect(url) => http::redirect(StatusCode::FOUND, &url),
            Self::Failed(error) => failure(&error, Some(owner)),
            Self::Done(Done { to, flash, session }) => {
                let mut response = http::redirect(StatusCode::SEE_OTHER, &to);
                session.iter().for_each(|session| session.store(app, &mut response));
                session.as_ref().unwrap_or(&owner.session).set_flash(app, &mut response, Some(flash));
                response
            }
            Self::SignedOut => {
                let mut response = http::redirect(StatusCode::SEE_OTHER, &at!("{}", crate::sign_in::PATH));
                Session::forget(app, &mut response);
                response
            }
        }
    }
}

#[derive(Template)]
#[template(path = "screen.html")]
struct Framed<'a> {
    screen: &'a Screen,
    owner: &'a Owner,
    csrf: String,
}

#[derive(Template)]
#[template(path = "failure.html")]
struct Unframed<'a> {
    title: &'a str,
    message: &'a str,
}

fn framed(screen: &Screen, owner: &Owner) -> Response {
    let mut response = http::page(screen.status, &Framed { screen, owner, csrf: owner.session.token(&owner.app) });
    if owner.flash.is_some() {
        owner.session.set_flash(&owner.app, &mut response, None);
    }
    response
}

pub fn failure(error: &Error, owner: Option<&Owner>) -> Response {
    error.log();
    let title = match error.code {
        Code::NotFound => "Not found",
        Code::Unavailable | Code::Internal => "Please try again",
        _ => "That did not work",
    };
    let (status, message) = (error.code.status(), words::sentence(&error.message));
    let response = match owner {
        Some(owner) => {
            let place = ui::nav::place_of(&owner.path);
            let back = Action::link(format!("Go to {}", place.label), format!("{ROOT}{}", place.path));
            let card = Card::plain(Block::Text(message)).with(Block::Actions(vec![back]));
            framed(&Screen { status, ..Screen::new(title).narrow().card(card) }, owner)
        }
        None => http::page(status, &Unframed { title, message: &message }),
    };
    response.with_retry_after(error)
}
