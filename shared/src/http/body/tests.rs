use serde_json::{Value, json};

use super::*;

pub const JSON: &str = "application/json";
pub const FORM: &str = "application/x-www-form-urlencoded";
pub const MULTIPART: &str = "multipart/form-data; boundary=----boundary";

/// Builds a multipart body. Each part is a pair: the header text that follows `form-data; `, and the content.
pub fn multipart(parts: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (headers, content) in parts {
        bytes.extend(b"------boundary\r\nContent-Disposition: form-data; ");
        bytes.extend([headers.as_ref(), b"\r\n\r\n", content.as_ref(), b"\r\n"].concat());
    }
    bytes.extend(b"------boundary--\r\n");
    bytes
}

fn fields(content_type: &str, bytes: impl AsRef<[u8]>) -> Value {
    parse(Some(content_type), bytes.as_ref()).unwrap().fields.into()
}

fn refusal(content_type: &str, bytes: impl AsRef<[u8]>) -> BodyError {
    parse(Some(content_type), bytes.as_ref()).unwrap_err()
}

#[track_caller]
fn assert_malformed(error: BodyError, cause: &str) {
    assert!(matches!(&error, BodyError::Malformed(it) if it.contains(cause)), "{error:?}");
}

#[track_caller]
fn assert_too_large(error: BodyError, limit: &str) {
    assert!(matches!(&error, BodyError::TooLarge(it) if it.contains(limit)), "{error:?}");
}

#[test]
fn json_is_read_whatever_default_type_it_is_sent_as() {
    for content_type in [Some("Application/JSON; charset=utf-8"), Some("text/plain"), Some(FORM), None] {
        for bytes in [r#"{"a": 1}"#, "\u{feff} {\"a\": 1}"] {
            let body = parse(content_type, bytes.as_bytes()).unwrap();
            assert!(body.typed);
            assert_eq!(Value::from(body.fields), json!({"a": 1}));
        }
    }
}

#[test]
fn utf16_json_is_read_by_its_byte_order_mark() {
    let text = "\u{feff}{\"a\":\"李\"}";
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(fields(JSON, bytes), json!({"a": "李"}));
}

