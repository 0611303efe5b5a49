//! NumPy's `.npy` and `.npz`, and the sparse matrices that `scipy.sparse.save_npz` puts into the latter.

use bytes::Bytes;
use mipdeco_core::{Error, MICROSECONDS, Result};
use npyz::{DType, NpyFile, Order, TimeUnits, TypeChar};

use super::arrays::{Array, Variable, dense_shape, expand, indices};
use super::guard::{damaged, without_panic};
use crate::column::{Column, Kind, from_ticks};
use crate::limits::check_size;
use crate::time::{DAY, HOUR};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// The header of a plain array is far shorter.
const MOST_HEADER_BYTES: usize = 1024;

pub(crate) fn variable(name: &str, bytes: Bytes) -> Variable {
    Variable { name: name.to_owned(), decode: Box::new(move |place| dense(place, &bytes)) }
}

/// From the members of an archive.
pub(crate) fn variables(members: Vec<(String, Bytes)>) -> Vec<Variable> {
    let has = |name| members.iter().any(|(own, _)| own == name);
    if ["format.npy", "shape.npy", "data.npy"].into_iter().all(has) {
        return vec![Variable {
            name: String::new(),
            decode: Box::new(move |place| sparse(place, &members)),
        }];
    }
    members
        .into_iter()
        .filter_map(|(name, bytes)| Some(variable(name.strip_suffix(".npy")?, bytes)))
        .collect()
}

fn no_numbers(place: &str) -> Error {
    let remedy = "save a plain array of real numbers, or a sparse matrix with scipy.sparse.save_npz";
    Error::input(place, "the array holds complex numbers, records, text or Python objects", remedy)
}

fn open<'a>(place: &str, bytes: &'a [u8]) -> Result<NpyFile<&'a [u8]>> {
    let (start, length) = match *bytes.get(MAGIC.len()..).unwrap_or_default() {
        [1, _, low, high, ..] => (10, usize::from(u16::from_le_bytes([low, high]))),
        [_, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => (0, usize::MAX),
    };
    let header = bytes[start..].get(..length).ok_or_else(|| damaged(place, "the header is incomplete"))?;
    // A date's unit has a third bracket. Only records have more, and the header's parser takes exponential time on deep ones.
    if length > MOST_HEADER_BYTES || header.iter().filter(|byte| b"{[(".contains(byte)).count() > 3 {
        return Err(no_numbers(place));
    }
    let file = without_panic(|| NpyFile::new(bytes).ok()).flatten();
    file.ok_or_else(|| damaged(place, "the header cannot be read"))
}

/// The sides, the order and the values as they are stored.
fn read(place: &str, bytes: &[u8]) -> Result<(Vec<usize>, Order, Vec<f64>)> {
    let file = open(place, bytes)?;
    let sides = Vec::from_iter(file.shape().iter().map(|&side| side as usize));
    let order = file.order();
    check_size(place, sides.iter().fold(1, |count: usize, &side| count.saturating_mul(side)), 1)?;
    let DType::Plain(kind) = file.dtype() else { return Err(no_numbers(place)) };
    macro_rules! read {
        ($type:ty) => {
            file.into_vec::<$type>().map(|values| values.into_iter().map(|value| value as f64).collect())
        };
    }
    let values = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => file.into_vec(),
        (TypeChar::Float, 4) => read!(f32),
        (TypeChar::Int, 1) => read!(i8),
        (TypeChar::Int, 2) => read!(i16),
        (TypeChar::Int, 4) => read!(i32),
        (TypeChar::Int, 8) => read!(i64),
        (TypeChar::Uint, 1) => read!(u8),
        (TypeChar::Uint, 2) => read!(u16),
        (TypeChar::Uint, 4) => read!(u32),
        (TypeChar::Uint, 8) => read!(u64),
        (TypeChar::Bool, _) => {
            file.into_vec::<bool>().map(|flags| flags.into_iter().map(f64::from).collect())
        }
        (TypeChar::Float, _) => {
            return Err(Error::input(place, "the floats have neither 32 nor 64 bits", "save astype(float)"));
        }
        _ => return Err(no_numbers(place)),
    };
    Ok((sides, order, values.map_err(|cause| damaged(place, cause))?))
}

