//! Requests and replies, as every HTTP function sees them.

mod cache;
mod gateway;
mod reply;
mod request;

pub use lambda_http::{Body, Request};

pub use self::cache::cacheable;
pub use self::gateway::{invoke, serve};
pub use self::reply::{
    Data, ErrorBody, Notice, PAGE_POLICY, ResponseExt, cors, empty, error, json, page, redirect, refusal, typed,
};
pub use self::request::{RequestExt, bearer};

pub type Response = http::Response<Body>;
