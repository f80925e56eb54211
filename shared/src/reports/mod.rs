//! What an owner is told about a workspace as a whole.

pub mod attention;
pub mod counters;
pub mod summary;
