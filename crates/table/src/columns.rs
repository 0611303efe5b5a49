use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
};
use arrow_schema::{Field, Schema};

/// What a column can be made of. Only a column of options may hold nulls.
pub trait Cell: Sized {
    /// Whether the column's field is nullable.
    const IS_OPTIONAL: bool;
    /// The values as an Arrow array of the matching type.
    fn array(values: Vec<Self>) -> ArrayRef;
}

macro_rules! cells {
    ($($plain:ty => $array:ty),*) => { $(cells!(@ $plain, false, $array); cells!(@ Option<$plain>, true, $array);)* };
    (@ $cell:ty, $is_optional:expr, $array:ty) => {
        impl Cell for $cell {
            const IS_OPTIONAL: bool = $is_optional;
            fn array(values: Vec<Self>) -> ArrayRef {
                Arc::new(<$array>::from(values))
            }
        }
    };
}
cells!(f64 => Float64Array, i64 => Int64Array, bool => BooleanArray, &str => StringArray);

/// A table without columns.
pub fn empty() -> RecordBatch {
    RecordBatch::new_empty(Arc::new(Schema::empty()))
}

/// All columns of a table must have one length.
pub trait Columns: Sized {
    /// Appends a column, which must be as long as the others.
    fn with<T: Cell>(self, name: &str, values: impl IntoIterator<Item = T>) -> Self;

    /// Indices count from 0 in memory, and from 1 in a table.
    fn with_indices(self, name: &str, values: impl IntoIterator<Item = usize>) -> Self {
        self.with(name, values.into_iter().map(|index| index as i64 + 1))
    }

    /// Microseconds since 1970 began, in UTC or on a clock without a zone.
    fn with_dates(self, name: &str, microseconds: Vec<i64>, is_utc: bool) -> Self;

    /// Appends all columns of a table with as many rows.
    fn beside(self, other: Self) -> Self;
    /// A column of `float64`. `None` if it is absent or of another type, as for the getters below.
    fn floats(&self, name: &str) -> Option<&[f64]>;
    /// A column of `float64`, with its nulls.
    fn optional_floats(&self, name: &str) -> Option<Vec<Option<f64>>>;
    /// A column of `int64`.
    fn integers(&self, name: &str) -> Option<&[i64]>;
    /// A column of strings.
    fn texts(&self, name: &str) -> Option<Vec<&str>>;

    /// Undoes [`Self::with_indices`]. `None` also if a number is below 1.
    fn indices(&self, name: &str) -> Option<Vec<usize>> {
        self.integers(name)?.iter().map(|&number| usize::try_from(number).ok()?.checked_sub(1)).collect()
    }
}

fn widened(table: &RecordBatch, fields: &[Arc<Field>], columns: &[ArrayRef]) -> RecordBatch {
    let schema = Schema::new([table.schema_ref().fields(), fields].concat());
    RecordBatch::try_new(schema.into(), [table.columns(), columns].concat()).expect("columns have one length")
}

impl Columns for RecordBatch {
    fn with<T: Cell>(self, name: &str, values: impl IntoIterator<Item = T>) -> Self {
        let column = T::array(Vec::from_iter(values));
        widened(&self, &[Field::new(name, column.data_type().clone(), T::IS_OPTIONAL).into()], &[column])
    }

    fn with_dates(self, name: &str, microseconds: Vec<i64>, is_utc: bool) -> Self {
        let dates = TimestampMicrosecondArray::from(microseconds).with_timezone_opt(is_utc.then_some("UTC"));
        let column: ArrayRef = Arc::new(dates);
        widened(&self, &[Field::new(name, column.data_type().clone(), false).into()], &[column])
    }

    fn beside(self, other: Self) -> Self {
        widened(&self, other.schema_ref().fields(), other.columns())
    }

    fn floats(&self, name: &str) -> Option<&[f64]> {
        Some(self.column_by_name(name)?.as_primitive_opt::<Float64Type>()?.values())
    }

    fn optional_floats(&self, name: &str) -> Option<Vec<Option<f64>>> {
        Some(self.column_by_name(name)?.as_primitive_opt::<Float64Type>()?.iter().collect())
    }

    fn integers(&self, name: &str) -> Option<&[i64]> {
        Some(self.column_by_name(name)?.as_primitive_opt::<Int64Type>()?.values())
    }

    fn texts(&self, name: &str) -> Option<Vec<&str>> {
        self.column_by_name(name)?.as_string_opt::<i32>()?.iter().collect()
    }
}
