// Postern for static pages. It upgrades <form data-postern>, and draws <div data-postern-events="PUBLIC_KEY"> and
// <div data-postern-post="slug">. It is served without its comment lines, and must then be under 6 KB gzipped.
(() => {
  "use strict";

  /**
   * @typedef {{key: string, label: string, type: string, required?: boolean, placeholder?: string,
   *   default?: unknown, multiple?: boolean, accept?: string, options?: any[], items?: Field, fields?: Field[]}} Field
   * @typedef {{field?: string, message: string}} Fault
   */

  const script = document.currentScript ?? document.querySelector("script[src*='/embed.js']");
  const api = /** @type {HTMLScriptElement} */ (script).src.replace(/\/embed\.js.*/, "");
  const STORE = `postern-tokens ${api}`;
  const FAILED = "That did not go through. Please try again.";

  /**
   * Creates an element. String children become text nodes and are never parsed as HTML.
   * @template {keyof HTMLElementTagNameMap} T
   * @param {T} tag
   * @param {{[name in keyof HTMLElementTagNameMap[T]]?: unknown}} properties
   * @param {...(Node | string | false | null | undefined)} children
   */
  function h(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    for (const child of children) if (child) element.append(child);
    return element;
  }

  /** @param {string} name @param {string} [innerHTML] Sanitised by Postern when it was saved. */
  const part = (name, innerHTML = "") => h("div", { className: `postern-${name}`, innerHTML });

  /** @param {HTMLElement} box @param {string} usual @param {string} textContent */
  function heading(box, usual, textContent) {
    const tag = box.dataset.posternHeading ?? usual;
    return /^h[1-6]$/.test(tag) && h(/** @type {"h2"} */ (tag), { textContent });
  }

  /** @param {string} path @param {Record<string, string>} [headers] */
  async function get(path, headers) {
    const response = await fetch(api + path, { headers });
    const reply = await response.json();
    if (!response.ok) throw new Error(reply.error?.message ?? response.status);
    return reply.data;
  }

  // ---- Unlock tokens ----

  /** @type {string[]} */
  let tokens = [];

  /**
   * Adds to the stored tokens, which other tabs share.
   * @param {string[]} fresh
   */
  function keep(...fresh) {
    /** @param {string[]} all */
    const newest = (all) => [...new Set(all)].filter((token) => /^[\w.-]{1,200}$/.test(token)).slice(0, 20);
    tokens = newest([...fresh, ...tokens]);
    try {
      tokens = newest([...tokens, ...(localStorage.getItem(STORE) ?? "").split(",")]);
      if (fresh.length) localStorage.setItem(STORE, tokens.join());
    } catch {
      // If localStorage is blocked, the tokens last only as long as the page.
    }
  }

  // ---- Files ----

  // Files that together are larger than this go straight to the bucket, where their progress can be shown.
  const MAX_BYTES_IN_BODY = 1e6;
  // If a direct upload fails, as under a strict Content-Security-Policy, files up to this total go in the request.
  const MAX_BYTES_IN_REQUEST = 4e6;

  /**
   * The token of each file that has been uploaded, so that correcting a field does not send the file again.
   * @type {WeakMap<File, string>}
   */
  let uploaded = new WeakMap();

  /**
   * Uploads a file and returns the token to send in its field. If the upload fails, returns a description of the file
   * instead. Postern then refuses the submission with the cause, and keeps the other fields for the owner.
   * @param {string} url @param {File} file @param {(bytes: number) => void} report
   */
  async function upload(url, file, report) {
    const body = JSON.stringify({ name: file.name, size: file.size, content_type: file.type });
    try {
      const { data } = await (await fetch(url, { method: "POST", body, signal: AbortSignal.timeout(35_000) })).json();
      // Unlike fetch, XHR reports an upload's progress.
      const request = new XMLHttpRequest();
      request.open(data.method, data.url);
      for (const name in data.headers) request.setRequestHeader(name, data.headers[name]);
      request.upload.onprogress = ({ loaded }) => report(loaded);
      await new Promise((resolve) => {
        request.onloadend = resolve;
        request.send(file);
      });
      if (request.status === 200) uploaded.set(file, data.token);
    } catch {
      // Ignored here, because the reply to the submission reports the cause.
    }
    return uploaded.get(file) ?? `postern-file.${body}`;
  }

  /**
   * Returns `body` with its files uploaded and replaced by their tokens. Small files stay in the body.
   * @param {HTMLFormElement} form @param {string} url @param {FormData} body
   */
  async function withUploads(form, url, body) {
    const max = [...body.values()].reduce((sum, value) => sum + (value instanceof File ? value.size : 0), 0);
    const named = url.replace(/\/submit\/?$/, `/submit/${body.get("access_key")}`);
    const uploads = named.replace(/\/(?:f|submit)\/([^/?]+).*/, "/public/v1/forms/$1/uploads");
    if (max <= MAX_BYTES_IN_BODY || uploads === named) return body;
    const bar = h("progress", { className: "postern-progress", max, value: 0, ariaLabel: "Uploading" });
    form.querySelector(".postern-status")?.before(bar);
    const replaced = new FormData();
    let done = 0;
    for (const [name, value] of body) {
      if (value instanceof File && value.size) {
        const token = uploaded.get(value) ?? (await upload(uploads, value, (sent) => (bar.value = done + sent)));
        replaced.append(name, uploaded.has(value) || max > MAX_BYTES_IN_REQUEST ? token : value);
        done += value.size;
      } else replaced.append(name, value);
    }
    bar.remove();
    return replaced;
  }

  // ---- Forms ----

  /** @type {WeakMap<HTMLFormElement, {busy: boolean, sent: string, key: string}>} */
  const attempts = new WeakMap();
  let errorCount = 0;

  /** @param {HTMLFormElement} form @param {string} text */
  function say(form, text) {
    const status = form.querySelector(".postern-status");
    if (status) status.textContent = text;
  }

  /** @param {Element} input */
  const describers = (input) => input.getAttribute("aria-describedby") ?? "";

  /** @param {HTMLFormElement} form */
  function clearFaults(form) {
    for (const error of form.querySelectorAll(".postern-error")) {
      const input = form.querySelector(`[aria-describedby~="${error.id}"]`);
      input?.removeAttribute("aria-invalid");
      input?.setAttribute("aria-describedby", describers(input).replace(error.id, "").trim());
      error.remove();
    }
  }

  /**
   * Shows each error beside its field, or under the form if the error matches no field.
   * @param {HTMLFormElement} form @param {Fault[]} faults
   */
  function showFaults(form, faults) {
    const inputs = /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("[name]:not([type=hidden])")]);
    const loose = [];
    for (const { field, message } of faults) {
      const input = inputs.find(({ name }) => name.replace(/\[\]$|\]/g, "").replaceAll("[", ".") === field);
      if (!input) {
        loose.push(message);
        continue;
      }
      const id = `postern-error-${++errorCount}`;
      const text = message.startsWith(`${field} `) ? `This field${message.slice(field?.length)}.` : message;
      (input.closest("label") ?? input).after(h("div", { id, className: "postern-error" }, text));
      input.setAttribute("aria-invalid", "true");
      input.setAttribute("aria-describedby", `${describers(input)} ${id}`.trim());
    }
    say(form, loose.join(" ") || "Please check the marked fields.");
    /** @type {HTMLElement | null} */ (form.querySelector("[aria-invalid=true]"))?.focus();
  }

  /** Reads the errors from either error envelope. @param {any} reply @returns {Fault[]} */
  function faultsOf({ errors, error }) {
    // Drop the end of the message, which is advice for server developers and not for visitors.
    const plain = (/** @type {string} */ message) => message.replace(/ A server that relays.*/, "");
    if (errors?.[0].code === "NO_FILE_UPLOADS") return [{ message: "This form does not take files." }];
    if (errors) return errors.map((/** @type {Fault} */ fault) => ({ ...fault, message: plain(fault.message) }));
    const fields = error?.details?.fields?.map((/** @type {any} */ { key, message }) => ({
      field: key,
      message: `${key} ${message === "required" ? "is required" : "is not valid"}`,
    }));
    return fields ?? [{ message: plain(error?.message ?? FAILED) }];
  }

  /** A JSON replacer that tells files apart. @param {string} _ @param {unknown} it */
  const describe = (_, it) => (it instanceof File ? it.size && [it.name, it.size, it.lastModified] : it);

  /** @param {HTMLFormElement} form @param {HTMLElement | null} button */
  async function send(form, button) {
    const body = new FormData(form, button);
    const [sent, last] = [JSON.stringify([...body], describe), attempts.get(form)];
    if (last?.busy) return;
    // A retry with the same data reuses its idempotency key, so a lost reply cannot create two submissions.
    const key = last?.sent === sent ? last.key : crypto.getRandomValues(new Uint32Array(4)).join("-");
    const attempt = { busy: true, sent, key };
    attempts.set(form, attempt);
    body.set("_t", `${performance.timeOrigin}`);
    // The key goes in the body. A header would cause a CORS preflight, and a submission from a domain that is not
    // allowed would then never reach Postern.
    body.set("_idempotency_key", key);
    button?.setAttribute("aria-disabled", "true");
    clearFaults(form);
    say(form, "Sending…");
    try {
      const action = form.getAttribute("action") ?? "";
      // Use the /f/ route, whose error messages are written for visitors.
      const url = action.replace(/\/(?:api|public\/v1)\/forms\/([^/?]+)(\/submit)?/, "/f/$1");
      const headers = { Accept: "application/json" };
      const request = { method: "POST", headers, body: await withUploads(form, url, body) };
      const response = await fetch(url, { ...request, signal: AbortSignal.timeout(35_000) });
      const reply = await response.json();
      // The upload tokens are now spent or invalid, unless the reply was a server error or only had field errors.
      if (response.status < 500 && !reply.errors?.[0].field) uploaded = new WeakMap();
      if (response.ok) return await succeed(form, reply);
      // A refused submission is not stored under its idempotency key, and a retry may carry other upload tokens, so the
      // retry gets a new key.
      if (response.status < 500) attempt.sent = "";
      showFaults(form, faultsOf(reply));
    } catch {
      say(form, FAILED);
    } finally {
      attempt.busy = false;
      button?.removeAttribute("aria-disabled");
    }
  }

  /** @param {HTMLFormElement} form @param {any} reply */
  async function succeed(form, reply) {
    const isGate = form.matches(".postern-gate");
    if (reply.unlock_token) keep(reply.unlock_token);
    form.dispatchEvent(new CustomEvent("postern:success", { bubbles: true, detail: reply }));
    HTMLFormElement.prototype.reset.call(form);
    attempts.delete(form);
    if (isGate && !reply.unlock_token) return say(form, "One more step: follow the link that we have mailed you.");
    say(form, form.getAttribute("data-postern-success") ?? reply.message ?? "Thank you.");
    if (reply.redirect_url && !isGate) return location.assign(reply.redirect_url);
    if (!reply.unlock_token) return;
    for (const box of all("[data-postern-post]:has(.postern-gate)")) {
      const wasHere = box.contains(form);
      if ((await drawPost(box, true)) && wasHere) Object.assign(box, { tabIndex: -1 }).focus({ preventScroll: true });
    }
  }

  /** @param {HTMLFormElement} form */
  function upgrade(form) {
    // Screen readers announce a live region only if it exists before its text is set.
    if (!form.querySelector(".postern-status")) form.append(h("p", { className: "postern-status", role: "status" }));
    form.addEventListener("submit", (event) => {
      if (event.defaultPrevented) return;
      event.preventDefault();
      send(form, event.submitter);
    });
  }

  /** @param {Field} field @param {string} [name] @returns {HTMLElement} */
  function control(field, name = field.key) {
    const { label, type, required, placeholder = "", fields } = field;
    if (fields) {
      const members = fields.map((inner) => control(inner, `${name}[${inner.key}]`));
      return h("fieldset", {}, h("legend", {}, label), ...members);
    }
    const choices = field.options ?? field.items?.options;
    const options = choices?.map((it) => new Option(it.label ?? it.value ?? it, it.value ?? it));
    const multiple = type === "array" || !!field.multiple;
    const common = { name: multiple ? `${name}[]` : name, required };
    if (type === "checkbox" && !options) return h("label", {}, h("input", { ...common, type }), ` ${label}`);
    const input = options
      ? h("select", { ...common, multiple }, !multiple && new Option(""), ...options)
      : type === "textarea"
        ? h("textarea", { ...common, placeholder, rows: 3 })
        : h("input", { ...common, placeholder, step: "any", type: type === "phone" ? "tel" : type });
    if (type === "file") Object.assign(input, { multiple, accept: field.accept ?? "" });
    if (/^(name|email)$/.test(name)) input.setAttribute("autocomplete", name);
    if (field.default != null) input.value = `${field.default}`;
    return type === "hidden" ? input : h("label", {}, required ? `${label} ` : `${label} (optional) `, input);
  }

  /** @param {string} path @param {Field[]} fields @param {Record<string, string>} hidden @param {string} button */
  function drawForm(path, fields, hidden, button) {
    const form = h("form", { action: api + path, method: "post" });
    form.dataset.postern = "";
    form.append(
      ...fields.map((field) => control(field)),
      ...Object.entries(hidden).map(([name, value]) => h("input", { type: "hidden", name, value })),
      h("div", { hidden: true }, h("input", { name: "_gotcha", tabIndex: -1, autocomplete: "off" })),
      h("button", {}, button),
    );
    return form;
  }

  // ---- Posts ----

  // The default fields of a form that has no schema.
  const EMAIL = { key: "email", label: "Email", type: "email", required: true };
  const MESSAGE = { key: "message", label: "Message", type: "textarea" };

  /** @param {HTMLElement} box @param {any} post */
  function drawGate(box, post) {
    /** @type {Field[]} */
    let fields = post.gated_form_fields.length ? post.gated_form_fields : [EMAIL];
    const label = post.gated_form_consent_text;
    const isNotice = post.gated_form_subscribe_on_submit;
    if (label && !isNotice) {
      const declared = fields.find(({ key }) => key === "is_subscribed");
      const consent = { ...declared, key: "is_subscribed", label, type: "checkbox" };
      fields = [...fields.filter((it) => it !== declared), consent];
    }
    const { posternButton = "Keep reading", posternPrompt = "Fill this in to read the rest." } = box.dataset;
    const form = drawForm(`/f/${post.gated_form_id}`, fields, { post_id: post.id }, posternButton);
    if (isNotice) form.lastChild?.before(h("p", { className: "postern-consent" }, label));
    form.className = "postern-gate";
    form.prepend(h("p", {}, posternPrompt));
    return form;
  }

  /** @param {any} post @param {{id: string, fields: Field[]}} component */
  function drawContactForm(post, { id, fields }) {
    const asked = fields.length ? fields : [EMAIL, MESSAGE];
    return drawForm(`/public/v1/posts/${post.id}/contact-form-submissions`, asked, { component_id: id }, "Send");
  }

  /** Returns whether the post was drawn. @param {HTMLElement} box @param {boolean} [onlyIfOpen] */
  async function drawPost(box, onlyIfOpen) {
    keep();
    const path = `/public/v1/posts/${encodeURIComponent(box.dataset.posternPost ?? "")}`;
    const post = await get(path, tokens.length ? { "X-Unlock-Token": tokens.join() } : {}).catch((error) => {
      if (!onlyIfOpen) throw error;
    });
    if (onlyIfOpen && post?.is_gated !== false) return false;
    const forms = post.components.filter((/** @type {any} */ { type }) => type === "contact_form");
    const article = h(
      "article",
      {},
      heading(box, "h2", post.title),
      !post.body && post.excerpt && h("p", { className: "postern-excerpt" }, post.excerpt),
      part("body", post.body_html),
      post.is_gated && drawGate(box, post),
      ...forms.map((/** @type {any} */ component) => drawContactForm(post, component)),
    );
    box.replaceChildren(article);
    return true;
  }

  // ---- Events ----

  /** @param {HTMLElement} box */
  async function drawEvents(box) {
    /** @type {Record<string, string>[]} */
    const events = await get(`/api/v1/public/events?key=${encodeURIComponent(box.dataset.posternEvents ?? "")}`);
    const cards = events.map(({ title, description, registration_url: href, ...event }) =>
      h(
        "article",
        { className: "postern-event" },
        heading(box, "h3", title),
        h("p", {}, h("time", { dateTime: event.start_date }, event.display_date)),
        h("p", {}, [event.location, event.display_price].filter(Boolean).join(" · ")),
        description && part("description", description),
        href && h("a", { href, ariaLabel: `Register for ${title}` }, "Register"),
      ),
    );
    const none = h("p", {}, box.dataset.posternEmpty ?? "No events are coming up.");
    box.replaceChildren(...(cards.length ? cards : [none]));
  }

  // ---- Start ----

  /** @param {string} selector */
  const all = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);

  // A global symbol, so that no element is handled twice if a page loads this script twice.
  const SEEN = Symbol.for("postern");

  function scan() {
    for (const box of all("form[data-postern], [data-postern-events], [data-postern-post]")) {
      if (SEEN in box) continue;
      Object.assign(box, { [SEEN]: true });
      if (box instanceof HTMLFormElement) upgrade(box);
      else {
        ("posternPost" in box.dataset ? drawPost(box) : drawEvents(box)).catch((error) => {
          console.error("Postern:", error);
          box.append(h("p", { className: "postern-failure", role: "alert" }, "This could not be loaded."));
        });
      }
    }
  }

  function start() {
    scan();
    new MutationObserver(scan).observe(document.body, { childList: true, subtree: true });
  }

  const confirmed = location.hash.match(/^#unlock_token=(.+)/);
  if (confirmed) {
    keep(confirmed[1]);
    // Remove the token from the URL, so that sharing the page's address does not share the token.
    history.replaceState(history.state, "", location.pathname + location.search);
  }
  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", start);
  else start();
})();
