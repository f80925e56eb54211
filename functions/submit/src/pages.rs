//! What a browser shows after it posts a plain HTML form.

use ::http::StatusCode;
use postern_core::check;
use postern_core::forms::names;
use postern_core::http::{self, Notice, Response, ResponseExt};
use postern_core::intake::{Receipt, Refusal};

pub const THANKS: &str = "Your submission has been received.";
const GO_BACK: &str = "Nothing was sent. Use your browser's back button: what you typed should still be there.";

pub fn reply(result: Result<Receipt, Refusal>) -> Response {
    match result {
        Ok(Receipt { redirect_url: Some(url), .. }) => http::redirect(StatusCode::FOUND, &url),
        Ok(receipt) => {
            Notice::good("Thank you", receipt.success_message.as_deref().unwrap_or(THANKS)).reply(StatusCode::OK)
        }
        Err(refusal) => {
            let (title, message, faults) = match &refusal {
                Refusal::Invalid(errors) => {
                    let faults = errors.iter().map(|error| format!("{}.", names::label(&error.message)));
                    ("Please check the form", GO_BACK.to_owned(), faults.collect())
                }
                _ => ("That did not go through", format!("{} {GO_BACK}", sentence(&refusal.cause())), Vec::new()),
            };
            let error = refusal.into_error();
            error.log();
            let notice = Notice::bad(title, &message).listing(faults.iter().map(String::as_str));
            notice.reply(error.code.status()).with_retry_after(&error)
        }
    }
}

fn sentence(cause: &str) -> String {
    check::capitalised(cause.trim_end_matches('.')) + "."
}
