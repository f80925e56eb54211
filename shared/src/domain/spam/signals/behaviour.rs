//! Signals from how a submission arrived.
//!
//! Autofill, wrong clocks and shared office IPs make real visitors look like scripts. These signals therefore add at
//! most 25 points: too few to hold a message that is otherwise in the low band.

use crate::domain::spam::{Evidence, Scorecard};

const FASTEST_PERSON_MS: i64 = 3000;
const FAST_FILL: i32 = 15;
const SMALL_BURST: i32 = 5;
const BURST: i32 = 10;

pub(in crate::domain::spam) fn weigh(evidence: &Evidence, scorecard: &mut Scorecard) {
    // A negative time says only that the visitor's clock is ahead of ours.
    if evidence.fill_time_ms.is_some_and(|ms| (0..FASTEST_PERSON_MS).contains(&ms)) {
        scorecard.add(FAST_FILL, "Sent within 3 seconds of the page loading");
    }

    let requests = evidence.recent_from_ip;
    let points = match requests {
        0..=2 => return,
        3..=4 => SMALL_BURST,
        _ => BURST,
    };
    scorecard.add(points, format!("{requests} requests in a burst from one IP address"));
}
