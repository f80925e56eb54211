//! The size limits on one submission, and the error for each limit.

use std::io;

use serde::Serialize;

use super::BodyError;

/// The size of all fields together, as the JSON that is stored.
pub const MAX_BYTES: usize = 128 * 1024;
/// The number of values. Each item of a list counts as one value, as it does in a form.
pub const MAX_FIELDS: usize = 500;
/// Levels of nesting. A plain field is at level 1 and `a[b]` at level 2.
pub const MAX_DEPTH: usize = 8;
/// The size of the body as sent. Escapes can make it six times what is stored.
pub const MAX_WIRE_BYTES: usize = 8 * MAX_BYTES;

/// The length of a value's compact JSON, without building it.
pub fn stored_size(value: &impl Serialize) -> usize {
    struct Counter(usize);

    impl io::Write for Counter {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0 += bytes.len();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let mut counter = Counter(0);
    serde_json::to_writer(&mut counter, value).map_or(usize::MAX, |()| counter.0)
}

pub(super) fn too_many_bytes() -> BodyError {
    BodyError::TooLarge(format!("the fields are larger than the limit of {} KB", MAX_BYTES / 1024))
}

pub(super) fn check_wire_size(bytes: &[u8]) -> Result<(), BodyError> {
    if bytes.len() > MAX_WIRE_BYTES { Err(too_many_bytes()) } else { Ok(()) }
}

pub(super) fn check_size(stored: usize) -> Result<(), BodyError> {
    if stored > MAX_BYTES { Err(too_many_bytes()) } else { Ok(()) }
}

pub(super) fn check_count(count: usize) -> Result<(), BodyError> {
    if count > MAX_FIELDS {
        return Err(BodyError::TooLarge(format!("there are more than {MAX_FIELDS} fields")));
    }
    Ok(())
}

pub(super) fn check_depth(depth: usize) -> Result<(), BodyError> {
    if depth > MAX_DEPTH {
        return Err(BodyError::TooLarge(format!("fields are nested more than {MAX_DEPTH} deep")));
    }
    Ok(())
}
