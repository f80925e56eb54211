// The dropdown of forms. Zapier fills a dropdown from a hidden trigger.

/** @import { Bundle, ZObject } from "zapier-platform-core" */

const { call } = require("./api.js");

/**
 * @param {ZObject} z
 * @param {Bundle} bundle
 */
async function perform(z, bundle) {
  const forms = [];
  let cursor;
  do {
    const page = await call(z, bundle, "/api/v1/forms", { params: { limit: 200, ...(cursor && { cursor }) } });
    forms.push(...page.data);
    cursor = /** @type {string | null} */ (page.next_cursor);
  } while (cursor);
  return forms;
}

const formList = {
  key: "form_list",
  noun: "Form",
  display: { label: "Forms", description: "Lists the workspace's forms.", hidden: true },
  operation: { perform },
};

const formField = { key: "form_id", label: "Form", dynamic: `${formList.key}.id.name` };

module.exports = { formField, formList };
