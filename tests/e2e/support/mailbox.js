// The mail that the stack has sent.

import assert from "node:assert/strict";

import { eventually, stack } from "./stack.js";

/** Every mail to `address` so far, oldest first. */
export async function mailsTo(address) {
  const response = await fetch(`${stack.mailboxUrl}/messages.json`);
  return (await response.json()).filter((mail) => mail.to.includes(address));
}

/** Waits for a mail to `address` whose subject matches. */
export function mailTo(address, subject = /./) {
  const look = async () => (await mailsTo(address)).find((mail) => subject.test(mail.subject));
  return eventually(`a mail to ${address} about ${subject}`, look);
}

/** The first link in the text of `mail` that contains `part`. */
export function linkIn(mail, part) {
  const link = mail.text.match(/https?:\/\/\S+/g)?.find((url) => url.includes(part));
  assert.ok(link, `No link with ${part} in:\n${mail.text}`);
  return link;
}
