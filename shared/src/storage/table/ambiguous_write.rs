//! Detects a write that may have succeeded without a response. The SDK retries by itself and reports only the last
//! attempt.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use aws_sdk_dynamodb::config::interceptors::FinalizerInterceptorContextRef;
use aws_sdk_dynamodb::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_dynamodb::error::BoxError;

#[derive(Clone, Debug, Default)]
pub(super) struct AmbiguousWriteDetector(Arc<AtomicBool>);

impl AmbiguousWriteDetector {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Intercept for AmbiguousWriteDetector {
    fn name(&self) -> &'static str {
        "AmbiguousWriteDetector"
    }

    /// Only a 4xx response proves that an attempt wrote nothing.
    fn read_after_attempt(
        &self,
        context: &FinalizerInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        if context.response().is_none_or(|response| !response.status().is_client_error()) {
            self.raise();
        }
        Ok(())
    }
}
