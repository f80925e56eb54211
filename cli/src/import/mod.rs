//! `postern contacts import`: a CSV file, sent in batches as it is read.

mod columns;
pub mod csv_reader;
mod row;
#[cfg(test)]
mod tests;

use std::io::BufReader;
use std::path::PathBuf;

use encoding_rs::Encoding;
use indicatif::ProgressBar;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use self::columns::{Choice, Column, Meaning};
use self::csv_reader::Records;
use crate::api_client::{Api, Repeat};
use crate::dates;
use crate::error::{Exit, Failure, Result};
use crate::output::{self, Output, brief, counted, plain};
use crate::text_encoding::{self, TextFile};

/// A batch is sent when it reaches either limit. Each contact and each tag counts as an item, because the server writes
/// one table item for each.
const BATCH_ITEMS: usize = 1000;
const BATCH_BYTES: usize = 512 << 10;

#[derive(clap::Args, Default)]
pub struct Options {
    /// A CSV file with a header row, or - for standard input
    file: PathBuf,
    /// Show what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// These people agreed to your mail: subscribe the rows that do not say otherwise
    #[arg(long)]
    subscribed: bool,
    /// The wording that they agreed to, kept as proof
    #[arg(long, value_name = "TEXT")]
    consent_text: Option<String>,
    /// Give every contact this tag. Repeat it for more
    #[arg(long = "tag", value_name = "TAG")]
    tags: Vec<String>,
    /// Say what a column is, as in 'Adresse=email', 'Status=custom' or 'Notes=ignore'
    #[arg(long = "column", value_name = "HEADING=MEANING", value_parser = Choice::parse)]
    columns: Vec<Choice>,
    /// How to read a date such as 01/02/2027
    #[arg(long, value_name = "ORDER")]
    dates: Option<dates::Order>,
    /// The file's encoding, if it is not Unicode or Windows-1252: windows-1251, shift_jis and so on
    #[arg(long, value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("no encoding has this name")
}

#[derive(Default, Serialize, Deserialize)]
struct Report {
    created: usize,
    updated: usize,
    unchanged: usize,
    rejected: Vec<ImportWarning>,
    withheld: Vec<ImportWarning>,
}

#[derive(Serialize, Deserialize)]
struct ImportWarning {
    /// The row's index in the batch as the server returns it, later replaced by the row's line in the file.
    #[serde(rename(deserialize = "index"))]
    line: usize,
    message: String,
}

#[derive(Default)]
struct Batch {
    rows: Vec<Value>,
    lines: Vec<usize>,
    /// Rows that could not be parsed. They are reported with the batch, so that all warnings come in file order.
    unread: Vec<ImportWarning>,
    items: usize,
    bytes: usize,
}

struct Import<'a> {
    api: &'a Api,
    options: &'a Options,
    output: Output,
    progress: ProgressBar,
    report: Report,
}

pub fn run(api: &Api, options: &Options, output: Output) -> Result<()> {
    let path = &options.file;
    let file =
        TextFile::open(path, options.encoding).map_err(|failure| match failure.message.ends_with("as UTF-8") {
            true => failure.advise("Or name its encoding with --encoding, such as windows-1251 or shift_jis."),
            false => failure,
        })?;
    let mut records = Records::new(BufReader::new(file.reader()));
    let columns = columns::find(&mut records, path, &options.columns)?;
    describe(&columns, output);

    let progress = output::progress(Some(file.file.metadata()?.len()));
    let mut import = Import { api, options, output, progress, report: Report::default() };
    let (mut batch, mut any_subscribes) = (Batch::default(), false);
    while let Some(record) = records.next_record().map_err(|error| Failure::in_file(path, error))? {
        let row = match &record.cells {
            None => Err("a quote opens on this line and is never closed".to_owned()),
            Some(cells) if file.may_be_damaged && cells.iter().any(|it| it.contains(char::REPLACEMENT_CHARACTER)) => {
                Err(text_encoding::DAMAGED.to_owned())
            }
            Some(cells) => row::read(cells, &columns, options),
        };
        match row {
            Ok(None) => continue,
            Ok(Some(row)) => {
                any_subscribes |= row["is_subscribed"] == true;
                batch.add(record.line, row);
            }
            Err(message) => batch.refuse(record.line, message),
        }
        if batch.items >= BATCH_ITEMS || batch.bytes >= BATCH_BYTES {
            import.send(std::mem::take(&mut batch))?;
            import.progress.set_position(std::io::Seek::stream_position(&mut &file.file)?);
        }
    }
    import.send(batch)?;
    import.finish(any_subscribes)
}

