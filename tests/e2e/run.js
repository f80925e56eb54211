// Starts one local stack, runs the test files against it, and stops it whatever happens.
// `node tests/e2e/run.js forms zapier` runs forms.test.js and zapier.test.js alone.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

import { StackProcess } from "./support/stack-process.js";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const ROOT = resolve(HERE, "../..");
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
    stack = new StackProcess(dataDir);
    const env = { ...(await stack.variables(interruption.signal)), CHROMIUM, NODE_ENV: "test" };
    if (await runTests(files, env)) return;
    const troubles = stack.log.split("\n").filter((line) => /WARN|ERROR|^error|panicked/.test(line));
    throw new Error([...troubles.slice(-20), "The end-to-end tests failed."].join("\n"));
  } finally {
    await stack?.stop();
    rmSync(dataDir, { recursive: true, force: true, maxRetries: 5 });
  }
}

main().catch((error) => {
  console.error(interruption.signal.aborted ? "Interrupted." : error.message);
  process.exitCode = 1;
});
