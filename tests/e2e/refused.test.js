// A lead that a form turns away, and how its owner gets it back.

import assert from "node:assert/strict";
import { test } from "node:test";

import {
  assertAccessible,
  follow,
  linkIn,
  mailTo,
  newAddress,
  newPage,
  newWorkspace,
  openMail,
  press,
  said,
  screenshot,
  servePages,
  signIn,
  stack,
  typeInto,
} from "./support/index.js";

const senders = [
  ["a plain form", ""],
  ["embed.js", `<script src="${stack.url}/embed.js"></script>`],
];
for (const [sender, script] of senders) {
  test(`a wrong domain through ${sender} is refused, the owner is told and allows it, and has the lead`, async (t) => {
    const [workspace, owner, visitor] = [await newWorkspace(), newAddress("owner"), await newPage(t)];
    const form = await workspace.newForm({ allowed_domains: ["site.localhost"], notify: [owner] });
    const html = `${script}<form action="${stack.url}/f/${form.id}" method="post" data-postern>
      <input name="name"> <input name="email"> <textarea name="message"></textarea> <button>Send</button></form>`;
    const site = await servePages(t, { "/": html }, { host: "shop.localhost" });
    const send = async (name, outcome) => {
      await visitor.goto(site);
      await typeInto(visitor, { name, email: newAddress(), message: "Could you make a teapot?" });
      await visitor.getByRole("button").click();
      await visitor.getByText(outcome).waitFor();
    };
    await send("Ada King", "That did not go through");
    assert.deepEqual([await workspace.get("/submissions"), await workspace.get("/contacts")], [[], []]);

    const notice = await mailTo(owner, /has refused a submission/);
    assert.match(notice.text, /shop\.localhost/);
    await screenshot(await openMail(t, notice), "mail-refusal");
    const page = await signIn(t, workspace);
    await page.goto(linkIn(notice, "status=refused"));
    await assertAccessible(page);
    await screenshot(page, "dashboard-refused-tab");
    await follow(page, "Ada King");
    await assertAccessible(page);
    await screenshot(page, "dashboard-refused-one");
    await page.goBack();

    await press(page, "Allow this domain");
    assert.match(await said(page), /shop\.localhost is now allowed/);
    assert.equal(await page.getByRole("button", { name: "Allow this domain" }).count(), 0);
    await press(page, "Accept");
    assert.match(await said(page), /It is in the inbox/);
    assert.deepEqual(await workspace.get("/submissions?status=refused"), []);
    assert.equal((await workspace.get("/contacts"))[0].first_name, "Ada");

    await send("Grace Hopper", "Your submission has been received.");
    await follow(page, "Inbox");
    assert.deepEqual(await page.locator(".rows .name").allInnerTexts(), ["Grace Hopper", "Ada King"]);
  });
}
