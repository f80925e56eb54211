//! Realistic CSV files and the rows that they must produce.

use std::io::{Cursor, Write};

use proptest::prelude::*;
use serde_json::json;

use super::*;

/// The parsed rows by line number, without empty or false fields.
fn rows(file: impl AsRef<[u8]>, options: &Options) -> Result<Value, Error> {
    let (mut list, mut rows) = (List::open(Cursor::new(file.as_ref()), options)?, serde_json::Map::new());
    while let Some((line, row)) = list.next_row()? {
        let mut row = row.unwrap_or_else(Value::from);
        if let Some(fields) = row.as_object_mut() {
            fields.retain(|_, value| ![json!(""), json!([]), json!({}), json!(false)].contains(value));
        }
        rows.insert(line.to_string(), row);
    }
    Ok(rows.into())
}

fn text_of(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn agreed() -> Options {
    Options { subscribed: true, ..Options::default() }
}

fn plainly(text: &str) -> Value {
    rows(text, &Options::default()).unwrap()
}

#[test]
fn layouts_differ_and_the_contact_does_not() {
    let renee = json!({"email": "r@example.com", "first_name": "Renée", "last_name": "de Vries", "phone": "+43 1"});
    let files = [
        ("2", "email,first_name,last_name,phone\nr@example.com,Renée,de Vries,'+43 1\n"),
        ("3", "sep=;\r\nVorname;Nachname;E-Mail;Telefon;\r\nRenée;de Vries;r@example.com;+43 1;\r\n;;;;\r\n"),
        (
            "6",
            "Emails\t\t\nEmail\towner@example.com\n\nFull Name\tEMAIL ADDRESS\tMobile\n\nRenée de Vries\t r@example.com\t+43 1",
        ),
        ("4", "Name, Email, Phone\r---,---,---\rName, Email, Phone\r\"de Vries, Renée\", R <r@example.com>, +43 1"),
        ("2", "Vorname|Name|Mail|Tel|City\nRenée|de Vries|mailto:r@example.com|+43 1|#N/A"),
    ];
    for (line, text) in files {
        assert_eq!(plainly(text), json!({ line: renee }), "{text}");
    }
    assert_eq!(
        plainly("a@example.com\n\nb@example.com"),
        json!({"1": {"email": "a@example.com"}, "3": {"email": "b@example.com"}})
    );
}

#[test]
fn mailchimps_three_files_keep_who_left_and_the_proof() {
    let options = Options { subscribed: true, ..Options::default() };
    let file = |last: &str, value: &str| {
        let header = format!("Email Address,OPTIN_TIME,OPTIN_IP,CONFIRM_TIME,CONFIRM_IP,LEID,TAGS,{last}");
        let row = format!("a@example.com,,,2021-03-04 05:06:07,192.0.2.7,9,\"\"\"a, b\"\",\"\"c\"\"\",{value}");
        rows(format!("{header}\n{row}"), &options).unwrap()["2"].take()
    };
    let subscribed = json!({
        "email": "a@example.com", "opt_in_timestamp": "2021-03-04T05:06:07Z", "opt_in_ip": "192.0.2.7",
        "tags": ["a, b", "c"], "is_subscribed": true, "custom": {"CC": "at"},
    });
    assert_eq!(file("CC", "at"), subscribed);
    let (left, cleaned) = (file("UNSUB_TIME", "2022-01-01 00:00:00"), file("CLEAN_TIME", "2022-01-01 00:00:00"));
    assert_eq!((&left["unsubscribed_at"], &left["is_subscribed"]), (&json!("2022-01-01T00:00:00Z"), &Value::Null));
    assert_eq!((&cleaned["suppressions"], &cleaned["is_subscribed"]), (&json!(["bounce"]), &Value::Null));
}

#[test]
fn a_status_is_never_guessed() {
    let text = "email,Status\na@x.test,Subscribed\nb@x.test,CLEANED\nc@x.test,no\nd@x.test,Customer";
    let read = rows(text, &Options { subscribed: true, ..Options::default() }).unwrap();
    assert_eq!((&read["2"]["is_subscribed"], &read["3"]["suppressions"]), (&json!(true), &json!(["bounce"])));
    assert_eq!(read["4"], json!({"email": "c@x.test"}));
    assert!(text_of(&read["5"]).ends_with("--column 'Status=custom'"));
    let options = Options { columns: vec![Choice::parse("status=custom").unwrap()], ..Options::default() };
    assert_eq!(rows(text, &options).unwrap()["5"], json!({"email": "d@x.test", "custom": {"Status": "Customer"}}));
}

#[test]
fn a_phone_number_that_was_saved_as_a_number_gets_its_digits_back() {
    for cell in ["4312345.0", "4.312345E+06", "\"4,312345e+6\""] {
        assert_eq!(plainly(&format!("email,phone\na@x.test,{cell}"))["2"]["phone"], "4312345");
    }
}

#[test]
fn what_would_be_misread_is_refused_with_its_cause() {
    let read = plainly("email,phone\na@x.test,4.36641E+11\nb@x.test,1,2\n,5");
    for (line, cause) in [("2", "lost digits"), ("3", "3 cells and the header 2"), ("4", "no email address")] {
        assert!(text_of(&read[line]).contains(cause), "{read}");
    }
    let cause = |text| rows(text, &Options::default()).unwrap_err().message;
    assert!(cause("Ada,a@x.test").contains("--column 'HEADING=email'") && cause("\n").contains("empty"));
}

#[test]
fn no_column_is_lost_to_another_of_its_name() {
    let custom = json!({"Mail": "b@x.test", "Note": "1", "Note column 4": "2", "column 5": "3"});
    assert_eq!(
        plainly("Mail,Email,Note,Note,\nb@x.test,a@x.test,1,2,3")["2"],
        json!({"email": "a@x.test", "custom": custom})
    );
}

/// Each row's consent under `--subscribed`: `in`, `out`, or the reason for its suppression.
fn consent_of(text: &str, options: &Options) -> String {
    let of = |row: &Value| match (row["suppressions"][0].as_str(), row.get("unsubscribed_at")) {
        _ if row.is_string() => row.to_string(),
        (Some(reason), _) => reason.to_owned(),
        _ if row["is_subscribed"] == true => "in".to_owned(),
        (_, left) => left.map_or("out", |_| "unsubscribe").to_owned(),
    };
    let rows = rows(text.replace('@', "a@x.test"), options).unwrap_or_else(|error| panic!("{text}: {}", error.message));
    rows.as_object().unwrap().values().map(of).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_tools_opt_out_wins() {
    for (tool, text, wanted) in [
        (
            "Ghost",
            "id,email,subscribed_to_emails,complimentary_plan,deleted_at,labels\n1,@,true,false,,\n2,@,false,,,",
            "in unsubscribe",
        ),
        ("Substack", "email,active_subscription,email_disabled\n@,false,false\n@,true,true", "in unsubscribe"),
        (
            "listmonk",
            "uuid,email,attributes,status\n1,@,{},enabled\n2,@,{},blocklisted\n3,@,{},disabled",
            "in unsubscribe out",
        ),
        ("Kit", "email,status,state\n@,active,Ohio\n@,cancelled,\n@,complained,", "in unsubscribe complaint"),
        ("Buttondown", "email,subscriber_type\n@,regular\n@,unactivated\n@,undeliverable", "in out bounce"),
        ("Brevo", "EMAIL;_SUBSCRIBED;_BLOCKLISTED\n@;['email_marketing'];[]\n@;;['email_marketing']", "in unsubscribe"),
        (
            "Klaviyo",
            "Email,Email Marketing Consent,Email Suppressions\n@,SUBSCRIBED,[]\n@,NEVER_SUBSCRIBED,\n@,SUBSCRIBED,HARD_BOUNCE",
            "in out bounce",
        ),
        (
            "HubSpot",
            "Email,Opted out of email: Blog,Email hard bounce reason\n@,,\n@,Yes,\n@,,Unknown user",
            "in unsubscribe bounce",
        ),
        ("Wix", "Email 1,Email subscriber status\n@,Subscribed\n@,Never subscribed", "in out"),
        ("CiviCRM", "Email,No Bulk Emails (User Opt Out),On Hold\n@,0,0\n@,1,0\n@,0,1", "in unsubscribe bounce"),
        ("Shopify", "Email,Accepts Email Marketing,Accepts SMS Marketing\n@,yes,no\n@,no,yes", "in out"),
        ("JSON", "Email,Email Suppressions\n@,\"[{\"\"reason\"\":\"\"SPAM_COMPLAINT\"\"}]\"", "complaint"),
        (
            "symbols",
            "email,Unsubscribed,Status,Bounced\n@,✔️,,\n@,,❌,\n@,Not unsubscribed,,never\n@,🚫,,",
            "unsubscribe out in unsubscribe",
        ),
        ("tags", "email,Labels\n@,Fair ::: Do not email\n@,Fair", "out in"),
        ("Mailchimp", "Email Address,UNSUB_TIME,UNSUB_REASON\n@,2022-01-01 00:00:00,Too many", "unsubscribe"),
    ] {
        assert_eq!(consent_of(text, &agreed()), wanted, "{tool}");
    }
    assert_eq!(consent_of("email,status\n@,enabled\n@,Active", &Options::default()), "out out");
}

#[test]
fn doubt_about_consent_stops_the_import_until_the_owner_answers() {
    for (text, line, answer, wanted) in [
        ("email,Mail blocked\n@,no\n@,yes", 3, "Mail blocked=unsubscribed", "in unsubscribe"),
        ("email,Abgemeldet am\n@,\n@,3.4.2021", 3, "Abgemeldet am=unsubscribed", "in unsubscribe"),
        ("email,Newsletter\n@,yes\n@,no", 3, "Newsletter=status", "in out"),
        ("email,State\n@,Active\n@,Opted out", 3, "State=status", "in unsubscribe"),
        ("email,GDPR\n@,\n@,x", 2, "GDPR=custom", "in in"),
    ] {
        let doubt = rows(text.replace('@', "a@x.test"), &agreed()).unwrap_err();
        assert!(doubt.line == Some(line) && doubt.message.contains(&format!("--column '{answer}'")), "{doubt:?}");
        assert_eq!(consent_of(text, &Options { columns: vec![Choice::parse(answer).unwrap()], ..agreed() }), wanted);
    }
    let named = Options { file_name: "unsubscribed-2026.csv".to_owned(), ..agreed() };
    assert!(rows("a@x.test", &named).unwrap_err().message.contains("have left"));
    assert_eq!(consent_of("email,Bounces,Plan,Newsletter\n@,0,cancelled,Weekly", &agreed()), "in");
}

#[test]
fn a_date_under_subscribed_is_the_time_of_the_sign_up_and_no_consent() {
    let wanted = json!({"email": "a@x.test", "opt_in_timestamp": "2025-01-21T00:00:00Z", "tags": ["a", "b"]});
    for text in [
        "Subscriber,Subscribed,Groups\na@x.test,2025-01-21 00:00:00,a;b",
        "Email,Opt in,Labels\na@x.test,45678,\"a,b\"",
    ] {
        assert_eq!(plainly(text)["2"], wanted);
    }
}

#[test]
fn a_legacy_code_page_is_detected_and_named() {
    for (label, names) in [
        ("windows-1251", ["Иван Петров", "Ольга Смирнова"]),
        ("Shift_JIS", ["山田 さくら", "佐藤 ひろし"]),
        ("GBK", ["张 伟明", "王 小丽"]),
        ("EUC-KR", ["김 민준", "이 서연"]),
        ("windows-1250", ["Łukasz Wiśniewski", "Małgorzata Dąbrowska"]),
        ("windows-1252", ["Renée Müller", "Søren Kierkegaard"]),
    ] {
        let text = format!("email,name\na@x.test,{}\nb@x.test,{}\n", names[0], names[1]);
        let (bytes, options) = (Encoding::for_label(label.as_bytes()).unwrap().encode(&text).0, Options::default());
        assert_eq!(List::open(Cursor::new(&bytes), &options).unwrap().guessed_encoding, Some(label));
        assert_eq!(rows(&bytes, &options).unwrap(), plainly(&text));
    }
}

fn zipped(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// An `.ods` workbook of sheets with these names and rows.
fn ods(sheets: &[(&str, &str)]) -> Vec<u8> {
    let tables: String =
        sheets.iter().map(|(name, rows)| format!("<table:table table:name=\"{name}\">{rows}</table:table>")).collect();
    let content = format!("<office:document-content>{tables}</office:document-content>");
    zipped(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<a/>"),
        ("content.xml", &content),
    ])
}

fn ods_cell(text: &str, columns: usize) -> String {
    format!(
        "<table:table-cell table:number-columns-repeated=\"{columns}\" office:value-type=\"string\"><text:p>{text}</text:p></table:table-cell>"
    )
}

fn ods_row(text: &str, rows: usize, columns: usize) -> String {
    format!("<table:table-row table:number-rows-repeated=\"{rows}\">{}</table:table-row>", ods_cell(text, columns))
}

#[test]
fn a_workbook_gives_the_same_rows_as_its_csv() {
    let wanted = plainly(include_str!("../fixtures/list.csv"));
    assert_eq!(wanted["2"]["opt_in_timestamp"], "2025-01-21T10:30:00Z");
    for workbook in [&include_bytes!("../fixtures/list.xlsx")[..], include_bytes!("../fixtures/list.ods")] {
        assert_eq!(rows(workbook, &Options::default()).unwrap(), wanted);
    }
}

#[test]
fn of_several_sheets_with_addresses_the_owner_names_one() {
    let list = ods_row("email", 1, 1) + &ods_row("a@x.test", 1, 1);
    assert_eq!(
        rows(ods(&[("Notes", &ods_row("Hello", 1, 1)), ("List", &list)]), &agreed()).unwrap()["2"]["email"],
        "a@x.test"
    );
    let both = ods(&[("List", &list), ("Unsubscribed", &list)]);
    let of = |sheet: Option<&str>| rows(&both, &Options { sheet: sheet.map(str::to_owned), ..agreed() });
    assert!(of(None).unwrap_err().message.contains("--sheet") && of(Some("list")).is_ok());
    assert!(of(Some("Unsubscribed")).unwrap_err().message.contains("have left"));
}

#[test]
fn a_workbook_beyond_a_limit_is_refused_by_name() {
    for (file, limit) in [
        (ods(&[("A", &ods_row("x", 1_000_000, 16_000))]), "2 million cells"),
        (ods(&[("A", &ods_row(&"x".repeat(1000), 1000, 100))]), "50 MB of text"),
        ([&b"PK\x03\x04"[..], &vec![0; 21 << 20]].concat(), "20 MB"),
        (include_bytes!("../fixtures/unpacks-to-101-mb.xlsx").to_vec(), "100 MB once unpacked"),
        (zipped(&[("list.csv", "email")]), "unpack it"),
    ] {
        let cause = rows(file, &Options::default()).unwrap_err().message;
        assert!(cause.contains(limit), "{cause}");
    }
}

/// An `.ods` workbook of `bytes` bytes, most of which are in a part that is not read.
fn ods_of_size(bytes: usize) -> Vec<u8> {
    let list = ods(&[("A", &(ods_row("email", 1, 1) + &ods_row("a@x.test", 1, 1)))]);
    let padded = |padding: usize| {
        let mut archive = zip::ZipWriter::new_append(Cursor::new(list.clone())).unwrap();
        let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file("Pictures/photo.png", stored).unwrap();
        archive.write_all(&vec![0; padding]).unwrap();
        archive.finish().unwrap().into_inner()
    };
    padded(bytes - padded(0).len())
}

#[test]
fn a_workbook_is_read_at_its_limits_of_size_and_cells_and_refused_just_beyond_them() {
    // The empty cells between filled ones count, so a few rows that end far to the right make many cells.
    let of_cells = |rows: usize| {
        let row = |first: &str| {
            let gap = "<table:table-cell table:number-columns-repeated=\"998\"/>";
            format!("<table:table-row>{}{gap}{}</table:table-row>", ods_cell(first, 1), ods_cell("x", 1))
        };
        ods(&[("A", &(row("email") + &row("a@x.test").repeat(rows - 1)))])
    };
    for (at_limit, beyond, limit) in [
        (ods_of_size(20 << 20), ods_of_size((20 << 20) + 1), "20 MB"),
        (of_cells(2000), of_cells(2001), "2 million cells"),
    ] {
        let options = agreed();
        let mut list = List::open(Cursor::new(at_limit), &options).unwrap();
        assert_eq!(list.next_row().unwrap().unwrap().1.unwrap()["email"], "a@x.test", "{limit}");
        let cause = rows(beyond, &options).unwrap_err().message;
        assert!(cause.contains(limit), "{cause}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_other_cell_subscribes_someone_who_has_left(heading in "status|opt in|name|tags|\\PC{0,12}", cell in "yes|subscribed|\\PC{0,20}") {
        let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
        let text = format!("email,subscribed_to_emails,{}\na@x.test,false,{}", quoted(&heading), quoted(&cell));
        prop_assert_ne!(&rows(text, &agreed()).unwrap()["2"]["is_subscribed"], true);
    }

    #[test]
    fn a_damaged_workbook_is_read_or_refused(at in any::<prop::sample::Index>(), byte in any::<u8>()) {
        let mut workbook = include_bytes!("../fixtures/list.xlsx").to_vec();
        *at.get_mut(&mut workbook) = byte;
        prop_assert!(rows(workbook, &agreed()).map_or_else(|error| !error.message.is_empty(), |rows| rows.is_object()));
    }
}
