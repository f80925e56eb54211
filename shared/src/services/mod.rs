//! Operations that span several subjects of the domain, such as taking a submission or erasing a person.

pub mod auth;
pub mod deletion;
pub mod export;
pub mod intake;
pub mod read_post;
pub mod reports;
