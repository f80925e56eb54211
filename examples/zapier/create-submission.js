// The action that submits to a form, with an input for each field of the form's schema.

/** @import { Bundle, ZObject } from "zapier-platform-core" */
/** @typedef {Bundle<{form_id?: string, other_fields?: object, idempotency_key?: string}>} Input */
/** @typedef {string | number | {value: string | number}} Option */
/**
 * @typedef {object} Field
 * @property {string} key
 * @property {string} label
 * @property {string} type
 * @property {boolean} [required]
 * @property {boolean} [multiple]
 * @property {Option[]} [options]
 */

const { call } = require("./api.js");
const { formField } = require("./forms.js");

/** Keeps a form's fields apart from the action's own inputs. */
const PREFIX = "field_";

/** @type {Field[]} */
const WITHOUT_SCHEMA = [
  { key: "email", label: "Email", type: "email", required: true },
  { key: "name", label: "Name", type: "text" },
  { key: "phone", label: "Phone", type: "phone" },
  { key: "company", label: "Company", type: "text" },
  { key: "message", label: "Message", type: "textarea" },
  { key: "is_subscribed", label: "Agreed to Marketing Mail", type: "checkbox" },
];

/** @type {Record<string, object>} */
const SHAPES = {
  textarea: { type: "text" },
  number: { type: "number" },
  checkbox: { type: "boolean" },
  array: { list: true },
  object: { dict: true },
};

/** @param {Field} field */
function input({ key, label, type, required = false, multiple = false, options }) {
  const choices = options?.map((option) => String(typeof option === "object" ? option.value : option));
  const shape = choices ? { choices, list: multiple || type === "checkbox" } : SHAPES[type];
  return { key: PREFIX + key, label, required, ...shape };
}

/**
 * @param {ZObject} z
 * @param {Input} bundle
 */
async function formInputs(z, bundle) {
  if (!bundle.inputData.form_id) return [];
  const { data } = await call(z, bundle, `/public/v1/forms/${encodeURIComponent(bundle.inputData.form_id)}`);
  return (data.fields.length ? data.fields : WITHOUT_SCHEMA).map(input);
}

/**
 * A value as a page's inputs would name it.
 * @param {[string, unknown]} field
 * @returns {string[][]}
 */
function pairs([name, value]) {
  if (value == null) return [];
  if (typeof value !== "object") return [[name, String(value)]];
  return Object.entries(value).flatMap(([key, member]) => pairs([`${name}[${key}]`, member]));
}

/**
 * @param {ZObject} z
 * @param {Input} bundle
 */
async function perform(z, bundle) {
  const { form_id = "", other_fields, idempotency_key, ...inputs } = bundle.inputData;
  const declared = Object.entries(inputs).filter(([key]) => key.startsWith(PREFIX));
  const fields = Object.fromEntries(declared.map(([key, value]) => [key.slice(PREFIX.length), value]));
  const reply = await call(z, bundle, `/public/v1/forms/${encodeURIComponent(form_id)}/submit`, {
    method: "POST",
    // Earlier steps of a Zap often give numbers as text. Postern converts urlencoded values, and would refuse JSON.
    body: new URLSearchParams(Object.entries({ ...other_fields, ...fields }).flatMap(pairs)).toString(),
    headers: {
      "Content-Type": "application/x-www-form-urlencoded",
      ...(idempotency_key && { "Idempotency-Key": encodeURIComponent(idempotency_key) }),
    },
  });
  return { id: reply.data.id };
}

const createSubmission = {
  key: "create_submission",
  noun: "Submission",
  display: { label: "Create Submission", description: "Submits to a form, which makes or updates a contact." },
  operation: {
    inputFields: [
      { ...formField, required: true, altersDynamicFields: true },
      formInputs,
      { key: "other_fields", label: "Other Fields", dict: true },
      {
        key: "idempotency_key",
        label: "Unique ID",
        helpText: "The source record's id. With it, a replay within 24 hours makes no second submission.",
      },
    ],
    perform,
    sample: { id: "sub_00000000000000000000000000000000" },
  },
};

module.exports = { createSubmission };
