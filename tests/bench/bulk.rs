//! `make bench-bulk` measures the CLI's peak memory on a large export and import, checks how LibreOffice reads the
//! export, and times the deletion of a large form.
//!
//! The server runs unoptimised handlers on the embedded table, so only the CLI's own figures apply to a deployment.
//! `ROWS` defaults to 100,000. `KEEP` names a folder to leave the files in.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use postern_tests::{HttpServer, TestApp, TestWorkspace, bulk_seed};
use serde_json::{Value, json};
use tokio::process::Command;

const MAX_MEGABYTES: f64 = 50.0;

/// Values that a spreadsheet could corrupt, as (field, submitted value, text that the cell must show).
const HAZARDS: [(&str, &str, &str); 5] = [
    ("name", "Renée O’Neill 李", "Renée O’Neill 李"),
    ("phone", "+43 1 234", "'+43 1 234"),
    ("company", "=SUM(1;2)", "'=SUM(1;2)"),
    ("message", "Grüße;=1+1\nDo you have a class on \"Fridays\"?", "Grüße;=1+1\nDo you have a class on \"Fridays\"?"),
    ("mobile_home", "06641234567", "'06641234567"),
];

struct Bench {
    site: TestWorkspace,
    server: HttpServer,
    folder: PathBuf,
    rows: usize,
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = std::env::var_os("KEEP").map_or(scratch.path().to_owned(), PathBuf::from);
    fs::create_dir_all(&folder).unwrap();
    let rows = std::env::var("ROWS").map_or(100_000, |rows| rows.parse().expect("ROWS is a number"));
    let site = TestApp::start().await.site("Harbour Pottery").await;
    let bench = Bench { site, server: HttpServer::start().await, folder: folder.canonicalize().unwrap(), rows };
    // The import runs first, because `without_stream` drains the queues and would otherwise purge the deleted form.
    Box::pin(bench.site.without_stream(bench.contacts())).await;
    Box::pin(bench.submissions()).await;
}

impl Bench {
    async fn submissions(&self) {
        let form = self.site.form(json!({})).await;
        let mut fields: Value = HAZARDS.iter().map(|&(name, sent, _)| (name, sent)).collect();
        fields["email"] = bulk_seed::email(0).into();
        let (model, started) = (form.take(fields).await, Instant::now());
        bulk_seed::submissions(&self.site, &model, 1..self.rows).await;
        println!("seeded {} submissions in {:.0?}", self.rows, started.elapsed());

        let report = self.measure(&["submissions", "export", "--output", "submissions.csv"]).await;
        assert_eq!(report["rows"], self.rows);
        self.open_in_calc("submissions.csv").await;

        let started = Instant::now();
        self.site.delete(&form.path()).await.expect(204);
        let (took, calls) = (started.elapsed(), self.site.aws.take_calls());
        let read: usize = calls.iter().map(|call| call.items_read()).sum();
        println!("DELETE /forms/{{id}}: {took:.0?}, {} table calls, {read} items read", calls.len());
    }

    async fn contacts(&self) {
        let mut file = "Email Address,First Name,Last Name,Phone Number,City\r\n".to_owned();
        (self.rows..2 * self.rows)
            .for_each(|n| write!(file, "{},Renée,Müller {n},+43 1 {n},Graz\r\n", bulk_seed::email(n)).unwrap());
        fs::write(self.folder.join("list.csv"), file).unwrap();
        let report = self.measure(&["contacts", "import", "list.csv"]).await;
        assert_eq!(report["created"], self.rows);
        assert_eq!(self.site.contact(&bulk_seed::email(2 * self.rows - 1)).await["first_name"], "Renée");
    }

    /// Runs the CLI under GNU time, prints the measurements, and returns the CLI's JSON output.
    async fn measure(&self, arguments: &[&str]) -> Value {
        let mut command = Command::new("/usr/bin/time");
        command.args(["-v", &std::env::var("POSTERN_COMMAND").expect("run this with make bench-bulk"), "--json"]);
        command.args(arguments).current_dir(&self.folder);
        command.env("POSTERN_URL", &self.server.url).env("POSTERN_KEY", &self.site.admin_key);
        let output = self.server.serve(&self.site, command.output()).await.unwrap();
        let figures = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{figures}");
        let figure = |name| figures.lines().find(|line| line.contains(name)).unwrap().rsplit(' ').next().unwrap();
        let megabytes = figure("Maximum resident set size").parse::<f64>().unwrap() * 1024.0 / 1e6;
        let (user, system, wall) = (figure("User time"), figure("System time"), figure("wall clock"));
        println!("postern {}: peak {megabytes:.1} MB, CPU {user} + {system} s, elapsed {wall}", arguments.join(" "));
        assert!(megabytes < MAX_MEGABYTES);
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Opens the file in LibreOffice Calc and saves what each cell shows. Calc evaluates formulas, detects special
    /// numbers, and splits at commas, semicolons and tabs, as its import dialog offers to do.
    async fn open_in_calc(&self, name: &str) {
        let (shown, profile) = (self.folder.join("calc"), tempfile::tempdir().unwrap());
        let mut calc = Command::new("soffice");
        calc.arg(format!("-env:UserInstallation=file://{}", profile.path().display())).arg("--headless");
        calc.arg("--infilter=CSV:44/59/9,34,76,1,,1033,false,true,,,,,true");
        calc.args(["--convert-to", "csv:Text - txt - csv (StarCalc):44,34,76", "--outdir"]).arg(&shown);
        assert!(calc.arg(self.folder.join(name)).output().await.unwrap().status.success());
        assert_eq!(check_cells(&shown.join(name)), self.rows);
        println!(
            "LibreOffice shows {} different rows with their accents and phone numbers, and ran no formula",
            self.rows
        );
    }
}

/// Checks the file's cells, and returns the number of distinct addresses.
fn check_cells(file: &Path) -> usize {
    let mut addresses = HashSet::new();
    for row in csv::Reader::from_path(file).unwrap().deserialize::<BTreeMap<String, String>>() {
        let row = row.unwrap();
        for (name, _, shown) in HAZARDS {
            assert_eq!(row.get(name).or(row.get(&format!("custom.{name}"))).unwrap(), shown);
        }
        addresses.insert(row["email"].clone());
    }
    addresses.len()
}
