//! The editor of a rule: its trigger, conditions and actions.

use postern_core::Result;

use super::{campaigns, events, forms, posts, webhooks};
use crate::context::PageContext;
use crate::editor::{Choice, Control, Editor, Entry, Kind};

const TRIGGERS: [(&str, &str); 4] = [
    ("form_submission", "A form is submitted"),
    ("event_registration", "Someone registers for an event"),
    ("post_unlocked", "A post is unlocked"),
    ("tag_added", "A contact gets a tag"),
];

const OPS: [(&str, &str); 7] = [
    ("equals", "is"),
    ("not_equals", "is not"),
    ("contains", "contains"),
    ("present", "is filled in"),
    ("absent", "is empty"),
    ("greater_than", "is more than"),
    ("less_than", "is less than"),
];

pub async fn editor(context: &PageContext, button: &'static str) -> Result<Editor> {
    let (forms, campaigns, webhooks) =
        tokio::try_join!(forms::choices(context), campaigns::choices(context), webhooks::choices(context))?;
    let (events, posts) = tokio::try_join!(events::choices(context), posts::choices(context))?;
    let trigger = [
        Control::select("trigger.type", "Trigger", &TRIGGERS),
        Control::pick("trigger.form_id", "Form", "Any form", &forms).only_for("form_submission"),
        Control::pick("trigger.event_id", "Event", "Any event", &events).only_for("event_registration"),
        Control::pick("trigger.post_id", "Post", "Any post", &posts).only_for("post_unlocked"),
        Control::line("trigger.tag", "Which tag").hint("Leave it empty for any tag.").only_for("tag_added"),
    ];
    let condition = [
        Control::line("field", "Field").required(),
        Control::select("op", "Test", &OPS),
        Control::new("value", "Value", Kind::Scalar),
    ];
    let about_fields = "Every condition must hold. A field is the submission’s, such as budget, or the contact’s, such \
                        as tags. A ticked box is true.";
    Ok(Editor::new(button)
        .section("", "", [Control::line("name", "Name").required(), Control::tick("enabled", "Switched on")])
        .section("When", "", trigger)
        .list_field("conditions", "Only if", about_fields, vec![Entry::new("", "Condition", condition)])
        .list_field("actions", "Then", "Add at least one action.", actions(&campaigns, &webhooks)))
}

fn actions(campaigns: &[Choice], webhooks: &[Choice]) -> Vec<Entry> {
    let tag = || [Control::line("tag", "Tag").required()];
    let task = [
        Control::line("title", "Title").hint("Such as: Call {{first_name}}").required(),
        Control::new("due_in_days", "Due in days", Kind::Number),
    ];
    let campaign = Control::pick("campaign_id", "Campaign", "Choose a campaign", campaigns).required();
    let webhook = Control::pick("webhook_id", "Webhook", "Choose a webhook", webhooks).required();
    vec![
        Entry::new("add_tag", "Add a tag", tag()),
        Entry::new("remove_tag", "Remove a tag", tag()),
        Entry::new("create_task", "Create a task", task),
        Entry::new("send_email", "Send a reply", campaigns::mail_controls()),
        Entry::new("enroll_in_campaign", "Enrol in a campaign", [campaign]),
        Entry::new("webhook", "Call a webhook", [webhook]),
    ]
}
