// Files, from a visitor's browser to the owner's.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { test } from "node:test";

import {
  DASHBOARD,
  assertAccessible,
  eventually,
  mailTo,
  newAddress,
  newPage,
  newWorkspace,
  openMail,
  press,
  screenshot,
  servePages,
  signIn,
  stack,
  typeInto,
} from "./support/index.js";

const MEGABYTE = 2 ** 20;
const ALLOWED = { allowed_domains: ["site.localhost"] };
const THANKS = "Your submission has been received.";

const randomFile = (name, megabytes) => ({
  name,
  mimeType: "application/pdf",
  buffer: randomBytes(megabytes * MEGABYTE),
});

/** Opens a multipart form on a site of its own, and fills it in. With `embed`, `embed.js` sends it. */
async function fillIn(t, form, files, { embed = false, route = "/f", email = newAddress() } = {}) {
  const html = `${embed ? `<script src="${stack.url}/embed.js"></script>` : ""}
    <form action="${stack.url}${route}/${form.id}" method="post" enctype="multipart/form-data" data-postern>
      <input name="name"> <input name="email"> <textarea name="message"></textarea>
      <input name="drawing" type="file" multiple> <button>Send</button>
    </form>`;
  const page = await newPage(t);
  await page.goto(await servePages(t, { "/": html }));
  await typeInto(page, { name: "Ada King", email, message: "Could you make this teapot?" });
  await page.setInputFiles("[type=file]", files);
  return page;
}

/** Presses the button of a form that `embed.js` sends, and waits for `text`. */
async function sendInPlace(page, text) {
  await page.getByRole("button", { name: "Send" }).click();
  await page.getByText(text).waitFor();
}

/** Gives a list that grows by one for each file that the page sends to the bucket. */
function uploadsOf(page) {
  const uploads = [];
  page.on("request", (request) => request.method() === "PUT" && uploads.push(request.url()));
  return uploads;
}

async function assertDownloads(link, { name, buffer }) {
  const [download] = await Promise.all([link.page().waitForEvent("download"), link.click()]);
  assert.equal(download.suggestedFilename(), name);
  assert.ok(buffer.equals(await readFile(await download.path())), `${name} came back changed.`);
}

/** Downloads each of `files` from the dashboard's page of the one submission, and gives that page. */
async function assertInDashboard(t, workspace, files) {
  const [submission, ...others] = await workspace.get("/submissions");
  assert.deepEqual(others, []);
  const page = await signIn(t, workspace);
  await page.goto(`${DASHBOARD}/inbox/${submission.id}`);
  const links = page.getByRole("link", { name: "Download" });
  assert.equal(await links.count(), files.length);
  for (const file of files) await assertDownloads(links.filter({ hasText: file.name }), file);
  return page;
}

test("a 3 MB file in a plain form comes back byte for byte from the dashboard and the notification", async (t) => {
  const [workspace, owner, file] = [await newWorkspace(), newAddress("owner"), randomFile("Théière №2.pdf", 3)];
  const visitor = await fillIn(t, await workspace.newForm({ ...ALLOWED, notify: [owner] }), file);
  await press(visitor, "Send");
  assert.equal(await visitor.textContent("h1"), "Thank you");

  const page = await assertInDashboard(t, workspace, [file]);
  await assertAccessible(page);
  await screenshot(page, "dashboard-files");
  const mail = await openMail(t, await mailTo(owner));
  await screenshot(mail, "mail-notification-file");
  await assertDownloads(mail.getByRole("link", { name: file.name }), file);
});

test("a 20 MB file goes through embed.js under a progress bar, and comes back byte for byte", async (t) => {
  const [workspace, file] = [await newWorkspace(), randomFile("teapot.pdf", 20)];
  const page = await fillIn(t, await workspace.newForm(ALLOWED), file, { embed: true });
  // At full speed, the upload could end before the bar is looked at.
  const network = await page.context().newCDPSession(page);
  const conditions = { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput: 5 * MEGABYTE };
  await network.send("Network.emulateNetworkConditions", conditions);

  await page.getByRole("button", { name: "Send" }).click();
  const bar = page.getByRole("progressbar", { name: "Uploading" });
  await bar.waitFor();
  await eventually("the bar to move", () => bar.evaluate(({ position }) => position > 0 && position < 1));
  await page.getByText(THANKS).waitFor();
  assert.equal(await bar.count(), 0);
  await assertInDashboard(t, workspace, [file]);
});

