//! The rules and the storage behind every Postern function.
//!
//! The crate has six layers, and a module imports only from its own layer and those below it. From the top:
//!
//! | Layer | Holds |
//! |---|---|
//! | [`jobs`] | What the worker does for each job in the outbox |
//! | [`services`] | Operations that span subjects: authentication, the submission pipeline, deletion, exports, reports |
//! | [`domain`] | Each subject's types, rules and table items |
//! | [`http`] | Requests, bodies and replies |
//! | [`storage`], with [`App`] | DynamoDB, S3, the outbox and rate limits |
//! | [`types`] | Errors, ids, time, validation and signed tokens |

mod app;
mod deprecated;
pub mod domain;
pub mod http;
pub mod jobs;
pub mod services;
pub mod storage;
pub mod types;

pub use app::{App, start_logging};
#[doc(hidden)]
pub use deprecated::*;
pub use types::error::{Error, Result};
