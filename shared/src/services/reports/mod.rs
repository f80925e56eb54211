//! Workspace-wide reports for the owner: alerts, and the summary with its counters.

pub mod alerts;
pub mod counters;
pub mod summary;
