//! A long table, whose rows are from several sensors. Read as one series, it would zigzag between them.

use mipdeco_core::{Error, Result};

use super::{Roles, names};
use crate::sheet::listed_words;
use crate::text::excerpt;
use crate::units::Scale;

/// A column with a few words or numbers, each of which may name a sensor.
struct Labels {
    column: usize,
    words: Vec<String>,
    /// Whether a word comes back after another.
    alternates: bool,
}

impl Roles<'_> {
    /// Refuses rows that a column's name shows to be from several sensors. Any other column of labels may as well name
    /// a tariff's periods, and gets a remark.
    pub(super) fn check_sources(&mut self, times_rise: bool) -> Result<()> {
        let sheet = self.sheet;
        if self.directions.selection.as_ref().is_some_and(Vec::is_empty) {
            return Ok(());
        }
        let Some(labels) = self.labels() else { return Ok(()) };
        let name = sheet.bare_name(labels.column);
        let is_mixed = labels.alternates || !times_rise && self.directions.repeat.is_none();
        let is_sure = names::is_source(&name) && (!sheet.has_numbers(labels.column) || name.ends_with("id"));
        let has_one_quantity = self.free().all(|column| !sheet.has_numbers(column) || self.is_index(column));
        let finding = format!("column {} has {}", sheet.label(labels.column), listed_words(&labels.words));
        // Home Assistant lists one entity after the other, and their times may happen to rise.
        if is_sure && (is_mixed || name == "entity_id") {
            let remedy =
                format!("{}, or take all rows as one series with where = {{}}", self.how_to_pick(&labels));
            return Err(Error::input(
                sheet.origin(),
                format!("the rows are from several sources: {finding}"),
                remedy,
            ));
        } else if names::is_source(&name) || is_mixed && has_one_quantity {
            self.remark(format!("all rows are one series, though {finding}: {}", self.how_to_pick(&labels)));
        }
        Ok(())
    }

    /// Refuses rows whose column of units has a scale of temperature and some other unit.
    pub(super) fn check_units(&self) -> Result<()> {
        let sheet = self.sheet;
        let Some(column) = sheet.unit_column() else { return Ok(()) };
        let words = sheet.distinct(column);
        let mut scales = Vec::from_iter(words.iter().map(|word| Scale::parse(word)));
        scales.dedup();
        if scales.len() < 2 {
            return Ok(());
        }
        let fault = format!(
            "the rows have several units: column {} has {}",
            sheet.label(column),
            listed_words(&words)
        );
        let pick = self.how_to_pick(&Labels { column, words, alternates: false });
        Err(Error::input(sheet.origin(), fault, format!("convert the values to one, or {pick}")))
    }

    /// The remedy for times that repeat, if a column may tell their rows apart.
    pub(super) fn how_to_pick_a_source(&self) -> Option<String> {
        let labels = self.labels()?;
        let finding =
            format!("column {} has {}", self.sheet.label(labels.column), listed_words(&labels.words));
        Some(format!("list each time once, in ascending order; {finding}: {}", self.how_to_pick(&labels)))
    }

    fn how_to_pick(&self, labels: &Labels) -> String {
        let name = match self.sheet.name(labels.column) {
            "" => (labels.column + 1).to_string(),
            name if name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_') => {
                name.to_owned()
            }
            name => format!("\"{}\"", excerpt(name)),
        };
        format!(
            "pick one with where = {{ {name} = \"{}\" }} beside the key `file`",
            excerpt(&labels.words[0])
        )
    }

    /// The likeliest column of labels: one that is named so, or else one of words.
    fn labels(&self) -> Option<Labels> {
        let sheet = self.sheet;
        let is_named = |column: usize| names::is_source(&sheet.bare_name(column));
        let may_label = |&column: &usize| {
            let is_whole = |row| sheet.cell(row, column).map_or(true, |it| it.is_nan() || it.fract() == 0.0);
            match sheet.has_numbers(column) {
                true => is_named(column) && (0..sheet.rows()).all(is_whole),
                false => !sheet.is_temporal(column),
            }
        };
        let mut columns = Vec::from_iter(self.free().filter(may_label));
        columns.sort_by_key(|&column| !is_named(column));
        columns.into_iter().find_map(|column| {
            let words = sheet.distinct(column);
            let mut runs = Vec::from_iter((0..sheet.rows()).map(|row| sheet.spelled(row, column)));
            runs.retain(|word| !word.is_empty());
            let repeats = words.len() < runs.len();
            runs.dedup();
            let alternates = runs.len() > words.len();
            let are_names = is_named(column) && !sheet.has_numbers(column);
            (words.len() > 1 && (repeats || are_names)).then_some(Labels { column, words, alternates })
        })
    }
}
