// The admin API's examples, run in order. Each reply must have the documented status and every documented field.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";

import { eventually, receiver, stack } from "./support/index.js";

const PAGE = readFileSync(new URL("../../docs/reference/admin-api-examples.md", import.meta.url), "utf8");

/** Makes every `curl` quiet, and has it print the reply's status on standard error. */
const REPORT_STATUS = `curl() { command curl --silent --write-out '%{stderr}%{http_code}' "$@"; }\n`;

const block = (text, language) => text.match(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "ms"))?.[1];
const kind = (value) => (Array.isArray(value) ? "array" : value === null ? "null" : typeof value);

/** Lists the fields of `documented` that `actual` lacks, or has with another type. */
function differences(documented, actual, path = "reply") {
  if (kind(documented) !== kind(actual)) return [`${path} is ${kind(actual)}, not ${kind(documented)}`];
  if (documented === null || typeof documented !== "object") return [];
  return Object.entries(documented).flatMap(([name, value]) => differences(value, actual[name], `${path}.${name}`));
}

/** Runs one example's request, and gives the reply's body and the ways in which it differs from the page. */
async function send(example, helper, env) {
  const script = REPORT_STATUS + helper + block(example, "sh");
  const { stdout, stderr: status } = await promisify(execFile)("sh", ["-ec", script], { env });
  const documentedStatus = example.match(/The reply is a (\d{3})/)[1];
  if (status !== documentedStatus) return { faults: [`The status is ${status}, not ${documentedStatus}: ${stdout}`] };
  const documented = block(example, "json");
  if (!documented) return { faults: stdout ? [`The page does not show the reply: ${stdout}`] : [] };
  const body = JSON.parse(stdout);
  return { body, faults: differences(JSON.parse(documented), body) };
}

test("admin-api-examples.md: every request gets the reply that the page shows", async (t) => {
  const [introduction, ...examples] = PAGE.split(/^### /m);
  assert.equal(PAGE.match(/^```sh$/gm).length, examples.length + 1, "Each example must have one request.");
  const helper = block(introduction, "sh");
  const env = {
    PATH: process.env.PATH,
    POSTERN_URL: stack.url,
    POSTERN_ROOT_KEY: stack.rootKey,
    HOOK_URL: (await receiver(t)).url,
  };

  for (const example of examples) {
    const title = example.split("\n")[0];
    let reply = await send(example, helper, env);
    // A read may depend on the worker, so it is repeated until the worker has caught up.
    if (reply.faults.length && block(example, "sh").startsWith("api GET")) {
      const matches = async () => (reply = await send(example, helper, env)).faults.length === 0;
      await eventually(title, matches).catch((error) => t.diagnostic(error.message));
    }
    assert.deepEqual(reply.faults, [], `${title}:\n${reply.faults.join("\n")}`);
    for (const [, path, variable] of example.matchAll(/`([\w.[\]]+)`\s+as\s+`\$(\w+)`/g)) {
      env[variable] = path.match(/\w+/g).reduce((value, name) => value[name], reply.body);
    }
  }
});
