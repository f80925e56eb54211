//! Calendar files, and whether their times agree with the event's page, the feed and the mail.

use super::*;

/// The value of an iCalendar property, with folded lines joined.
fn property(calendar: &str, name: &str) -> String {
    let unfolded = calendar.replace("\r\n ", "");
    let value = unfolded.split("\r\n").find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
    value.unwrap_or_else(|| panic!("no {name} in {calendar}")).to_owned()
}

async fn last_attachment(site: &TestWorkspace, email: &str) -> String {
    site.mails_to(email).await.last().unwrap().attachments[0].content.clone()
}

#[test]
fn page_feed_mail_and_calendars_agree_on_the_time() {
    scenario(async |site| {
        site.app.clock.set("2027-01-01T00:00:00Z".parse().unwrap());
        for (start, end, shown) in [
            ("2027-07-10T18:00:00Z", "2027-07-10T20:30:00Z", "Jul 10, 2027, 7:00 PM – 9:30 PM BST"),
            ("2027-07-10T21:00:00Z", "2027-07-10T23:00:00Z", "Jul 10, 2027, 10:00 PM – Jul 11, 2027, 12:00 AM BST"),
            ("2027-07-10T23:30:00Z", "2027-07-11T01:00:00Z", "Jul 11, 2027, 12:30 AM – 2:00 AM BST"),
            ("2027-10-31T00:30:00Z", "2027-10-31T01:30:00Z", "Oct 31, 2027, 1:30 AM BST – 1:30 AM GMT"),
        ] {
            let gala = event(site, json!({"start_time": start, "end_time": end, "timezone": "Europe/London"})).await;
            gala.join(ADA).await;
            assert!(gala.visit("").await.text.contains(&format!(">{shown}</time>")), "{shown}");
            assert_eq!(feed(site, "").await.data()[0]["display_date"], shown);
            assert!(site.mails_to(ADA).await.last().unwrap().text.contains(&format!("When: {shown}\n")));
            for file in
                [gala.visit("/event.ics").await.text, feed(site, ".ics").await.text, last_attachment(site, ADA).await]
            {
                let expected = [start.replace(['-', ':'], ""), end.replace(['-', ':'], ""), gala.id.clone()];
                assert_eq!(["DTSTART", "DTEND", "UID"].map(|name| property(&file, name)), expected);
            }
            site.delete(&gala.path()).await.expect(204);
        }
    });
}

#[test]
fn long_lines_fold_at_75_octets_between_characters() {
    scenario(async |site| {
        let gala = event(site, json!({"description": "One; two,\r\nthree \\ 李 ".repeat(20)})).await;
        for length in 60..72 {
            let title = format!("{} 🎉 é🎉{}🎉", "x".repeat(length), "李 ".repeat(40));
            gala.change(json!({"name": title})).await;
            let file = gala.visit("/event.ics").await.expect(200).text;
            assert!(file.split("\r\n").all(|line| line.len() <= 75 && !line.contains(['\r', '\n'])), "{file}");
            assert_eq!(property(&file, "SUMMARY"), title);
            assert!(property(&file, "DESCRIPTION").starts_with(r"One\; two\,\nthree \\ 李 One"));
        }
    });
}

#[test]
fn each_file_outranks_the_one_that_it_replaces() {
    scenario(async |site| {
        let gala = event(site, json!({})).await;
        let state = |file: String| ["UID", "METHOD", "STATUS", "SEQUENCE"].map(|name| property(&file, name));
        gala.join(ADA).await;
        assert_eq!(state(last_attachment(site, ADA).await), [&gala.id, "PUBLISH", "CONFIRMED", "0"]);
        gala.change(json!({"capacity": 5})).await;
        assert_eq!(property(&gala.visit("/event.ics").await.text, "SEQUENCE"), "0");
        gala.change(json!({"start_time": site.app.now() + 9 * DAY})).await;
        assert_eq!(state(feed(site, ".ics").await.text), [&gala.id, "PUBLISH", "CONFIRMED", "1"]);
        gala.cancel(ADA).await;
        assert_eq!(state(last_attachment(site, ADA).await), [&gala.id, "CANCEL", "CANCELLED", "2"]);
        gala.join(ADA).await;
        assert_eq!(state(last_attachment(site, ADA).await), [&gala.id, "PUBLISH", "CONFIRMED", "3"]);
    });
}
