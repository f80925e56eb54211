use serde_json::{Value, json};

use super::*;

fn schema(source: Value) -> Schema {
    serde_json::from_value(source).unwrap()
}

/// Checks one value against one rule in both spellings, which must agree.
fn check(rule: &Value, sent: Option<Value>, typed: bool) -> (Option<Value>, Vec<FieldError>) {
    let mut keyed = rule.clone();
    keyed["key"] = "f".into();
    let [array, map] = [json!({"fields": [keyed]}), json!({"f": rule})].map(|source| {
        let mut checker = Validator::new(typed, false);
        (checker.check("f", &schema(source).fields()[0].rule, sent.clone()), checker.errors)
    });
    assert_eq!(array, map);
    array
}

fn codes(rule: &Value, sent: Value, typed: bool) -> Vec<&'static str> {
    check(rule, Some(sent), typed).1.iter().map(|error| error.code).collect()
}

#[test]
fn every_rule_works_in_both_spellings() {
    let options = json!(["a", {"label": "Bee", "value": "b"}]);
    for (rule, good, bad, code) in [
        (json!({"type": "text", "required": true}), json!("a"), json!(" "), "required"),
        (json!({"type": "phone"}), json!("1"), json!(1), "must_be_string"),
        (json!({"type": "email"}), json!(" A@b.co "), json!("a@b"), "invalid_email"),
        (json!({"type": "string", "format": "email"}), json!("a@b.co"), json!("a"), "invalid_email"),
        (json!({"url": true}), json!("https://a.example"), json!("javascript:a"), "invalid_url"),
        (json!({"pattern": "^\\d+$"}), json!("12"), json!("1a"), "invalid_format"),
        (json!({"minLength": 2}), json!("李李"), json!("李"), "too_short"),
        (json!({"max": 3}), json!("a\r\nb"), json!("abcd"), "too_long"),
        (json!({"type": "select", "options": options}), json!("b"), json!("Bee"), "invalid_option"),
        (json!({"type": "checkbox", "options": options}), json!(["a"]), json!(["c"]), "invalid_option"),
        (json!({"type": "checkbox"}), json!(false), json!("on"), "must_be_boolean"),
        (json!({"type": "checkbox", "required": true}), json!(true), json!(false), "required"),
        (json!({"type": "boolean", "required": true}), json!(false), json!(null), "required"),
        (json!({"type": "number"}), json!(4.2), json!("42"), "must_be_number"),
        (json!({"type": "integer"}), json!(4), json!(4.2), "must_be_integer"),
        (json!({"type": "number", "minimum": 18}), json!(18), json!(17), "too_small"),
        (json!({"type": "number", "max": 9}), json!(9), json!(9.5), "too_big"),
        (json!({"type": "array", "maxItems": 1}), json!([1]), json!([1, 2]), "too_many"),
        (json!({"type": "array"}), json!([]), json!("a"), "must_be_array"),
        (json!({"type": "object"}), json!({"a": 1}), json!([]), "must_be_object"),
    ] {
        assert_eq!(check(&rule, Some(good.clone()), true), (Some(good), vec![]), "{rule}");
        assert_eq!(codes(&rule, bad, true), [code], "{rule}");
    }
}

#[test]
fn text_is_converted_to_the_declared_type() {
    for (rule, sent, stored) in [
        (json!({"type": "number"}), json!(" 3 "), json!(3)),
        (json!({"type": "number"}), json!("-.5"), json!(-0.5)),
        (json!({"type": "checkbox"}), json!("on"), json!(true)),
        (json!({"type": "boolean"}), json!(["0", "1"]), json!(true)),
        (json!({"type": "text"}), json!(["", "a"]), json!("a")),
        (json!({"type": "array", "items": {"type": "number"}}), json!("1"), json!([1])),
        (json!({"type": "array"}), json!({"1": "a", "4": "b"}), json!(["a", "b"])),
    ] {
        assert_eq!(check(&rule, Some(sent), false), (Some(stored), vec![]), "{rule}");
    }
}

#[test]
fn text_is_never_guessed_at() {
    for text in ["1,5", "NaN", "inf", "1e999", "0x10", "123456789012345678901"] {
        assert_eq!(codes(&json!({"type": "number"}), text.into(), false), ["must_be_number"]);
    }
    assert_eq!(codes(&json!({"type": "boolean"}), "maybe".into(), false), ["must_be_boolean"]);
    assert_eq!(codes(&json!({"type": "text"}), json!(["a", "b"]), false), ["must_be_string"]);
}

