// Everything that a test file imports. Files share one stack, so each test takes its own workspace and addresses.

export * from "./browser.js";
export * from "./bundle.js";
export * from "./dashboard.js";
export * from "./mailbox.js";
export * from "./servers.js";
export * from "./stack.js";
