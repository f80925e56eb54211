// Loopback servers that last for one test: an owner's site, or a webhook's receiver.

import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/** Serves `handler` until test `t` ends, and gives its URL. */
export async function serve(t, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/**
 * Serves `pages`, a map of path to the HTML inside `<main>`, and gives the site's origin. The browser takes any
 * `host` under `.localhost` to be this machine.
 */
export async function servePages(t, pages, { host = "site.localhost", headers = {} } = {}) {
  const url = await serve(t, (request, response) => {
    const main = pages[request.url.split("?")[0]];
    response.writeHead(main === undefined ? 404 : 200, { "content-type": "text/html; charset=utf-8", ...headers });
    response.end(`<!doctype html><html lang="en"><title>A site</title><main>${main ?? "Not found"}</main></html>`);
  });
  return url.replace("127.0.0.1", host);
}

/** Answers 200 to everything, and collects each request's `{path, headers, body}` in `requests`. */
export async function receiver(t) {
  const requests = [];
  const url = await serve(t, async (request, response) => {
    requests.push({ path: request.url, headers: request.headers, body: await text(request) });
    response.end();
  });
  return { url, requests };
}
