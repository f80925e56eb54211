//! Finding a file's header, and what each of its columns means.

use std::io::BufRead;
use std::path::Path;

use clap::ValueEnum;

use super::csv_reader::{self, Records};
use crate::error::{Failure, Result};

/// How many lines are searched for the header, which may come after a title and notes.
const HEADER_WITHIN: usize = 50;
const SEPARATORS: [char; 4] = ['|', '\t', ';', ','];

/// Where they agree, the names are those of the import route's fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum Meaning {
    Email,
    Name,
    FirstName,
    LastName,
    Phone,
    Company,
    Tags,
    /// `subscribed`, `unsubscribed`, `cleaned` and so on, or yes and no.
    Status,
    /// Yes for someone who has left.
    Unsubscribed,
    UnsubscribedAt,
    BouncedAt,
    Suppressions,
    OptInTimestamp,
    OptInSource,
    OptInIp,
    ConsentText,
    Source,
    TypedByVisitor,
    ConfirmedAt,
    CreatedAt,
    /// A JSON object of custom fields.
    CustomJson,
    Custom,
    Ignore,
}

/// The headings recognised for each meaning, normalised by [`fold`], with the likeliest first.
#[rustfmt::skip]
const HEADINGS: &[(Meaning, &[&str])] = &[
    (Meaning::Email, &["email", "emailaddress", "emailaddresses", "emails", "email1value", "email1", "primaryemail",
        "contactemail", "customeremail", "subscriberemail", "workemail", "youremail", "mail", "emailadresse",
        "emailadres", "adresseemail", "courriel", "correo", "correoelectrónico"]),
    (Meaning::Name, &["name", "fullname", "contactname", "displayname"]),
    (Meaning::FirstName, &["firstname", "fname", "first", "givenname", "forename", "vorname", "prénom"]),
    (Meaning::LastName, &["lastname", "lname", "last", "surname", "familyname", "nachname"]),
    (Meaning::Phone, &["phone", "phonenumber", "telephone", "tel", "mobile", "mobilephone", "phone1value",
        "primaryphone", "telefon", "téléphone"]),
    (Meaning::Company, &["company", "companyname", "organisation", "organization", "organizationname", "firma"]),
    (Meaning::Tags, &["tags", "tag"]),
    (Meaning::Status, &["issubscribed", "subscribed", "emailmarketingstatus", "subscriptionstatus", "memberstatus",
        "emailstatus", "acceptsemailmarketing", "acceptsmarketing", "optin", "optedin", "status"]),
    (Meaning::Unsubscribed, &["unsubscribed", "isunsubscribed", "optout", "optedout", "emailoptout", "donotemail",
        "unsubscribedfromallemail"]),
    (Meaning::UnsubscribedAt, &["unsubscribedat", "unsubtime", "unsubscribedate", "dateunsubscribed"]),
    (Meaning::BouncedAt, &["bouncedat", "cleantime"]),
    (Meaning::Suppressions, &["suppressions"]),
    (Meaning::OptInTimestamp, &["optintimestamp", "optintime", "confirmtime", "optindate", "subscribedat"]),
    (Meaning::OptInSource, &["optinsource"]),
    (Meaning::OptInIp, &["optinip", "confirmip"]),
    (Meaning::ConsentText, &["consenttext"]),
    (Meaning::Source, &["source"]),
];

/// Headings that have these meanings only in Postern's own export. In other files they are custom fields.
const OWN: &[(&str, Meaning)] = &[
    ("custom", Meaning::CustomJson),
    ("typedbyvisitor", Meaning::TypedByVisitor),
    ("confirmedat", Meaning::ConfirmedAt),
    ("createdat", Meaning::CreatedAt),
    ("updatedat", Meaning::Ignore),
    ("id", Meaning::Ignore),
    ("sourceformid", Meaning::Ignore),
];

/// Internal columns that Mailchimp adds to its exports.
#[rustfmt::skip]
const BOOKKEEPING: &[&str] = &[
    "leid", "euid", "memberrating", "gmtoff", "dstoff", "lastchanged", "unsubcampaignid", "cleancampaignid",
];

impl Meaning {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// Whether several columns may have this meaning. If not, the best match gets it and the other columns become
    /// custom fields.
    fn may_repeat(self) -> bool {
        use Meaning::*;
        matches!(self, Tags | Status | Unsubscribed | UnsubscribedAt | OptInTimestamp | OptInIp | Custom | Ignore)
    }
}

pub struct Column {
    /// The heading as written in the file or, for a custom field, the field's name.
    pub heading: String,
    pub meaning: Meaning,
}

/// A column's meaning as set by the user with `--column HEADING=MEANING`.
#[derive(Clone)]
pub struct Choice(String, Meaning);

impl Choice {
    pub fn parse(text: &str) -> Result<Self, String> {
        let choice = text.rsplit_once('=').and_then(|(heading, meaning)| {
            Some(Self(heading.to_owned(), Meaning::from_str(meaning.trim(), true).ok()?))
        });
        choice.ok_or_else(|| {
            let names: Vec<_> = Meaning::value_variants().iter().map(|meaning| meaning.name()).collect();
            format!("write HEADING=MEANING, where the meaning is one of {}", names.join(", "))
        })
    }
}

