//! The is_email test suite's addresses, and the URL standard's urlencoded test cases.

use postern_core::http::body;

use super::{json_file, json_lines};
use crate::prelude::*;

/// The cases that are not UTF-8. The standard decodes these bytes as U+FFFD. Postern decodes them as Windows-1252,
/// which is what a page with no charset sends.
const WINDOWS_1252: &[(&str, &[(&str, &str)])] = &[
    ("%FE%FF", &[("þÿ", "")]),
    ("%FF%FE", &[("ÿþ", "")]),
    ("%C2", &[("Â", "")]),
    ("%C2x", &[("Âx", "")]),
    ("_charset_=windows-1252&test=%C2x", &[("_charset_", "windows-1252"), ("test", "Âx")]),
];

#[test]
#[ignore = "needs make test-data"]
fn wrong_addresses_are_refused_and_plain_valid_ones_accepted() {
    scenario(async |site| {
        let form = site.form(json!({"verification": "never"})).await;
        let rows = json_lines("isemail.jsonl");
        // `DNSWARN` is a valid address at a domain that had no mail server.
        let is_plain = |row: &&Value| ["ISEMAIL_VALID_CATEGORY", "ISEMAIL_DNSWARN"].contains(&text(&row["category"]));
        let plain: Vec<_> = rows.iter().filter(is_plain).map(|row| text(&row["address"])).collect();
        let wrong = rows.iter().filter(|row| row["category"] == "ISEMAIL_ERR").map(|row| text(&row["address"]));
        let (padded, wrong): (Vec<_>, Vec<_>) = wrong.partition(|address| plain.contains(&address.trim()));
        let (valid, dotless): (Vec<_>, Vec<_>) = plain.iter().partition(|address| !address.ends_with("@io"));
        assert!(!valid.is_empty() && !wrong.is_empty());

        for address in wrong.iter().chain(&dotless) {
            let reply = form.lead(address).await;
            assert_eq!(reply.status, 400, "{address:?} was not refused");
            assert_eq!(reply.json()["details"]["fields"][0]["key"], "email", "{address:?}");
        }
        for address in valid.iter().chain(&padded) {
            assert_eq!(form.lead(address).await.status, 200, "{address:?} was not accepted");
        }
        println!("\n  {} wrong addresses refused; {} accepted once trimmed", wrong.len(), padded.len());
        println!("  {} valid addresses accepted; {dotless:?} refused, as a domain needs a dot", valid.len());
    });
}

#[test]
#[ignore = "needs make test-data"]
fn urlencoded_pairs_are_read_as_the_standard_says() {
    let cases = json_file("urlencoded-parser-data.json");
    let cases = cases.as_array().unwrap();
    let mut departures = 0;
    for case in cases {
        let input = text(&case["input"]);
        let departure = WINDOWS_1252.iter().find(|(known, _)| *known == input);
        departures += usize::from(departure.is_some());
        let expected = departure.map_or_else(|| case["output"].clone(), |(_, pairs)| json!(pairs));
        assert_eq!(json!(body::pairs(input.as_bytes())), expected, "{input:?}");
    }
    assert_eq!(departures, WINDOWS_1252.len());
    println!("\n  {} urlencoded cases agree; {departures} are read as Windows-1252", cases.len() - departures);
}
