use std::io::Read;
use std::path::Path;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use mipdeco_core::{Error, Result, Sparse};
use serde::{Serialize, Serializer};

use crate::formats::arrays::{self, Array, Variable};
use crate::formats::gmsh::{self, MeshFile};
use crate::formats::guard::Unpacker;
use crate::formats::{arrow, delimited, matlab, matrix_market, numpy, workbook};
use crate::limits::MAX_FILE_BYTES;
use crate::roles::Directions;
use crate::sheet::Sheet;
use crate::text::{Text, excerpt};

/// A file's contents, with the name that messages use. Clones share the contents.
/// The format is told from the contents, never from the extension.
#[derive(Clone, Debug, PartialEq)]
pub struct InputFile {
    name: String,
    bytes: Bytes,
    is_stream: bool,
    /// The variable or the sheet that is meant.
    part: Option<String>,
}

/// In a fingerprint, a file stands for its contents.
impl Serialize for InputFile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let hash = blake3::hash(&self.bytes).to_hex();
        serializer.serialize_str(&format!("{hash}{}", self.part.as_deref().unwrap_or_default()))
    }
}

/// What is in a file, once that is unpacked.
enum Contents {
    Stream(Bytes),
    Parquet(Bytes),
    Workbook(Bytes),
    Variables(Vec<Variable>),
    Text(Bytes),
}

impl InputFile {
    /// From contents in memory. `name` stands for the file in messages.
    pub fn new(name: impl Into<String>, bytes: Vec<u8>) -> Self {
        Self { name: name.into(), bytes: bytes.into(), is_stream: false, part: None }
    }

    /// A table or a matrix that was never a file, as [`mipdeco_table::stream`] has it.
    pub fn stream(name: impl Into<String>, bytes: Vec<u8>) -> Self {
        Self { is_stream: true, ..Self::new(name, bytes) }
    }

