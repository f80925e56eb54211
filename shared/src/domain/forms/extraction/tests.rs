use serde_json::json;

use super::*;

/// A form's settings, and a way to submit to it.
#[derive(Default)]
struct Form {
    schema: Option<Schema>,
    field_map: BTreeMap<String, String>,
    honeypot_fields: Option<Vec<String>>,
    keep_undeclared: bool,
}

impl Form {
    fn with_schema(source: Value) -> Self {
        Self { schema: Some(source.try_into().unwrap()), ..Self::default() }
    }

    fn mapping(mut self, sent: &str, ours: &str) -> Self {
        self.field_map.insert(sent.into(), ours.into());
        self
    }

    /// Takes JSON or urlencoded text.
    fn read(&self, sent: &str) -> ExtractedFields {
        let body = body::parse(Some("application/x-www-form-urlencoded"), sent.as_bytes()).unwrap();
        let defaults = field_names::DEFAULT_HONEYPOTS.iter().map(|&name| name.to_owned()).collect();
        let rules = ExtractOptions {
            schema: self.schema.as_ref(),
            field_map: &self.field_map,
            honeypot_fields: self.honeypot_fields.as_ref().unwrap_or(&defaults),
            keep_undeclared: self.keep_undeclared,
        };
        extract(body, &rules)
    }
}

impl ExtractedFields {
    fn role(&self, role: StandardField) -> String {
        self.roles.text(&self.data, role).unwrap_or_default()
    }

    fn stored(&self) -> String {
        serde_json::to_string(&self.data).unwrap()
    }

    fn messages(&self) -> Vec<&str> {
        self.errors.iter().map(|error| error.message.as_str()).collect()
    }
}

fn plain(sent: &str) -> ExtractedFields {
    Form::default().read(sent)
}

