//! Matrix Market text. The reader in `sprs` takes neither the array format nor a limit on what a header claims.

use mipdeco_core::{Error, Result, Sparse};

use crate::limits::check_shape;
use crate::number::{Number, could_be_grouped};
use crate::text::{Text, at_line, excerpt};

const BANNER: &str = "%%MatrixMarket matrix coordinate real general";

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

struct Header {
    is_array: bool,
    /// Whether entries have no value, and count as 1.
    is_pattern: bool,
    symmetry: Symmetry,
    rows: usize,
    columns: usize,
    entries: usize,
}

#[derive(Clone, Copy)]
struct Line<'a> {
    origin: &'a str,
    number: usize,
    text: &'a str,
}

impl Line<'_> {
    fn error(&self, fault: impl Into<String>, remedy: impl Into<String>) -> Error {
        Error::input(at_line(self.origin, self.number), fault, remedy)
    }

    fn is_banner(&self) -> bool {
        self.text.starts_with('%')
            && self.text.trim_start_matches(['%', ' ']).to_lowercase().starts_with("matrixmarket")
    }

    /// The line's `N` numbers, which `meaning` describes.
    fn numbers<const N: usize>(&self, meaning: &str) -> Result<[f64; N]> {
        let malformed =
            || self.error(format!("`{}` is not {meaning}", excerpt(self.text)), "correct the line");
        let mut words = self.text.split([' ', '\t', ';']).filter(|word| !word.is_empty());
        let mut numbers = [0.0; N];
        for target in &mut numbers {
            let word = words.next().ok_or_else(malformed)?;
            let number = Number::parse(word).ok_or_else(malformed)?;
            if !number.value.is_finite() {
                return Err(self.error(format!("`{}` is not finite", excerpt(word)), "write a finite number"));
            }
            if number.mark == Some(',') && could_be_grouped(word) {
                let fault =
                    format!("the comma in `{word}` is ambiguous: it could mark decimals or thousands");
                return Err(self.error(fault, "use decimal points and no thousands separators"));
            }
            *target = number.value;
        }
        if words.next().is_some() { Err(malformed()) } else { Ok(numbers) }
    }

    fn counts<const N: usize>(&self, meaning: &str) -> Result<[usize; N]> {
        let numbers = self.numbers::<N>(meaning)?;
        if numbers.iter().any(|number| *number < 0.0 || number.fract() != 0.0) {
            return Err(
                self.error(format!("`{}` is not {meaning}", excerpt(self.text)), "write whole numbers")
            );
        }
        Ok(numbers.map(|number| number as usize))
    }
}

fn lines<'a>(origin: &'a str, text: &'a Text) -> impl Iterator<Item = Line<'a>> {
    let all =
        text.content.lines().zip(1..).map(move |(text, number)| Line { origin, number, text: text.trim() });
    all.filter(|line| !line.text.is_empty())
}

pub(crate) fn has_banner(text: &Text) -> bool {
    lines("", text).take(10).any(|line| line.is_banner())
}

pub(crate) fn shape(origin: &str, text: &Text) -> Result<(usize, usize)> {
    open(origin, text).map(|(header, _)| (header.rows, header.columns))
}

/// The header, and the lines of entries.
fn open<'a>(origin: &'a str, text: &'a Text) -> Result<(Header, impl Iterator<Item = Line<'a>>)> {
    let mut lines = lines(origin, text);
    let banner = lines.by_ref().take(10).find(Line::is_banner).ok_or_else(|| {
        let remedy =
            format!("write it with scipy.io.mmwrite, numpy.save or save -v7, or begin it with `{BANNER}`");
        Error::input(at_line(origin, 1), "this is not a Matrix Market file: the banner is missing", remedy)
    })?;
    let (is_array, is_pattern, symmetry) = read_banner(banner)?;
    let mut lines = lines.filter(|line| !line.text.starts_with('%'));
    let sizes =
        lines.next().ok_or_else(|| banner.error("no line of sizes follows", "write the file again"))?;
    let [rows, columns, entries] = if is_array {
        let [rows, columns] = sizes.counts("the numbers of rows and columns")?;
        let entries = match symmetry {
            Symmetry::General => rows.saturating_mul(columns),
            Symmetry::Symmetric => rows.saturating_mul(rows.saturating_add(1)) / 2,
            Symmetry::Skew => rows.saturating_mul(rows.saturating_sub(1)) / 2,
        };
        [rows, columns, entries]
    } else {
        sizes.counts("the numbers of rows, columns and entries")?
    };
    check_shape(&at_line(origin, sizes.number), (rows, columns), entries)?;
    if symmetry != Symmetry::General && rows != columns {
        let fault = format!("the size {rows} × {columns} is not square, as a symmetric matrix must be");
        return Err(sizes.error(fault, "correct the sizes or the banner"));
    }
    Ok((Header { is_array, is_pattern, symmetry, rows, columns, entries }, lines))
}

