// Postern for Zapier. The manual's page on Zapier says how to publish it to your account.

const { version: platformVersion } = require("zapier-platform-core");

const { authentication, explainRefusal } = require("./api.js");
const { createSubmission } = require("./create-submission.js");
const { formList } = require("./forms.js");
const { version } = require("./package.json");
const { hooks } = require("./triggers.js");

module.exports = {
  version,
  platformVersion,
  authentication,
  afterResponse: [explainRefusal],
  triggers: Object.fromEntries([...hooks, formList].map((trigger) => [trigger.key, trigger])),
  creates: { [createSubmission.key]: createSubmission },
};