/// Reads up to and including the header, and sets the separator.
pub fn find(records: &mut Records<impl BufRead>, path: &Path, choices: &[Choice]) -> Result<Vec<Column>> {
    let unreadable = |error| Failure::in_file(path, error);
    let names_email = |cell: &String| meaning(cell, choices).is_some_and(|(it, _)| it == Meaning::Email);
    let is_address = |cell: &String| cell.contains('@') && !cell.starts_with("custom.");
    let (mut header, mut width, mut first_text) = (None, 0, None);
    for offset in 0..HEADER_WITHIN {
        let Some(line) = records.peek(offset).map_err(unreadable)? else { break };
        let splits = SEPARATORS.map(|separator| (separator, csv_reader::split(line, separator)));
        if first_text.is_none() && !line.trim().is_empty() {
            first_text = Some(line.trim().to_owned());
        }
        let candidates =
            splits.into_iter().filter(|(_, cells)| cells.iter().any(names_email) && !cells.iter().any(is_address));
        // A title such as "Emails" can look like a header, so prefer a wider match below it until the data rows begin.
        if let Some((separator, cells)) = candidates.max_by_key(|(_, cells)| cells.len()) {
            let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
            if filled > width {
                (header, width) = (Some((offset, separator, cells)), filled);
            }
        } else if width > 1 && line.contains('@') {
            break;
        }
    }
    let Some((offset, separator, headings)) = header else {
        return match first_text {
            None => Err(Failure::in_file(path, "the file is empty")),
            // A bare list of addresses needs no header.
            Some(line) if line.contains('@') && !line.contains(SEPARATORS) => {
                Ok(vec![Column { heading: "email".to_owned(), meaning: Meaning::Email }])
            }
            Some(_) => Err(Failure::in_file(
                path,
                "no row has the heading \"email\"; add a header row, or name the column with --column 'HEADING=email'",
            )),
        };
    };
    records.skip(offset);
    records.separator = separator;
    // Read as a record, since a heading can hold a line break.
    let headings = records.next_record().map_err(unreadable)?.and_then(|record| record.cells).unwrap_or(headings);
    match choices.iter().find(|Choice(chosen, _)| headings.iter().all(|heading| fold(heading) != fold(chosen))) {
        Some(Choice(chosen, _)) => {
            Err(Failure::at_line(path, offset + 1, format_args!("no column is headed \"{chosen}\"")))
        }
        None => Ok(columns(&headings, choices)),
    }
}

fn columns(headings: &[String], choices: &[Choice]) -> Vec<Column> {
    let has = |name: &str| headings.iter().any(|heading| fold(heading) == name);
    let (is_own, is_mailchimp) = (has("typedbyvisitor"), has("leid"));
    let meanings: Vec<_> = headings.iter().map(|heading| meaning(heading, choices)).collect();
    let mut columns: Vec<Column> = Vec::new();
    for (i, heading) in headings.iter().map(|heading| heading.trim()).enumerate() {
        let is_best = |meaning, rank| {
            let rivals =
                meanings.iter().enumerate().filter_map(|(j, other)| Some((other.filter(|it| it.0 == meaning)?.1, j)));
            rivals.min() == Some((rank, i))
        };
        let meaning = match (meanings[i], fold(heading)) {
            (Some((meaning, rank)), _) if meaning.may_repeat() || is_best(meaning, rank) => meaning,
            (_, folded) if is_mailchimp && BOOKKEEPING.contains(&folded.as_str()) => Meaning::Ignore,
            (_, folded) => OWN.iter().find(|(name, _)| is_own && *name == folded).map_or(Meaning::Custom, |it| it.1),
        };
        let mut heading = heading.strip_prefix("custom.").unwrap_or(heading).to_owned();
        let is_taken = columns.iter().any(|it| it.meaning == Meaning::Custom && it.heading == heading);
        if meaning == Meaning::Custom && (heading.is_empty() || is_taken) {
            heading = format!("{heading} column {}", i + 1).trim_start().to_owned();
        }
        columns.push(Column { heading, meaning });
    }
    columns
}

/// A heading's meaning and the rank of the match. Lower ranks are better, and 0 is a `--column` choice.
fn meaning(heading: &str, choices: &[Choice]) -> Option<(Meaning, usize)> {
    let folded = fold(heading);
    if let Some(Choice(_, meaning)) = choices.iter().find(|Choice(chosen, _)| fold(chosen) == folded) {
        return Some((*meaning, 0));
    }
    if heading.trim().starts_with("custom.") {
        return Some((Meaning::Custom, 1));
    }
    HEADINGS.iter().find_map(|(meaning, names)| Some((*meaning, 1 + names.iter().position(|name| *name == folded)?)))
}

/// Lower-cases `text` and removes spaces and punctuation.
pub fn fold(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
