//! Capacity and the waiting list.

use super::*;

const DI: &str = "di@example.com";

fn crowd(size: usize) -> Vec<String> {
    (0..size).map(|n| format!("guest{n}@example.com")).collect()
}

/// Makes every third of the next hundred transactions fail with a transaction conflict.
fn inject_conflicts(site: &TestWorkspace) {
    let mut turns = 0..100;
    site.aws.inject(move |call| {
        (call.operation == "TransactWriteItems" && turns.next()? % 3 == 0).then_some(Fault::Conflict)
    });
}

#[test]
fn a_hundred_racers_for_ten_seats_leave_ninety_waiting() {
    scenario(async |site| {
        let gala = event(site, json!({"capacity": 10, "waitlist": true})).await;
        inject_conflicts(site);
        let crowd = crowd(100);
        let replies = race(crowd.iter().map(|email| gala.rsvp(email))).await;
        let told: Vec<_> = replies.into_iter().map(|reply| reply.expect(200).json()["status"].take()).collect();
        site.aws.heal();
        site.drain().await;
        for (status, count) in [("registered", 10), ("waitlisted", 90)] {
            let stored = gala.with(status).await;
            let stored = stored.as_array().unwrap();
            assert_eq!(stored.len(), count);
            assert!(crowd.iter().zip(&told).all(|(email, told)| (told == status) == stored.contains(&json!(email))));
        }
        assert_eq!((gala.counts().await, site.aws.mails().len()), ([10, 90], 100));
    });
}

#[test]
fn a_full_event_with_no_waiting_list_turns_people_away() {
    scenario(async |site| {
        let gala = event(site, json!({"capacity": 1})).await;
        gala.join(ADA).await;
        assert_eq!(gala.rsvp(BO).await.expect(409).json(), json!({"error": "This event is full."}));
        for page in [gala.visit("").await.expect(200), gala.rsvp(BO).navigating().await.expect(409)] {
            assert!(page.text.contains("This event is full") && !page.text.contains("<form"));
        }
        assert_eq!(site.contact(BO).await, Value::Null);
        gala.cancel(ADA).await;
        assert_eq!(gala.join(BO).await, "registered");
    });
}

#[test]
fn a_freed_seat_goes_once_to_the_first_in_line_and_never_to_a_newcomer() {
    scenario(async |site| {
        let gala = event(site, json!({"capacity": 1, "waitlist": true})).await;
        for email in [ADA, CY, BO] {
            gala.join(email).await;
        }
        assert!(text(&gala.rsvp(CY).await.expect(400).json()["error"]).contains("already on the waiting list"));
        press(&gala, ADA, "cancel").await.expect(200);
        assert_eq!([gala.join(DI).await, gala.join(ADA).await], ["waitlisted"; 2], "the promotion has not run yet");
        site.drain_with(|messages| [messages.clone(), messages].concat()).await;
        assert_eq!((gala.with("registered").await, gala.with("waitlisted").await), (json!([CY]), json!([BO, DI, ADA])));
        assert_eq!(subjects(site, CY).await, ["You are on the waiting list: Gala", "A seat is yours: Gala"]);
        assert_eq!(site.mails_to(CY).await.iter().map(|mail| mail.attachments.len()).collect::<Vec<_>>(), [0, 1]);

        press(&gala, BO, "cancel").await.expect(200);
        gala.cancel(CY).await;
        site.drain().await;
        assert_eq!((gala.with("registered").await, gala.counts().await), (json!([DI]), [1, 1]));

        site.app.clock.advance(31 * DAY);
        gala.cancel(DI).await;
        site.drain().await;
        assert_eq!(gala.counts().await, [0, 1], "nobody moves up once it is over");
    });
}

#[test]
fn a_capacity_can_be_added_lowered_raised_and_removed() {
    scenario(async |site| {
        let (gala, crowd) = (event(site, json!({"waitlist": true})).await, crowd(36));
        let settled = async |patch| {
            gala.change(patch).await;
            site.drain().await;
            gala.counts().await
        };
        for email in &crowd[..4] {
            gala.join(email).await;
        }
        gala.change(json!({"capacity": 5})).await;
        for email in &crowd[4..] {
            gala.join(email).await;
        }
        assert_eq!(settled(json!({"capacity": 3})).await, [5, 31], "nobody loses a seat");
        gala.cancel(&crowd[0]).await;
        assert_eq!(settled(json!({})).await, [4, 31]);
        assert_eq!(settled(json!({"capacity": 6, "waitlist": false})).await, [6, 29]);
        assert_eq!(gala.with("registered").await, json!(crowd[1..7]));
        gala.rsvp(ADA).await.expect(409);
        assert_eq!(settled(json!({"capacity": null})).await, [35, 0]);
    });
}

#[test]
fn racing_changes_leave_no_seat_doubled_and_none_empty() {
    scenario(async |site| {
        let (gala, crowd) = (event(site, json!({"capacity": 4, "waitlist": true})).await, crowd(24));
        let mut requests = Vec::new();
        for email in &crowd[..6] {
            gala.join(email).await;
            let contact = site.contact(email).await["id"].take();
            requests.push(match requests.len() % 2 {
                0 => site.admin("POST", &format!("{}/registrations/{}/cancel", gala.path(), text(&contact))),
                _ => site.admin("DELETE", &format!("/contacts/{}", text(&contact))),
            });
        }
        requests.extend(crowd[6..].iter().map(|email| gala.rsvp(email)));
        requests.push(site.admin("PATCH", &gala.path()).json(json!({"capacity": 7})));
        fastrand::shuffle(&mut requests);
        inject_conflicts(site);
        let (replies, ()) = tokio::join!(race(requests), site.drain());
        assert!(replies.iter().all(|reply| reply.status < 300), "{replies:?}");
        site.drain().await;
        let listed = async |status| gala.with(status).await.as_array().unwrap().len();
        assert_eq!(([listed("registered").await, listed("waitlisted").await], gala.counts().await), ([7, 11], [7, 11]));
    });
}

#[test]
fn erasing_a_guest_frees_the_seat_and_leaves_nothing_of_them() {
    scenario(async |site| {
        let gala = event(site, json!({"capacity": 1, "waitlist": true})).await;
        gala.join(ADA).await;
        gala.cancel(ADA).await;
        for email in [ADA, BO, CY] {
            gala.join(email).await;
        }
        for email in [BO, ADA] {
            site.delete(&site.contact_path(email).await).await.expect(204);
        }
        site.drain().await;
        assert_eq!((gala.with("registered").await, gala.counts().await), (json!([CY]), [1, 0]));
        let table = json!(site.dump().await).to_string();
        assert!(!table.contains(ADA) && !table.contains(BO));
    });
}

#[test]
fn registering_again_while_an_erasure_is_unfinished_is_a_new_start() {
    scenario(async |site| {
        let gala = event(site, json!({"capacity": 1})).await;
        gala.join(ADA).await;
        let contact = site.contact_path(ADA).await;
        let touches_a_seat = |call: &fake_aws::Call| call.request.to_string().contains("#seats#");
        site.aws.inject(move |call| touches_a_seat(call).then_some(Fault::Down));
        site.delete(&contact).await.expect(204);
        site.aws.heal();
        assert_eq!(gala.counts().await, [1, 0]);
        assert_eq!(gala.join(ADA).await, "registered");
        site.drain().await;
        assert_eq!((gala.with("registered").await, gala.counts().await), (json!([ADA]), [1, 0]));
    });
}
