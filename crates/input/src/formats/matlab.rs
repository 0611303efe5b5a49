//! MATLAB's MAT-file of level 5, as `save` and `scipy.io.savemat` write it. The crates for it either skip sparse
//! matrices or unpack without a limit.
//!
//! After a header of 128 bytes come elements, each a type, a length and that many bytes. A variable is an element that
//! holds others: its class, its sides, its name, and then its numbers or fields.

use bytes::Bytes;
use flate2::read::ZlibDecoder;
use mipdeco_core::{Error, Result};

use super::arrays::{Array, Variable, dense_shape, expand, indices};
use super::guard::{Unpacker, damaged};

const HEADER_BYTES: usize = 128;
const COMPRESSED_TYPE: u32 = 15;
const STRUCT_CLASS: u32 = 2;
const SPARSE_CLASS: u32 = 5;
const NUMBER_CLASSES: std::ops::RangeInclusive<u32> = 6..=15;
const OBJECT_CLASS: u32 = 17;
const COMPLEX_FLAG: u32 = 1 << 11;
const LOGICAL_FLAG: u32 = 1 << 9;
/// Fields of structs are named as in `model.A`, down to this depth.
const MOST_DEPTH: usize = 4;
const MOST_VARIABLES: usize = 1 << 16;

pub(crate) fn has_header(bytes: &[u8]) -> bool {
    matches!(bytes.get(HEADER_BYTES - 4..HEADER_BYTES), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

pub(crate) fn variables(origin: &str, bytes: &Bytes) -> Result<Vec<Variable>> {
    if bytes[HEADER_BYTES - 4..HEADER_BYTES].contains(&2) {
        let remedy = "save it again in MATLAB with save('model.mat', 'A', 'B', '-v7')";
        return Err(Error::input(origin, "this MAT-file has version 7.3, which is not read", remedy));
    }
    let mut elements =
        Elements { rest: bytes.slice(HEADER_BYTES..), is_big_endian: bytes[HEADER_BYTES - 1] == b'I' };
    let mut unpacker = Unpacker::new(origin);
    let mut variables = Vec::new();
    let broken = || damaged(origin, "a variable is incomplete");
    while !elements.rest.is_empty() {
        let (kind, mut contents) = elements.next().ok_or_else(broken)?;
        if kind == COMPRESSED_TYPE {
            contents =
                elements.within(unpacker.unpack(ZlibDecoder::new(&*contents))?).next().ok_or_else(broken)?.1;
        }
        list(elements.within(contents), &[], &mut variables).ok_or_else(broken)?;
    }
    Ok(variables)
}

/// Adds a variable, or a struct's fields. `path` has the names that lead to a field.
fn list(mut elements: Elements, path: &[&str], variables: &mut Vec<Variable>) -> Option<()> {
    if elements.rest.is_empty() {
        return Some(());
    }
    let flags = *elements.numbers()?.first()? as u32;
    let sides = if flags & 0xFF == OBJECT_CLASS { Vec::new() } else { indices(elements.numbers()?) };
    let own_name = text(&elements.next()?.1);
    let path = if path.is_empty() { &[&*own_name] } else { path };
    if flags & 0xFF == STRUCT_CLASS && sides == [1, 1] && path.len() < MOST_DEPTH {
        let room = (*elements.numbers()?.first()? as usize).max(1);
        return elements.next()?.1.chunks(room).map(text).try_for_each(|field| {
            let contents = elements.next()?.1;
            list(elements.within(contents), &[path, &[&field]].concat(), variables)
        });
    }
    // MATLAB keeps the insides of objects in a variable without a name.
    if path != [""] {
        let decode = Box::new(move |place: &str| decode(place, flags, &sides, elements.clone()));
        variables.push(Variable { name: path.join("."), decode });
    }
    (variables.len() <= MOST_VARIABLES).then_some(())
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&bytes[..bytes.len().min(64)]).split('\0').next().unwrap_or_default().to_owned()
}

fn decode(place: &str, flags: u32, sides: &[usize], mut elements: Elements) -> Result<Array> {
    let broken = || damaged(place, "the numbers do not fit the matrix");
    // Octave gives a sparse logical matrix the class of a dense one, and only its three parts show what it is.
    let mut parts = elements.clone();
    let is_sparse_logical = flags & LOGICAL_FLAG != 0 && (0..3).all(|_| parts.next().is_some());
    match if is_sparse_logical { SPARSE_CLASS } else { flags & 0xFF } {
        _ if flags & COMPLEX_FLAG != 0 => {
            Err(Error::input(place, "the numbers are complex", "save real ones"))
        }
        SPARSE_CLASS => {
            let &[rows, columns] = sides else { return Err(broken()) };
            let (entries, values) = sparse_entries(flags, &mut elements).ok_or_else(broken)?;
            Array::sparse(place, (rows, columns), entries, values)
        }
        class if NUMBER_CLASSES.contains(&class) => {
            let shape = dense_shape(place, sides)?;
            let values = elements.numbers().filter(|values| values.len() == shape.0 * shape.1);
            Ok(Array::Dense { shape, values: values.ok_or_else(broken)? })
        }
        _ => {
            let remedy = "save plain matrices; [A, B, C] = ssdata(sys) gives those of a state-space object";
            Err(Error::input(place, "this is text, a cell array or an object, and no matrix", remedy))
        }
    }
}

/// The file has each entry's row, where each column starts, and the values. There may be spare room after them.
fn sparse_entries(flags: u32, elements: &mut Elements) -> Option<([Vec<usize>; 2], Vec<f64>)> {
    let mut rows = indices(elements.numbers()?);
    let columns = expand(&indices(elements.numbers()?), rows.len())?;
    // MATLAB writes logical values as bytes, whatever type it declares.
    let mut values = if flags & LOGICAL_FLAG == 0 {
        elements.numbers()?
    } else {
        let bytes = elements.next()?.1;
        let width = (bytes.len() / columns.len().max(1)).clamp(1, 8);
        let is_bytes = bytes.len() <= rows.len();
        let each = bytes.chunks(if is_bytes { 1 } else { width });
        each.take(columns.len()).map(|value| f64::from(value.iter().any(|&byte| byte != 0))).collect()
    };
    rows.truncate(columns.len());
    values.truncate(columns.len());
    Some(([rows, columns], values))
}

#[derive(Clone)]
struct Elements {
    rest: Bytes,
    is_big_endian: bool,
}

impl Elements {
    fn within(&self, rest: Bytes) -> Self {
        Self { rest, ..*self }
    }

    fn word(&self, at: usize) -> Option<u32> {
        let bytes = self.rest.get(at..at + 4)?.try_into().ok()?;
        Some(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// An element's type and contents. Up to four bytes share eight with their type and length.
    fn next(&mut self) -> Option<(u32, Bytes)> {
        let first = self.word(0)?;
        let (kind, start, length) =
            if first >> 16 == 0 { (first, 8, self.word(4)?) } else { (first & 0xFFFF, 4, first >> 16) };
        let end = start + length as usize;
        let contents = self.rest.get(start..end).is_some().then(|| self.rest.slice(start..end))?;
        let padded = if kind == COMPRESSED_TYPE { end } else { end.next_multiple_of(8) };
        self.rest = self.rest.slice(padded.min(self.rest.len())..);
        Some((kind, contents))
    }

    /// The next element's numbers. MATLAB stores them in the narrowest type that holds them.
    fn numbers(&mut self) -> Option<Vec<f64>> {
        let (kind, bytes) = self.next()?;
        macro_rules! read {
            ($type:ty) => {{
                let convert =
                    if self.is_big_endian { <$type>::from_be_bytes } else { <$type>::from_le_bytes };
                let values = bytes.as_chunks().0;
                crate::limits::check_size("", values.len(), 1).ok()?;
                values.iter().map(|&value| convert(value) as f64).collect()
            }};
        }
        Some(match kind {
            1 => read!(i8),
            2 => read!(u8),
            3 => read!(i16),
            4 => read!(u16),
            5 => read!(i32),
            6 => read!(u32),
            7 => read!(f32),
            9 => read!(f64),
            12 => read!(i64),
            13 => read!(u64),
            _ => return None,
        })
    }
}