#[test]
fn an_array_of_one_is_its_object_and_a_longer_one_is_refused() {
    assert_eq!(fields(JSON, r#"[{"a": 1}]"#), json!({"a": 1}));
    assert_malformed(refusal(JSON, "[{}, {}]"), "one submission per request");
    assert_malformed(refusal(JSON, "[1]"), "object");
    assert_malformed(refusal(FORM, "{a: 1}"), "not valid JSON");
}

#[test]
fn json_loses_neither_keys_nor_digits() {
    assert_malformed(refusal(JSON, r#"{"a": {"b": 1, "b": 2}}"#), "`b` appears twice");
    assert_eq!(
        fields(JSON, r#"{"a": 123456789012345678901234, "b": "\" 123456789012345678901234", "c": -1e2}"#),
        json!({"a": "123456789012345678901234", "b": "\" 123456789012345678901234", "c": -100.0})
    );
}

#[test]
fn repeated_names_make_a_list() {
    for bytes in ["t=a&t=b", "t[]=a&t[]=b", "t%5B%5D=a&t%5B%5D=b", "t[0]=a&t[1]=b", "t=a&t[]=b"] {
        assert_eq!(fields(FORM, bytes), json!({"t": ["a", "b"]}), "{bytes}");
    }
    assert_eq!(fields(FORM, "t[]=a"), json!({"t": ["a"]}));
}

#[test]
fn brackets_nest() {
    assert_eq!(fields(FORM, "address[city]=Graz"), json!({"address": {"city": "Graz"}}));
    assert_eq!(fields(FORM, "r[][a]=1&r[][b]=2&r[][a]=3"), json!({"r": [{"a": "1", "b": "2"}, {"a": "3"}]}));
}

#[test]
fn names_that_cannot_nest_are_kept_whole() {
    assert_eq!(fields(FORM, "a=1&a[b]=2"), json!({"a": "1", "a[b]": "2"}));
    assert_eq!(fields(FORM, "a[b]=2&a=1"), json!({"a": "1", "a[b]": "2"}));
    assert_eq!(fields(FORM, "a[b=1&c[d]e=2"), json!({"a[b": "1", "c[d]e": "2"}));
    assert_eq!(fields(FORM, "a[99999999999]=x"), json!({"a": {"99999999999": "x"}}));
}

#[test]
fn the_charset_is_the_one_named_or_else_utf8_or_else_windows_1252() {
    assert_eq!(fields(FORM, "name=Ren%E9e")["name"], "Renée");
    assert_eq!(fields(FORM, "name=Ren%C3%A9e")["name"], "Renée");
    assert_eq!(fields(&format!("{FORM}; charset=\"KOI8-R\""), "name=%F1")["name"], "Я");
    assert_eq!(fields(FORM, "name=%97%9B&_charset_=Shift_JIS")["name"], "李");
    assert_eq!(fields(MULTIPART, multipart(&[(b"name=\"\xE9\"", b"\x80")])), json!({"é": "€"}));
    let part = ("name=a\r\nContent-Type: text/plain; charset=koi8-r", b"\xF1");
    assert_eq!(fields(MULTIPART, multipart(&[part])), json!({"a": "Я"}));
}

#[test]
fn a_stray_byte_does_not_garble_the_utf8_round_it() {
    let stray = ["{\"a\": \"Grüße, Ren".as_bytes(), b"\xE9e\"}"].concat();
    assert_eq!(fields(JSON, stray)["a"], "Grüße, Renée");
    assert_eq!(fields(FORM, "a=Gr%C3%BC%C3%9Fe%A0")["a"], "Grüße\u{a0}");
    // Here the last two bytes are valid UTF-8 by chance.
    assert_eq!(fields(FORM, "a=%84Gru%DF%93")["a"], "„Gruß“");
}

#[test]
fn an_urlencoded_body_saved_as_a_file_is_the_same_body() {
    let text = "\u{feff}a=李&b=x+%0A\r\n";
    let little: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.into(), little, big] {
        assert_eq!(fields(FORM, bytes), json!({"a": "李", "b": "x \n"}));
    }
}

#[test]
fn multipart_with_bare_line_feeds_is_refused_with_the_cause() {
    let mut bytes = multipart(&[("name=a", "b")]);
    bytes.retain(|&byte| byte != b'\r');
    assert_malformed(refusal(MULTIPART, bytes), "CRLF");
}

#[test]
fn text_that_is_not_in_its_named_charset_is_refused() {
    assert_malformed(refusal(&format!("{FORM}; charset=utf-8"), "name=Ren%E9e"), "`name`");
    let unknown = refusal(&format!("{FORM}; charset=runes"), "a=b");
    assert!(matches!(unknown, BodyError::UnsupportedType(it) if it.contains("runes")));
}

#[test]
fn text_is_kept_exactly() {
    let text = " O’Neill 李 🎉\r\n\0two\n";
    assert_eq!(fields(MULTIPART, multipart(&[("name=a", text)]))["a"], text);
    assert_eq!(pairs(b"a=+%F0%9F%8E%89%0D%0A%00"), [("a".into(), " 🎉\r\n\0".into())]);
}

#[test]
fn part_names_are_unescaped() {
    let parts = [(r#"name="a%22b; filename=c""#, "1"), (r#"name="d\"e""#, "2")];
    assert_eq!(fields(MULTIPART, multipart(&parts)), json!({"a\"b; filename=c": "1", "d\"e": "2"}));
}

#[test]
fn an_empty_file_input_is_ignored_and_a_file_of_any_size_is_refused() {
    let parts = [(r#"name="cv"; filename="""#, ""), ("name=a", "1")];
    assert_eq!(fields(MULTIPART, multipart(&parts)), json!({"a": "1"}));
    for size in [1, 2 * MAX_WIRE_BYTES] {
        let bytes = multipart(&[(r#"name="cv"; filename="cv.pdf""#, vec![b'x'; size])]);
        assert_eq!(refusal(MULTIPART, bytes), BodyError::Upload { field: "cv".into() });
    }
}

#[test]
fn broken_multipart_is_refused_with_the_cause() {
    let bytes = multipart(&[("name=a", "1")]);
    assert_malformed(refusal("multipart/form-data", &bytes), "no boundary");
    assert_malformed(refusal(MULTIPART, &bytes[..bytes.len() - 10]), "ends early");
}

#[test]
fn other_types_are_refused() {
    assert_eq!(fields("text/plain", "a=1&b=2"), json!({"a": "1", "b": "2"}));
    for (content_type, bytes) in [("text/xml", "<a/>"), ("text/plain", "a=1\r\nb=2\r\n")] {
        let error = refusal(content_type, bytes);
        assert!(matches!(error, BodyError::UnsupportedType(it) if it.contains(content_type)));
    }
}

#[test]
fn size_is_measured_as_stored() {
    let room = MAX_BYTES - r#"{"a":""}"#.len();
    fields(FORM, format!("a={}", "%41".repeat(room)));
    assert_too_large(refusal(FORM, format!("a={}", "A".repeat(room + 1))), "128 KB");
    assert_too_large(refusal(JSON, " ".repeat(MAX_WIRE_BYTES + 1)), "128 KB");
    let huge = multipart(&[("name=a", "x".repeat(MAX_WIRE_BYTES))]);
    assert_too_large(refusal(MULTIPART, huge), "128 KB");
}

#[test]
fn the_field_limit_is_the_same_in_every_encoding() {
    let bodies = |count| {
        [
            (JSON, json!({"a": vec!["1"; count]}).to_string().into_bytes()),
            (FORM, "a=1&".repeat(count).into_bytes()),
            (MULTIPART, multipart(&vec![("name=a", "1"); count])),
        ]
    };
    for (content_type, bytes) in bodies(MAX_FIELDS) {
        fields(content_type, bytes);
    }
    for (content_type, bytes) in bodies(MAX_FIELDS + 1) {
        assert_too_large(refusal(content_type, bytes), "500");
    }
}

#[test]
fn the_depth_limit_is_the_same_in_every_encoding() {
    let json = |depth| format!("{}\"1\"{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    let form = |depth: usize| format!("a{}=1", "[a]".repeat(depth - 1));
    assert_eq!(fields(JSON, format!("[{}]", json(MAX_DEPTH))), fields(FORM, form(MAX_DEPTH)));
    for depth in [MAX_DEPTH + 1, 50_000] {
        assert_too_large(refusal(JSON, json(depth)), "8 deep");
        assert_too_large(refusal(FORM, form(depth)), "8 deep");
    }
}

#[test]
fn yes_has_many_spellings() {
    for yes in [json!(true), json!(1), json!("on"), json!("Yes"), json!("TRUE"), json!(["0", "1"])] {
        assert!(is_truthy(&yes), "{yes}");
    }
    for no in [json!(false), json!("off"), json!("no"), json!("0"), json!("maybe"), json!([])] {
        assert!(!is_truthy(&no), "{no}");
    }
}

#[test]
fn values_read_as_plain_text() {
    let value = json!({"topic": ["a", "", "b"], "phone": 4312345.0, "agree": true});
    assert_eq!(text(&value), "topic: a, b, phone: 4312345, agree: true");
}
