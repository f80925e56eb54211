// A site's pages submitting to Postern from another origin, under the browser's own rules.

import assert from "node:assert/strict";
import { test } from "node:test";

import {
  assertAccessible,
  eventually,
  newAddress,
  newPage,
  newWorkspace,
  screenshot,
  serve,
  servePages,
  stack,
  typeInto,
} from "./support/index.js";

const ALLOWED = { allowed_domains: ["site.localhost"] };

const formHtml = (form, { route = "/api/forms", method = "post", attributes = "", extra = "" } = {}) => `
  <form action="${stack.url}${route}/${form.id}" ${method && `method="${method}"`} ${attributes}>
    <input name="name"> <input name="email"> <textarea name="message"></textarea> ${extra}
    <button>Send</button>
  </form>`;

/** Opens `html` on a site of its own and types `fields` into it. */
async function fillIn(t, html, fields, site) {
  const page = await newPage(t);
  await page.goto(`${await servePages(t, { "/contact": html, "/thanks": "<h1>Ta</h1>" }, site)}/contact`);
  await typeInto(page, fields);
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

test("the thank-you page links back to the site", async (t) => {
  const form = await (await newWorkspace()).newForm(ALLOWED);
  const page = await fillIn(t, formHtml(form), { email: newAddress() });
  const { origin } = new URL(page.url());
  await send(page);
  await page.getByRole("link", { name: "Back to the site" }).click();
  // Across origins, a browser names the site but not the page.
  await page.waitForURL(`${origin}/`);
});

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

for (const route of ["/api/forms", "/f"]) {
  test(`the error page of ${route} keeps what was typed, and a corrected try follows _next`, async (t) => {
    const workspace = await newWorkspace();
    const form = await workspace.newForm({ ...ALLOWED, hosted_page: false });
    const typed = { name: `Ada "<b>" King`, email: "ada@example", message: "One & two\n</textarea> three" };
    const extra = `<input type="hidden" name="_next" value="/thanks"> <input name="address[city]" value="Graz">`;
    const page = await fillIn(t, formHtml(form, { route, extra }), typed);
    const { origin } = new URL(page.url());

    assert.equal(await send(page), 400);
    for (const [name, value] of Object.entries(typed)) assert.equal(await page.inputValue(`[name=${name}]`), value);
    assert.equal(await page.locator("[aria-invalid]").getAttribute("name"), "email");
    await assertAccessible(page);
    await screenshot(page, "invalid-kept");

    // The browser takes this address, so the second error page must pass on the right to try again.
    await typeInto(page, { email: "ada@elsewhere" });
    assert.equal(await send(page), 400);
    const email = newAddress();
    await typeInto(page, { email });
    await send(page);
    assert.equal(page.url(), `${origin}/thanks`);
    const [{ data }] = await workspace.get("/submissions");
    const message = typed.message.replace("\n", "\r\n");
    assert.deepEqual(data, { ...typed, email, message, address: { city: "Graz" } });
    const isGone = async () => (await workspace.get("/submissions?status=refused")).length === 0;
    await eventually("the refused tries to go", isGone);
  });

  test(`a form that lacks method="post" on ${route} is shown filled in, and one click sends it`, async (t) => {
    const workspace = await newWorkspace();
    const typed = { name: "李 O’Neill", email: newAddress(), message: "Could you make a teapot?" };
    const extra = `<input name="glaze" value="Celadon">`;
    const page = await fillIn(t, formHtml(await workspace.newForm(ALLOWED), { route, method: "", extra }), typed);

    assert.equal(await send(page), 200);
    for (const [name, value] of Object.entries(typed)) assert.equal(await page.inputValue(`[name=${name}]`), value);
    assert.deepEqual(await workspace.get("/submissions"), []);
    await assertAccessible(page);
    await screenshot(page, "hosted-filled");

    assert.equal(await send(page), 200);
    assert.equal(await page.textContent("h1"), "Thank you");
    assert.deepEqual((await workspace.get("/submissions"))[0].data, { ...typed, glaze: "Celadon" });
  });

  test(`fetch with no Accept gets JSON from ${route}, though the form has a redirect`, async (t) => {
    const workspace = await newWorkspace();
    const form = await workspace.newForm({ ...ALLOWED, success_redirect_url: "http://site.localhost/thanks" });
    const page = await fillIn(t, formHtml(form, { route }), { email: newAddress() });
    const { status, body } = await sendByScript(page);
    assert.deepEqual([status, body?.success], [200, true]);
    assert.equal((await workspace.get("/submissions")).length, 1);
  });
}

for (const enctype of ["application/x-www-form-urlencoded", "multipart/form-data"]) {
  test(`a page in Windows-1251 that declares no character set is read rightly as ${enctype}`, async (t) => {
    const [workspace, page] = [await newWorkspace(), await newPage(t)];
    const form = await workspace.newForm();
    const prose = "Напишите нам, и мы ответим на ваше сообщение в течение одного рабочего дня. ".repeat(5);
    const html = `<!doctype html><p>${prose}</p>${formHtml(form, { attributes: `enctype="${enctype}"` })}`;
    // Windows-1251 has the letters from А to я in order, from 0xC0.
    const bytes = Buffer.from([...html].map((it) => (it < "А" ? it.charCodeAt(0) : it.charCodeAt(0) - 0x410 + 0xc0)));
    await page.goto(await serve(t, (_, response) => response.setHeader("content-type", "text/html").end(bytes)));
    assert.equal(await page.evaluate(() => document.characterSet), "windows-1251");

    const typed = { name: "Анна Петрова", email: newAddress(), message: "Здравствуйте! Сколько стоит чайник?" };
    await typeInto(page, typed);
    assert.equal(await send(page), 200);
    const [{ data, charset }] = await workspace.get("/submissions");
    assert.deepEqual([data, charset], [typed, "windows-1251"]);
  });
}

test("the root page says what this is, and leads to the dashboard", async (t) => {
  const page = await newPage(t);
  await page.goto(stack.url);
  await assertAccessible(page);
  await screenshot(page, "root");
  await page.getByRole("link", { name: "dashboard" }).click();
  await page.getByLabel("Admin key").waitFor();
});

const refusedSites = [
  ["on another domain", { host: "other.localhost" }, /other\.localhost/],
  ["under a no-referrer policy", { headers: { "referrer-policy": "no-referrer" } }, /no-referrer policy/],
];
for (const [where, site, cause] of refusedSites) {
  test(`a plain form ${where} is refused in a visitor's words, and the owner gets the cause`, async (t) => {
    const workspace = await newWorkspace();
    const typed = { name: "Ada King", email: newAddress(), message: "Could you make a teapot?" };
    const page = await fillIn(t, formHtml(await workspace.newForm(ALLOWED)), typed, site);
    assert.equal(await send(page), 403);
    assert.match(await page.textContent("main"), /not set up for the page that you sent it from/);
    assert.doesNotMatch(await page.textContent("main"), /relay key|allowed_domains/);
    assert.deepEqual(await page.locator("textarea").allTextContents(), Object.values(typed));
    const [{ refusal }] = await workspace.get("/submissions?status=refused");
    assert.match(`${refusal.message} ${refusal.cure}`, cause);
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

  test(`fetch with FormData from another domain is blocked and reaches no inbox, ${how}`, async (t) => {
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
