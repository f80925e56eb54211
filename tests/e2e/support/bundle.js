// Builds a script for the browser, as a site's own tools would.

import { fileURLToPath } from "node:url";

import { build } from "esbuild";

/** `source`, which may hold JSX, with the packages that it imports. */
export async function bundle(source) {
  const stdin = { contents: source, loader: "jsx", resolveDir: fileURLToPath(new URL(".", import.meta.url)) };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, jsx: "automatic" });
  return outputFiles[0].text;
}
