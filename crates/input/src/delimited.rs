//! Delimited text: find the separator, then the header, then read the cells.

mod header;
mod records;

use arrow_array::ArrayRef;
use mipdeco_core::{Error, Result};
use mipdeco_table::Cell;

use crate::layout::{Dialect, Layout};
use crate::number::{Number, could_be_grouped, is_missing};
use crate::sheet::{Sheet, check_size};
use crate::text::at_line;
use crate::text::{Text, excerpt};
use records::{Record, detect_separator, records};

/// The rows that decide on separator and header.
const SAMPLE_ROWS: usize = 200;

pub(crate) fn read(origin: &str, text: &Text) -> Result<Sheet> {
    let separator = detect_separator(&text.content);
    let mut rows = records(&text.content, separator);
    let sample: Vec<Record> = rows.by_ref().take(SAMPLE_ROWS).collect();
    let (mut headings, first_row) = header::split(origin, &sample, separator)?;
    let width = headings.first().map(Vec::len);
    let mut body = Body::new(origin, separator);
    for record in sample.into_iter().skip(first_row).chain(rows).filter(|record| !record.is_comment) {
        body.push(&record, width)?;
    }
    let decimal_comma = body.has_decimal_commas()?;
    let Body { mut columns, lines, .. } = body;
    columns.resize(columns.len().max(width.unwrap_or(0)), blank_column(lines.len()));
    headings.iter_mut().for_each(|names| names.resize(columns.len(), String::new()));
    // A separator at the start of each line adds a column that holds nothing.
    while columns.len() > 1 && columns[0].is_blank() && headings.iter().all(|names| names[0].is_empty()) {
        columns.remove(0);
        headings.iter_mut().for_each(|names| drop(names.remove(0)));
    }
    let dialect = Dialect { separator, decimal_comma, crlf: text.crlf, encoding: text.encoding };
    Sheet::new(
        origin,
        headings,
        columns.into_iter().map(Column::into_array).collect(),
        lines,
        Layout::Text(dialect),
    )
}

#[derive(Clone)]
struct Column {
    /// NaN where a cell is empty or holds text.
    values: Vec<f64>,
    /// The cells that hold text, with their rows.
    words: Vec<(usize, String)>,
}

impl Column {
    fn is_blank(&self) -> bool {
        self.words.is_empty() && self.values.iter().all(|value| value.is_nan())
    }

    /// One word makes it a column of text.
    fn into_array(self) -> ArrayRef {
        if self.words.is_empty() {
            return Cell::array(self.values);
        }
        let mut texts = Vec::from_iter(self.values.iter().map(|value| format!("{value:e}")));
        self.words.into_iter().for_each(|(row, word)| texts[row] = word);
        Cell::array(texts.iter().map(String::as_str).collect())
    }
}

fn blank_column(rows: usize) -> Column {
    Column { values: vec![f64::NAN; rows], words: Vec::new() }
}

/// A line and the text of a cell in it.
type Witness = Option<(usize, String)>;

/// The rows below the header, and what they show about the decimal mark.
struct Body<'a> {
    origin: &'a str,
    separator: u8,
    columns: Vec<Column>,
    lines: Vec<usize>,
    first_point: Witness,
    first_comma: Witness,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
}

impl<'a> Body<'a> {
    fn new(origin: &'a str, separator: u8) -> Self {
        let (columns, lines) = (Vec::new(), Vec::new());
        Self {
            origin,
            separator,
            columns,
            lines,
            first_point: None,
            first_comma: None,
            comma_is_decimal: false,
        }
    }

    fn push(&mut self, record: &Record, header_width: Option<usize>) -> Result<()> {
        let (cells, rows) = (record.cells.len(), self.lines.len());
        if let Some(width) = header_width.filter(|&width| cells > width) {
            return Err(header::too_many_cells(self.origin, record, width));
        }
        let width = cells.max(self.columns.len());
        check_size(self.origin, rows + 1, width)?;
        self.columns.resize_with(width, || blank_column(rows));
        for index in 0..width {
            let cell = record.cells.get(index).map_or("", String::as_str);
            match Number::parse(cell) {
                Some(number) => {
                    self.note_mark(number, record.line, cell);
                    self.columns[index].values.push(number.value);
                }
                None if is_missing(cell) => self.columns[index].values.push(f64::NAN),
                None => {
                    self.columns[index].words.push((rows, cell.to_owned()));
                    self.columns[index].values.push(f64::NAN);
                }
            }
        }
        self.lines.push(record.line);
        Ok(())
    }

    fn note_mark(&mut self, number: Number, line: usize, cell: &str) {
        let Some(mark) = number.mark else { return };
        let first = if mark == ',' { &mut self.first_comma } else { &mut self.first_point };
        first.get_or_insert_with(|| (line, excerpt(cell)));
        self.comma_is_decimal |= mark == ',' && !could_be_grouped(cell);
    }

    fn has_decimal_commas(&self) -> Result<bool> {
        let Some((line, cell)) = &self.first_comma else { return Ok(false) };
        let fault = match &self.first_point {
            Some((other_line, other)) => format!(
                "`{cell}` has a comma but `{other}` in line {other_line} has a point, so the decimal mark is ambiguous"
            ),
            None if self.comma_is_decimal || self.separator == b';' => return Ok(true),
            None => format!("the comma in `{cell}` is ambiguous: it could mark decimals or thousands"),
        };
        Err(Error::input(
            at_line(self.origin, *line),
            fault,
            "use decimal points and no thousands separators",
        ))
    }
}
