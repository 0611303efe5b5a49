//! Delimited text: find the separator, then the header, then read the cells.

mod blocks;
mod details;
mod header;
mod records;
mod weather;

use details::Details;
use mipdeco_core::{Error, Result};
pub(crate) use records::Record;
use records::{SAMPLE_ROWS, detect_separator, records};
use weather::Weather;

use crate::column::Column;
use crate::layout::{Dialect, Layout};
use crate::limits::check_size;
use crate::number::{Number, could_be_grouped, is_missing};
use crate::sheet::Sheet;
use crate::text::{Text, at_line, excerpt};
use crate::time::Mark;

/// Of several tables, the longest that has the `wanted` columns.
pub(crate) fn read(origin: &str, text: &Text, wanted: &[&str]) -> Result<Sheet> {
    let separator = detect_separator(&text.content);
    let layout = |decimal_comma| {
        Layout::Text(Dialect { separator, decimal_comma, crlf: text.crlf, encoding: text.encoding })
    };
    let mut rows = records(&text.content, separator).peekable();
    let mut chosen = sheet(origin, blocks::next_table(&mut rows), separator, layout)?;
    if rows.peek().is_none() {
        return Ok(chosen);
    }
    let fitness = |table: &Sheet| (wanted.iter().all(|name| table.named(name).is_ok()), table.rows());
    while rows.peek().is_some() {
        let other = sheet(origin, blocks::next_table(&mut rows), separator, layout)?;
        if fitness(&other) > fitness(&chosen) {
            let zone = chosen.zone;
            chosen = other;
            chosen.zone = chosen.zone.or(zone);
        }
    }
    let [first, last] = [chosen.lines[0], chosen.lines[chosen.rows() - 1]];
    chosen.remarks.push(format!("of the file's tables, only that in lines {first} to {last} is read"));
    Ok(chosen)
}

/// `layout` takes whether numbers have decimal commas.
pub(crate) fn sheet(
    origin: &str,
    mut rows: impl Iterator<Item = Record>,
    separator: u8,
    layout: impl FnOnce(bool) -> Layout,
) -> Result<Sheet> {
    let sample: Vec<Record> = rows.by_ref().take(SAMPLE_ROWS).collect();
    let Some(weather) = Weather::recognise(&sample) else {
        return plain_sheet(origin, sample, rows, separator, layout);
    };
    let plain = |record| weather.plain(record);
    let sample = sample.into_iter().filter_map(plain).collect();
    let mut sheet = plain_sheet(origin, sample, rows.filter_map(plain), separator, layout)?;
    sheet.zone = Some(Ok(Mark::Zone(weather.zone)));
    sheet.is_dated_by_ends = true;
    Ok(sheet)
}

fn plain_sheet(
    origin: &str,
    sample: Vec<Record>,
    rest: impl Iterator<Item = Record>,
    separator: u8,
    layout: impl FnOnce(bool) -> Layout,
) -> Result<Sheet> {
    let header::Split { mut headings, above, first_row } = header::split(origin, &sample, separator)?;
    let details = Details::read(&sample[..above]);
    let width = headings.first().map(Vec::len);
    let mut body = Body::new(origin, separator);
    for record in sample.into_iter().skip(first_row).chain(rest).filter(|record| !record.is_comment) {
        body.push(&record, width)?;
    }
    let layout = layout(body.has_decimal_commas()?);
    let Body { mut columns, lines, .. } = body;
    check_size(origin, lines.len(), width.unwrap_or(0))?;
    columns.resize(columns.len().max(width.unwrap_or(0)), Draft::blank(lines.len()));
    headings.iter_mut().for_each(|names| names.resize(columns.len(), String::new()));
    // A separator at the start of each line adds a column that holds nothing.
    let is_nothing = |&at: &usize| columns[at].is_blank && headings.iter().all(|names| names[at].is_empty());
    let margin = (0..columns.len().saturating_sub(1)).take_while(is_nothing).count();
    headings.iter_mut().for_each(|names| drop(names.drain(..margin)));
    let units = header::units(&headings);
    let columns = columns.into_iter().skip(margin).map(Draft::into_column).collect();
    let mut sheet = Sheet::new(origin, headings, columns, layout)?;
    sheet.lines = lines;
    sheet.units = units;
    sheet.length_unit = details.length_unit();
    sheet.stated_unit = details.unit();
    sheet.zone = details.zone();
    Ok(sheet)
}

/// A column while it is read.
#[derive(Clone)]
struct Draft {
    /// NaN where a cell is empty or holds text.
    values: Vec<f64>,
    /// The cells that hold text, with their rows.
    words: Vec<(usize, String)>,
    is_blank: bool,
}

impl Draft {
    fn blank(rows: usize) -> Self {
        Self { values: vec![f64::NAN; rows], words: Vec::new(), is_blank: true }
    }

    /// One word makes it a column of text.
    fn into_column(self) -> Column {
        if self.words.is_empty() {
            return Column { is_blank: self.is_blank, ..Column::of_numbers(self.values) };
        }
        let mut texts = Vec::from_iter(self.values.iter().map(|value| format!("{value:e}")));
        self.words.into_iter().for_each(|(row, word)| texts[row] = word);
        Column::of_texts(texts.iter().map(String::as_str).collect())
    }
}

/// A line and the text of a cell in it.
type Witness = Option<(usize, String)>;

/// The rows below the header, and what they show about the decimal mark.
struct Body<'a> {
    origin: &'a str,
    separator: u8,
    columns: Vec<Draft>,
    lines: Vec<usize>,
    first_point: Witness,
    first_comma: Witness,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
}

impl<'a> Body<'a> {
    fn new(origin: &'a str, separator: u8) -> Self {
        let columns = Vec::new();
        let lines = Vec::new();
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
        let cells = record.cells.len();
        let rows = self.lines.len();
        if let Some(width) = header_width.filter(|&width| cells > width) {
            return Err(header::too_many_cells(self.origin, record, width));
        }
        let width = cells.max(self.columns.len());
        check_size(self.origin, rows + 1, width)?;
        self.columns.resize_with(width, || Draft::blank(rows));
        for index in 0..width {
            let cell = record.cells.get(index).map_or("", String::as_str);
            self.columns[index].is_blank &= cell.is_empty();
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
