//! Access to DynamoDB and S3, and the outbox and the rate limiter that are built on the table.

pub mod aws;
pub mod outbox;
pub mod rate_limit;
pub mod table;
