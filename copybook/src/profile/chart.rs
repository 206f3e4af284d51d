//! A few bars that show how a field's values are spread.

use std::collections::BTreeMap;

use super::trace::Value;
use super::words::{percent, range};

const MOST_BARS: usize = 16;
/// How many of the commonest values a caption names, and how much of each.
const NAMED: usize = 2;
const NAME_LENGTH: usize = 14;

pub(super) struct Chart {
    /// What each bar stands for, and its count.
    pub bars: Vec<(String, u64)>,
    /// Whether the bars are adjoining ranges, and not single values.
    pub is_histogram: bool,
    pub caption: String,
}

/// How often each value of a field occurs in the sample.
#[derive(Clone, Default)]
pub(super) struct Frequencies(BTreeMap<Value, u64>);

impl Frequencies {
    pub fn count(&mut self, value: Value) {
        if matches!(value, Value::Text(_) | Value::Number(_)) {
            *self.0.entry(value).or_default() += 1;
        }
    }

    pub fn into_chart(self) -> Option<Chart> {
        let total: u64 = self.0.values().sum();
        let is_few = self.0.len() <= MOST_BARS;
        let repeats = total >= 2 * self.0.len() as u64;
        Some(match self.0.first_key_value()?.0 {
            Value::Number(_) if !is_few => self.of_numbers(),
            _ if is_few || repeats => self.of_commonest(),
            _ => self.of_varied_text(),
        })
    }

    fn of_commonest(&self) -> Chart {
        let total = self.0.values().sum();
        let mut values: Vec<(&Value, u64)> = self
            .0
            .iter()
            .map(|(value, &count)| (value, count))
            .collect();
        values.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let share = |&(value, count): &(&Value, u64)| {
            format!("{} {}", value.shown(NAME_LENGTH), percent(count, total))
        };
        let mut caption: Vec<String> = values.iter().take(NAMED).map(share).collect();
        caption.extend((values.len() > NAMED).then(|| format!("{} more", values.len() - NAMED)));
        let bars = values.iter().take(MOST_BARS);
        Chart {
            bars: bars
                .map(|&(value, count)| (value.shown(3 * NAME_LENGTH), count))
                .collect(),
            is_histogram: false,
            caption: caption.join(", "),
        }
    }

    fn of_numbers(&self) -> Chart {
        let points = self.0.iter().filter_map(|(value, &count)| match value {
            Value::Number(digits) => Some((digits.parse().ok()?, digits.clone(), count)),
            _ => None,
        });
        histogram(points.collect(), "")
    }

    /// Text that seldom repeats is charted by its length or, if that is constant, by how it starts.
    fn of_varied_text(&self) -> Chart {
        let texts = self.0.iter().filter_map(|(value, &count)| match value {
            Value::Text(text) => Some((text, count)),
            _ => None,
        });
        let lengths = texts.clone().map(|(text, count)| {
            let length = text.chars().count();
            (length as f64, length.to_string(), count)
        });
        let mut chart = histogram(lengths.collect(), "length ");
        if chart.bars.len() == 1 {
            let mut starts = Self::default();
            for (text, count) in texts {
                let start = text.chars().take(1).chain(['…']).collect();
                *starts.0.entry(Value::Text(start)).or_default() += count;
            }
            chart = starts.of_commonest();
        }
        chart.caption = format!("varied: {}", chart.caption);
        chart
    }
}

/// Each point has its place, its exact spelling and its count. A bar is named by the points in it.
fn histogram(mut points: Vec<(f64, String, u64)>, prefix: &str) -> Chart {
    points.sort_by(|one, other| one.0.total_cmp(&other.0));
    let name = |points: &[(f64, String, u64)]| {
        format!(
            "{prefix}{}",
            range(&points[0].1, &points[points.len() - 1].1)
        )
    };
    // Halved, the distance between two floats cannot overflow.
    let (least, greatest) = (points[0].0 / 2.0, points[points.len() - 1].0 / 2.0);
    let bar_of = |place: f64| {
        let share = (place / 2.0 - least) / (greatest - least);
        ((share * MOST_BARS as f64) as usize).min(MOST_BARS - 1)
    };
    let mut bars = vec![(String::new(), 0); if least < greatest { MOST_BARS } else { 1 }];
    for run in points.chunk_by(|one, other| bar_of(one.0) == bar_of(other.0)) {
        bars[bar_of(run[0].0)] = (name(run), run.iter().map(|point| point.2).sum());
    }
    Chart {
        bars,
        is_histogram: true,
        caption: name(&points),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(values: impl Iterator<Item = Value>) -> Chart {
        let mut frequencies = Frequencies::default();
        values.for_each(|value| frequencies.count(value));
        frequencies.into_chart().unwrap()
    }

    #[test]
    fn numbers_fall_into_equal_ranges() {
        let chart = chart(
            (-80..80)
                .chain([79; 5])
                .map(|it| Value::Number(it.to_string())),
        );
        assert_eq!(chart.caption, "-80 to 79");
        assert_eq!(chart.bars[0], ("-80 to -71".into(), 10));
        assert_eq!(chart.bars[15], ("70 to 79".into(), 15));
    }

    #[test]
    fn text_shows_its_commonest_values_or_else_its_lengths() {
        let codes = chart(
            ["T", "C", "C", "C"]
                .into_iter()
                .map(|it| Value::Text(it.into())),
        );
        assert_eq!(codes.caption, r#""C" 75%, "T" 25%"#);
        let keys = chart((100..200).map(|it| Value::Text(it.to_string())));
        assert_eq!(keys.caption, r#"varied: "1…" 100%"#);
        let words = chart((50..200).map(|it| Value::Text(it.to_string())));
        assert_eq!(words.caption, "varied: length 2 to 3");
    }
}
