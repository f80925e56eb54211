// Signing in to the dashboard, and moving through its pages.

import assert from "node:assert/strict";

import { newPage } from "./browser.js";
import { stack } from "./stack.js";

export const DASHBOARD = `${stack.url}/dashboard`;

/** Presses a link or a button, and waits for the page that follows. */
export async function press(page, name, role = "button") {
  await Promise.all([page.waitForNavigation(), page.getByRole(role, { name }).first().click()]);
}

export const follow = (page, name) => press(page, name, "link");
export const control = (page, label) => page.getByLabel(label, { exact: true });
export const said = (page) => page.getByRole("status").innerText();

/** A signed-in page. Its test fails if the content security policy blocks anything, or a script throws. */
export async function signIn(t, workspace, options) {
  const page = await newPage(t, options);
  const faults = [];
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  t.after(() => assert.deepEqual(faults, []));
  await page.goto(DASHBOARD);
  await control(page, "Admin key").fill(workspace.admin_key);
  await press(page, "Sign in");
  return page;
}
