//! The fuzz target. `PARSER` names the parser.

#![no_main]

use std::sync::LazyLock;

static CHECK: LazyLock<postern_fuzz::Check> = LazyLock::new(|| {
    let name = std::env::var("PARSER").expect("PARSER names a parser");
    postern_fuzz::PARSERS.iter().find(|(known, _)| *known == name).expect("PARSER names a parser").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| CHECK(bytes));
