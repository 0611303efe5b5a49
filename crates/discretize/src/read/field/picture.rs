//! A bare matrix of values, as a thermal camera saves it, laid over the whole plate.

use mipdeco_core::geometry::{AXES, Point};
use mipdeco_core::{Error, Result};
use mipdeco_input::Sheet;
use mipdeco_input::document::Section;
use serde::Serialize;

use super::lattice::{Axis, Lattice};

/// Each side's axis, and whether it lies at the far end of that.
const SIDES: [(&str, (usize, bool)); 4] =
    [("left", (0, false)), ("right", (0, true)), ("bottom", (1, false)), ("top", (1, true))];

/// How the matrix lies.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Picture {
    first_row: (usize, bool),
    first_column: (usize, bool),
    /// Whether the values lie at the centres of pixels, or else from edge to edge.
    are_pixels: bool,
}

impl Picture {
    pub const KEYS: &[&str] = &["first_row", "first_column", "pixels"];

    pub fn read(section: &Section) -> Result<Option<Self>> {
        let side = |key| section.read(key, |entry| entry.choice(&SIDES));
        let stray = |keys: &[&str]| keys.iter().find_map(|key| section.get(key));
        let Some(first_row) = side("first_row")? else {
            let error = stray(Self::KEYS)
                .map(|it| it.error("this is for a bare matrix", "add first_row = \"top\", or remove it"));
            return error.map_or(Ok(None), Err);
        };
        if let Some(entry) = stray(&["column", "x_column", "y_column", "length_unit", "outside"]) {
            return Err(entry.error("a bare matrix has no use for this", "remove either this or `first_row`"));
        }
        let first_column = side("first_column")?.unwrap_or((1 - first_row.0, false));
        if first_column.0 == first_row.0 {
            let fault = "the first column and the first row cannot lie along the same direction";
            return Err(section
                .require("first_column")?
                .error(fault, "name a side that meets that of `first_row`"));
        }
        Ok(Some(Self {
            first_row,
            first_column,
            are_pixels: section.read("pixels", |it| it.flag())?.unwrap_or(false),
        }))
    }

    /// With a note on how the table was read.
    pub fn lay(&self, table: &Sheet, [low, high]: [Point; 2]) -> Result<(Lattice, String)> {
        let columns = (0..table.width()).map(|column| table.numbers(column)).collect::<Result<Vec<_>>>()?;
        let rows = table.rows();
        let width = table.width();
        let steps_by_one =
            |row: usize| (1..width).all(|column| columns[column][row] == columns[column - 1][row] + 1.0);
        let has_numbered_columns =
            width > 2 && rows > 1 && columns[0][0] == 0.0 && steps_by_one(0) && !steps_by_one(1);
        let has_coordinates =
            table.find("x")?.is_some() || table.header().is_some() && table.name(0).is_empty();
        if has_numbered_columns || has_coordinates || rows.min(width) < 2 {
            let fault = "this is no bare matrix: it has numbered rows or columns, coordinates, or a single line of values";
            return Err(Error::input(
                table.place(0),
                fault,
                "save the values alone, without header and index",
            ));
        }
        let [(along_x, x_is_reversed), (along_y, y_is_reversed)] = [0, 1].map(|axis| {
            if self.first_row.0 == axis { (rows, self.first_row.1) } else { (width, self.first_column.1) }
        });
        let axis = |axis: usize, count: usize| {
            let length = high[axis] - low[axis];
            let (shift, parts) = if self.are_pixels { (0.5, count) } else { (0.0, count - 1) };
            Axis::new(
                table,
                AXES[axis],
                &Vec::from_iter(
                    (0..count).map(|at| low[axis] + length * ((at as f64 + shift) / parts as f64)),
                ),
            )
        };
        let value = |at: usize| {
            let place =
                |index: usize, count: usize, is_reversed| if is_reversed { count - 1 - index } else { index };
            let [i, j] =
                [place(at / along_y, along_x, x_is_reversed), place(at % along_y, along_y, y_is_reversed)];
            if self.first_row.0 == 0 { columns[j][i] } else { columns[i][j] }
        };
        let axes = vec![axis(0, along_x), axis(1, along_y)];
        let name = |side| SIDES.iter().find(|(_, own)| *own == side).map_or("", |(name, _)| name);
        let note = format!(
            "{}: read {rows} rows of {width} values, with the first row at the {} and the first column at the {}, {}",
            table.origin(),
            name(self.first_row),
            name(self.first_column),
            if self.are_pixels {
                "as the centres of pixels that cover the plate"
            } else {
                "from edge to edge of the plate"
            },
        );
        Ok((Lattice { axes, values: (0..rows * width).map(value).collect() }, note))
    }
}
