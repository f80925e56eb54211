//! Operations that span several domain modules, such as accepting a submission or erasing a contact.

pub mod auth;
pub mod deletion;
pub mod export;
pub mod intake;
pub mod read_post;
pub mod reports;