#[test]
fn a_default_fills_a_gap_but_never_ticks_an_unticked_box() {
    let rule = json!({"type": "boolean", "default": true});
    assert_eq!(check(&rule, None, true).0, Some(json!(true)));
    assert_eq!(check(&rule, None, false).0, Some(json!(false)));
    assert_eq!(check(&json!({"default": "a"}), Some(json!("")), false).0, Some(json!("a")));
}

#[test]
fn nested_errors_all_come_back_with_their_paths() {
    let row = json!({"type": "object", "properties": {
        "name": {"required": true},
        "age": {"type": "number", "min": 18},
    }});
    let sent = json!([{"name": "Ada"}, {"age": 3}]);
    let (_, errors) = check(&json!({"type": "array", "items": row}), Some(sent), true);
    let messages: Vec<_> = errors.iter().map(|error| &error.message).collect();
    assert_eq!(messages, ["f.1.name is required", "f.1.age must be at least 18"]);
    assert_eq!(errors[0].formspree_code(), "REQUIRED_FIELD_MISSING");
    assert_eq!(errors[1].zod_issue()["path"], json!(["f", 1, "age"]));
    assert_eq!(errors[1].zod_issue()["minimum"], json!(18));
}

#[test]
fn an_invalid_address_is_reported_as_each_client_expects() {
    let error = FieldError::invalid_email(vec!["email".into()]);
    assert_eq!(error.formspree_code(), "TYPE_EMAIL");
    assert_eq!(
        error.zod_issue(),
        json!({"code": "invalid_string", "message": "Invalid email", "path": ["email"], "validation": "email"})
    );
}

#[test]
fn an_unknown_input_type_passes_unchecked() {
    let schema = schema(json!({"fields": [{"key": "day", "type": "date", "min": "2027-01-01"}]}));
    let mut checker = Validator::new(true, false);
    assert_eq!(checker.check("day", &schema.fields()[0].rule, Some(json!(7))), Some(json!(7)));
    assert_eq!(checker.errors, []);
}

#[test]
fn a_pattern_that_would_backtrack_for_ever_finishes() {
    let text = format!("{}!", "a".repeat(10_000));
    assert_eq!(codes(&json!({"pattern": "^(a+)+$"}), text.into(), true), ["invalid_format"]);
}

#[test]
fn a_bad_schema_is_refused_with_the_field_and_the_fault() {
    for (source, fault) in [
        (json!([]), "map of name to rule"),
        (json!({"fields": [{"type": "text"}]}), "field 1 has no `key`"),
        (json!({"fields": [{"key": "a"}, {"key": "a"}]}), "`a`: it is declared twice"),
        (json!({"a": "string"}), "`a`: a rule must be an object"),
        (json!({"a": {"type": "nubmer"}}), "`a`: `nubmer` is not a type"),
        (json!({"a": {"requierd": true}}), "`a`: `requierd` is not a rule"),
        (json!({"a": {"required": "yes"}}), "`a`: `required` must be true or false"),
        (json!({"a": {"type": "select"}}), "`a`: a select needs `options`"),
        (json!({"a": {"min": 3, "max": 2}}), "`a`: its minimum, 3, is above"),
        (json!({"a": {"pattern": "(?=a)"}}), "`a`: `pattern` cannot be used"),
        (json!({"a": {"pattern": "(a{999}){999}"}}), "`a`: `pattern` cannot be used"),
        (json!({"a": {"type": "number", "default": "1"}}), "`a`: `default` must be a number"),
        (json!({"a": {"type": "object", "properties": {"b": {"format": "x"}}}}), "`a.b`: `format`"),
    ] {
        let message = serde_json::from_value::<Schema>(source).unwrap_err().to_string();
        assert!(message.contains(fault), "{message}");
    }
}

#[test]
fn a_schema_comes_back_as_written_and_is_published_as_an_array() {
    let source = r#"{"work":{"type":"string","format":"email","required":true},"size":{"enum":["s"],"label":"Size"}}"#;
    let schema: Schema = serde_json::from_str(source).unwrap();
    assert_eq!(serde_json::to_string(&schema).unwrap(), source);
    assert_eq!(
        schema.public_fields(),
        [
            json!({"key": "work", "label": "work", "type": "email", "format": "email", "required": true}),
            json!({"key": "size", "label": "Size", "type": "select", "options": ["s"], "required": false}),
        ]
    );
}

#[test]
fn only_the_visitors_own_address_counts_as_requiring_email() {
    let required = json!({"type": "email", "required": true});
    assert!(schema(json!({"E-mail": {"required": true}})).requires_email());
    assert!(schema(json!({"reach_me": required})).requires_email());
    assert!(!schema(json!({"friend": required, "email": {}})).requires_email());
    assert!(!schema(json!({"name": {"required": true}})).requires_email());
}
