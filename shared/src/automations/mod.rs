//! What an owner sets up to follow a lead: rules, and the tasks, campaigns and webhooks that they use.

pub mod campaigns;
mod personal;
pub mod rules;
mod subject;
pub mod tasks;
pub mod webhooks;

pub use self::personal::MailText;
pub use self::subject::Subject;
