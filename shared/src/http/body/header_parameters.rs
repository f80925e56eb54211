//! The `; name=value` parameters of `Content-Type` and `Content-Disposition`.
//!
//! Values stay as bytes, because a field's name is in the character set of the page that sent it.

pub(super) fn parameter(header: &[u8], wanted: &str) -> Option<Vec<u8>> {
    let mut rest = header;
    loop {
        let (before, after) = split_at_first(rest, b'=')?;
        let name = before.rsplit(|&byte| byte == b';').next()?.trim_ascii();
        let (value, after) = match after.trim_ascii_start() {
            [b'"', quoted @ ..] => unquote(quoted),
            bare => {
                let (value, after) = split_at_first(bare, b';').unwrap_or((bare, &[]));
                (value.trim_ascii().to_vec(), after)
            }
        };
        if name.eq_ignore_ascii_case(wanted.as_bytes()) {
            return Some(value);
        }
        rest = after;
    }
}

fn split_at_first(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let mut halves = bytes.splitn(2, |&byte| byte == separator);
    halves.next().zip(halves.next())
}

/// HTTP libraries escape a quote as `\"`, but browsers do not escape backslashes, even one just before the closing
/// quote.
fn unquote(mut rest: &[u8]) -> (Vec<u8>, &[u8]) {
    let mut value = Vec::new();
    loop {
        rest = match rest {
            [] => return (value, rest),
            [b'"', after @ ..] => return (value, after),
            [b'\\', b'"', after @ ..] if !matches!(after, [] | [b';', ..]) => {
                value.push(b'"');
                after
            }
            [byte, after @ ..] => {
                value.push(*byte);
                after
            }
        };
    }
}
