//! Spam scores of real messages, each sent as the `message` of a form with the default settings.

use postern_core::domain::forms::FormSettings;
use postern_core::http::body;
use postern_core::services::intake;
use postern_core::types::clock::Clock;

use super::json_lines;
use crate::prelude::*;

/// Percentages of a set of messages.
struct Shares {
    above_25: f64,
    above_50: f64,
}

fn measure(file: &str, spam: bool) -> Shares {
    let (settings, now) = (FormSettings::default(), Clock::default().now());
    let score = |row: &Value| {
        let body = body::parse(Some("application/json"), json!({"message": row["text"]}).to_string().as_bytes());
        intake::spam_check(&settings, body.unwrap(), now).score
    };
    let scores: Vec<_> = json_lines(file).iter().filter(|row| row["spam"] == spam).map(score).collect();
    print!("\n  {file}, {} {}", scores.len(), if spam { "spam" } else { "legitimate" });
    let share_above = |limit| {
        let count = scores.iter().filter(|&&score| score > limit).count();
        let share = 100.0 * count as f64 / scores.len() as f64;
        print!("; {count} ({share:.1}%) above {limit}");
        share
    };
    Shares { above_25: share_above(25), above_50: share_above(50) }
}

#[test]
#[ignore = "needs make test-data"]
fn enquiries_in_any_language_are_not_held() {
    let shares = ["customer-enquiries.jsonl", "multilingual-requests.jsonl"].map(|file| measure(file, false));
    println!();
    assert!(shares.iter().all(|shares| shares.above_50 <= 0.1), "more than 0.1% score above 50");
}

#[test]
#[ignore = "needs make test-data"]
fn most_comment_spam_is_flagged_and_few_other_comments() {
    let [spam, legitimate] = [true, false].map(|spam| measure("youtube-comments.jsonl", spam));
    println!();
    assert!(spam.above_25 >= 60.0, "less than 60% of the spam scores above 25");
    assert!(legitimate.above_25 <= 2.0, "more than 2% of the legitimate comments score above 25");
}
