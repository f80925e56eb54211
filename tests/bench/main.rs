//! `make bench`: the release binaries through the Lambda Runtime API against the embedded table, taking turns with
//! an empty function and with a Node handler that makes the same calls as `submit`. It needs Linux's `/proc`.

mod cases;
mod cost;
mod growth;
mod runtime;
mod tls;

use std::path::{Path, PathBuf};
use std::process::Command;

use postern_tests::cloud::Meter;
use postern_tests::{PUBLIC_URL, Request, SIGNING_SECRET, Site, World, block_on};
use serde_json::json;

use self::runtime::Function;

const NODE_HANDLER: &str = "tests/bench/node/dist/handler.cjs";

/// Enough for Node to have compiled its hot paths.
const WARM_UP: usize = 300;
const WARM_REQUESTS: u32 = 200;

struct Bench<'a> {
    site: &'a Site,
    binaries: PathBuf,
    scratch: PathBuf,
    tls_url: String,
}

struct Contender<'c, 'a> {
    function: &'a str,
    tls: bool,
    request: &'c dyn Fn() -> Request<'a>,
    cold_ms: Vec<f64>,
}

fn main() {
    let mut arguments = std::env::args().skip(1);
    let binaries = PathBuf::from(arguments.next().expect("usage: bench BINARIES ROUNDS"));
    let rounds = arguments.next().and_then(|rounds| rounds.parse().ok()).expect("ROUNDS is a number");
    block_on(async {
        let site = World::start().await.site("Harbour Pottery").await;
        let scratch = binaries.join("bench");
        let bench = Bench { tls_url: tls::front(&site.endpoint, &scratch).await, site: &site, binaries, scratch };
        let form = site.form(json!({"allowed_domains": ["site.test"]})).await.id;
        let cases = cases::all(&site, &form).await;
        bench.count_calls(&cases).await;
        cost::report(&site, &form).await;
        site.app.clock.set(postern_core::clock::Clock::default().now());
        site.without_stream(Box::pin(async {
            bench.race(&cases, rounds).await;
            bench.scale(&form).await;
        }))
        .await;
    });
    block_on(growth::report());
}

impl Bench<'_> {
    fn file(&self, function: &str) -> PathBuf {
        if function == "node" { NODE_HANDLER.into() } else { self.binaries.join(function).join("bootstrap") }
    }

    async fn start(&self, function: &str, tls: bool) -> Function {
        let mut command = Command::new(if function == "node" { Path::new("node").into() } else { self.file(function) });
        command.args((function == "node").then_some(NODE_HANDLER));
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap_or_default());
        command.envs(postern_infra::aws::environment(if tls { &self.tls_url } else { &self.site.endpoint }));
        command.envs([
            ("AWS_LAMBDA_FUNCTION_NAME", function),
            ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "128"),
            ("AWS_LAMBDA_FUNCTION_VERSION", "1"),
            ("POSTERN_TABLE", &self.site.table_name),
            ("POSTERN_SIGNING_SECRET", SIGNING_SECRET),
            ("POSTERN_PUBLIC_URL", PUBLIC_URL),
            ("POSTERN_ROOT_KEY", postern_tests::ROOT_KEY),
            ("NODE_NO_WARNINGS", "1"),
        ]);
        command.env("RECORDED_CALLS", self.scratch.join("calls.json"));
        if tls {
            command.envs(["AWS_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"].map(|name| (name, self.scratch.join("ca.pem"))));
        }
        Function::start(command).await
    }

    /// Runs each case in process, where its calls can be seen. `submit`'s are kept for Node to make.
    async fn count_calls(&self, cases: &[cases::Case<'_>]) {
        println!("| Function | Request | Calls | Round trips | Read units | Write units |\n|---|---|---|---|---|---|");
        for case in cases {
            let mut meter = Meter::new(self.site.dump().await);
            // Mid-period, where a submission needs no check against a neighbouring one.
            self.site
                .app
                .clock
                .set(postern_core::clock::Time::from_millis(self.site.app.now().millis() / 10_000 * 10_000 + 5000));
            self.site.cloud.take_calls();
            (case.request)().await.expect(200);
            let calls = self.site.cloud.take_calls();
            let (usage, trips) = (meter.charge(&calls), calls.iter().map(|call| call.round_trip).max().unwrap_or(0));
            let (function, what, count) = (case.function, case.what, calls.len());
            println!("| `{function}` | {what} | {count} | {trips} | {} | {} |", usage.read_units, usage.write_units);
            if function == "submit" {
                let recorded: Vec<_> =
                    calls.iter().map(|call| json!([call.round_trip, call.operation, call.request])).collect();
                std::fs::write(self.scratch.join("calls.json"), json!(recorded).to_string()).unwrap();
            }
        }
    }

    async fn race(&self, cases: &[cases::Case<'_>], rounds: usize) {
        let baselines = ["floor", "node"].map(|function| (function, &cases[0]));
        let entries = baselines.into_iter().chain(cases.iter().map(|case| (case.function, case)));
        let mut contenders: Vec<_> = entries
            .flat_map(|(function, case)| {
                [false, true].map(|tls| Contender { function, tls, request: &*case.request, cold_ms: vec![] })
            })
            .filter(|contender| !(contender.function == "floor" && contender.tls))
            .collect();
        for _ in 0..rounds {
            for contender in &mut contenders {
                let event = (contender.request)().event().to_string();
                let elapsed = self.start(contender.function, contender.tls).await.invoke(event).await;
                contender.cold_ms.push(elapsed.as_secs_f64() * 1e3);
            }
        }
        println!("\n| Function | Table over | Start to first reply, ms | Warm CPU, ms | Peak memory, MB | File, MB |");
        println!("|---|---|---|---|---|---|");
        for Contender { function, tls, request, mut cold_ms } in contenders {
            cold_ms.sort_by(f64::total_cmp);
            let (cpu_ms, peak_mb) = self.warm(function, tls, request).await;
            let (cold, file_mb) = (cold_ms[rounds / 2], self.file(function).metadata().unwrap().len() as f64 / 1e6);
            let over = if tls { "TLS" } else { "HTTP" };
            println!("| `{function}` | {over} | {cold:.1} | {cpu_ms:.2} | {peak_mb:.1} | {file_mb:.1} |");
        }
    }

    /// CPU milliseconds for each warm request, and the peak memory.
    async fn warm<'a>(&self, function: &str, tls: bool, request: &dyn Fn() -> Request<'a>) -> (f64, f64) {
        let mut process = self.start(function, tls).await;
        for _ in 0..WARM_UP {
            process.invoke(request().event().to_string()).await;
        }
        let before = process.cpu();
        for _ in 0..WARM_REQUESTS {
            process.invoke(request().event().to_string()).await;
        }
        (((process.cpu() - before) / WARM_REQUESTS).as_secs_f64() * 1e3, process.peak_mb())
    }

    async fn scale(&self, form: &str) {
        println!("\n| `submit` with | Warm CPU, ms | Peak memory, MB |\n|---|---|---|");
        for kilobytes in [10, 100] {
            let (cpu_ms, peak_mb) =
                self.warm("submit", false, &|| cases::lead(self.site, form, kilobytes * 1000)).await;
            println!("| {kilobytes} KB | {cpu_ms:.2} | {peak_mb:.1} |");
        }
    }
}
