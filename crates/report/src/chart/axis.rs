//! Axes with their range and labelled ticks.

use std::ops::Range;

use mipdeco_core::Clock;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use crate::format;

#[derive(Clone, Debug)]
pub struct Axis {
    pub title: String,
    /// The values at the left or bottom end, and at the other.
    ends: [f64; 2],
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

/// The least and the greatest finite value.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| [value, value]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

impl Axis {
    pub fn blank(ends: [f64; 2]) -> Self {
        Self { title: String::new(), ends, logarithmic: false, ticks: Vec::new() }
    }

    /// Without ticks, but with room for labels of so many characters, which another hand writes.
    pub fn unlabelled(title: &str, ends: [f64; 2], room: usize) -> Self {
        Self { title: title.to_owned(), ticks: vec![(ends[0], " ".repeat(room))], ..Self::blank(ends) }
    }

    /// Runs exactly from `low` to a greater `high`, with at most `most_ticks` round ticks.
    pub fn between(title: &str, [low, high]: [f64; 2], most_ticks: usize) -> Self {
        let unit = 10f64.powf(((high - low) / most_ticks as f64).log10().floor());
        let multiples = |step: f64| (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let fits = |step: &f64| multiples(*step).take(most_ticks + 1).count() <= most_ticks;
        let step = [unit, 2.0 * unit, 5.0 * unit, 10.0 * unit].into_iter().find(fits).unwrap_or(20.0 * unit);
        let values = multiples(step).take(most_ticks).map(|multiple| multiple as f64 * step);
        let ticks = values.map(|value| (value, format::significant(value, 12))).collect();
        Self { title: title.to_owned(), ends: [low, high], logarithmic: false, ticks }
    }

    /// The horizon, with ticks at round dates if the clock has a start.
    pub fn of_time(clock: &Clock, horizon: f64) -> Self {
        const MINUTES: [f64; 14] =
            [1., 2., 5., 10., 15., 30., 60., 120., 180., 360., 720., 1440., 2880., 10_080.];
        let minutes = horizon * clock.unit_in_seconds() / 60.0;
        let Some(start) = clock.start.filter(|_| minutes >= 3.0) else {
            let unit = format::TimeUnit::of(clock, horizon);
            let remark = clock.start.map(|start| format!(", from {start}")).unwrap_or_default();
            let shown = Self::between(
                &(format::with_unit("time", unit.name) + &remark),
                [0.0, horizon / unit.length],
                11,
            );
            let ticks = shown.ticks.into_iter().map(|(at, label)| (at * unit.length, label)).collect();
            return Self { ends: [0.0, horizon], ticks, ..shown };
        };
        let title = format!("time, from {}", start.format("%-d %b %Y"));
        let step = MINUTES
            .into_iter()
            .find(|step| minutes <= 8.0 * step)
            .unwrap_or((minutes / 8.0 / 1440.0).ceil() * 1440.0);
        let of_day = |part: &str| start.format(part).parse().unwrap_or(0.0_f64);
        let first =
            (-(60.0 * of_day("%H") + of_day("%M") + of_day("%S%.f") / 60.0)).rem_euclid(step.min(1440.0));
        let times = (0..=8).map(|tick| (first + f64::from(tick) * step) / minutes * horizon);
        let tick = |time: f64| {
            let pattern = match step {
                1440.0.. => "%a %-d %b",
                _ if minutes > 1440.0 => "%a %H:%M",
                _ => "%H:%M",
            };
            // Whole days after a change of the clocks end an hour off midnight.
            let noon = if step >= 1440.0 { 720.0 / minutes * horizon } else { 0.0 };
            Some((time, clock.date(time + noon)?.format(pattern)))
        };
        let ticks = times.filter(|&time| time <= horizon * (1.0 + 1e-9)).filter_map(tick).collect();
        Self { title, ends: [0.0, horizon], logarithmic: false, ticks }
    }

    /// Holds the values with a margin, but does not pass zero for the margin's sake.
    pub fn around(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = extent(values).unwrap_or([0.0, 1.0]);
        let size = low.abs().max(high.abs());
        let margin = if size < 1e-300 { 1.0 } else { (0.07 * (high - low)).max(1e-6 * size) };
        let bottom = if low >= 0.0 && high > 0.0 { (low - margin).max(0.0) } else { low - margin };
        Self::between(title, [bottom, high + margin], 7)
    }

    /// Holds the positive values between powers of ten.
    pub fn decades(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = extent(values.into_iter().map(f64::log10)).unwrap_or([0.0, 1.0]);
        let [first, last] = [(low - 0.1).floor() as i32, (high + 0.1).ceil() as i32];
        let powers = (first..=last).step_by((last - first) as usize / 9 + 1).map(|power| 10f64.powi(power));
        let ticks = powers.map(|value| (value, format::significant(value, 3))).collect();
        Self {
            title: title.to_owned(),
            ends: [first, last].map(|power| 10f64.powi(power)),
            logarithmic: true,
            ticks,
        }
    }

    /// Has a tick at each of a few ascending values, and is logarithmic where that spaces them more evenly.
    pub fn through(title: &str, values: &[f64]) -> Self {
        let narrowest = |place: fn(f64) -> f64| {
            let gaps = values.windows(2).map(|pair| place(pair[1]) - place(pair[0]));
            gaps.clone().fold(f64::INFINITY, f64::min) / gaps.sum::<f64>()
        };
        let [low, high] = extent(values.iter().copied()).unwrap_or([0.0, 1.0]);
        let logarithmic = low > 0.0 && narrowest(f64::ln) > narrowest(|value| value);
        let crowded = narrowest(if logarithmic { f64::ln } else { |value| value }) < 0.1;
        let factor = (high / low).powf(0.06);
        let margin = 0.06 * (high - low);
        let ends = if logarithmic { [low / factor, high * factor] } else { [low - margin, high + margin] };
        let ticks = values.iter().map(|&value| (value, format::significant(value, 6))).collect();
        match (crowded, logarithmic) {
            (true, true) => Self::decades(title, [low, high]),
            (true, false) => Self::between(title, ends, 7),
            (false, _) => Self { title: title.to_owned(), ends, logarithmic, ticks },
        }
    }

    /// Puts the names at 0, 1, …, from the top down, and labels at most `most_ticks` of them.
    pub fn of_names(title: &str, names: &[String], most_ticks: usize) -> Self {
        let labelled = names.iter().enumerate().step_by(names.len().div_ceil(most_ticks).max(1));
        let ticks = labelled.map(|(place, name)| (place as f64, format::label(name, 40))).collect();
        Self { title: title.to_owned(), ends: [names.len() as f64 - 0.5, -0.5], logarithmic: false, ticks }
    }

    pub(super) fn label_at(&self, value: f64) -> String {
        self.ticks.iter().find(|(at, _)| *at == value).map(|(_, label)| label.clone()).unwrap_or_default()
    }

    pub(super) fn longest_label(&self) -> usize {
        self.ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0)
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        let place = |value: f64| if self.logarithmic { value.max(0.0).ln() } else { value };
        let [low, high] = self.ends.map(place);
        let share = ((place(*value) - low) / (high - low)).clamp(0.0, 1.0);
        start + (share * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let major = !hint.weight().allow_light_points();
        self.ticks.iter().filter(|_| major).map(|(at, _)| *at).collect()
    }

    fn range(&self) -> Range<f64> {
        self.ends[0]..self.ends[1]
    }
}
