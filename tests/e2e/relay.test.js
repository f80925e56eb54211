// The example of a server that renders gated posts, run as its own process.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";

import { newAddress, newPage, newWorkspace } from "./support/index.js";

test("the relay's cookie keeps a post open with no script, and a made-up cookie does not", async (t) => {
  const [workspace, email] = [await newWorkspace(), newAddress()];
  const post = await workspace.post("/posts", { title: "Kilns", body: "One.\n\nTwo.\n\nSecret.", published: true });
  await workspace.post(`/posts/${post.id}/enable-gating`);
  const env = { ...process.env, POSTERN_RELAY_KEY: workspace.relay_key, RELAY_PORT: "0" };
  const relay = spawn(process.execPath, ["examples/relay/server.js"], { env, stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => relay.kill());
  const url = `${String(await once(relay.stdout, "data")).trim()}kilns`;

  const page = await newPage(t, { javaScriptEnabled: false, userAgent: "A reader" });
  await page.goto(url);
  await page.getByRole("button").click();
  await page.getByRole("alert").getByText("email is required").waitFor();
  await page.getByLabel("Email").fill(email);
  await page.getByRole("button").click();
  await page.getByText("Secret.").waitFor();
  await page.reload();
  await page.getByText("Secret.").waitFor();
  const [submission] = await workspace.get("/submissions");
  assert.deepEqual([submission.post_id, submission.user_agent], [post.id, "A reader"]);

  const cookie = `reader=${Buffer.from(email).toString("base64url")}.${"A".repeat(43)}`;
  const locked = await (await fetch(url, { headers: { cookie } })).text();
  assert.ok(locked.includes("Two.") && !locked.includes("Secret."));
});
