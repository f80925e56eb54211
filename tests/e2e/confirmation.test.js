// From a submission to its mails, and from the confirmation mail's button to a changed contact.

import assert from "node:assert/strict";
import { test } from "node:test";

import {
  assertAccessible,
  linkIn,
  mailTo,
  newAddress,
  newPage,
  newWorkspace,
  openMail,
  screenshot,
  servePages,
  stack,
  submit,
} from "./support/index.js";

const heading = (page, name) => page.getByRole("heading", { name }).waitFor();

test("a known address confirms by the mail's link and the page's button", async (t) => {
  const [workspace, email] = [await newWorkspace(), newAddress()];
  const { id } = await workspace.post("/contacts", { email });
  const form = await workspace.newForm({ consent_text: "Send me the monthly letter" });
  const message = "Do you run <b>evening</b> classes?\nI could come on Tuesdays.";
  const { submission_id } = await submit(form, { first_name: "Ada", email, message, is_subscribed: "on" });
  const status = async () => (await workspace.get(`/submissions/${submission_id}`)).status;

  const mail = await mailTo(email);
  const page = await openMail(t, mail);
  await screenshot(page, "mail-confirmation");
  await page.getByRole("link").click();
  await heading(page, "One step left");
  const shown = await page.locator("dt, dd").allTextContents();
  assert.deepEqual(shown, ["First name", "Ada", "Email", email, "Message", message, "Is subscribed", "Yes"]);
  await assertAccessible(page);
  await screenshot(page, "confirm");
  assert.equal(await status(), "pending");

  await page.getByRole("button", { name: "Confirm" }).click();
  await heading(page, "Thank you");
  await assertAccessible(page);
  const contact = await workspace.get(`/contacts/${id}`);
  assert.deepEqual([await status(), contact.first_name, contact.is_subscribed], ["received", "Ada", true]);

  assert.equal((await page.goto(linkIn(mail, "/verify"))).status(), 410);
  await heading(page, "Already confirmed");
  await assertAccessible(page);
  await screenshot(page, "confirm-used");
});

test("the button leads to the form's redirect, which learns nothing of the link", async (t) => {
  const thanks = `${await servePages(t, { "/thanks": "<h1>Ta</h1>" })}/thanks`;
  const form = await (await newWorkspace()).newForm({ verification: "always", success_redirect_url: thanks });
  const [page, email] = [await newPage(t), newAddress()];
  await submit(form, { email });

  await page.goto(linkIn(await mailTo(email), "/verify"));
  await page.getByRole("button").press("Enter");
  await heading(page, "Ta");
  assert.deepEqual([page.url(), await page.evaluate(() => document.referrer)], [thanks, ""]);
});

test("a link that was cut short gets a page that says so", async (t) => {
  const page = await newPage(t);
  assert.equal((await page.goto(`${stack.url}/api/forms/verify?token=abc`)).status(), 404);
  assert.match(await page.textContent("main"), /cut short/);
  await assertAccessible(page);
  await screenshot(page, "confirm-unknown");
});

test("the owner's notification shows a visitor's markup as text and fits a phone", async (t) => {
  const owner = newAddress("owner");
  const form = await (await newWorkspace()).newForm({ notify: [owner], verification: "always" });
  const message = `Is <img src=x> this yours?\nhttps://example.com/${"long".repeat(30)}`;
  const fields = { first_name: "Ada", email: newAddress(), company: "شركة الفخار (دبي)", topic: ["a", "b"], message };
  await submit(form, fields, { referer: "https://example.com/contact" });

  const page = await openMail(t, await mailTo(owner));
  assert.ok((await page.innerText("body")).includes(message));
  // Mail clients drop landmarks.
  await assertAccessible(page, { except: ["landmark-one-main", "region"] });
  await screenshot(page, "mail-notification");
});
