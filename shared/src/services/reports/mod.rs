//! What an owner is told about a workspace as a whole.

pub mod alerts;
pub mod counters;
pub mod summary;