fn read_banner(line: Line) -> Result<(bool, bool, Symmetry)> {
    let lower = line.text.trim_start_matches(['%', ' ']).to_lowercase();
    let unsupported = |word: &str, known: &str| {
        line.error(format!("`{}` is not supported in the banner", excerpt(word)), format!("use {known}"))
    };
    let [_, "matrix", format, field, symmetry] = lower.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(unsupported(line.text, &format!("a banner such as `{BANNER}`")));
    };
    let is_pattern = (field, format) == ("pattern", "coordinate");
    if !is_pattern && !["real", "double", "integer", "unsigned-integer"].contains(&field) {
        return Err(unsupported(field, "`real` or `integer` values, or a `pattern` of coordinates"));
    }
    if !["coordinate", "array"].contains(&format) {
        return Err(unsupported(format, "`coordinate` or `array`"));
    }
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" | "hermitian" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        other => return Err(unsupported(other, "`general`, `symmetric` or `skew-symmetric`")),
    };
    Ok((format == "array", is_pattern, symmetry))
}

impl Header {
    /// The places of an array's values: column by column, and of a symmetric matrix the lower triangle alone.
    fn array_places(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.columns).flat_map(move |column| {
            let first = match self.symmetry {
                Symmetry::General => 0,
                Symmetry::Symmetric => column,
                Symmetry::Skew => column + 1,
            };
            (first..self.rows).map(move |row| (row, column))
        })
    }

    fn coordinate_entry(&self, line: Line) -> Result<((usize, usize), f64)> {
        let [row, column, value] = if self.is_pattern {
            line.numbers("a row and a column").map(|[row, column]| [row, column, 1.0])?
        } else {
            line.numbers("a row, a column and a value")?
        };
        let is_index = |index: f64, size: usize| index.fract() == 0.0 && (1.0..=size as f64).contains(&index);
        if !is_index(row, self.rows) || !is_index(column, self.columns) {
            let fault =
                format!("entry ({row}, {column}) lies outside the {} × {} matrix", self.rows, self.columns);
            return Err(line.error(fault, "count rows and columns from 1, and check the line of sizes"));
        }
        Ok(((row as usize - 1, column as usize - 1), value))
    }
}

/// Repeated entries add up, as in finite-element assembly.
pub(crate) fn read(origin: &str, text: &Text) -> Result<Sparse> {
    let (header, lines) = open(origin, text)?;
    let mut triplets = sprs::TriMat::new((header.rows, header.columns));
    let mut places = header.array_places();
    let mut count = 0;
    let mut is_lower = None;
    for line in lines {
        count += 1;
        if count > header.entries {
            let fault =
                format!("there are more entries than the {} that the header declares", header.entries);
            return Err(line.error(fault, "correct the line of sizes or the banner"));
        }
        let ((row, column), value) = match header.is_array.then(|| places.next()).flatten() {
            Some(place) => (place, line.numbers::<1>("one value")?[0]),
            None => header.coordinate_entry(line)?,
        };
        if value == 0.0 {
            continue;
        }
        triplets.add_triplet(row, column, value);
        if header.symmetry != Symmetry::General && row != column {
            if *is_lower.get_or_insert(row > column) != (row > column) {
                let fault = "the banner declares a symmetry, but both triangles have entries";
                return Err(line.error(fault, "list one triangle, or write `general` in the banner"));
            }
            triplets.add_triplet(column, row, if header.symmetry == Symmetry::Skew { -value } else { value });
        }
    }
    if count < header.entries {
        let fault =
            format!("the file ends after {count} of the {} entries that its header declares", header.entries);
        return Err(Error::input(origin, fault, "it is probably cut short: write it again"));
    }
    Ok(triplets.to_csr())
}
