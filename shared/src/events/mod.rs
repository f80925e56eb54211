//! Events: what an owner publishes, who has a seat, and who is waiting for one.

pub mod calendar;
mod dates;
mod description;
pub mod feed;
pub mod held;
pub mod letters;
pub mod links;
mod price;
pub mod promotion;
pub mod registrations;
mod seats;
mod settings;
pub mod signup;
mod waiting;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::description::Description;
pub use self::price::Price;
pub use self::seats::Seats;
pub use self::settings::{ConsentMode, EventSettings};
use crate::clock::Time;
use crate::ids::{EventId, WorkspaceId};
use crate::outbox::{Change, Job};
use crate::patch::{self, Patch};
use crate::table::{Found, Item, Key, Page, Paging, RawKey, Shelf, Stored, retry};
use crate::workspaces::{self, Workspace};
use crate::{App, Result};

pub const SHELF: Shelf<Event, EventId> = Shelf::new("event");

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    pub id: EventId,
    pub settings: EventSettings,
    /// Worked out on saving, so that the public functions need no sanitiser.
    pub description: Option<Description>,
    /// Counts the saves. A seat is given only under the edition that it was decided on.
    edition: u32,
    /// Counts the changes of time and place, by which a calendar tells a newer entry from an older one.
    sequence: u32,
    pub created_at: Time,
    pub updated_at: Time,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Event")]
pub struct EventView {
    pub id: EventId,
    #[serde(flatten)]
    pub settings: EventSettings,
    pub display_date: String,
    pub display_price: Option<String>,
    /// The hosted page, or the `eventbrite_url`.
    pub registration_url: Option<String>,
    pub registered_count: u32,
    pub waitlisted_count: u32,
    pub created_at: Time,
    pub updated_at: Time,
}

impl Item for Event {
    const JSON_FIELDS: &'static [&'static str] = &["settings", "description"];
    const COPIES: u8 = 4;

    fn key(&self) -> Key<Self> {
        key(self.id)
    }
}

pub fn key(id: EventId) -> Key<Event> {
    SHELF.key(id.workspace(), id)
}

/// Why an event takes no registrations here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closed {
    /// There is none, or it is not published. Visitors cannot tell which.
    NotFound,
    Ended,
    OnEventbrite,
}

impl Event {
    /// What visitors know it as.
    pub fn title(&self) -> &str {
        self.settings.website_title.as_deref().unwrap_or(&self.settings.name)
    }

    pub fn is_on_eventbrite(&self) -> bool {
        self.settings.external_event_id.is_some()
    }

    pub fn page_url(&self, app: &App) -> String {
        app.link(format_args!("/rsvp/{}", self.id))
    }

    pub fn registration_url(&self, app: &App) -> Option<String> {
        if self.is_on_eventbrite() { self.settings.eventbrite_url.clone() } else { Some(self.page_url(app)) }
    }

    /// An event with no end time is over once it starts.
    pub fn ends_at(&self) -> Time {
        self.settings.end_time.unwrap_or(self.settings.start_time)
    }

    pub fn has_ended(&self, now: Time) -> bool {
        self.ends_at() <= now
    }

    pub fn check_open(&self, now: Time) -> Result<(), Closed> {
        match self {
            _ if !self.settings.is_published => Err(Closed::NotFound),
            _ if self.has_ended(now) => Err(Closed::Ended),
            _ if self.is_on_eventbrite() => Err(Closed::OnEventbrite),
            _ => Ok(()),
        }
    }

    fn view(self, app: &App, seats: &Seats) -> EventView {
        EventView {
            id: self.id,
            display_date: self.settings.display_date(),
            display_price: self.settings.display_price(),
            registration_url: self.registration_url(app),
            registered_count: seats.taken(),
            waitlisted_count: seats.waiting(),
            settings: self.settings,
            created_at: self.created_at,
            updated_at: self.updated_at,
        }
    }

    /// Adds the event to `change`, with its seats and its place in the feed.
    fn save(&self, change: &mut Change, old: Option<&Stored<Self>>) {
        change.save(old, self);
        seats::reissue(change, self);
        feed::relist(change, old.map(|old| &old.item), Some(self));
    }
}

/// An event and the workspace that holds it.
pub struct Hosted {
    pub workspace: Workspace,
    pub event: Event,
}

