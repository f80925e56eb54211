//! The local stack and the deploy helpers, all driven by `template.yaml`.

pub mod aws;
pub mod mailbox;
pub mod stream;
pub mod table;
pub mod template;
