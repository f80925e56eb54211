//! Realistic CSV files and the rows that they must produce.

use std::path::Path;

use super::*;

/// The parsed rows by line number, without empty or false fields.
fn rows(text: &str, options: &Options) -> Result<Value> {
    let mut records = Records::new(text.as_bytes());
    let columns = columns::find(&mut records, Path::new("list.csv"), &options.columns)?;
    let mut rows = serde_json::Map::new();
    while let Some(record) = records.next_record()? {
        let Some(row) = row::read(&record.cells.unwrap(), &columns, options).transpose() else { continue };
        let mut row = row.unwrap_or_else(Value::from);
        if let Some(fields) = row.as_object_mut() {
            fields.retain(|_, value| ![json!(""), json!([]), json!({}), json!(false)].contains(value));
        }
        rows.insert(record.line.to_string(), row);
    }
    Ok(rows.into())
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
        rows(&format!("{header}\n{row}"), &options).unwrap()["2"].take()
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
    assert!(plain(&read["5"]).ends_with("--column 'Status=custom'"));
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
        assert!(plain(&read[line]).contains(cause), "{read}");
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
