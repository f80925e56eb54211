//! Totals by form, post and day, added up from the counters.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::counters::{self, Counter};
use crate::domain::{forms, posts};
use crate::types::clock::{DAY, Time};
use crate::types::ids::{FormId, PostId, WorkspaceId};
use crate::{App, Error, Result};

const DEFAULT_DAYS: u32 = 30;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct SummaryFilter {
    /// A UTC date, or a time that stands for its date. Without it, the range is 30 days long.
    pub from: Option<String>,
    /// The same, and included. Without it, today.
    pub to: Option<String>,
    pub form_id: Option<FormId>,
}

/// Spam is not counted. Only the forms, posts and days that saw anything are listed.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Summary {
    #[schemars(with = "String", extend("format" = "date"))]
    pub from: Date,
    #[schemars(with = "String", extend("format" = "date"))]
    pub to: Date,
    pub total: u64,
    /// Busiest first.
    pub by_form: Vec<FormTotal>,
    /// Busiest first.
    pub by_post: Vec<PostTotal>,
    /// Oldest first.
    pub by_day: Vec<DayTotal>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct FormTotal {
    /// Null, like `name`, for the inline forms of posts.
    pub form_id: Option<FormId>,
    pub name: Option<String>,
    pub count: u64,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct PostTotal {
    pub post_id: PostId,
    /// Null once the post is deleted.
    pub slug: Option<String>,
    pub count: u64,
    /// Reads that were answered with the teaser.
    pub gated_views: u64,
    /// The submissions among `count` that unlocked the post.
    pub unlocks: u64,
    /// `unlocks` divided by `gated_views`, or 0 with no views.
    pub conversion_rate: f64,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct DayTotal {
    #[schemars(with = "String", extend("format" = "date"))]
    pub date: Date,
    pub count: u64,
}

impl SummaryFilter {
    fn days(&self, now: Time) -> Result<(Date, Date)> {
        let parse = |name, text: &Option<String>| {
            let time = text.as_deref().map(|text| Time::parse_or_date(text, Time::start_of)).transpose();
            time.map_err(|_| Error::invalid(name, "must be a date such as 2027-05-01, or a time with its offset"))
        };
        let (from, to) = (parse("from", &self.from)?, parse("to", &self.to)?.unwrap_or(now));
        let (from, to) = (from.unwrap_or(to - DAY * (DEFAULT_DAYS - 1)).date(), to.date());
        if from > to {
            return Err(Error::invalid("from", format_args!("must not be after to, which is {to}")));
        }
        Ok((from, to))
    }
}

pub async fn summary(app: &App, workspace: WorkspaceId, filter: &SummaryFilter) -> Result<Summary> {
    let (from, to) = filter.days(app.now())?;
    let mut counters = counters::read(app, workspace, from, to).await?;
    let live_forms = match filter.form_id {
        Some(form) => vec![forms::get(app, workspace, form).await?.item],
        None => forms::REPO.all(&app.table, workspace).await?,
    };
    let names: HashMap<_, _> = live_forms.into_iter().map(|form| (form.id, form.settings.name)).collect();
    // Hide a deleted form's counts at once, because the purge decrements them only much later.
    counters.retain(|counter| counter.bucket.form_id.map_or(filter.form_id.is_none(), |id| names.contains_key(&id)));

    let form_total = |(form_id, sums): (Option<FormId>, Sums)| FormTotal {
        form_id,
        name: form_id.and_then(|id| names.get(&id).cloned()),
        count: sums.count,
    };
    let by_form = add_up(&counters, |counter| Some(counter.bucket.form_id)).into_iter().map(form_total);
    let mut by_form: Vec<_> = by_form.filter(|form| form.count > 0).collect();
    by_form.sort_by_key(|form| Reverse(form.count));
    let by_day = add_up(&counters, |counter| Some(counter.bucket.day)).into_iter().filter(|(_, sums)| sums.count > 0);
    Ok(Summary {
        from,
        to,
        total: by_form.iter().map(|form| form.count).sum(),
        by_form,
        by_post: by_post(app, &counters).await?,
        by_day: by_day.map(|(date, sums)| DayTotal { date, count: sums.count }).collect(),
    })
}

async fn by_post(app: &App, counters: &[Counter]) -> Result<Vec<PostTotal>> {
    let mut sums = add_up(counters, |counter| counter.bucket.post_id);
    sums.retain(|(_, sums)| sums.count > 0 || sums.views > 0);
    sums.sort_by_key(|(_, sums)| Reverse((sums.count, sums.views)));
    let found = app.table.get_many(sums.iter().map(|&(id, _)| posts::key(id).raw()).collect::<Vec<_>>()).await?;
    let total = |(post_id, Sums { count, unlocks, views })| {
        Ok(PostTotal {
            post_id,
            slug: found.get(&posts::key(post_id))?.map(|post| post.item.head.slug),
            count,
            gated_views: views,
            unlocks,
            conversion_rate: if views == 0 { 0.0 } else { unlocks as f64 / views as f64 },
        })
    };
    sums.into_iter().map(total).collect()
}

#[derive(Clone, Copy)]
struct Sums {
    count: u64,
    unlocks: u64,
    views: u64,
}

/// The sums for each group, sorted by group. A sum can be briefly negative, when a delete is counted before the
/// submission that it removed. A negative sum is reported as zero.
fn add_up<G: Ord>(counters: &[Counter], group: impl Fn(&Counter) -> Option<G>) -> Vec<(G, Sums)> {
    let mut groups = BTreeMap::<G, [i64; 3]>::new();
    for (group, counter) in counters.iter().filter_map(|counter| Some((group(counter)?, counter))) {
        let sums = groups.entry(group).or_default();
        *sums = [sums[0] + counter.submissions, sums[1] + counter.unlocks, sums[2] + counter.views];
    }
    let shown = |(group, sums): (G, [i64; 3])| {
        let [count, unlocks, views] = sums.map(|sum| sum.try_into().unwrap_or(0));
        (group, Sums { count, unlocks, views })
    };
    groups.into_iter().map(shown).collect()
}
