//! Least privilege: no function's IAM policy may allow an action that the suite never uses. The harness checks the
//! converse, that the policy allows each call.

use std::collections::BTreeSet;

use postern_infra::template::Template;

#[test]
#[ignore = "needs make test, which runs it after the rest"]
fn every_allowed_action_was_used_by_the_suite() {
    let log = std::fs::read_to_string(std::env::var("ACTIONS_LOG").expect("ACTIONS_LOG is set")).unwrap();
    let template = Template::load().unwrap();
    let mut used: BTreeSet<_> = log.lines().map(str::to_owned).collect();
    // `App::from_env` warms up its connection with a `GetItem`. The harness skips that call, so add the action here.
    let connecting = template.functions.keys().filter(|name| *name != "outbox-dispatcher");
    used.extend(connecting.map(|name| format!("{name} dynamodb:GetItem")));

    let of_function = |name| template.actions(name).into_iter().map(move |action| format!("{name} {action}"));
    let allowed: BTreeSet<_> = template.functions.keys().flat_map(|name| of_function(name)).collect();
    let (unused, missing): (Vec<_>, Vec<_>) =
        (allowed.difference(&used).collect(), used.difference(&allowed).collect());
    assert!(unused.is_empty() && missing.is_empty(), "unused: {unused:#?}\nmissing: {missing:#?}");
}
