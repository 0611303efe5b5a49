use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::{ArrowError, Field, Schema};

/// Named columns of equal length. Only the `optional_` ones may hold nulls.
#[derive(Clone, Debug, Default)]
pub struct Table {
    fields: Vec<Field>,
    columns: Vec<ArrayRef>,
}

impl Table {
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, name: &str, nullable: bool, column: ArrayRef) -> Self {
        self.fields.push(Field::new(name, column.data_type().clone(), nullable));
        self.columns.push(column);
        self
    }

    pub fn floats(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.with(name, false, Arc::new(Float64Array::from(Vec::from_iter(values))))
    }

    pub fn optional_floats(self, name: &str, values: impl IntoIterator<Item = Option<f64>>) -> Self {
        self.with(name, true, Arc::new(Float64Array::from_iter(values)))
    }

    pub fn integers(self, name: &str, values: impl IntoIterator<Item = i64>) -> Self {
        self.with(name, false, Arc::new(Int64Array::from(Vec::from_iter(values))))
    }

    pub fn optional_integers(self, name: &str, values: impl IntoIterator<Item = Option<i64>>) -> Self {
        self.with(name, true, Arc::new(Int64Array::from_iter(values)))
    }

    /// Indices, which count from 0 in memory and from 1 in the file.
    pub fn indices(self, name: &str, values: impl IntoIterator<Item = usize>) -> Self {
        self.integers(name, values.into_iter().map(|index| index as i64 + 1))
    }

    pub fn flags(self, name: &str, values: impl IntoIterator<Item = bool>) -> Self {
        self.with(name, false, Arc::new(BooleanArray::from(Vec::from_iter(values))))
    }

    pub fn optional_flags(self, name: &str, values: impl IntoIterator<Item = Option<bool>>) -> Self {
        self.with(name, true, Arc::new(BooleanArray::from_iter(values)))
    }

    pub fn texts<S: AsRef<str>>(self, name: &str, values: impl IntoIterator<Item = S>) -> Self {
        self.with(name, false, Arc::new(StringArray::from_iter_values(values)))
    }

    pub fn optional_texts<S: AsRef<str>>(
        self,
        name: &str,
        values: impl IntoIterator<Item = Option<S>>,
    ) -> Self {
        self.with(name, true, Arc::new(StringArray::from_iter(values)))
    }

    /// This table's columns, then `other`'s.
    pub fn beside(mut self, other: Self) -> Self {
        self.fields.extend(other.fields);
        self.columns.extend(other.columns);
        self
    }

    /// The first rows, without a copy.
    pub fn head(&self, rows: usize) -> Self {
        let columns = self.columns.iter().map(|column| column.slice(0, rows)).collect();
        Self { fields: self.fields.clone(), columns }
    }

    fn column(&self, name: &str) -> Option<&ArrayRef> {
        self.fields.iter().position(|field| field.name() == name).map(|index| &self.columns[index])
    }

    pub fn get_floats(&self, name: &str) -> Option<&[f64]> {
        Some(self.column(name)?.as_primitive_opt::<Float64Type>()?.values())
    }

    pub fn get_optional_floats(&self, name: &str) -> Option<Vec<Option<f64>>> {
        Some(self.column(name)?.as_primitive_opt::<Float64Type>()?.iter().collect())
    }

    pub fn get_integers(&self, name: &str) -> Option<&[i64]> {
        Some(self.column(name)?.as_primitive_opt::<Int64Type>()?.values())
    }

    /// The inverse of [`Self::indices`].
    pub fn get_indices(&self, name: &str) -> Option<Vec<usize>> {
        self.get_integers(name)?.iter().map(|&number| usize::try_from(number).ok()?.checked_sub(1)).collect()
    }

    pub fn get_texts(&self, name: &str) -> Option<Vec<&str>> {
        self.column(name)?.as_string_opt::<i32>()?.iter().collect()
    }

    pub(crate) fn into_batch(self) -> Result<RecordBatch, ArrowError> {
        RecordBatch::try_new(Arc::new(Schema::new(self.fields)), self.columns)
    }
}

/// A table whose rows are made part by part while it is written, so that a large one is never in memory.
pub struct Parts<'a> {
    pub(crate) count: usize,
    pub(crate) make: Box<dyn Fn(usize) -> Table + Send + Sync + 'a>,
    pub(crate) is_wanted: Box<dyn Fn() -> bool + Send + Sync + 'a>,
}

impl<'a> Parts<'a> {
    /// There is at least one part, and all have the same columns.
    pub fn new(count: usize, make: impl Fn(usize) -> Table + Send + Sync + 'a) -> Self {
        Self { count, make: Box::new(make), is_wanted: Box::new(|| true) }
    }

    /// Once `is_wanted` fails during the writing, the stage is stored without this table, and as incomplete.
    pub fn dispensable(self, is_wanted: impl Fn() -> bool + Send + Sync + 'a) -> Self {
        Self { is_wanted: Box::new(is_wanted), ..self }
    }
}

impl From<Table> for Parts<'_> {
    fn from(table: Table) -> Self {
        Self::new(1, move |_| table.clone())
    }
}
