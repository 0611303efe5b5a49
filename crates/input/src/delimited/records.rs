use super::SAMPLE_ROWS;
use crate::number::{Number, is_missing};

/// A row that is not blank. Its cells are trimmed, and the last one is not empty.
pub(super) struct Record {
    pub line: usize,
    pub cells: Vec<String>,
    /// Whether `#` or `%` opened the line. NumPy and COMSOL write the header that way.
    pub is_comment: bool,
}

impl Record {
    /// The cells that hold a number or a word for a missing one.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_value(cell)).count()
    }
}

pub(super) fn is_value(cell: &str) -> bool {
    !cell.is_empty() && (is_missing(cell) || Number::parse(cell).is_some())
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
    let mut cells: Vec<String> = match separator {
        b' ' => raw.iter().flat_map(|cell| cell.split('\t')).map(unquoted).collect(),
        _ => raw.iter().map(unquoted).collect(),
    };
    // A spreadsheet's `#N/A`, `#REF!` or `#NAME?` is a faulty value, and must not hide its row.
    let is_error_value = |cell: &str| {
        is_missing(cell)
            || (cell.ends_with(['!', '?']) && !cell.contains(|c: char| c.is_lowercase() || c == ' '))
    };
    let is_comment = cells.first().is_some_and(|cell| cell.starts_with(['#', '%']) && !is_error_value(cell));
    if is_comment {
        cells[0] = cells[0].trim_start_matches(['#', '%', ' ']).to_owned();
    }
    if separator == b' ' {
        cells.retain(|cell| !cell.is_empty());
    }
    while cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    Record { line, cells, is_comment }
}

/// The separator that turns most of the text into numbers, in rows of one length.
pub(super) fn detect_separator(text: &str) -> u8 {
    let score = |separator: u8| {
        let rows = records(text, separator).take(SAMPLE_ROWS);
        let rows: Vec<Record> = rows.filter(|row| !row.is_comment && row.numbers() > 0).collect();
        let width = most_common(rows.iter().map(|row| row.cells.len()));
        let cells = rows.iter().filter(|row| row.cells.len() == width).flat_map(|row| &row.cells);
        let digits: usize = cells.filter(|cell| is_value(cell)).map(String::len).sum();
        let is_even = rows.iter().rev().skip(1).take(rows.len() / 2).all(|row| row.cells.len() == width);
        (width > 1).then_some((digits, is_even))
    };
    // The last of equals wins, and a single column counts as comma-separated.
    b" |\t;,".iter().copied().max_by_key(|&separator| score(separator)).unwrap_or(b',')
}

/// The most frequent count, the largest among equals, or 0 if there is none.
pub(super) fn most_common(counts: impl Iterator<Item = usize>) -> usize {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    counts.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}
