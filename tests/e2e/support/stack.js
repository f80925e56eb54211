// The running stack: its addresses, its admin API, and waiting for its worker.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE_MS = 60_000;

const unique = () => randomUUID().slice(0, 8);

function variable(name) {
  assert.ok(process.env[name], `${name} is not set. Run this file with \`make test-e2e ONLY=name\`.`);
  return process.env[name];
}

export const stack = {
  url: variable("POSTERN_URL"),
  siteUrl: variable("POSTERN_SITE_URL"),
  mailboxUrl: variable("POSTERN_MAILBOX_URL"),
  rootKey: variable("POSTERN_ROOT_KEY"),
  /** The admin key of the demo workspace, which the example site posts to. */
  demoKey: variable("POSTERN_KEY"),
};

/** The admin API under `key`. Each call gives the reply's `data`, and fails the test on a refusal. */
export function adminApi(key) {
  const call = (method) => async (path, body) => {
    const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
    const response = await fetch(`${stack.url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    assert.ok(response.ok, `${method} ${path} answered ${response.status}: ${text}`);
    return text ? JSON.parse(text).data : undefined;
  };
  return { get: call("GET"), post: call("POST"), patch: call("PATCH"), delete: call("DELETE") };
}

/** A fresh workspace: its `id` and keys, the calls of `adminApi`, and `newForm(settings)`. */
export async function newWorkspace(name = "Harbour Pottery") {
  const workspace = await adminApi(stack.rootKey).post("/workspaces", { name });
  const api = adminApi(workspace.admin_key);
  const newForm = (settings) =>
    api.post("/forms", {
      name: "Contact",
      // A second `contact` would make the example site's slug ambiguous.
      slug: `contact-${unique()}`,
      // Every local visitor is 127.0.0.1, and would soon meet the default limit.
      rate_limit: { max: 100, window_seconds: 60 },
      ...settings,
    });
  return { ...workspace, ...api, newForm };
}

/** Submits `fields` as JSON, and gives the reply of a success. */
export async function submit(form, fields, headers = {}) {
  const response = await fetch(`${stack.url}/api/forms/${form.id}`, {
    method: "POST",
    headers: { accept: "application/json", "content-type": "application/json", ...headers },
    body: JSON.stringify(fields),
  });
  const reply = await response.json();
  assert.equal(response.status, 200, JSON.stringify(reply));
  return reply;
}

/** An address that no other test uses, as the mailbox is shared. */
export const newAddress = (name = "ada") => `${name}.${unique()}@example.com`;

/** Calls `look` until it gives something truthy, and gives that. */
export async function eventually(what, look) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const found = await look();
    if (found) return found;
    assert.ok(Date.now() < deadline, `Gave up waiting for ${what}.`);
    await sleep(100);
  }
}
