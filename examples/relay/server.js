// Runs the relay on Node alone, at /posts/{slug}. It needs POSTERN_URL and POSTERN_RELAY_KEY.

import { createServer } from "node:http";
import { text } from "node:stream/consumers";

import { handle } from "./relay.js";

/** @param {import("node:http").IncomingMessage} incoming */
async function respond(incoming) {
  const url = new URL(incoming.url ?? "/", "http://127.0.0.1");
  const slug = url.pathname.match(/^\/posts\/([^/]+)$/)?.[1];
  if (!slug) return new Response("Not found", { status: 404 });
  const headers = Object.entries(incoming.headers).map(([name, value]) => [name, `${value}`]);
  const body = incoming.method === "POST" ? await text(incoming) : undefined;
  const request = new Request(url, { method: incoming.method, headers: Object.fromEntries(headers), body });
  return handle(request, decodeURIComponent(slug), incoming.socket.remoteAddress ?? "");
}

const server = createServer(async (incoming, outgoing) => {
  const response = await respond(incoming).catch(() => new Response("This post is not available.", { status: 502 }));
  outgoing.writeHead(response.status, Object.fromEntries(response.headers)).end(await response.text());
});

server.listen(Number(process.env.RELAY_PORT ?? 3000), "127.0.0.1", () => {
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  console.log(`http://127.0.0.1:${port}/posts/`);
});
