// A site's pages submitting to Postern from another origin, under the browser's own rules.

import assert from "node:assert/strict";
import { test } from "node:test";

import { assertAccessible, newAddress, newPage, newWorkspace, screenshot, servePages, stack } from "./support/index.js";

const ALLOWED = { allowed_domains: ["site.localhost"] };

const formHtml = (form, { attributes = "", extra = "" } = {}) => `
  <form action="${stack.url}/api/forms/${form.id}" method="post" ${attributes}>
    <input name="name"> <input name="email"> <textarea name="message"></textarea> ${extra}
    <button>Send</button>
  </form>`;

/** Opens `html` on a site of its own and types `fields` into it. */
async function fillIn(t, html, fields, site) {
  const page = await newPage(t);
  await page.goto(`${await servePages(t, { "/contact": html, "/thanks": "<h1>Ta</h1>" }, site)}/contact`);
  for (const [name, value] of Object.entries(fields)) await page.fill(`[name="${name}"]`, value);
  return page;
}

/** Presses the button, and gives the status of the page that follows. */
async function send(page) {
  const [response] = await Promise.all([page.waitForNavigation(), page.click("button")]);
  return response.status();
}

/** Has the page's script post its form, and gives what the script can see of the reply. */
function sendByScript(page, headers = {}) {
  return page.evaluate(async (headers) => {
    const [form] = document.forms;
    try {
      const response = await fetch(form.action, { method: "POST", body: new FormData(form), headers });
      return { status: response.status, retryAfter: response.headers.get("retry-after"), body: await response.json() };
    } catch (error) {
      return { blocked: error.name };
    }
  }, headers);
}

for (const enctype of ["application/x-www-form-urlencoded", "multipart/form-data"]) {
  test(`a plain form sent as ${enctype} is stored as typed and thanked`, async (t) => {
    const workspace = await newWorkspace();
    const form = await workspace.newForm(ALLOWED);
    const fields = { name: "李 O’Neill 🎉", email: newAddress(), message: "One & two\n100% + more" };
    const extra = `<input type="file" name="cv"> <input name="address[city]" value="Graz">
      <select name="topic" multiple><option selected>pricing<option selected>support</select>`;
    const page = await fillIn(t, formHtml(form, { attributes: `enctype="${enctype}"`, extra }), fields);

    assert.equal(await send(page), 200);
    assert.equal(await page.textContent("h1"), "Thank you");
    await assertAccessible(page);
    await screenshot(page, "thank-you");

    const [{ data }] = await workspace.get("/submissions");
    const nested = { address: { city: "Graz" }, topic: ["pricing", "support"] };
    // Only multipart can tell a file input from a text one.
    const file = enctype === "multipart/form-data" ? {} : { cv: "" };
    assert.deepEqual(data, { ...fields, message: "One & two\r\n100% + more", ...nested, ...file });
  });
}

test("_next leads back to the site", async (t) => {
  const form = await (await newWorkspace()).newForm(ALLOWED);
  const extra = `<input type="hidden" name="_next" value="/thanks">`;
  const page = await fillIn(t, formHtml(form, { extra }), { email: newAddress() });
  const { origin } = new URL(page.url());
  await send(page);
  assert.equal(page.url(), `${origin}/thanks`);
});

test("a plain form with mistakes gets a page that lists them all, and going back keeps what was typed", async (t) => {
  const workspace = await newWorkspace();
  const schema = { name: { required: true }, email: { type: "email" }, message: { minLength: 10 } };
  const page = await fillIn(t, formHtml(await workspace.newForm({ schema })), { email: "ada@example", message: "Hi" });

  assert.equal(await send(page), 400);
  assert.deepEqual(await page.locator("li").allTextContents(), [
    "Name is required.",
    "Email is not a valid address.",
    "Message must be at least 10 characters.",
  ]);
  await assertAccessible(page);
  await screenshot(page, "invalid");

  await page.goBack();
  assert.equal(await page.inputValue("[name=message]"), "Hi");
  assert.deepEqual(await workspace.get("/submissions"), []);
});

const refusedSites = [
  ["on another domain", { host: "other.localhost" }, /other\.localhost is not one of/],
  ["under a no-referrer policy", { headers: { "referrer-policy": "no-referrer" } }, /no-referrer policy/],
];
for (const [where, site, cause] of refusedSites) {
  test(`a plain form ${where} is refused with the cause`, async (t) => {
    const workspace = await newWorkspace();
    const page = await fillIn(t, formHtml(await workspace.newForm(ALLOWED)), { email: newAddress() }, site);
    assert.equal(await send(page), 403);
    assert.match(await page.textContent("main"), cause);
    assert.doesNotMatch(await page.textContent("main"), /relay key/);
    await assertAccessible(page);
    await screenshot(page, "refused");
    assert.deepEqual(await workspace.get("/submissions"), []);
  });
}

const requests = [
  ["with no preflight", { accept: "application/json" }],
  ["after a preflight", { accept: "application/json", "idempotency-key": "first" }],
];
for (const [how, headers] of requests) {
  test(`fetch with FormData from an allowed page reads its reply, ${how}`, async (t) => {
    const workspace = await newWorkspace();
    const email = newAddress();
    const page = await fillIn(t, formHtml(await workspace.newForm(ALLOWED)), { email });
    const { status, body } = await sendByScript(page, headers);
    assert.equal(status, 200);
    assert.equal((await workspace.get(`/submissions/${body.submission_id}`)).email, email);
  });

  test(`fetch with FormData from another domain is blocked and stores nothing, ${how}`, async (t) => {
    const workspace = await newWorkspace();
    const html = formHtml(await workspace.newForm(ALLOWED));
    const page = await fillIn(t, html, { email: newAddress() }, { host: "other.localhost" });
    const complaint = page.waitForEvent("console", (message) => message.text().includes("blocked by CORS policy"));
    assert.deepEqual(await sendByScript(page, headers), { blocked: "TypeError" });
    assert.equal((await complaint).text().includes("preflight"), "idempotency-key" in headers);
    assert.deepEqual(await workspace.get("/submissions"), []);
  });
}

test("an allowed page's script can read field errors and Retry-After", async (t) => {
  const form = await (await newWorkspace()).newForm({ ...ALLOWED, rate_limit: { max: 1, window_seconds: 600 } });
  const page = await fillIn(t, formHtml(form), { email: "ada@example" });

  const invalid = await sendByScript(page);
  assert.deepEqual([invalid.status, invalid.body.details.fields], [400, [{ key: "email", message: "invalid_email" }]]);
  const limited = await sendByScript(page);
  assert.equal(limited.status, 429);
  assert.ok(Number(limited.retryAfter) > 0);
});