/// The keys of a [`Hosted`], which can be read along with other items.
pub struct HostedKeys(Key<Workspace>, Key<Event>);

impl HostedKeys {
    pub fn new(id: EventId) -> Self {
        Self(workspaces::key(id.workspace()).any_copy(), key(id).any_copy())
    }

    pub fn needs(&self) -> Vec<RawKey> {
        vec![self.0.raw(), self.1.raw()]
    }

    pub fn among(&self, found: &Found) -> Result<Option<Hosted>> {
        let both = found.get(&self.0)?.zip(found.get(&self.1)?);
        Ok(both.map(|(workspace, event)| Hosted { workspace: workspace.item, event: event.item }))
    }
}

/// The event with this id, if visitors can register for it.
pub async fn open(app: &App, id: &str) -> Result<Option<Hosted>> {
    let Ok(keys) = id.parse().map(HostedKeys::new) else { return Ok(None) };
    let hosted = keys.among(&app.table.get_many(keys.needs()).await?)?;
    Ok(hosted.filter(|hosted| hosted.event.check_open(app.now()).is_ok()))
}

pub async fn get(app: &App, workspace: WorkspaceId, id: EventId) -> Result<EventView> {
    let event = SHELF.get(&app.table, workspace, id).await?.item;
    Ok(event.view(app, &Seats::load(app, id).await?))
}

pub async fn list(app: &App, workspace: WorkspaceId, paging: &Paging) -> Result<Page<EventView>> {
    let page = SHELF.page(&app.table, workspace, paging, |_| true).await?;
    let keys: Vec<_> = page.items().flat_map(|event| Seats::needs(event.id)).collect();
    let found = app.table.get_many(keys).await?;
    page.try_filter_map(|event| Seats::among(&found, event.id).map(|seats| Some(event.view(app, &seats))))
}

/// Oldest first.
pub async fn all(app: &App, workspace: WorkspaceId) -> Result<Vec<Event>> {
    SHELF.all(&app.table, workspace).await
}

/// The event as it is stored, without its seat counts.
pub async fn get_stored(app: &App, workspace: WorkspaceId, id: EventId) -> Result<Event> {
    Ok(SHELF.get(&app.table, workspace, id).await?.item)
}

pub async fn create(app: &App, workspace: WorkspaceId, settings: EventSettings) -> Result<EventView> {
    let settings = settings.checked()?;
    let description = Description::of(&settings)?;
    let id = EventId::new(workspace, app.now());
    retry(|| async {
        let mut change = Change::new(app, workspace);
        let event = Event {
            id,
            settings: settings.clone(),
            description: description.clone(),
            edition: 0,
            sequence: 0,
            created_at: change.now,
            updated_at: change.now,
        };
        // It is there already if an earlier attempt landed unseen.
        event.save(&mut change, app.table.get(&key(id)).await?.as_ref());
        change.commit(app).await.map(|()| event.view(app, &Seats::default()))
    })
    .await
}

pub async fn update(app: &App, workspace: WorkspaceId, id: EventId, patch: &Patch) -> Result<EventView> {
    retry(|| async {
        let old = SHELF.get(&app.table, workspace, id).await?;
        let settings = patch::apply(&old.settings, patch)?.checked()?;
        let whereabouts = |of: &EventSettings| (of.start_time, of.end_time, of.location.clone());
        let mut change = Change::new(app, workspace);
        let event = Event {
            description: Description::of(&settings)?,
            edition: old.edition + 1,
            sequence: old.sequence + u32::from(whereabouts(&settings) != whereabouts(&old.settings)),
            settings,
            updated_at: change.now,
            ..old.item
        };
        event.save(&mut change, Some(&old));
        // More seats can let people in, and so can a later end.
        change.queue(Job::Promote { event_id: id });
        let seats = Seats::load(app, id).await?;
        change.commit(app).await.map(|()| event.view(app, &seats))
    })
    .await
}

/// The event is gone at once, and with its seats no registration can follow. The worker removes those it has.
pub fn remove(change: &mut Change, event: &Stored<Event>) {
    change.delete(event);
    seats::remove(change, event.id);
    feed::relist(change, Some(event), None);
    change.queue(Job::PurgeEvent { event_id: event.id });
}
