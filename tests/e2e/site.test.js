// The example site, as the local stack serves it.

import assert from "node:assert/strict";
import { test } from "node:test";

import { adminApi, assertAccessible, newAddress, newPage, screenshot, stack } from "./support/index.js";

test("the example site's contact form makes a subscribed contact", async (t) => {
  const [page, email] = [await newPage(t), newAddress()];
  await page.goto(stack.siteUrl);
  await page.getByRole("heading", { name: "Open studio evening" }).waitFor();
  await assertAccessible(page);
  await screenshot(page, "site");

  const form = page.locator("form[action$='/contact']");
  await form.getByLabel("Name").fill("Ada Lovelace");
  await form.getByLabel("Email").fill(email);
  await form.getByLabel("monthly letter").check();
  await form.getByRole("button", { name: "Send" }).click();
  await form.getByRole("status").getByText("has been received").waitFor();

  const [contact] = await adminApi(stack.demoKey).get(`/contacts?email=${email}`);
  assert.deepEqual([contact.first_name, contact.last_name, contact.is_subscribed], ["Ada", "Lovelace", true]);
});
