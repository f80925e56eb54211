// The real @formspree/core client, with nothing changed but its endpoint.

import assert from "node:assert/strict";
import { test } from "node:test";

import { createClient } from "@formspree/core";

import { bundle, newAddress, newPage, newWorkspace, servePages, stack } from "./support/index.js";

const submitForm = (form, fields) => createClient().submitForm(form.id, fields, { endpoint: stack.url });
const codes = (errors) => errors.map((error) => error.code);

function formData(fields) {
  const data = new FormData();
  for (const [name, value] of Object.entries(fields)) data.append(name, value);
  return data;
}

for (const [encoding, encode] of Object.entries({ JSON: (fields) => fields, FormData: formData })) {
  test(`it succeeds with ${encoding}`, async () => {
    const workspace = await newWorkspace();
    const form = await workspace.newForm({ success_redirect_url: "https://example.com/thanks" });
    const fields = { email: newAddress(), message: "Grüße" };
    const result = await submitForm(form, encode(fields));
    assert.deepEqual({ ...result }, { kind: "success", next: "https://example.com/thanks" });
    assert.deepEqual((await workspace.get("/submissions"))[0].data, fields);
  });

  test(`it reads every field's error with ${encoding}`, async () => {
    const required = { type: "string", required: true };
    const schema = { email: { type: "email" }, name: required, city: required, seats: { type: "number" } };
    const form = await (await newWorkspace()).newForm({ schema });
    const result = await submitForm(form, encode({ email: "ada@example", city: "", seats: "many" }));
    assert.deepEqual(Object.fromEntries(result.getAllFieldErrors().map(([name, errors]) => [name, codes(errors)])), {
      email: ["TYPE_EMAIL"],
      name: ["REQUIRED_FIELD_MISSING"],
      city: ["REQUIRED_FIELD_EMPTY"],
      seats: ["TYPE_NUMERIC"],
    });
    assert.deepEqual(result.getFormErrors(), []);
  });
}

test("it reads errors about the form as a whole", async () => {
  const workspace = await newWorkspace();
  const email = newAddress();
  const withFiles = formData({ email, cv: new Blob(["My life"]), letter: new Blob(["Dear you"]) });
  const cases = {
    FORM_NOT_FOUND: [{ id: "no-such-form" }, { email }],
    INACTIVE: [await workspace.newForm({ enabled: false }), { email }],
    BLOCKED: [await workspace.newForm({ allowed_domains: ["example.com"] }), { email }],
    EMPTY: [await workspace.newForm({ schema: { message: {} } }), {}],
    NO_FILE_UPLOADS: [await workspace.newForm({ uploads: { enabled: false } }), withFiles],
    FILES_TOO_BIG: [await workspace.newForm({ uploads: { max_bytes: 3 } }), withFiles],
    TOO_MANY_FILES: [await workspace.newForm({ uploads: { max_files: 1 } }), withFiles],
  };
  for (const [code, [form, fields]] of Object.entries(cases)) {
    assert.deepEqual(codes((await submitForm(form, fields)).getFormErrors()), [code]);
  }
});

test("in a browser its headers pass the preflight, and its session gives the time to fill", async (t) => {
  const workspace = await newWorkspace();
  const form = await workspace.newForm({ allowed_domains: ["site.localhost"] });
  const page = await newPage(t);
  await page.goto(await servePages(t, { "/": "" }));
  await page.addScriptTag({ content: await bundle(`window.formspree = require("@formspree/core");`) });

  const submitFromPage = ([id, email, endpoint]) =>
    window.formspree.createClient().submitForm(id, { email }, { endpoint });
  const sent = page.waitForRequest((request) => request.method() === "POST");
  const result = await page.evaluate(submitFromPage, [form.id, newAddress(), stack.url]);
  assert.deepEqual(result, { kind: "success", next: "" });

  // On a slow machine the client may really have taken three seconds.
  const { loadedAt } = JSON.parse(atob((await sent).headers()["formspree-session-data"]));
  const [submission] = await workspace.get("/submissions");
  assert.equal(submission.spam_score, Date.parse(submission.created_at) - loadedAt < 3000 ? 15 : 0);
});
