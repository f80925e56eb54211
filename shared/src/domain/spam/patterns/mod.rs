//! The word patterns that the content signal searches for.

pub(super) mod phrases;
pub(super) mod sales;
pub(super) mod scams;
pub(super) mod topics;
