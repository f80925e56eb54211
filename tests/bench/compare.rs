//! Compares start time, CPU and memory. The contenders are interleaved, so a slow period on the machine affects all.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use postern_tests::Request;

use crate::runtime::Function;

/// Enough warm-up requests for Node's JIT to compile its hot paths.
const WARM_UP: u32 = 300;
const REQUESTS_PER_TURN: u32 = 20;

pub struct Contender<'c, 'a> {
    pub name: String,
    pub file: PathBuf,
    pub command: Command,
    pub request: &'c dyn Fn() -> Request<'a>,
}

impl Contender<'_, '_> {
    /// Sends `times` requests and returns the sum of their latencies.
    async fn ask(&self, process: &mut Function, times: u32) -> Duration {
        let mut total = Duration::ZERO;
        for _ in 0..times {
            let event = (self.request)().event().to_string();
            let sent = Instant::now();
            total += process.invoke(event).await - sent;
        }
        total
    }
}

#[derive(Clone, Default)]
struct Samples {
    cold: Vec<Duration>,
    warm: Vec<Duration>,
    cpu: Vec<Duration>,
}

pub async fn report(mut contenders: Vec<Contender<'_, '_>>, rounds: usize) {
    let mut samples = vec![Samples::default(); contenders.len()];
    for _ in 0..rounds {
        for (contender, samples) in shuffled(contenders.iter_mut().zip(&mut samples)) {
            let event = (contender.request)().event().to_string();
            let mut process = Function::start(&mut contender.command).await;
            samples.cold.push(process.invoke(event).await - process.started);
        }
    }
    let mut processes = Vec::new();
    for contender in &mut contenders {
        let mut process = Function::start(&mut contender.command).await;
        contender.ask(&mut process, WARM_UP).await;
        processes.push(process);
    }
    for _ in 0..rounds {
        for ((contender, process), samples) in shuffled(contenders.iter().zip(&mut processes).zip(&mut samples)) {
            let before = process.cpu();
            samples.warm.push(contender.ask(process, REQUESTS_PER_TURN).await / REQUESTS_PER_TURN);
            samples.cpu.push((process.cpu() - before) / REQUESTS_PER_TURN);
        }
    }

    println!("\n| | Start to first reply, ms | Warm reply, ms | Warm CPU, ms | Peak memory, MB | File, MB |");
    println!("|---|---|---|---|---|---|");
    for ((Contender { name, file, .. }, process), samples) in contenders.iter().zip(processes).zip(samples) {
        let [cold, warm, cpu] = [samples.cold, samples.warm, samples.cpu].map(median_ms);
        let (peak_mb, file_mb) = (process.peak_mb(), file.metadata().unwrap().len() as f64 / 1e6);
        println!("| {name} | {cold:.2} | {warm:.2} | {cpu:.2} | {peak_mb:.1} | {file_mb:.2} |");
    }
}

/// Randomises the order, because the contender that runs after Node finds the CPU's caches colder.
fn shuffled<T>(turns: impl Iterator<Item = T>) -> Vec<T> {
    let mut turns: Vec<_> = turns.collect();
    fastrand::shuffle(&mut turns);
    turns
}

fn median_ms(mut samples: Vec<Duration>) -> f64 {
    samples.sort();
    samples[samples.len() / 2].as_secs_f64() * 1e3
}