/// A vector of `datetime64` or `timedelta64`, if the array has such a type.
fn times(place: &str, bytes: &[u8]) -> Result<Option<Column>> {
    const NOT_A_TIME: i64 = i64::MIN;
    let file = open(place, bytes)?;
    let DType::Plain(stored) = file.dtype() else { return Ok(None) };
    let (kind, scale) = match stored.type_char() {
        TypeChar::DateTime => (Kind::Date(None), MICROSECONDS),
        TypeChar::TimeDelta => (Kind::Duration, 1.0),
        _ => return Ok(None),
    };
    let unusable = || {
        let fault = "these dates or durations are no vector, or count in a unit that is not read";
        Error::input(place, fault, "save a vector, converted with astype(\"M8[s]\") or astype(\"m8[s]\")")
    };
    let (seconds, ticks) = match stored.time_units() {
        Some(TimeUnits::Week) => (7.0 * DAY, 1),
        Some(TimeUnits::Day) => (DAY, 1),
        Some(TimeUnits::Hour) => (HOUR, 1),
        Some(TimeUnits::Minute) => (60.0, 1),
        Some(TimeUnits::Second) => (1.0, 1),
        Some(TimeUnits::Millisecond) => (1.0, 1_000),
        Some(TimeUnits::Microsecond) => (1.0, 1_000_000),
        Some(TimeUnits::Nanosecond) => (1.0, 1_000_000_000),
        _ => return Err(unusable()),
    };
    let sides = Vec::from_iter(file.shape().iter().map(|&side| side as usize));
    let (rows, columns) = dense_shape(place, &sides)?;
    if rows.min(columns) > 1 {
        return Err(unusable());
    }
    let counts = file.into_vec::<i64>().map_err(|cause| damaged(place, cause))?;
    let value =
        |count| if count == NOT_A_TIME { f64::NAN } else { from_ticks(count, ticks, seconds * scale) };
    Ok(Some(Column { kind, ..Column::of_numbers(counts.into_iter().map(value).collect()) }))
}

fn dense(place: &str, bytes: &[u8]) -> Result<Array> {
    if let Some(column) = times(place, bytes)? {
        return Ok(Array::Times(column));
    }
    let (sides, order, mut values) = read(place, bytes)?;
    let shape @ (rows, columns) = dense_shape(place, &sides)?;
    if order == Order::C {
        values = (0..rows * columns).map(|at| values[at % rows * columns + at / rows]).collect();
    }
    Ok(Array::Dense { shape, values })
}

fn sparse(place: &str, members: &[(String, Bytes)]) -> Result<Array> {
    let broken = || damaged(place, "the parts of the sparse matrix do not fit together");
    let member = |name: &str| {
        members
            .iter()
            .find(|(own, _)| own.strip_suffix(".npy") == Some(name))
            .map(|it| &it.1)
            .ok_or_else(broken)
    };
    let whole = |name| Ok::<_, Error>(indices(read(place, member(name)?)?.2));
    let (sides, (layout, _, mut values)) = (whole("shape")?, read(place, member("data")?)?);
    let shape = (*sides.first().ok_or_else(broken)?, sides.get(1).copied().unwrap_or(1));
    let outer = |count| expand(&whole("indptr")?, count).ok_or_else(broken);
    // The format's three letters end its member, as bytes or as 32-bit characters.
    let letters = Vec::from_iter(member("format")?.iter().rev().copied().filter(|&byte| byte != 0).take(3));
    let entries = match &*Vec::from_iter(letters.into_iter().rev()) {
        b"csr" if sides.len() == 1 => [whole("indices")?, vec![0; values.len()]],
        b"csr" => [outer(values.len())?, whole("indices")?],
        b"csc" => [whole("indices")?, outer(values.len())?],
        b"coo" if sides.len() == 1 => [whole("coords")?, vec![0; values.len()]],
        b"coo" if sides.len() == 2 => [whole("row")?, whole("col")?],
        b"dia" => {
            let offsets = read(place, member("offsets")?)?.2;
            let length = *layout.last().ok_or_else(broken)?;
            let Array::Dense { shape: stored, values: by_column } = dense(place, member("data")?)? else {
                return Err(broken());
            };
            (stored == (offsets.len(), length)).then_some(()).ok_or_else(broken)?;
            let entry = |(at, value): (usize, f64)| {
                let column = at / offsets.len();
                let offset = offsets[at % offsets.len()];
                let row = column as f64 - offset;
                let is_inside = (0.0..shape.0 as f64).contains(&row) && column < shape.1 && value != 0.0;
                is_inside.then_some(((row as usize, column), value))
            };
            let (rows, columns);
            ((rows, columns), values) = by_column.into_iter().enumerate().filter_map(entry).unzip();
            [rows, columns]
        }
        _ => return Err(Error::input(place, "this sparse format is not read", "save matrix.tocsr()")),
    };
    Array::sparse(place, shape, entries, values)
}
