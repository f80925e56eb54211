// The local stack keeps its data over a restart. This file runs a stack of its own, because the others share theirs.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

import { StackProcess } from "./support/stack-process.js";

test("a second start on the same DATA_DIR serves a file that was uploaded to the first", async (t) => {
  const dataDir = mkdtempSync(join(tmpdir(), "postern-restart-"));
  let stack;
  t.after(async () => {
    await stack?.stop();
    rmSync(dataDir, { recursive: true, force: true, maxRetries: 5 });
  });

  stack = new StackProcess(dataDir);
  const first = await stack.variables(t.signal);
  const content = randomBytes(50_000);
  const body = new FormData();
  body.set("email", "ada@example.com");
  body.set("drawing", new Blob([content], { type: "application/pdf" }), "teapot.pdf");
  const sent = await fetch(`${first.POSTERN_URL}/api/forms/contact`, { method: "POST", body });
  assert.equal(sent.status, 200);
  const { submission_id } = await sent.json();
  await stack.stop();

  stack = new StackProcess(dataDir);
  const second = await stack.variables(t.signal);
  const url = `${second.POSTERN_URL}/api/v1/submissions/${submission_id}`;
  const headers = { authorization: `Bearer ${first.POSTERN_KEY}` };
  const stored = await fetch(url, { headers });
  assert.equal(stored.status, 200);
  const [file] = (await stored.json()).data.files;
  const download = await fetch(`${url}/files/${file.id}`, { headers });
  assert.equal(download.status, 200);
  assert.ok(content.equals(Buffer.from(await download.arrayBuffer())), "The file came back changed.");
});
