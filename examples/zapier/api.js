// Calling Postern with the integration key, and passing its refusals on in Zapier's terms.

/** @import { Bundle, HttpRequestOptions, HttpResponse, ZObject } from "zapier-platform-core" */

/**
 * Gives the reply's JSON.
 * @param {ZObject} z
 * @param {Bundle} bundle
 * @param {string} path
 * @param {HttpRequestOptions} [options]
 * @returns {Promise<any>}
 */
async function call(z, { authData }, path, options = {}) {
  const url = authData.api_url.trim().replace(/\/+$/, "") + path;
  const headers = { ...options.headers, Authorization: `Bearer ${authData.api_key.trim()}` };
  return (await z.request({ ...options, url, headers })).data;
}

/**
 * @param {HttpResponse} response
 * @param {ZObject} z
 */
function explainRefusal(response, z) {
  const error = response.data?.error;
  if (response.status < 400 || !error) return response;
  // A Zap must turn off even if the owner has deleted its webhook.
  if (response.status === 404 && response.request.method === "DELETE") {
    return Object.assign(response, { skipThrowForStatus: true });
  }

  /** @type {{key: string, message: string}[]} */
  const fields = error.details?.fields ?? [];
  const message = [error.message, ...fields.map((field) => `${field.key}: ${field.message}`)].join("; ");
  if (response.status === 429) {
    throw new z.errors.ThrottledError(message, Number(response.getHeader("retry-after") ?? 60));
  }
  throw new z.errors.Error(message, error.code, response.status);
}

const authentication = {
  type: "custom",
  fields: [
    { key: "api_url", label: "API URL", type: "string", required: true, helpText: "As `make deploy` printed it." },
    {
      key: "api_key",
      label: "Integration Key",
      type: "password",
      required: true,
      helpText: "The workspace's integration key. Do not use its admin key.",
    },
  ],
  connectionLabel: "{{bundle.authData.api_url}}",
  /** @type {(z: ZObject, bundle: Bundle) => Promise<object>} */
  test: (z, bundle) => call(z, bundle, "/api/v1/forms", { params: { limit: 1 } }),
};

module.exports = { authentication, call, explainRefusal };
