//! The real command against the real handlers, over HTTP.

mod apply;
mod everyday;
mod import_export;
mod posts;

use std::path::PathBuf;

use postern_tests::{HttpServer, ROOT_KEY, TestWorkspace, scenario};
use serde_json::Value;

const ADA: &str = "ada@example.com";
const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/site");

/// An owner's terminal, in an empty folder.
struct Shell<'a> {
    site: &'a TestWorkspace,
    server: HttpServer,
    folder: tempfile::TempDir,
}

#[derive(Debug)]
struct Ran {
    code: i32,
    out: String,
    err: String,
}

fn session(test: impl AsyncFnOnce(&TestWorkspace, &Shell)) {
    scenario(async |site| {
        let shell = Shell { site, server: HttpServer::start().await, folder: tempfile::tempdir().unwrap() };
        Box::pin(test(site, &shell)).await;
    });
}

impl Shell<'_> {
    /// `line` is split at spaces, and `$EXAMPLE` in it is the example site's folder.
    async fn run(&self, line: &str) -> Ran {
        self.run_with(&[], line).await
    }

    async fn run_with(&self, variables: &[(&str, &str)], line: &str) -> Ran {
        let mut command = tokio::process::Command::new(env!("CARGO_BIN_EXE_postern"));
        command.args(line.split(' ').map(|word| word.replace("$EXAMPLE", EXAMPLE))).current_dir(&self.folder);
        command.env("POSTERN_URL", &self.server.url).env("POSTERN_KEY", &self.site.admin_key);
        command.env("POSTERN_ROOT_KEY", ROOT_KEY).envs(variables.iter().copied()).stdin(std::process::Stdio::null());
        let output = self.server.serve(self.site, command.output()).await.unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code().unwrap(), out, err }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

impl Ran {
    #[track_caller]
    fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self
    }

    /// Asserts that standard output or standard error contains `text`.
    #[track_caller]
    fn says(self, text: &str) -> Self {
        assert!(self.out.contains(text) || self.err.contains(text), "no {text:?} in:\n{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

/// The item of a list that has this value in this field.
#[track_caller]
fn with(list: &[Value], field: &str, value: &str) -> Value {
    list.iter().find(|item| item[field] == value).unwrap_or_else(|| panic!("no {value} in {list:?}")).clone()
}
