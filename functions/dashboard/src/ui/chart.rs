//! The bar chart's geometry. It is in percentages, so the bars stretch with the page and the text keeps its size.

use jiff::civil::Date;

use super::format;

pub struct Chart {
    /// The chart's text alternative, for screen readers.
    pub description: String,
    pub bars: Vec<Bar>,
    pub bar_width: String,
    /// Each grid line's vertical position and label.
    pub lines: Vec<(String, String)>,
}

pub struct Bar {
    pub date: String,
    pub count: String,
    pub x: String,
    pub y: String,
    pub height: String,
}

impl Chart {
    /// `days` must be in order, with no gaps.
    pub fn new(days: &[(Date, u64)]) -> Self {
        let (busiest, most) = days.iter().copied().max_by_key(|&(_, count)| count).unwrap_or_default();
        let top = round_up(most);
        let (slot, share) = (100.0 / days.len() as f64, |count: u64| 100.0 * count as f64 / top as f64);
        let percent = |value: f64| format!("{value:.2}%");
        let bar = |(index, &(date, count)): (usize, &(Date, u64))| Bar {
            date: format::date(date),
            count: format::number(count),
            x: percent(slot * (index as f64 + 0.15)),
            y: percent(100.0 - share(count)),
            height: percent(share(count)),
        };
        Self {
            description: format!("Submissions by day. The busiest was {}, with {most}.", format::date(busiest)),
            bars: days.iter().enumerate().map(bar).collect(),
            bar_width: percent(slot * 0.7),
            lines: [0, top / 2, top].map(|count| (percent(100.0 - share(count)), format::number(count))).into(),
        }
    }
}

/// The smallest round, even number that is at least `most`.
fn round_up(most: u64) -> u64 {
    let mut round = (0..18).flat_map(|power| [2, 4, 6, 8, 10].map(|digit| digit * 10_u64.pow(power)));
    round.find(|&top| top >= most).unwrap_or(most)
}
