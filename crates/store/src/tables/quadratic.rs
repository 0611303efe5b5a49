//! `J(v) = c + 2gᵀv + vᵀH v`: `g` in `linear`, the lower triangle of `H` in `hessian`, and `c` in the summary.

use std::iter::repeat_n;
use std::ops::Range;

use mipdeco_core::{Quadratic, Result, Task};

use super::{Tables, slots, vector};
use crate::{Parts, Record, Table};

/// The most entries in a row group. Its columns then stay in the cache while they are encoded.
const PART_ENTRIES: usize = 1 << 18;

/// The stage's summary must hold the `constant`.
pub fn quadratic_tables<'a>(task: &Task, quadratic: &'a Quadratic) -> Tables<'a> {
    let size = quadratic.size();
    let linear = Table::new().indices("row", 0..size).beside(slots(task));
    let linear = linear.floats("linear", quadratic.linear.clone()).floats("ridge", quadratic.ridge.clone());
    let width = (PART_ENTRIES / size).max(1);
    let part = move |index: usize| triangle(quadratic, index * width..size.min((index + 1) * width));
    vec![("linear", linear.into()), ("hessian", Parts::new(size.div_ceil(width), part))]
}

fn triangle(quadratic: &Quadratic, columns: Range<usize>) -> Table {
    let size = quadratic.size();
    let entries = columns.len() * (size - columns.start);
    let (mut row, mut column) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
    let mut value = Vec::with_capacity(entries);
    for index in columns {
        row.extend(index..size);
        column.extend(repeat_n(index, size - index));
        value.extend_from_slice(&quadratic.column(index)[index..]);
    }
    Table::new().indices("row", row).indices("column", column).floats("value", value)
}

pub fn read_quadratic(record: &Record, task: &Task) -> Result<Quadratic> {
    let size = task.size();
    let constant = record.header.summary["constant"].as_f64().ok_or_else(|| record.malformed("summary"))?;
    let (linear, ridge) = record
        .read("linear", |table| Some((vector(table, "linear", size)?, vector(table, "ridge", size)?)))?;
    // The checksum vouches for the order of the entries, so their indices need not be decoded.
    let (mut hessian, mut row, mut column) = (vec![0.0; size * size], 0, 0);
    record.scan("hessian", "value", |mut values| {
        while !values.is_empty() && column < size {
            let (piece, rest) = values.split_at(values.len().min(size - row));
            hessian[column * size + row..][..piece.len()].copy_from_slice(piece);
            (values, row) = (rest, row + piece.len());
            if row == size {
                (row, column) = (column + 1, column + 1);
            }
        }
    })?;
    if column < size {
        return Err(record.malformed("hessian"));
    }
    mipdeco_linalg::mirror_lower(&mut hessian, size);
    Ok(Quadratic { constant, linear, hessian, ridge })
}
