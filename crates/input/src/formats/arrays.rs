//! The variables of a MATLAB or NumPy file, as matrices or as a table.

use mipdeco_core::{Error, Result, Sparse};

use crate::column::Column;
use crate::layout::Layout;
use crate::limits::{check_shape, check_size};
use crate::sheet::{Sheet, listed_words};
use crate::text::excerpt;

/// A vector is a single column.
pub(crate) enum Array {
    /// Column after column.
    Dense {
        shape: (usize, usize),
        values: Vec<f64>,
    },
    Sparse(Sparse),
    /// A vector of dates or durations.
    Times(Column),
}

impl Array {
    /// From entries in any order, which add up where they repeat.
    pub fn sparse(
        origin: &str,
        shape: (usize, usize),
        [rows, columns]: [Vec<usize>; 2],
        values: Vec<f64>,
    ) -> Result<Self> {
        check_shape(origin, shape, values.len())?;
        let fits =
            |indices: &[usize], size| indices.len() == values.len() && indices.iter().all(|&at| at < size);
        if !fits(&rows, shape.0) || !fits(&columns, shape.1) {
            return Err(super::guard::damaged(origin, "a sparse matrix's indices do not fit it"));
        }
        Ok(Self::Sparse(sprs::TriMat::from_triplets(shape, rows, columns, values).to_csr()))
    }

    fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense { shape, .. } => *shape,
            Self::Sparse(matrix) => matrix.shape(),
            Self::Times(column) => (column.len(), 1),
        }
    }

    pub fn into_matrix(self, origin: &str) -> Result<Sparse> {
        match self {
            Self::Sparse(matrix) => Ok(matrix),
            Self::Dense { shape, values } => {
                let mut entries = sprs::TriMat::new(shape);
                let nonzero = values.into_iter().enumerate().filter(|(_, value)| *value != 0.0);
                nonzero.for_each(|(at, value)| entries.add_triplet(at % shape.0, at / shape.0, value));
                Ok(entries.to_csr())
            }
            Self::Times(_) => Err(only_times(origin)),
        }
    }

    fn into_dense(self, origin: &str) -> Result<Vec<f64>> {
        let (rows, columns) = self.shape();
        check_size(origin, rows, columns)?;
        match self {
            Self::Dense { values, .. } => Ok(values),
            Self::Sparse(matrix) => {
                let mut values = vec![0.0; rows * columns];
                matrix.iter().for_each(|(&value, (row, column))| values[column * rows + row] = value);
                Ok(values)
            }
            Self::Times(_) => Err(only_times(origin)),
        }
    }

    fn into_column(self, origin: &str) -> Result<Column> {
        match self {
            Self::Times(column) => Ok(column),
            numbers => numbers.into_dense(origin).map(Column::of_numbers),
        }
    }

    /// A table without a header.
    pub fn into_sheet(self, origin: &str) -> Result<Sheet> {
        const MOST_COLUMNS: usize = 1 << 14;
        if self.shape().1 > MOST_COLUMNS {
            let fault = format!("as a table, the array has more than the limit of {MOST_COLUMNS} columns");
            return Err(Error::input(origin, fault, "transpose it, or check that it is the right one"));
        }
        let rows = self.shape().0;
        let values = self.into_dense(origin)?;
        let columns = values.chunks(rows).map(|values| Column::of_numbers(values.to_vec()));
        Sheet::new(origin, Vec::new(), columns.collect(), Layout::Other)
    }
}

fn only_times(origin: &str) -> Error {
    let remedy = "save them beside their values, as with numpy.savez(file, time=…, value=…)";
    Error::input(origin, "the array holds dates or durations, and no numbers", remedy)
}

/// Takes the place for messages.
type Decoder = Box<dyn Fn(&str) -> Result<Array>>;

/// It is decoded when it is asked for, so one that nobody needs may hold anything.
pub(crate) struct Variable {
    /// Empty in a file that has room for one array alone.
    pub name: String,
    pub decode: Decoder,
}

impl Variable {
    pub fn place(&self, origin: &str) -> String {
        if self.name.is_empty() {
            origin.to_owned()
        } else {
            format!("{origin}, variable `{}`", excerpt(&self.name))
        }
    }
}