    /// Reads a whole file or pipe into memory.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is past the limit on the size of all input files.
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_at_most(path, MAX_FILE_BYTES)
    }

    /// Refuses a file of more than `limit` bytes.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is larger.
    pub fn read_at_most(path: &Path, limit: u64) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |cause| Error::input(&name, format!("cannot be read: {cause}"), "check the path");
        let too_large = || {
            let fault = format!("the file is larger than the limit of {} MiB", limit >> 20);
            Error::input(&name, fault, "reduce its size, or check that it is the right file")
        };
        let file = std::fs::File::open(path).map_err(unreadable)?;
        if file.metadata().map_err(unreadable)?.len() > limit {
            return Err(too_large());
        }
        // A pipe does not know its length.
        let mut bytes = Vec::new();
        file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(Self::new(name, bytes)) }
    }

    /// Stands for one variable of a MATLAB or NumPy file, or for one sheet of a workbook.
    pub fn with_part(self, part: Option<String>) -> Self {
        Self { part, ..self }
    }

    /// The sheet or the variable that has been chosen, if one has.
    pub fn part(&self) -> Option<&str> {
        self.part.as_deref()
    }

    /// What messages call it: its path, if it was read from one.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its contents as they were read, not unpacked.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Its contents, decoded from the encoding that they show.
    ///
    /// # Errors
    ///
    /// If they are no text.
    pub fn text(&self) -> Result<Text> {
        Text::decode(&self.name, &self.bytes)
    }

    /// Whether its first bytes are those of gzip. Its name does not count.
    pub fn is_gzipped(&self) -> bool {
        self.bytes.starts_with(b"\x1F\x8B")
    }

    fn contents(&self) -> Result<Contents> {
        let origin = &*self.name;
        let mut bytes = self.bytes.clone();
        if self.is_gzipped() {
            bytes = Unpacker::new(origin).unpack(MultiGzDecoder::new(&*bytes))?;
        }
        let contents = match &*bytes {
            _ if self.is_stream => Contents::Stream(bytes),
            [b'P', b'A', b'R', b'1', ..] => Contents::Parquet(bytes),
            [b'P', b'K', 3, 4, ..] => {
                let members = Unpacker::new(origin).unzip(&bytes)?;
                if members.iter().any(|(name, _)| workbook::is_workbook(name)) {
                    Contents::Workbook(bytes)
                } else if members.iter().any(|(name, _)| name.ends_with(".npy")) {
                    Contents::Variables(numpy::variables(members))
                } else {
                    let fault = "this zip archive is neither an .xlsx workbook nor an .npz file";
                    return Err(Error::input(origin, fault, "unpack it, or save the spreadsheet as .xlsx"));
                }
            }
            all if all.starts_with(numpy::MAGIC) => Contents::Variables(vec![numpy::variable("", bytes)]),
            all if matlab::has_header(all) => Contents::Variables(matlab::variables(origin, &bytes)?),
            _ => Contents::Text(bytes),
        };
        match (&self.part, &contents) {
            (Some(part), Contents::Stream(_) | Contents::Parquet(_) | Contents::Text(_)) => {
                let fault =
                    format!("the file has no variables or sheets, so `{}` means nothing", excerpt(part));
                Err(Error::input(origin, fault, "leave that out, or name a `column`"))
            }
            _ => Ok(contents),
        }
    }

    /// The names in a MATLAB or NumPy file.
    ///
    /// # Errors
    ///
    /// If the file is damaged.
    pub fn variables(&self) -> Result<Vec<String>> {
        let Contents::Variables(variables) = self.contents()? else { return Ok(Vec::new()) };
        Ok(variables.into_iter().map(|variable| variable.name).filter(|name| !name.is_empty()).collect())
    }

    /// The array that is meant, with its place for messages.
    fn array(&self, variables: &[Variable]) -> Result<(Array, String)> {
        let variable = arrays::choose(&self.name, variables, self.part())?;
        let place = variable.place(&self.name);
        Ok(((variable.decode)(&place)?, place))
    }

    /// A matrix is a table without a header.
    ///
    /// # Errors
    ///
    /// If the file is damaged, too large or empty, or if it is ambiguous which part is meant or how it is written.
    pub fn table(&self) -> Result<Sheet> {
        self.table_with(&[])
    }

    /// The table that has the columns which the user names, with the rows that the user selects.
    ///
    /// # Errors
    ///
    /// As [`Self::table`], and if no row is selected.
    pub fn table_for(&self, directions: &Directions) -> Result<Sheet> {
        let named = directions.columns.iter().chain(&directions.time_column);
        let mut table = self.table_with(&Vec::from_iter(named.map(String::as_str)))?;
        for (name, label) in directions.selection.iter().flatten() {
            let column = table.named(name)?;
            table = table.rows_with(column, label)?;
        }
        Ok(table)
    }

    fn table_with(&self, wanted: &[&str]) -> Result<Sheet> {
        let origin = &self.name;
        let of_matrix = |matrix: Result<Sparse>| Array::Sparse(matrix?).into_sheet(origin);
        match self.contents()? {
            Contents::Stream(bytes) => {
                arrow::matrix(origin, &bytes).map_or_else(|| arrow::stream_sheet(origin, &bytes), of_matrix)
            }
            Contents::Parquet(bytes) => arrow::parquet_sheet(origin, bytes),
            Contents::Workbook(bytes) => workbook::read(origin, &bytes, self.part()),
            Contents::Variables(variables) => {
                match self.part.is_none().then(|| arrays::as_columns(origin, &variables, wanted)).flatten() {
                    Some(sheet) => Ok(sheet),
                    None => self.array(&variables).and_then(|(array, place)| array.into_sheet(&place)),
                }
            }
            Contents::Text(bytes) => match Text::decode(origin, &bytes)? {
                text if matrix_market::has_banner(&text) => of_matrix(matrix_market::read(origin, &text)),
                text => delimited::read(origin, &text, wanted),
            },
        }
    }

    /// Whether the file stands for one matrix, whose rows and columns have no names.
    pub fn is_matrix(&self) -> bool {
        match self.contents() {
            Ok(Contents::Stream(bytes)) => arrow::matrix(&self.name, &bytes).is_some(),
            Ok(Contents::Variables(variables)) => self.part.is_some() || variables.len() == 1,
            Ok(Contents::Text(bytes)) => {
                self.opening(&bytes).is_ok_and(|text| matrix_market::has_banner(&text))
            }
            _ => false,
        }
    }

    /// Its rows and columns. Of Matrix Market text, only the header is read.
    ///
    /// # Errors
    ///
    /// As [`Self::matrix`], but for faults in the part that is not read.
    pub fn matrix_shape(&self) -> Result<(usize, usize)> {
        let Contents::Text(bytes) = self.contents()? else { return Ok(self.matrix()?.shape()) };
        let shape = |text: Text| matrix_market::shape(&self.name, &text);
        self.opening(&bytes).and_then(shape).or_else(|_| Text::decode(&self.name, &bytes).and_then(shape))
    }

    /// The matrix in a Matrix Market, MATLAB or NumPy file, or in an array from Python.
    ///
    /// # Errors
    ///
    /// If the file is a table, is damaged or too large, or if it is not clear which variable is meant.
    pub fn matrix(&self) -> Result<Sparse> {
        let remedy = "give a matrix as .mtx, .mat, .npy or .npz, or from Python as an array";
        let no_matrix = || Err(Error::input(&self.name, "this is a table, and no matrix", remedy));
        match self.contents()? {
            Contents::Stream(bytes) => arrow::matrix(&self.name, &bytes).unwrap_or_else(no_matrix),
            Contents::Variables(variables) => {
                self.array(&variables).and_then(|(array, place)| array.into_matrix(&place))
            }
            Contents::Text(bytes) => matrix_market::read(&self.name, &Text::decode(&self.name, &bytes)?),
            Contents::Parquet(_) | Contents::Workbook(_) => no_matrix(),
        }
    }

    /// The mesh in a Gmsh file of format 2.2 or 4.1, text or binary.
    ///
    /// # Errors
    ///
    /// If the file is of another kind or is damaged, or has elements that are not supported.
    pub fn mesh(&self) -> Result<MeshFile> {
        match self.contents()? {
            // Gmsh's own files may hold bytes that are no text. Only an editor starts one otherwise.
            Contents::Text(bytes) if bytes.starts_with(b"$Me") => gmsh::read(&self.name, &bytes),
            Contents::Text(bytes) => match Text::decode(&self.name, &bytes) {
                Ok(text) => gmsh::read(&self.name, text.content.as_bytes()),
                Err(_) => Err(gmsh::other_format(&self.name, &bytes)),
            },
            _ => Err(gmsh::other_format(&self.name, &[])),
        }
    }

    /// The first whole lines, which spares a large file from being decoded for its header.
    fn opening(&self, bytes: &[u8]) -> Result<Text> {
        let length = bytes.len().min(1 << 16);
        let mut text = Text::decode(&self.name, &bytes[..length])?;
        if length < bytes.len() {
            text.content.truncate(text.content.rfind('\n').unwrap_or(0));
        }
        Ok(text)
    }
}