for (const route of ["/f", "/api/forms", "/submit"]) {
  test(`embed.js sends files for ${route} to the bucket only when together they are large`, async (t) => {
    for (const [megabytes, expected] of [[0.25, 0], [0.75, 2]]) {
      const workspace = await newWorkspace();
      const files = ["front.pdf", "back.pdf"].map((name) => randomFile(name, megabytes));
      const page = await fillIn(t, await workspace.newForm(ALLOWED), files, { embed: true, route });
      const uploads = uploadsOf(page);
      await sendInPlace(page, THANKS);
      assert.equal(uploads.length, expected);
      await assertInDashboard(t, workspace, files);
    }
  });
}

for (const [how, embed, padding] of [["in the body", false, 0], ["straight to the bucket", true, 2 * MEGABYTE]]) {
  test(`an HTML file sent ${how} is downloaded, and not rendered`, async (t) => {
    const workspace = await newWorkspace();
    const buffer = Buffer.from(`<!doctype html><title>Rendered</title><h1>Rendered</h1>${" ".repeat(padding)}`);
    const file = { name: "page.html", mimeType: "text/html", buffer };
    await sendInPlace(await fillIn(t, await workspace.newForm(), file, { embed }), THANKS);
    const page = await assertInDashboard(t, workspace, [file]);
    assert.equal(await page.textContent("h1"), "Ada King");
    assert.equal(page.context().pages().length, 1);
  });
}

test("a file over the form's limit is not uploaded, and the visitor and the owner learn why", async (t) => {
  const [workspace, file] = [await newWorkspace(), randomFile("teapot.pdf", 6)];
  const form = await workspace.newForm({ ...ALLOWED, uploads: { max_bytes: 2 * MEGABYTE } });
  const visitor = await fillIn(t, form, file, { embed: true });
  const uploads = uploadsOf(visitor);
  await sendInPlace(visitor, "The file “teapot.pdf” is larger than the limit of 2 MB.");
  assert.deepEqual([uploads, await visitor.inputValue("[name=name]")], [[], "Ada King"]);

  assert.deepEqual(await workspace.get("/submissions"), []);
  const [{ id, name, refusal, files }] = await workspace.get("/submissions?status=refused");
  assert.deepEqual([name, refusal.code], ["Ada King", "file_too_large"]);
  assert.deepEqual(files.map((it) => [it.id, it.name, it.size]), [[null, file.name, file.buffer.length]]);
  const page = await signIn(t, workspace);
  await page.goto(`${DASHBOARD}/inbox/${id}`);
  assert.match(await page.locator("main").innerText(), /teapot\.pdf\s+Not kept\s+Drawing · 6 MB/);
  await assertAccessible(page);
  await screenshot(page, "dashboard-refused-file");
});

test("correcting a field does not upload the file again, and the file outlasts the refused try", async (t) => {
  const [workspace, file] = [await newWorkspace(), randomFile("teapot.pdf", 2)];
  const page = await fillIn(t, await workspace.newForm(ALLOWED), file, { embed: true, email: "ada@example" });
  const uploads = uploadsOf(page);
  await sendInPlace(page, "Please check the marked fields.");
  assert.equal((await workspace.get("/submissions?status=refused")).length, 1);
  await typeInto(page, { email: newAddress() });
  await sendInPlace(page, THANKS);
  assert.equal(uploads.length, 1);

  const isGone = async () => (await workspace.get("/submissions?status=refused")).length === 0;
  await eventually("the refused try to go", isGone);
  await assertInDashboard(t, workspace, [file]);
});

test("the hosted page of a form with a file field takes a 6 MB file", async (t) => {
  const [workspace, page, file] = [await newWorkspace(), await newPage(t), randomFile("teapot.pdf", 6)];
  const schema = {
    name: { required: true },
    email: { type: "email", required: true },
    glaze: { type: "select", options: ["Celadon", "Tenmoku"] },
    message: { type: "textarea" },
    drawing: { type: "file", label: "Your drawing", required: true },
  };
  const form = await workspace.newForm({ ...ALLOWED, name: "Commissions", schema, consent_text: "Send me news" });
  await page.goto(`${stack.url}/f/${form.id}`);
  await assertAccessible(page);
  await screenshot(page, "hosted");
  await typeInto(page, { name: "Ada King", email: newAddress() });
  await page.getByLabel("Your drawing").setInputFiles(file);
  await sendInPlace(page, THANKS);
  await screenshot(page, "hosted-sent");
  await assertInDashboard(t, workspace, [file]);
});
