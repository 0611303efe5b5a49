//! The results table is a polars data frame. Here are its rows as pages read them, and its two file formats.

use std::collections::HashMap;

use mipdeco_table::{Columns, RecordBatch, disarmed, empty, parquet};
use polars_core::prelude::{AnyValue, Column, DataFrame, DataType, IdxCa, IdxSize, NamedFrom, Series};

use crate::Fallible;

pub fn column<T>(name: &str, values: impl IntoIterator<Item = T>) -> Column
where
    Series: NamedFrom<Vec<T>, [T]>,
{
    Column::new(name.into(), values.into_iter().collect::<Vec<T>>())
}

/// Runs `work` with polars on one new thread. A forked process would wait forever for the threads of polars' pool.
pub fn without_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let alone = || {
        polars_async::executor::ALLOW_RAYON_THREADS.set(false);
        polars_core::runtime::RAYON.install(work)
    };
    std::thread::scope(|scope| scope.spawn(alone).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

pub fn has(frame: &DataFrame, name: &str) -> bool {
    frame.column(name).is_ok_and(|column| column.null_count() < column.len())
}

/// The rows that have a value in the column.
pub fn having(frame: &DataFrame, name: &str) -> Fallible<DataFrame> {
    Ok(frame.drop_nulls(Some(&[name]))?)
}

/// The rows of each value of a text column, in the order of first appearance.
pub fn groups(frame: &DataFrame, name: &str) -> Fallible<Vec<(String, DataFrame)>> {
    let named = |group: DataFrame| Some((Row { frame: &group, index: 0 }.text(name)?.to_owned(), group));
    Ok(frame.partition_by_stable([name], true)?.into_iter().filter_map(named).collect())
}

/// Each row of `left` with the first of `right` that has its text in `key`, which is then dropped. A general join would
/// cost a crate more in the build.
pub fn look_up(left: &DataFrame, right: &DataFrame, key: &str) -> Fallible<DataFrame> {
    let mut firsts = HashMap::new();
    for row in rows(right) {
        firsts.entry(row.text(key)).or_insert(row.index as IdxSize);
    }
    firsts.remove(&None);
    let matches: IdxCa = rows(left).map(|row| firsts.get(&row.text(key)).copied()).collect();
    Ok(left.drop(key)?.hstack(right.drop(key)?.take(&matches)?.columns())?)
}

pub fn rows(frame: &DataFrame) -> impl Iterator<Item = Row<'_>> {
    (0..frame.height()).map(|index| Row { frame, index })
}

pub fn to_parquet(frame: &DataFrame) -> Fallible<Vec<u8>> {
    let append = |table: RecordBatch, column: &Column| -> Fallible<_> {
        Ok(match column.dtype() {
            DataType::Float64 => table.with(column.name(), column.f64()?.iter()),
            DataType::Int64 => table.with(column.name(), column.i64()?.iter()),
            DataType::Boolean => table.with(column.name(), column.bool()?.iter()),
            _ => table.with(column.name(), column.str()?.iter()),
        })
    };
    Ok(parquet::to_bytes(frame.columns().iter().try_fold(empty(), append)?)?)
}

pub fn to_csv(frame: &DataFrame) -> Fallible<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let names = frame.get_column_names();
    writer.write_record(names.iter().map(|name| disarmed(name)))?;
    for row in rows(frame) {
        writer.write_record(names.iter().map(|name| row.csv_cell(name)))?;
    }
    Ok(writer.into_inner().map_err(|error| error.into_error())?)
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