#[test]
fn the_address_is_found_under_every_name_with_or_without_a_schema() {
    let strict = Form::with_schema(json!({"email": {"type": "email", "required": true}}));
    let field_names = ["Email", "E-mail", "email_address", "_replyto", "your-email", "Email-2"];
    for name in field_names.into_iter().chain(["form_fields[email]", "booking[email]"]) {
        for form in [&Form::default(), &strict] {
            let reading = form.read(&format!("{name}=+Ada@Example.COM+"));
            assert_eq!(reading.errors, [], "{name}");
            assert_eq!(reading.roles.email(&reading.data).unwrap().as_str(), "ada@example.com");
            assert!(reading.data.contains_key(body::segments(name)[0]));
            assert!(reading.roles.custom(&reading.data).is_empty());
        }
    }
    assert_eq!(plain(r#"{"form_fields[email]": "a@b.co"}"#).role(StandardField::Email), "a@b.co");
}

#[test]
fn someone_elses_address_is_not_taken_for_the_visitors() {
    assert_eq!(plain("name=Ada&friend[email]=a@b.co").messages(), ["email is required"]);
}

#[test]
fn other_standard_fields_are_found_under_their_aliases() {
    for (role, field_names) in [
        (StandardField::FirstName, &["First+Name", "firstName", "fname", "name[first]"][..]),
        (StandardField::Name, &["your-name", "Full+name"]),
        (StandardField::Company, &["company_name", "organisation"]),
        (StandardField::Message, &["notes", "your-message", "Comments"]),
    ] {
        for name in field_names {
            assert_eq!(plain(&format!("{name}=x")).role(role), "x", "{name}");
        }
    }
}

#[test]
fn the_map_beats_an_exact_name_which_beats_an_alias() {
    let sent = "_replyto=alias@b.co&email=exact@b.co&f[0]=x&f[1]=mapped@b.co";
    assert_eq!(plain(sent).role(StandardField::Email), "exact@b.co");
    assert_eq!(Form::default().mapping("f[1]", "email").read(sent).role(StandardField::Email), "mapped@b.co");
    assert_eq!(Form::default().mapping("email", "boss").read(sent).role(StandardField::Email), "alias@b.co");
    assert_eq!(plain("email=&_replyto=alias@b.co").role(StandardField::Email), "alias@b.co");
}

#[test]
fn a_mapped_or_wrapped_field_satisfies_the_schema_under_its_own_name() {
    let form = Form::with_schema(json!({"seats": {"type": "number", "required": true}}));
    let wrapped = form.read("form_fields[seats]=3&form_fields[x]=1");
    assert_eq!(wrapped.stored(), r#"{"form_fields":{"seats":3}}"#);
    assert_eq!(wrapped.dropped_fields, ["form_fields.x"]);
    assert_eq!(form.mapping("Anzahl", "seats").read("Anzahl=3").stored(), r#"{"Anzahl":3}"#);
}

#[test]
fn a_bad_address_is_an_error_that_names_the_field() {
    for sent in ["ada@example", "ada@@example.com", "a@b.co,c@d.co", "a@b.co&E-mail=c@d.co"] {
        let sent = format!("E-mail={sent}");
        assert_eq!(plain(&sent).messages(), ["E-mail is not a valid address"]);
        assert_eq!(Form::with_schema(json!({})).read(&sent).errors.len(), 1);
        assert_eq!(Form::with_schema(json!({"email": {"type": "email"}})).read(&sent).errors.len(), 1);
    }
    assert_eq!(plain("email=a@b.co&email=a@b.co").errors, []);
    assert_eq!(plain("email=").errors[0].formspree_code(), "REQUIRED_FIELD_EMPTY");
}

#[test]
fn with_a_schema_the_address_may_be_absent_or_under_any_key() {
    let form = Form::with_schema(json!({"reach_me": {"type": "email"}}));
    assert_eq!(form.read("name=Ada").errors, []);
    assert_eq!(form.read("reach_me=a@b.co").role(StandardField::Email), "a@b.co");
}

#[test]
fn form_text_takes_the_declared_types() {
    let form = Form::with_schema(json!({"fields": [
        {"key": "news", "type": "checkbox"},
        {"key": "agree", "type": "checkbox"},
        {"key": "seats", "type": "number"},
        {"key": "age", "type": "number"},
    ]}));
    let reading = form.read("seats=3&age=&agree=on");
    assert_eq!(reading.stored(), r#"{"seats":3,"agree":true,"news":false}"#);
    assert!(reading.errors.is_empty() && reading.dropped_fields.is_empty());
}

#[test]
fn undeclared_fields_are_dropped_by_name_but_standard_ones_are_read() {
    let form = Form::with_schema(json!({"a": {"type": "object", "properties": {"b": {}}}}));
    let sent = "x=1&phone=2&name=&a[b]=3&a[c]=4";
    assert_eq!(form.read(sent).stored(), r#"{"phone":"2","a":{"b":"3"}}"#);
    assert_eq!(form.read(sent).dropped_fields, ["x", "a.c"]);
    assert_eq!(Form { keep_undeclared: true, ..form }.read(sent).data, plain(sent).data);
}

#[test]
fn a_checkbox_with_an_alias_for_a_name_is_just_a_checkbox() {
    let form = Form::with_schema(json!({"mobile": {"type": "checkbox"}}));
    assert_eq!(form.read("phone=1").stored(), r#"{"phone":"1","mobile":false}"#);
    assert_eq!(form.read("mobile=on").role(StandardField::Phone), "");
}

#[test]
fn consent_is_the_last_answer_given() {
    let subscribes = |answer| {
        let reading = plain(&format!("is_subscribed={answer}"));
        reading.roles.subscribes(&reading.data)
    };
    assert!(["0&is_subscribed=1", "Yes", "TRUE", "on"].into_iter().all(subscribes));
    assert!(!["off", "no", "0", "false", ""].into_iter().any(subscribes));
}

#[test]
fn a_numeric_phone_is_its_digits() {
    assert_eq!(plain(r#"{"phone": 436601234567}"#).role(StandardField::Phone), "436601234567");
}

#[test]
fn message_and_notes_are_both_kept_exactly() {
    assert_eq!(plain("notes=b&message=+a%0A").role(StandardField::Message), " a\n\n\nb");
}

#[test]
fn names_are_split_and_joined() {
    for (sent, first, last, full) in [
        ("name=Ada+King+Lovelace", "Ada", Some("King Lovelace"), "Ada King Lovelace"),
        ("name=李", "李", None, "李"),
        ("fname=Ada&lname=King", "Ada", Some("King"), "Ada King"),
        ("name=Ada&surname=King", "Ada", Some("King"), "Ada King"),
        ("name=Mary+Ann+King&fname=Mary+Ann", "Mary Ann", Some("King"), "Mary Ann King"),
    ] {
        let ExtractedFields { roles, data, .. } = plain(sent);
        assert_eq!(roles.names(&data), (Some(first.into()), last.map(Into::into)));
        assert_eq!(roles.full_name(&data).unwrap(), full);
    }
}

#[test]
fn custom_is_what_is_not_standard_and_company_name() {
    let ExtractedFields { roles, data, .. } = plain("email=a@b.co&phone=&company_name=Acme&size=9");
    assert_eq!(Value::from(roles.custom(&data)), json!({"company_name": "Acme", "size": "9"}));
}

#[test]
fn roles_are_stored_as_paths() {
    let roles = plain("E-mail=a@b.co").roles;
    assert_eq!(json!(roles), json!({"email": ["E-mail"]}));
    let stored: serde_dynamo::AttributeValue = serde_dynamo::to_attribute_value(&roles).unwrap();
    assert_eq!(serde_dynamo::from_attribute_value::<_, StandardFields>(stored).unwrap(), roles);
}

#[test]
fn a_filled_honeypot_is_named_and_the_rest_is_still_read() {
    for name in field_names::DEFAULT_HONEYPOTS {
        let reading = plain(&format!("{name}=x&email=a@b.co"));
        assert_eq!(reading.honeypot.as_deref(), Some(*name));
        assert_eq!(reading.stored(), r#"{"email":"a@b.co"}"#);
    }
    for sent in ["botcheck=false", r#"{"botcheck": false}"#, "_gotcha=", "Website+URL=x"] {
        assert_eq!(plain(sent).honeypot, None, "{sent}");
    }
}

#[test]
fn the_owner_decides_what_is_a_honeypot() {
    let declared = Form::with_schema(json!({"website_url": {}})).read("website_url=x");
    assert_eq!((declared.data.len(), declared.honeypot), (1, None));

    let chosen = Form { honeypot_fields: Some(vec!["fax".into()]), ..Form::default() };
    assert_eq!(chosen.read("website_url=x").honeypot, None);
    assert_eq!(chosen.read("fax=x").honeypot.as_deref(), Some("fax"));
}

#[test]
fn control_fields_are_read_and_not_stored() {
    let reading = plain(
        "_redirect=/b&_next=/a&_subject=Hi%0D%0ABcc:+x&_t=1700000000000.5&post_id=00000000000000000000000000000001\
         &_cc=a&_to=a&_autoresponse=a&access_key=a&form-name=a&g-recaptcha-response=a",
    );
    let controls = ControlFields {
        next: Some("/a".into()),
        subject: Some("Hi Bcc: x".into()),
        loaded_at_ms: Some(1_700_000_000_000),
        post_id: "00000000000000000000000000000001".parse().ok(),
        ..ControlFields::default()
    };
    assert_eq!((reading.controls, reading.data), (controls, Fields::new()));
    assert_eq!(plain("_redirect=/b").controls.next.as_deref(), Some("/b"));
}

#[test]
fn defaults_cannot_push_a_record_past_the_size_limit() {
    let form = Form::with_schema(json!({"plan": {"default": "x".repeat(1000)}}));
    let reading = form.read(&format!("message={}", "m".repeat(MAX_BYTES - 100)));
    assert_eq!(reading.messages(), ["the submission is larger than the limit of 128 KB"]);
    assert!(reading.stored().len() <= MAX_BYTES && reading.data.contains_key("message"));
}

#[test]
fn dropped_names_are_bounded() {
    let sent: String = (0..400).map(|i| format!("{i}{}=1&", "x".repeat(300))).collect();
    let dropped = Form::with_schema(json!({})).read(&sent).dropped_fields;
    assert_eq!(dropped.len(), MAX_DROPPED_NAMES);
    assert!(dropped.iter().all(|name| name.len() < 110));
}
