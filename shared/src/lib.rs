//! The rules and the storage behind every Postern function.
//!
//! Modules are listed from the top layer down, and imports only point down. Each subject owns its types, its
//! rules and its table items; no other module knows its keys.

// What spans subjects, and what follows a fact.
pub mod automations;
pub mod erasure;
pub mod export;
pub mod followups;
pub mod reports;

// The one submission pipeline, the public read of a post, and who may use them.
pub mod access;
pub mod intake;
pub mod readers;

// Posts refer to forms; forms know nothing of posts.
pub mod posts;

// What visitors send, and where.
pub mod events;
pub mod files;
pub mod forms;
pub mod spam;
pub mod submissions;

pub mod contacts;

pub mod mail;
pub mod outbox;
pub mod rate;
pub mod workspaces;

// Foundations.
pub mod address;
mod app;
pub mod aws;
pub mod body;
pub mod check;
pub mod clock;
pub mod env;
pub mod error;
pub mod fields;
pub mod http;
pub mod ids;
pub mod patch;
pub mod table;
pub mod token;

pub use app::{App, start_logging};
pub use error::{Error, Result};
