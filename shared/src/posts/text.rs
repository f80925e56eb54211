//! A post's text as it is stored: the source, its HTML and the teaser, each an item so that a locked read never
//! fetches the locked half.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Post, markdown, teaser};
use crate::body::Fields;
use crate::ids::PostId;
use crate::outbox::Change;
use crate::table::{Found, Item, Key};
use crate::{App, Error, Result};

/// An item holds 400 KB, keys and names included.
const MAX_ITEM_KB: usize = 390;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Source {
    pub body: String,
    pub components: Vec<Fields>,
    pub sources: Vec<Value>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Whole {
    pub html: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Teaser {
    pub body: String,
    pub html: String,
}

pub(super) trait Part: Serialize + DeserializeOwned {
    const NAME: &'static str;

    fn key(post: PostId) -> Key<Text<Self>> {
        Key::alone(format!("{}#post#{post}#{}", post.workspace(), Self::NAME))
    }

    /// The part that was saved together with `post`. Any other means that the post has just changed.
    fn among(found: &Found, post: &Post) -> Result<Self> {
        let text = found.get(&Self::key(post.head.id))?.filter(|text| text.edition == post.edition);
        text.map(|text| text.item.part).ok_or_else(|| Error::stale("the post changed while it was read"))
    }
}

impl Part for Source {
    const NAME: &'static str = "source";
}

impl Part for Whole {
    const NAME: &'static str = "html";
}

impl Part for Teaser {
    const NAME: &'static str = "teaser";
}

#[derive(Serialize, Deserialize)]
pub(super) struct Text<P> {
    post_id: PostId,
    edition: String,
    #[serde(flatten)]
    part: P,
}

impl<P: Part> Item for Text<P> {
    const JSON_FIELDS: &'static [&'static str] = &["components", "sources"];

    fn key(&self) -> Key<Self> {
        P::key(self.post_id)
    }
}

pub(super) async fn source(app: &App, post: &Post) -> Result<Source> {
    Source::among(&app.table.get_many([Source::key(post.head.id).raw()]).await?, post)
}

pub(super) fn save(change: &mut Change, post: &Post, source: &Source) -> Result<()> {
    put(change, post, source.clone());
    put(change, post, Whole { html: render(&source.body, 0)? });
    let blocks = post.head.gated_form_id.and(post.head.gate_after_paragraph).unwrap_or(0);
    let body = teaser::cut(&source.body, blocks.try_into().unwrap_or(0));
    put(change, post, Teaser { html: render(&body, body.len())?, body });
    Ok(())
}

fn put(change: &mut Change, post: &Post, part: impl Part) {
    change.put(&Text { post_id: post.head.id, edition: post.edition.clone(), part });
}

/// `beside` is how many bytes the HTML shares its item with.
fn render(body: &str, beside: usize) -> Result<String> {
    let room = MAX_ITEM_KB * 1024 - beside;
    markdown::render(body, room).ok_or_else(|| {
        Error::too_large(format!("body cannot be stored: as HTML it is over {} KB; split the post", room / 1024))
    })
}

pub(super) fn remove(change: &mut Change, post: PostId) {
    change.remove(&Source::key(post));
    change.remove(&Whole::key(post));
    change.remove(&Teaser::key(post));
}
