// Starts one local stack, runs the test files against it, and stops it whatever happens.
// `node tests/e2e/run.js forms zapier` runs forms.test.js and zapier.test.js alone.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const ROOT = resolve(HERE, "../..");
const INFRA = resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", "debug/postern-infra");
const START_TIMEOUT_MS = 5 * 60_000;
const FILE_TIMEOUT_MS = 10 * 60_000;

const interruption = new AbortController();
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interruption.abort());

function testFiles(names) {
  const all = readdirSync(HERE).filter((file) => file.endsWith(".test.js"));
  const wanted = names.map((name) => `${basename(name, ".test.js")}.test.js`);
  const unknown = wanted.find((file) => !all.includes(file));
  if (unknown) throw new Error(`There is no tests/e2e/${unknown}.`);
  return (wanted.length ? wanted : all).map((file) => join(HERE, file));
}

function findChromium() {
  const names = process.env.CHROMIUM ? [process.env.CHROMIUM] : ["chromium", "chromium-browser"];
  const folders = process.env.PATH.split(delimiter);
  const found = names.flatMap((name) => folders.map((folder) => resolve(folder, name))).find(existsSync);
  if (!found) throw new Error(`Postern needs Chromium, and \`${names[0]}\` is not on PATH. Set CHROMIUM to its path.`);
  return found;
}

const isRunning = (child) => child.exitCode === null && child.signalCode === null;

function startStack(dataDir) {
  if (!existsSync(INFRA)) throw new Error("The local stack is not built. Run `make test-e2e`.");
  const env = { ...process.env, PORT: "0", DATA_DIR: dataDir, WATCH: "0" };
  const stack = { child: spawn(INFRA, ["dev"], { cwd: ROOT, env, stdio: ["ignore", "pipe", "pipe"] }), log: "" };
  for (const stream of [stack.child.stdout, stack.child.stderr]) stream.on("data", (text) => (stack.log += text));
  return stack;
}

/** The variables of `dev.env`, which appears once the stack answers. */
async function variables(stack, dataDir) {
  const file = join(dataDir, "dev.env");
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!existsSync(file)) {
    if (!isRunning(stack.child) || Date.now() > deadline) throw new Error(`${stack.log}The local stack did not start.`);
    await sleep(100, null, { signal: interruption.signal });
  }
  const lines = readFileSync(file, "utf8").matchAll(/^(\w+)=(.*)$/gm);
  return Object.fromEntries([...lines].map(([, name, value]) => [name, value]));
}

async function runTests(files, env) {
  const options = { cwd: ROOT, env: { ...process.env, ...env }, stdio: "inherit", signal: interruption.signal };
  const flags = ["--test", "--test-reporter=spec", `--test-timeout=${FILE_TIMEOUT_MS}`];
  const child = spawn(process.execPath, [...flags, ...files], options);
  const [code] = await once(child, "exit");
  return code === 0;
}

async function main() {
  const files = testFiles(process.argv.slice(2));
  const CHROMIUM = findChromium();
  const dataDir = mkdtempSync(join(tmpdir(), "postern-e2e-"));
  let stack;
  try {
    stack = startStack(dataDir);
    const env = { ...(await variables(stack, dataDir)), CHROMIUM, NODE_ENV: "test" };
    if (await runTests(files, env)) return;
    const troubles = stack.log.split("\n").filter((line) => /WARN|ERROR|^error|panicked/.test(line));
    throw new Error([...troubles.slice(-20), "The end-to-end tests failed."].join("\n"));
  } finally {
    if (stack && isRunning(stack.child)) {
      stack.child.kill("SIGTERM");
      await once(stack.child, "exit");
    }
    rmSync(dataDir, { recursive: true, force: true, maxRetries: 5 });
  }
}

main().catch((error) => {
  console.error(interruption.signal.aborted ? "Interrupted." : error.message);
  process.exitCode = 1;
});
