//! Converts one CSV record into a row for the import route.

use postern_csv_escape::{split_list, unguard};
use serde_json::{Map, Value};

use super::Options;
use super::columns::{Column, Meaning, fold};
use crate::dates;
use crate::output::{brief, plain};

/// What a spreadsheet shows when a formula fails.
const ERRORS: [&str; 7] = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];

/// Values that mean "empty", normalised by [`fold`]. They do not apply to text columns, where Null or Nan may be a real
/// name.
const NOTHING: [&str; 5] = ["", "na", "null", "none", "nan"];

#[derive(Default)]
struct Row {
    fields: Map<String, Value>,
    custom: Map<String, Value>,
    exact_custom: Map<String, Value>,
    name: Option<String>,
    tags: Vec<String>,
    suppressions: Vec<String>,
    /// `None` until a cell gives a subscription status.
    subscribes: Option<bool>,
}

/// Returns `None` for a record that holds no contact: a blank row, a divider such as `---`, or a repeated header.
pub fn read(cells: &[String], columns: &[Column], options: &Options) -> Result<Option<Value>, String> {
    let email = columns.iter().zip(cells).find(|(column, _)| column.meaning == Meaning::Email);
    let repeats_header = email.is_some_and(|(column, cell)| !cell.contains('@') && fold(cell) == fold(&column.heading));
    if repeats_header || cells.iter().all(|cell| !cell.contains(char::is_alphanumeric)) {
        return Ok(None);
    }
    if cells.iter().skip(columns.len()).any(|cell| !cell.trim().is_empty()) {
        let (found, expected) = (cells.len(), columns.len());
        return Err(format!(
            "this row has {found} cells and the header {expected}; put quotes round a cell that holds a separator"
        ));
    }
    let mut row = Row::default();
    for (column, cell) in columns.iter().zip(cells) {
        let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
        if !cell.is_empty() && !ERRORS.contains(&cell) {
            row.take(column, cell, options)
                .map_err(|fault| format!("{}: \"{}\" {fault}", column.heading, brief(cell, 40)))?;
        }
    }
    if !row.fields.contains_key("email") {
        return Err("this row has no email address".to_owned());
    }
    Ok(Some(row.finish(options)))
}

impl Row {
    /// Adds one cell to the row. An error is the end of a sentence that starts with the cell, such as "is not a date".
    fn take(&mut self, column: &Column, cell: &str, options: &Options) -> Result<(), String> {
        use Meaning::*;
        let (text, meaning) = (unguard(cell), column.meaning);
        let mut set = |value: Value| _ = self.fields.entry(meaning.name()).or_insert(value);
        match meaning {
            Ignore => {}
            Email => set(address(text).into()),
            Phone if text == cell => set(phone(cell)?.into()),
            Phone | FirstName | LastName | Company | Source | OptInSource | OptInIp | ConsentText => set(text.into()),
            Name => self.name = Some(text.to_owned()),
            Tags => self.tags.extend(split_list(text)),
            Custom => drop(self.custom.insert(column.heading.clone(), text.into())),
            CustomJson => self.exact_custom = serde_json::from_str(text).map_err(|_| "is not a JSON object")?,
            _ if NOTHING.contains(&fold(text).as_str()) && yes_or_no(text).is_none() => {}
            OptInTimestamp | UnsubscribedAt | ConfirmedAt | CreatedAt => {
                set(dates::parse(text, options.dates)?.to_string().into());
            }
            BouncedAt => self.suppressions.push("bounce".to_owned()),
            Suppressions => self.suppressions.extend(split_list(&text.to_lowercase())),
            TypedByVisitor => set(yes_or_no(text).ok_or("is not yes or no")?.into()),
            Unsubscribed => {
                // Some tools put the time of the unsubscribe in this column.
                let left = yes_or_no(text).or_else(|| text.contains(|c: char| c.is_ascii_digit()).then_some(true));
                self.suppressions.extend(left.ok_or("is not yes or no")?.then(|| "unsubscribe".to_owned()));
            }
            Status => self.take_status(text).ok_or_else(|| {
                let heading = &column.heading;
                format!(
                    "is not a subscription status; if this column means something else, add --column '{heading}=custom'"
                )
            })?,
        }
        Ok(())
    }

