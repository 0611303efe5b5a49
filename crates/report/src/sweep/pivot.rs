//! Arranges a study's rows in panels, with a series a method and a position a problem.

use std::collections::{HashMap, HashSet};

use super::{Case, Study};
use crate::frame::{self, Row, column};
use crate::{Fallible, format};
use polars_core::prelude::{DataFrame, SortMultipleOptions};

pub struct Pivot {
    /// The study's rows, with the columns `panel`, `series`, `tick` and `position` added.
    pub table: DataFrame,
    /// The numeric parameter along which the positions lie. Without one, they number the problems.
    pub parameter: Option<String>,
    pub series: Vec<String>,
    pub panels: Vec<Block>,
}

/// The rows that differ only in method and position.
pub struct Block {
    pub title: String,
    /// Ascending positions, with their labels.
    pub ticks: Vec<(f64, String)>,
    /// For each series here: its index in the study, and its rows by ascending position.
    pub series: Vec<(usize, DataFrame)>,
}

impl Pivot {
    pub fn new(study: &Study, rows: &DataFrame) -> Fallible<Self> {
        let cases: Vec<&Case> = study.cases.iter().map(|(case, _)| case).collect();
        let parameter = leading_parameter(&cases);
        let mut seen = HashSet::new();
        let methods: Vec<_> =
            cases.iter().map(|case| &case.method).filter(|method| seen.insert(method.name())).collect();
        let ticks: Vec<String> = match parameter {
            Some(name) => {
                cases.iter().map(|case| case.parameter(name).unwrap_or_default().to_owned()).collect()
            }
            None => cases.iter().map(|case| case.describe(None)).collect(),
        };
        let mut first_rows = HashMap::new();
        let position = |(row, tick): (usize, &String)| match parameter {
            Some(_) => tick.parse().ok(),
            None => Some(*first_rows.entry(tick.clone()).or_insert(row as f64)),
        };
        let panel = |case: &&Case| if parameter.is_some() { case.describe(parameter) } else { String::new() };
        let table = rows.hstack(&[
            column("panel", cases.iter().map(panel)),
            column("series", cases.iter().map(|case| case.method.label(&methods))),
            column("position", ticks.iter().enumerate().map(position)),
            column("tick", ticks.clone()),
        ])?;
        let series: Vec<String> =
            frame::groups(&table, "series")?.into_iter().map(|(name, _)| name).collect();
        let block = |(title, rows): (String, DataFrame)| Block::new(title, &rows, &series);
        let panels = frame::groups(&table, "panel")?.into_iter().map(block).collect::<Fallible<_>>()?;
        Ok(Self { table, parameter: parameter.map(str::to_owned), series, panels })
    }
}

impl Block {
    fn new(title: String, rows: &DataFrame, all_series: &[String]) -> Fallible<Self> {
        let sorted = rows.sort(["position"], SortMultipleOptions::new().with_maintain_order(true))?;
        let tick = |row: Row| Some((row.number("position")?, format::label(row.text("tick")?, 200)));
        let mut ticks: Vec<_> = frame::rows(&sorted).filter_map(tick).collect();
        ticks.dedup_by_key(|(position, _)| *position);
        let indexed = |(name, rows)| Some((all_series.iter().position(|other| *other == name)?, rows));
        Ok(Self {
            title,
            ticks,
            series: frame::groups(&sorted, "series")?.into_iter().filter_map(indexed).collect(),
        })
    }
}

/// The first parameter that is a number in every case, and not the same in all.
fn leading_parameter<'a>(cases: &[&'a Case]) -> Option<&'a str> {
    let varies = |name: &&str| {
        let number =
            |case: &&Case| case.parameter(name)?.parse::<f64>().ok().filter(|value| value.is_finite());
        let values: Option<HashSet<u64>> =
            cases.iter().map(|case| Some((number(case)? + 0.0).to_bits())).collect();
        values.is_some_and(|values| values.len() > 1)
    };
    cases.first()?.parameters.iter().map(|(name, _)| name.as_str()).find(varies)
}

impl Case {
    pub(super) fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The template with the values of all parameters but `open`.
    fn describe(&self, open: Option<&str>) -> String {
        let fill = |text: String, (name, value): &(String, String)| {
            let placeholder = format!("{{{name}}}");
            if text.contains(&placeholder) {
                text.replace(&placeholder, value)
            } else {
                format!("{text}, {name} = {value}")
            }
        };
        self.parameters
            .iter()
            .filter(|(name, _)| Some(name.as_str()) != open)
            .fold(self.template.clone(), fill)
    }
}