fn describe(columns: &[Column], output: Output) {
    let is_standard = |column: &&Column| !matches!(column.meaning, Meaning::Custom | Meaning::Ignore);
    let standard = columns.iter().filter(is_standard).map(|column| match column.meaning.name() {
        name if name == column.heading => name,
        name => format!("{} as {name}", column.heading),
    });
    let headed =
        |meaning| columns.iter().filter(move |it| it.meaning == meaning).map(|it| it.heading.clone()).collect();
    let groups: [(_, Vec<_>); 3] = [
        ("Columns", standard.collect()),
        ("Custom fields", headed(Meaning::Custom)),
        ("Left out", headed(Meaning::Ignore)),
    ];
    for (label, headings) in groups.into_iter().filter(|(_, headings)| !headings.is_empty()) {
        output.say(format_args!("{label}: {}", headings.join(", ")));
    }
}

impl Batch {
    fn add(&mut self, line: usize, row: Value) {
        let bytes = row.to_string().len();
        if bytes > BATCH_BYTES {
            return self.refuse(line, "this row is far larger than a contact can be".to_owned());
        }
        self.items += 1 + row["tags"].as_array().map_or(0, Vec::len);
        self.bytes += bytes;
        self.rows.push(row);
        self.lines.push(line);
    }

    fn refuse(&mut self, line: usize, message: String) {
        self.items += 1;
        self.unread.push(ImportWarning { line, message });
    }
}

impl Import<'_> {
    fn send(&mut self, Batch { rows, lines, unread, .. }: Batch) -> Result<()> {
        let mut body = json!({ "dry_run": self.options.dry_run });
        body["contacts"] = rows.into();
        let reply = self.api.post("/contacts/import", &body, Repeat::Safe).map_err(|failure| match lines.first() {
            Some(line) if self.rows() > 0 => failure
                .advise(format_args!("The rows before line {line} are done. It is safe to run the command again.")),
            _ => failure,
        })?;
        let mut part: Report = serde_json::from_value(reply)?;
        for warning in part.rejected.iter_mut().chain(&mut part.withheld) {
            warning.message =
                format!("{}: {}", brief(&plain(&body["contacts"][warning.line]["email"]), 80), warning.message);
            warning.line = lines.get(warning.line).copied().unwrap_or_default();
        }
        part.rejected.extend(unread);
        part.rejected.sort_by_key(|warning| warning.line);
        if !self.output.json {
            let mut warnings: Vec<_> = part.rejected.iter().chain(&part.withheld).collect();
            warnings.sort_by_key(|warning| warning.line);
            let file = self.options.file.display();
            let tell =
                |warning: &&ImportWarning| output::note(format_args!("{file}:{}: {}", warning.line, warning.message));
            self.progress.suspend(|| warnings.iter().for_each(tell));
        }
        self.report.created += part.created;
        self.report.updated += part.updated;
        self.report.unchanged += part.unchanged;
        self.report.rejected.extend(part.rejected);
        self.report.withheld.extend(part.withheld);
        self.progress.set_message(counted(self.rows(), "row"));
        Ok(())
    }

    fn rows(&self) -> usize {
        self.report.created + self.report.updated + self.report.unchanged + self.report.rejected.len()
    }

    fn finish(self, any_subscribes: bool) -> Result<()> {
        self.progress.finish_and_clear();
        let (Report { created, updated, unchanged, rejected, .. }, output) = (&self.report, self.output);
        output.data(&self.report);
        let (rows, bad) = (counted(self.rows(), "row"), rejected.len());
        output
            .say(format_args!("{rows}: {created} created, {updated} updated, {unchanged} unchanged, {bad} rejected."));
        if !any_subscribes && !self.options.subscribed && *created > 0 {
            output.say("No row says that its contact is subscribed. If they agreed to your mail, add --subscribed.");
        }
        if self.options.dry_run {
            output.say("This was a dry run: nothing was changed.");
        }
        match bad {
            0 => Ok(()),
            _ => Err(Failure::new(
                Exit::BadFile,
                format_args!("{} rejected; mend the file and run it again", counted(bad, "row")),
            )),
        }
    }
}
