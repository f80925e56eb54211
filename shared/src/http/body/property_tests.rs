//! Property tests on generated bodies. The seed is fixed, so failures are reproducible.

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use super::tests::{FORM, JSON, MULTIPART, multipart};
use super::*;

fn config() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

fn content_type() -> impl Strategy<Value = Option<String>> {
    let known = select(vec![JSON, FORM, MULTIPART, "text/plain"]);
    let parameter = select(vec!["", "", "; charset=utf-8", "; charset=utf-16", "; charset=\""]);
    let plausible = (known, parameter).prop_map(|(known, rest)| format!("{known}{rest}"));
    proptest::option::of(prop_oneof![4 => plausible, 1 => ".*"])
}

/// Purely random input is usually rejected at its first byte, so most of the pieces are fragments of real syntax.
fn noise() -> impl Strategy<Value = Vec<u8>> {
    #[rustfmt::skip]
    let syntax = select(vec![
        "{", "}", "[", "]", "[]", "[0]", "\"", "\\", ":", ",", "a", "é", "=", "&", "%", "%FF", "-",
        "{\"a\":", "99999999999999999999", "\u{feff}", "_charset_=", "\r\n", "; filename=",
        "------boundary\r\nContent-Disposition: form-data; name=", "\r\n------boundary--",
    ]);
    let piece = prop_oneof![9 => syntax.prop_map(Vec::from), 1 => vec(any::<u8>(), 0..8)];
    vec(piece, 0..40).prop_map(|pieces| pieces.concat())
}

/// Any tree that a form can express: text at the leaves, and nothing empty above them.
fn tree() -> impl Strategy<Value = Fields> {
    fn object(values: impl Strategy<Value = Value>) -> impl Strategy<Value = Fields> {
        btree_map("[a-zé李][a-zA-Z0-9 _.;=&+\"é-]{0,6}", values, 1..5).prop_map(Fields::from_iter)
    }
    object("(?s).{0,12}".prop_map(Value::from).prop_recursive(3, 20, 4, |inner| {
        prop_oneof![vec(inner.clone(), 1..4).prop_map(Value::from), object(inner).prop_map_into()]
    }))
}

fn flatten(name: String, value: &Value) -> Vec<(String, String)> {
    let member = |key: &dyn ToString, value| flatten(format!("{name}[{}]", key.to_string()), value);
    match value {
        Value::Array(items) => items.iter().enumerate().flat_map(|(i, v)| member(&i, v)).collect(),
        Value::Object(fields) => fields.iter().flat_map(|(key, v)| member(key, v)).collect(),
        _ => vec![(name, text(value))],
    }
}

fn leaves(value: &Value) -> Vec<String> {
    flatten(String::new(), value).into_iter().map(|(_, leaf)| leaf).collect()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn no_bytes_under_any_type_panic(content_type in content_type(), bytes in noise()) {
        let _ = parse(content_type.as_deref(), &bytes);
        pairs(&bytes);
    }

    #[test]
    fn the_three_encodings_agree(fields in tree()) {
        let flat: Vec<_> = fields.iter().flat_map(|(key, v)| flatten(key.clone(), v)).collect();
        let json = serde_json::to_string(&fields).unwrap();
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(&flat).finish();
        let part = |name: &str| format!("name=\"{}\"", name.replace('"', "%22"));
        let parts: Vec<_> = flat.iter().map(|(name, value)| (part(name), value)).collect();

        for (content_type, bytes) in
            [(JSON, json.as_bytes()), (FORM, form.as_bytes()), (MULTIPART, &multipart(&parts))]
        {
            // Compared as text, so that the order counts.
            let read = parse(Some(content_type), bytes).unwrap().fields;
            prop_assert_eq!(&serde_json::to_string(&read).unwrap(), &json, "{}", content_type);
        }
    }

    #[test]
    fn no_mix_of_names_loses_a_value(names in vec(r"[ab](\[[ab01]?\]){0,3}\]?", 0..10)) {
        let sent: Vec<_> = names.iter().zip(0..).map(|(name, i)| format!("{name}={i}")).collect();
        let mut kept = leaves(&parse(Some(FORM), sent.join("&").as_bytes()).unwrap().fields.into());
        kept.sort();
        prop_assert_eq!(kept, (0..names.len()).map(|i| i.to_string()).collect::<Vec<_>>());
    }
}
