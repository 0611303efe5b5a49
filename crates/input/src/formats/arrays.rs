//! The variables of a MATLAB or NumPy file, as matrices or as a table.

use mipdeco_core::{Error, Result, Sparse};

use crate::column::Column;
use crate::layout::Layout;
use crate::limits::{check_shape, check_size};
use crate::sheet::Sheet;
use crate::text::excerpt;

/// A vector is a single column.
pub(crate) enum Array {
    /// Column after column.
    Dense {
        shape: (usize, usize),
        values: Vec<f64>,
    },
    Sparse(Sparse),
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
        }
    }

    pub fn into_matrix(self) -> Sparse {
        match self {
            Self::Sparse(matrix) => matrix,
            Self::Dense { shape, values } => {
                let mut entries = sprs::TriMat::new(shape);
                let nonzero = values.into_iter().enumerate().filter(|(_, value)| *value != 0.0);
                nonzero.for_each(|(at, value)| entries.add_triplet(at % shape.0, at / shape.0, value));
                entries.to_csr()
            }
        }
    }

    fn into_dense(self, origin: &str) -> Result<Vec<f64>> {
        let (rows, columns) = self.shape();
        check_size(origin, rows, columns)?;
        Ok(match self {
            Self::Dense { values, .. } => values,
            Self::Sparse(matrix) => {
                let mut values = vec![0.0; rows * columns];
                matrix.iter().for_each(|(&value, (row, column))| values[column * rows + row] = value);
                values
            }
        })
    }

    /// A table without a header.
    pub fn into_sheet(self, origin: &str) -> Result<Sheet> {
        const MOST_COLUMNS: usize = 1 << 14;
        if self.shape().1 > MOST_COLUMNS {
            let fault = format!("as a table, the array has more than the limit of {MOST_COLUMNS} columns");
            return Err(Error::input(origin, fault, "transpose it, or check that it is the right one"));
        }
        let (rows, values) = (self.shape().0, self.into_dense(origin)?);
        let columns = values.chunks(rows).map(|values| Column::of_numbers(values.to_vec()));
        Sheet::new(origin, Vec::new(), columns.collect(), Layout::Other)
    }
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

/// Several vectors of one length are a table's columns.
pub(crate) fn as_columns(origin: &str, variables: &[Variable]) -> Option<Sheet> {
    let vector = |variable: &Variable| {
        let array = (variable.decode)(origin).ok()?;
        let (rows, columns) = array.shape();
        (rows.min(columns) == 1).then_some(())?;
        check_size(origin, rows * columns, variables.len()).and_then(|()| array.into_dense(origin)).ok()
    };
    (variables.len() > 1).then_some(())?;
    let columns = variables.iter().map(|variable| vector(variable).map(Column::of_numbers));
    let names = variables.iter().map(|variable| variable.name.clone()).collect();
    Sheet::new(origin, vec![names], columns.collect::<Option<_>>()?, Layout::Other).ok()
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
