//! `postern summary`.

use serde_json::Value;

use crate::api_client::Api;
use crate::error::Result;
use crate::output::{Output, counted, plain};

const BAR_WIDTH: u64 = 40;

#[derive(clap::Args)]
pub struct Options {
    /// The first UTC date. Without dates, the last 30 days
    #[arg(long, value_name = "DATE")]
    from: Option<String>,
    /// The last UTC date
    #[arg(long, value_name = "DATE")]
    to: Option<String>,
    /// A form's slug or id
    #[arg(long)]
    form: Option<String>,
}

pub fn run(Options { from, to, form }: Options, output: Output) -> Result<()> {
    let api = Api::admin()?;
    let query = vec![("from", from), ("to", to), ("form_id", api.id_of("form", form.as_deref())?)];
    let summary = api.get("/submissions/summary", &query)?;
    output.data(&summary);

    let list = |name: &str| summary[name].as_array().map_or(&[][..], Vec::as_slice);
    let count = |entry: &Value| entry["count"].as_u64().unwrap_or(0);
    let total = counted(summary["total"].as_u64().unwrap_or(0) as usize, "submission");
    output.say(format_args!("{total} from {} to {}.", plain(&summary["from"]), plain(&summary["to"])));
    if !list("by_form").is_empty() {
        let name = |form: &Value| form["name"].as_str().unwrap_or("Forms inside posts").to_owned();
        output.say("");
        output.table(["FORM", "SUBMISSIONS"], list("by_form").iter().map(|form| [name(form), count(form).to_string()]));
    }
    if !list("by_post").is_empty() {
        let rows = list("by_post").iter().map(|post| {
            let [slug, count, views, unlocks] = ["slug", "count", "gated_views", "unlocks"].map(|it| plain(&post[it]));
            let rate = post["conversion_rate"].as_f64().map(|rate| format!("{:.1}%", rate * 100.0));
            [slug, count, views, unlocks, rate.unwrap_or_default()]
        });
        output.say("");
        output.table(["POST", "SUBMISSIONS", "GATED VIEWS", "UNLOCKS", "CONVERSION"], rows);
    }
    if let Some(most) = list("by_day").iter().map(count).max().filter(|&most| most > 0) {
        let bar = |day| "█".repeat((count(day) * BAR_WIDTH).div_ceil(most) as usize);
        let days = list("by_day").iter().filter(|day| count(day) > 0);
        output.say("");
        output
            .table(["DAY", "SUBMISSIONS", ""], days.map(|day| [plain(&day["date"]), count(day).to_string(), bar(day)]));
    }
    Ok(())
}
