use crate::number::{Number, is_missing};
use crate::time::{Spelled, is_temporal};

/// The rows that decide on separator and header.
pub(super) const SAMPLE_ROWS: usize = 200;

/// A row that is not blank. Its cells are trimmed, and the last one is not empty.
pub(crate) struct Record {
    pub line: usize,
    pub cells: Vec<String>,
    /// Whether `#` or `%` opened the line. NumPy and COMSOL write the header that way.
    pub is_comment: bool,
}

impl Record {
    pub fn new(line: usize, mut cells: Vec<String>) -> Self {
        let is_comment = cells.first().is_some_and(|cell| cell.starts_with(['#', '%']) && !is_value(cell));
        if is_comment {
            cells[0] = cells[0].trim_start_matches(['#', '%', ' ']).to_owned();
        }
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Self { line, cells, is_comment }
    }

    fn has_time(&self) -> bool {
        self.cells.iter().any(|cell| is_temporal(cell))
    }

    /// How many cells are values.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_value(cell)).count()
    }
}

/// The rows that could be data: those with numbers, or the dated ones of a table that has words such as `on` for values.
pub(super) fn data_rows(rows: &[Record]) -> Vec<&Record> {
    let plain = || rows.iter().filter(|row| !row.is_comment);
    let numbered = Vec::from_iter(plain().filter(|row| row.numbers() > 0));
    let is_worded = |row: &&Record| row.numbers() == 0 && row.has_time();
    let ends_in_words = numbered.is_empty() || plain().next_back().is_some_and(|row| is_worded(&row));
    if !ends_in_words || numbered.iter().any(|row| row.has_time()) {
        return numbered;
    }
    let dated = Vec::from_iter(plain().filter(is_worded));
    if dated.len() > numbered.len() { dated } else { numbered }
}

/// Whether a cell holds a number, or stands in for one as `NaN` and a spreadsheet's `#DIV/0!` do.
pub(super) fn is_value(cell: &str) -> bool {
    let is_error_code = cell.starts_with('#')
        && cell.ends_with(['!', '?'])
        && !cell.contains(|c: char| c.is_lowercase() || c == ' ');
    !cell.is_empty() && (is_missing(cell) || is_error_code || Number::parse(cell).is_some())
}

/// The rows of a text. A space as the separator stands for any run of spaces and tabs.
pub(super) fn records(text: &str, separator: u8) -> impl Iterator<Item = Record> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut raw = csv::StringRecord::new();
    let all = std::iter::from_fn(move || {
        // The reader's position lies before the empty lines that it is about to skip.
        let position = reader.position();
        let skipped = text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n');
        let line = position.line() as usize + skipped.count();
        // Flexible rows of text in memory leave nothing to fail.
        reader.read_record(&mut raw).ok()?.then(|| tidy(line, &raw, separator))
    });
    all.filter(|record| !record.cells.is_empty())
}

fn tidy(line: usize, raw: &csv::StringRecord, separator: u8) -> Record {
    let unquoted = |cell: &str| {
        let cell = cell.trim();
        cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).trim().to_owned()
    };
    let cells: Vec<String> = match separator {
        b' ' => raw.iter().flat_map(|cell| cell.split('\t')).map(unquoted).collect(),
        _ => raw.iter().map(unquoted).collect(),
    };
    let mut record = Record::new(line, cells);
    if separator == b' ' {
        record.cells.retain(|cell| !cell.is_empty());
        // The space within a date separates no cells.
        record.cells.dedup_by(|time, day| {
            let is_date = time.contains(':')
                && !day.contains(':')
                && Spelled::parse(&format!("{day} {time}")).is_some();
            if is_date {
                *day += &format!(" {time}");
            }
            is_date
        });
    }
    record
}

/// The separator that turns most of the text into numbers, in rows of one length.
pub(super) fn detect_separator(text: &str) -> u8 {
    if is_column_with_commas(text) {
        return b'\t';
    }
    let score = |separator: u8| {
        let sample = Vec::from_iter(records(text, separator).take(SAMPLE_ROWS));
        let rows = data_rows(&sample);
        let width = most_common(rows.iter().map(|row| row.cells.len()));
        let cells = rows.iter().filter(|row| row.cells.len() == width).flat_map(|row| &row.cells);
        let digits: usize = cells.filter(|cell| is_value(cell) || is_temporal(cell)).map(String::len).sum();
        let is_even = rows.iter().rev().skip(1).take(rows.len() / 2).all(|row| row.cells.len() == width);
        // In `20 °C,5` the space is part of a cell.
        let joins_two = |cell: &String| {
            let ends = cell.trim_matches([',', ';']);
            !is_value(cell) && !is_temporal(cell) && ends.contains([',', ';'])
        };
        let cuts_cells = separator == b' ' && rows.iter().all(|row| row.cells.iter().any(joins_two));
        (width > 1).then_some((!cuts_cells, digits, is_even))
    };
    // The last of equals wins, and a single column counts as comma-separated.
    b" |\t;,".iter().copied().max_by_key(|&separator| score(separator)).unwrap_or(b',')
}

/// Whether commas stand inside the numbers of a single column, as the one name directly above them shows.
fn is_column_with_commas(text: &str) -> bool {
    let rows: Vec<Record> = records(text, b'\t').take(SAMPLE_ROWS).collect();
    let first = rows.iter().position(|row| row.numbers() > 0).unwrap_or(0);
    let is_name = |row: &Record| {
        row.line + 1 == rows[first].line && row.cells.len() == 1 && !row.cells[0].contains(',')
    };
    first > 0
        && is_name(&rows[first - 1])
        && rows[first..].iter().all(|row| row.cells.len() == 1 && row.numbers() == 1)
        && rows[first..].iter().any(|row| row.cells[0].contains(','))
}

/// The most frequent count, the largest among equals, or 0 if there is none.
pub(super) fn most_common(counts: impl Iterator<Item = usize>) -> usize {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    counts.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}
