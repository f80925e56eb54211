// Starts and stops a local stack. `run.js` starts the one that the test files share.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const INFRA = resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", "debug/postern-infra");
const START_TIMEOUT_MS = 5 * 60_000;

/** A stack on a free port, which keeps its data in `dataDir`. */
export class StackProcess {
  /** Everything that the stack has printed. */
  log = "";
  #child;
  #envFile;

  constructor(dataDir) {
    if (!existsSync(INFRA)) throw new Error("The local stack is not built. Run `make test-e2e`.");
    const env = { ...process.env, PORT: "0", DATA_DIR: dataDir, WATCH: "0" };
    this.#envFile = join(dataDir, "dev.env");
    this.#child = spawn(INFRA, ["dev"], { cwd: ROOT, env, stdio: ["ignore", "pipe", "pipe"] });
    for (const stream of [this.#child.stdout, this.#child.stderr]) stream.on("data", (text) => (this.log += text));
  }

  get #isRunning() {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Waits for `dev.env`, which appears once the stack answers, and gives its variables. */
  async variables(signal) {
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!existsSync(this.#envFile)) {
      if (!this.#isRunning || Date.now() > deadline) throw new Error(`${this.log}The local stack did not start.`);
      await sleep(100, null, { signal });
    }
    const lines = readFileSync(this.#envFile, "utf8").matchAll(/^(\w+)=(.*)$/gm);
    return Object.fromEntries([...lines].map(([, name, value]) => [name, value]));
  }

  async stop() {
    if (!this.#isRunning) return;
    this.#child.kill("SIGTERM");
    await once(this.#child, "exit");
  }
}