/// The variable that the user has `named`, or else the only one.
pub(crate) fn choose<'a>(
    origin: &str,
    variables: &'a [Variable],
    named: Option<&str>,
) -> Result<&'a Variable> {
    let found = match (named, variables) {
        (None, [only]) => Some(only),
        _ => variables.iter().find(|variable| Some(&*variable.name) == named),
    };
    found.ok_or_else(|| {
        let names = Vec::from_iter(variables.iter().map(|variable| &*variable.name)).join(", ");
        let fault = match named {
            _ if variables.is_empty() => "the file has no variables".to_owned(),
            Some(_) if names.is_empty() => "the file has one array, and that has no name".to_owned(),
            Some(name) => format!("there is no variable `{}`, only {}", excerpt(name), excerpt(&names)),
            None => format!("it is not clear which of the variables {} is meant", excerpt(&names)),
        };
        let remedy = "name the `variable`, as in { file = \"…\", variable = \"A\" } or --variable A";
        Error::input(
            origin,
            fault,
            if names.is_empty() { "check the file, and name no `variable`" } else { remedy },
        )
    })
}

/// Several vectors of one length are a table's columns. Single numbers and text may stand beside them, and so may
/// any other array once a vector is `wanted` by name.
pub(crate) fn as_columns(origin: &str, variables: &[Variable], wanted: &[&str]) -> Option<Sheet> {
    let shapes = Vec::from_iter(variables.iter().map(|it| Some((it.decode)(origin).ok()?.shape())));
    let entries = |at: usize| shapes[at].map(|(rows, columns)| rows.saturating_mul(columns));
    let is_wanted = |&at: &usize| wanted.iter().any(|name| name.eq_ignore_ascii_case(&variables[at].name));
    let named = (0..variables.len()).find(is_wanted);
    let length = named.map_or_else(|| (0..variables.len()).filter_map(entries).max(), entries)?;
    let is_column = |&at: &usize| shapes[at] == Some((length, 1)) || shapes[at] == Some((1, length));
    let (columns, others): (Vec<usize>, Vec<usize>) = (0..variables.len()).partition(is_column);
    let is_aside = |&at: &usize| entries(at).map_or(length > 1, |count| count == 1);
    if columns.len() < 2 || named.is_none() && !others.iter().all(is_aside) {
        return None;
    }
    check_size(origin, length, columns.len()).ok()?;
    let names = |chosen: &[usize]| Vec::from_iter(chosen.iter().map(|&at| variables[at].name.clone()));
    let cells = columns.iter().map(|&at| (variables[at].decode)(origin)?.into_column(origin));
    let cells = cells.collect::<Result<_>>().ok()?;
    let mut sheet = Sheet::new(origin, vec![names(&columns)], cells, Layout::Other).ok()?;
    if !others.is_empty() {
        sheet.remarks.push(format!(
            "left out what is no vector of {length} numbers: {}",
            listed_words(&names(&others))
        ));
    }
    Some(sheet)
}

/// The shape of a dense array with these sides, of which any beyond the second must be 1.
pub(crate) fn dense_shape(place: &str, sides: &[usize]) -> Result<(usize, usize)> {
    if sides.iter().skip(2).any(|&side| side != 1) {
        let fault = format!("the array has {} dimensions", sides.len());
        return Err(Error::input(place, fault, "save a matrix or a vector"));
    }
    let [rows, columns] = [0, 1].map(|axis| sides.get(axis).copied().unwrap_or(1));
    check_shape(place, (rows, columns), rows.saturating_mul(columns)).map(|()| (rows, columns))
}

/// For each entry of a compressed matrix, the row or column that holds it. `starts` has where each begins.
pub(crate) fn expand(starts: &[usize], entries: usize) -> Option<Vec<usize>> {
    (starts.is_sorted() && starts.first() == Some(&0) && *starts.last()? <= entries).then_some(())?;
    Some(
        starts
            .windows(2)
            .enumerate()
            .flat_map(|(at, span)| std::iter::repeat_n(at, span[1] - span[0]))
            .collect(),
    )
}

/// Any value that is no index becomes one that fits no matrix.
pub(crate) fn indices(values: Vec<f64>) -> Vec<usize> {
    values
        .into_iter()
        .map(|it| if it >= 0.0 && it.fract() == 0.0 { it as usize } else { usize::MAX })
        .collect()
}
