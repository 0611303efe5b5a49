//! A polars data frame with the few operations that the reports need, and its two file formats.
//!
//! Polars sorts, groups and gathers frames on a global pool, for whose threads a forked process would wait forever.
//! So rows are ordered here, and gathered a column at a time.

use std::collections::HashMap;

use polars_core::prelude::{AnyValue, ChunkAgg, Column, DataFrame, DataType, IdxSize, NamedFrom, Series};

use crate::Fallible;

pub fn column<T>(name: &str, values: impl IntoIterator<Item = T>) -> Column
where
    Series: NamedFrom<Vec<T>, [T]>,
{
    Column::new(name.into(), values.into_iter().collect::<Vec<T>>())
}

#[derive(Clone)]
pub struct Table(DataFrame);

impl Table {
    pub fn new(columns: Vec<Column>) -> Fallible<Self> {
        Ok(Self(DataFrame::new_infer_height(columns)?))
    }

    pub fn with(&self, columns: &[Column]) -> Fallible<Self> {
        Ok(Self(self.0.hstack(columns)?))
    }

    pub fn select(&self, names: &[&str]) -> Fallible<Self> {
        Ok(Self(self.0.select(names.iter().copied())?))
    }

    pub fn slice(&self, start: usize, height: usize) -> Self {
        Self(self.0.slice(start as i64, height))
    }

    fn take(&self, rows: &[IdxSize]) -> Fallible<Self> {
        Self::new(self.0.columns().iter().map(|column| column.take_slice(rows)).collect::<Result<_, _>>()?)
    }

    /// By ascending numbers, after the rows without one. Ties keep their order.
    pub fn sorted_by(&self, name: &str) -> Fallible<Self> {
        let numbers = self.0.column(name)?.f64()?.iter().map(|number| number.unwrap_or(f64::NEG_INFINITY));
        let mut rows: Vec<(IdxSize, f64)> = (0..).zip(numbers).collect();
        rows.sort_by(|(_, first), (_, second)| first.total_cmp(second));
        self.take(&Vec::from_iter(rows.into_iter().map(|(row, _)| row)))
    }

    /// The rows that have a value in the column.
    pub fn having(&self, name: &str) -> Fallible<Self> {
        Ok(Self(self.0.filter_seq(&self.0.column(name)?.is_not_null())?))
    }

    /// The rows of each value of a text column, in the order of first appearance.
    pub fn groups(&self, name: &str) -> Fallible<Vec<(String, Self)>> {
        let mut groups = HashMap::<&str, Vec<IdxSize>>::new();
        for (row, text) in (0..).zip(self.0.column(name)?.str()?.iter()) {
            groups.entry(text.unwrap_or_default()).or_default().push(row);
        }
        let mut groups = Vec::from_iter(groups);
        groups.sort_by_key(|(_, rows)| rows[0]);
        groups.into_iter().map(|(text, rows)| Ok((text.to_owned(), self.take(&rows)?))).collect()
    }

    pub fn min(&self, name: &str) -> Fallible<Option<f64>> {
        Ok(self.0.column(name)?.f64()?.min())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.column(name).is_ok_and(|column| column.null_count() < column.len())
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        (0..self.0.height()).map(|index| Row { frame: &self.0, index })
    }

    pub fn to_parquet(&self) -> Fallible<Vec<u8>> {
        Ok(self.0.columns().iter().try_fold(mipdeco_store::Table::new(), append)?.into_parquet()?)
    }

    pub fn to_csv(&self) -> Fallible<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let names = self.0.get_column_names();
        writer.write_record(names.iter().map(|name| disarmed(name)))?;
        for row in self.rows() {
            writer.write_record(names.iter().map(|name| row.csv_cell(name)))?;
        }
        Ok(writer.into_inner().map_err(|error| error.into_error())?)
    }
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    frame: &'a DataFrame,
    index: usize,
}

impl<'a> Row<'a> {
    fn value(self, name: &str) -> Option<AnyValue<'a>> {
        self.frame.column(name).ok()?.get(self.index).ok()
    }

    pub fn number(self, name: &str) -> Option<f64> {
        match self.value(name)? {
            AnyValue::Float64(value) => Some(value),
            AnyValue::Int64(value) => Some(value as f64),
            _ => None,
        }
    }

    pub fn text(self, name: &str) -> Option<&'a str> {
        self.frame.column(name).ok()?.str().ok()?.get(self.index)
    }

    pub fn flag(self, name: &str) -> Option<bool> {
        self.frame.column(name).ok()?.bool().ok()?.get(self.index)
    }

    fn csv_cell(self, name: &str) -> String {
        match self.value(name) {
            Some(AnyValue::Float64(value)) => format!("{value:?}"),
            Some(AnyValue::Int64(value)) => value.to_string(),
            Some(AnyValue::Boolean(value)) => value.to_string(),
            _ => self.text(name).map(disarmed).unwrap_or_default(),
        }
    }
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
fn disarmed(text: &str) -> String {
    let formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula { format!("'{text}") } else { text.to_owned() }
}

fn append(table: mipdeco_store::Table, column: &Column) -> Fallible<mipdeco_store::Table> {
    let name = column.name();
    Ok(match column.dtype() {
        DataType::Float64 => table.optional_floats(name, column.f64()?.iter()),
        DataType::Int64 => table.optional_integers(name, column.i64()?.iter()),
        DataType::Boolean => table.optional_flags(name, column.bool()?.iter()),
        _ => table.optional_texts(name, column.str()?.iter()),
    })
}
