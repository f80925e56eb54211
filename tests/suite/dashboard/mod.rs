//! The dashboard, as far as it can be seen without a browser.

mod editing;
mod every_page;
mod sessions;