    fn take_status(&mut self, text: &str) -> Option<()> {
        let (subscribes, suppression) = match fold(text).as_str() {
            "subscribed" | "optedin" => (true, None),
            // Tools differ on whether this means consent, so it is left to `--subscribed`.
            "active" => return Some(()),
            "nonsubscribed" | "notsubscribed" | "neversubscribed" | "pending" | "unconfirmed" | "transactional"
            | "archived" | "inactive" => (false, None),
            "unsubscribed" | "optedout" | "cancelled" | "canceled" => (false, Some("unsubscribe")),
            "cleaned" | "bounced" | "hardbounce" => (false, Some("bounce")),
            "complained" | "spam" | "junk" => (false, Some("complaint")),
            _ => (yes_or_no(text)?, None),
        };
        // If two columns disagree, the contact is not subscribed.
        self.subscribes = Some(subscribes && self.subscribes != Some(false));
        self.suppressions.extend(suppression.map(str::to_owned));
        Some(())
    }

    fn finish(mut self, options: &Options) -> Value {
        if let Some(name) = &self.name {
            let known = |half: &str| self.fields.get(half).map(plain);
            let (first, last) = match (known("first_name"), known("last_name")) {
                (None, None) => match name.split_once(", ") {
                    Some((last, first)) => (first, last),
                    None => name.split_once(char::is_whitespace).unwrap_or((name, "")),
                },
                // When only the first or last name is known, the name column is either the full name or the other half.
                (Some(first), None) => {
                    ("", name.strip_prefix(&format!("{first} ")).unwrap_or(if *name == first { "" } else { name }))
                }
                (None, Some(last)) => {
                    (name.strip_suffix(&format!(" {last}")).unwrap_or(if *name == last { "" } else { name }), "")
                }
                _ => ("", ""),
            };
            for (half, text) in [("first_name", first), ("last_name", last)] {
                self.fields.entry(half).or_insert(text.trim().into());
            }
        }
        // An export's JSON column keeps each value's type, so prefer it unless the field's own cell has been edited.
        for (name, exact) in self.exact_custom {
            if self.custom.get(&name).is_none_or(|cell| plain(cell).trim() == plain(&exact).trim()) {
                self.custom.insert(name, exact);
            }
        }
        let is_out = !self.suppressions.is_empty() || self.fields.contains_key("unsubscribed_at");
        let subscribes = self.subscribes.unwrap_or(options.subscribed && !is_out);
        self.tags.extend(options.tags.iter().cloned());
        if let Some(text) = &options.consent_text {
            self.fields.entry("consent_text").or_insert(text.as_str().into());
        }
        self.fields.insert("is_subscribed".into(), subscribes.into());
        self.fields.insert("suppressions".into(), self.suppressions.into());
        self.fields.insert("tags".into(), self.tags.into());
        self.fields.insert("custom".into(), self.custom.into());
        self.fields.into()
    }
}

fn yes_or_no(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "y" | "1" | "1.0" | "on" | "x" | "✓" | "wahr" | "ja" | "vrai" | "oui" => Some(true),
        "false" | "no" | "n" | "0" | "0.0" | "off" | "falsch" | "nein" | "faux" | "non" => Some(false),
        _ => None,
    }
}

/// The address in `Ada <ada@example.com>` or `mailto:ada@example.com`.
fn address(text: &str) -> &str {
    let bracketed = text.strip_suffix('>').and_then(|text| text.split_once('<')).map(|(_, address)| address);
    let text = bracketed.unwrap_or(text);
    text.strip_prefix("mailto:").unwrap_or(text)
}

/// Restores a phone number that a spreadsheet wrote as `4312345.0` or `4.312345E+06`. Fails if digits were lost.
fn phone(cell: &str) -> Result<String, &'static str> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((mantissa, exponent)) = cell.to_uppercase().split_once("E+")
        && let (digits, Ok(exponent)) = (mantissa.replace(['.', ','], ""), exponent.parse::<usize>())
        && is_digits(&digits)
    {
        let lost = "has lost digits in a spreadsheet; format the column as text and enter it again";
        return if digits.len() - 1 == exponent { Ok(digits) } else { Err(lost) };
    }
    Ok(cell.strip_suffix(".0").filter(|digits| is_digits(digits)).unwrap_or(cell).to_owned())
}
