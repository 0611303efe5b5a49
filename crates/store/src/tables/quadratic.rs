//! `J(v) = c + 2gᵀv + vᵀH v`: `g` in `linear`, the lower triangle of `H` in `hessian`, and `c` in the summary.
//! The weights of its errors are beside `g`, and the rest of its accuracy is in `accuracy`.

use std::iter::repeat_n;
use std::ops::Range;

use mipdeco_core::{Accuracy, ErrorWeights, PRODUCT_ERROR, Quadratic, Result, Task, memory};
use mipdeco_table::{Columns, Parts, RecordBatch, empty};

use super::{Tables, slots, vector};
use crate::Record;

/// The most entries in a row group. Its columns then stay in the cache while they are encoded.
const PART_ENTRIES: usize = 1 << 16;
/// A Hessian of at most this many row groups is written in some hundredths of a second, and so always.
const FEW_PARTS: usize = 64;

/// The stage's summary must hold the `constant`. A large Hessian is left out once `is_wanted` fails.
pub fn quadratic_tables<'a>(
    task: &Task,
    quadratic: &'a Quadratic,
    is_wanted: impl Fn() -> bool + Send + Sync + 'a,
) -> Tables<'a> {
    let size = quadratic.size();
    let linear = empty().with_indices("row", 0..size).beside(slots(task));
    let linear = linear.with("linear", quadratic.linear.clone()).with("ridge", quadratic.ridge.clone());
    let Accuracy { products, responses, mismatch, is_improvable } = &quadratic.accuracy;
    let linear = linear
        .with("product_error", products.per_intensity.clone())
        .with("response_error", responses.per_intensity.clone());
    let accuracy = empty()
        .with("product_error", [products.constant])
        .with("response_error", [responses.constant])
        .with("mismatch", [*mismatch])
        .with("improvable", [i64::from(*is_improvable)]);
    let width = (PART_ENTRIES / size).max(1);
    let part = move |index: usize| triangle(quadratic, index * width..size.min((index + 1) * width));
    let count = size.div_ceil(width);
    let hessian =
        Parts { is_wanted: Box::new(move || count <= FEW_PARTS || is_wanted()), ..Parts::new(count, part) };
    vec![("linear", linear.into()), ("accuracy", accuracy.into()), ("hessian", hessian)]
}

fn triangle(quadratic: &Quadratic, columns: Range<usize>) -> RecordBatch {
    let size = quadratic.size();
    let entries = columns.len() * (size - columns.start);
    let mut row = Vec::with_capacity(entries);
    let mut column = Vec::with_capacity(entries);
    let mut value = Vec::with_capacity(entries);
    for index in columns {
        row.extend(index..size);
        column.extend(repeat_n(index, size - index));
        value.extend_from_slice(&quadratic.column(index)[index..]);
    }
    empty().with_indices("row", row).with_indices("column", column).with("value", value)
}

/// The result of `presolve`, with both triangles of the Hessian filled.
///
/// # Errors
///
/// As [`Record::read`], and if the Hessian does not fit in memory.
pub fn read_quadratic(record: &Record, task: &Task) -> Result<Quadratic> {
    let size = task.size();
    let place = record.folder.stage_path(record.header.stage).display().to_string();
    memory::require(task.relaxation_bytes(), place, "time.control_intervals or actuators.locations")?;
    let constant = record.header.summary["constant"].as_f64().ok_or_else(|| record.malformed("summary"))?;
    let (linear, ridge) = record
        .read("linear", |table| Some((vector(table, "linear", size)?, vector(table, "ridge", size)?)))?;
    // The checksum vouches for the order of the entries, so their indices need not be decoded.
    let mut hessian = vec![0.0; size * size];
    let mut row = 0;
    let mut column = 0;
    record.scan("hessian", Some("value"), |batch| {
        let mut values = batch.floats("value").unwrap_or_default();
        while !values.is_empty() && column < size {
            let (piece, rest) = values.split_at(values.len().min(size - row));
            hessian[column * size + row..][..piece.len()].copy_from_slice(piece);
            values = rest;
            row += piece.len();
            if row == size {
                row = column + 1;
                column += 1;
            }
        }
    })?;
    if column < size {
        return Err(record.malformed("hessian"));
    }
    mipdeco_linalg::mirror_lower(&mut hessian, size);
    let quadratic = Quadratic { constant, linear, hessian, ridge, ..Quadratic::default() };
    let accuracy = if record.header.format == 1 {
        assumed_accuracy(task, &quadratic)
    } else {
        read_accuracy(record, size)?
    };
    Ok(Quadratic { accuracy, ..quadratic })
}

fn read_accuracy(record: &Record, size: usize) -> Result<Accuracy> {
    let [products, responses] = record.read("linear", |table| {
        Some([vector(table, "product_error", size)?, vector(table, "response_error", size)?])
    })?;
    record.read("accuracy", |table| {
        let number = |column| table.floats(column)?.first().copied();
        Some(Accuracy {
            products: ErrorWeights { constant: number("product_error")?, per_intensity: products },
            responses: ErrorWeights { constant: number("response_error")?, per_intensity: responses },
            mismatch: number("mismatch")?,
            is_improvable: *table.integers("improvable")?.first()? != 0,
        })
    })
}

/// Format 1 stored no accuracy. Its presolve let at most three digits of `c` cancel, and four of each location's
/// strongest response, to which the errors of the weaker ones are relative too.
fn assumed_accuracy(task: &Task, quadratic: &Quadratic) -> Accuracy {
    let strongest =
        |location| quadratic.diagonal().skip(location).step_by(task.locations()).fold(0.0, f64::max);
    let squares = Vec::from_iter((0..task.locations()).map(|location| 1e4 * strongest(location)));
    let squares = squares.into_iter().cycle().take(task.size());
    Accuracy {
        products: ErrorWeights::from_squares(PRODUCT_ERROR.sqrt(), 1e3 * quadratic.constant, squares),
        responses: ErrorWeights::from_squares(0.0, 0.0, repeat_n(0.0, task.size())),
        mismatch: 0.0,
        is_improvable: true,
    }
}
