//! Requests and replies, as every HTTP function sees them.

pub mod body;
mod etag;
mod lambda_adapter;
mod reply;
mod request;

pub use lambda_http::{Body, Request};

pub use self::etag::cacheable;
pub use self::lambda_adapter::{invoke, serve};
pub use self::reply::{
    Data, ErrorBody, Notice, PAGE_POLICY, ResponseExt, cors, empty, error, json, page, redirect, refusal, typed,
};
pub use self::request::{RequestExt, bearer};

pub type Response = http::Response<Body>;
