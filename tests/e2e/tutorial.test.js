// The tutorial, followed from its own code blocks.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";

import { control, eventually, mailTo, newAddress, newPage, newWorkspace, press, stack } from "./support/index.js";

const TUTORIAL = readFileSync(new URL("../../docs/start/tutorial.md", import.meta.url), "utf8");
const THANKS = "Your submission has been received.";

/** A folder that stands for the repository after `make dev`, with a fresh workspace in place of the demo. */
async function newCheckout(t) {
  const folder = mkdtempSync(join(tmpdir(), "postern-tutorial-"));
  t.after(() => rmSync(folder, { recursive: true, force: true }));
  const { admin_key } = await newWorkspace();
  mkdirSync(join(folder, ".postern"));
  const variables = `POSTERN_URL=${stack.url}\nPOSTERN_MAILBOX_URL=${stack.mailboxUrl}\nPOSTERN_KEY=${admin_key}\n`;
  writeFileSync(join(folder, ".postern/dev.env"), variables);
  return folder;
}

/** Runs the tutorial's web server until test `t` ends, on a free port in place of 8000, and gives its URL. */
async function startServer(t, command, { cwd, env }) {
  const options = { cwd, env: { ...env, PYTHONUNBUFFERED: "1" }, stdio: ["ignore", "pipe", "ignore"] };
  const server = spawn("sh", ["-c", `exec ${command.replace(" 8000 ", " 0 ")}`], options);
  t.after(() => server.kill());
  let output = "";
  server.stdout.on("data", (text) => (output += text));
  const port = await eventually("the page's server", () => output.match(/ port (\d+) /)?.[1]);
  return TUTORIAL.match(/Open <(.+?)>/)[1].replace(":8000", `:${port}`);
}

test("the tutorial leads from nothing to a form on a page and its mail", async (t) => {
  // The mailbox is shared, so the owner needs an address that no other test uses.
  const [owner, visitor] = [newAddress("you"), newAddress()];
  const blocks = [...TUTORIAL.replaceAll("you@example.com", owner).matchAll(/^```sh\n(.*?)^```/gms)].map((it) => it[1]);
  const [start, load, createForm, writePage, serve, showMailbox, listSubmissions, listContacts, showDashboard] = blocks;
  assert.equal(blocks.length, 9, "The tutorial has a command that this test does not run.");
  assert.equal(start, "make dev\n", "run.js has started the stack in place of this command.");

  const shell = { cwd: await newCheckout(t), env: { PATH: process.env.PATH, HOME: process.env.HOME } };
  const run = async (code) => (await promisify(execFile)("sh", ["-ec", load + code], shell)).stdout.trim();

  // Each `run` is a new shell, so the variable that a reader's terminal would keep is passed on here.
  shell.env.FORM_ID = await run(createForm + writePage);

  const page = await newPage(t);
  await page.goto(await startServer(t, serve, shell));
  const typed = { name: "Ada King", email: visitor, message: "Could you make a teapot?" };
  for (const [label, value] of Object.entries(typed)) await page.getByLabel(label).fill(value);
  await press(page, "Send");
  await page.getByText(THANKS).waitFor();
  assert.ok(TUTORIAL.replaceAll("\n", " ").includes(THANKS));

  const mail = await mailTo(owner);
  for (const value of Object.values(typed)) assert.ok(mail.text.includes(value), `The mail lacks ${value}.`);
  assert.ok(mail.headers["reply-to"].includes(visitor));
  await page.goto(await run(showMailbox));
  await page.getByText(owner).first().waitFor();

  const [submission] = JSON.parse(await run(listSubmissions)).data;
  assert.deepEqual([submission.status, submission.data], ["received", typed]);
  assert.equal(JSON.parse(await run(listContacts)).data[0].email, visitor);

  const [dashboard, key] = (await run(showDashboard)).split(" ");
  await page.goto(dashboard);
  await control(page, "Admin key").fill(key);
  await press(page, "Sign in");
  await page.getByText(typed.name).first().waitFor();
});
