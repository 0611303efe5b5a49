//! MATLAB's and NumPy's files, and packed ones. `samples/write.py` makes the samples.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use mipdeco_core::Result;

use crate::{assert_refused, file};

pub const PLAIN_MAT: &[u8] = include_bytes!("samples/plain.mat");
pub const COMPRESSED_MAT: &[u8] = include_bytes!("samples/compressed.mat");
pub const NPY: &[u8] = include_bytes!("samples/dense.npy");
pub const NPZ: &[u8] = include_bytes!("samples/sparse.npz");
pub const XLSX: &[u8] = include_bytes!("samples/book.xlsx");
const MATRIX: [f64; 6] = [1.5, 0.0, -2.0, 0.0, 3.0, 0.0];

fn entries(bytes: &[u8], variable: Option<&str>) -> Result<Vec<f64>> {
    Ok(file(bytes).with_part(variable.map(str::to_owned)).matrix()?.to_dense().iter().copied().collect())
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zipped(members: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let stored =
            zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn every_format_gives_the_matrix() {
    for bytes in [PLAIN_MAT, COMPRESSED_MAT] {
        for variable in ["D", "S", "model.A"] {
            assert_eq!(entries(bytes, Some(variable)).unwrap(), MATRIX);
        }
        assert_refused(entries(bytes, None), "which of the variables D, S, model.A, title");
        assert_refused(entries(bytes, Some("title")), "variable `title`: this is text");
        assert_refused(entries(bytes, Some("A")), "there is no variable `A`");
    }
    let market = b"%%MatrixMarket matrix array real general\n2 3\n1.5\n0\n0\n3\n-2\n0\n";
    for bytes in [NPY, NPZ, &gzipped(NPY), &gzipped(market)] {
        assert_eq!(entries(bytes, None).unwrap(), MATRIX);
    }
    assert_refused(entries(market, Some("A")), "no variables or sheets");
}

/// MATLAB does what SciPy does not: it stores whole doubles as bytes, and can write either byte order.
#[test]
fn narrow_numbers_in_the_other_byte_order_are_read() {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<u8>>();
    let header = [&[b' '; 124][..], &[1, 0], b"MI"].concat();
    let variable =
        words(&[14, 48, 6, 8, 6, 0, 5, 8, 1, 3, 0x0001_0001, 0x4100_0000, 0x0003_0002, 0x0102_0300]);
    assert_eq!(entries(&[header, variable].concat(), Some("A")).unwrap(), [1.0, 2.0, 3.0]);
}

#[test]
fn version_7_3_is_refused_with_how_to_save() {
    assert_refused(entries(&[&[b' '; 124][..], &[0, 2], b"IM", &[0; 400]].concat(), None), "'-v7'");
}

#[test]
fn size_limits_hold_after_decompression() {
    let megabyte = vec![0; 1 << 20];
    assert_refused(file(gzipped(&megabyte).repeat(257)).table(), "unpacked, the file is larger");

    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&[&[14, 0, 0, 0, 0, 0, 0, 0], &*megabyte].concat()).unwrap();
    let packed = encoder.finish().unwrap();
    let element = [&15_u32.to_le_bytes()[..], &(packed.len() as u32).to_le_bytes(), &packed].concat();
    assert_refused(
        file([&PLAIN_MAT[..128], &element.repeat(257)].concat()).matrix(),
        "unpacked, the file is larger",
    );

    let vast = String::from_utf8_lossy(&NPY[10..128]).replace("(2, 3), }        ", "(99999, 99999), }");
    assert_refused(file([&NPY[..10], vast.as_bytes()].concat()).matrix(), "more than the limit");
}

#[test]
fn a_file_that_is_cut_short_gives_no_wrong_matrix() {
    for (bytes, variable) in [(PLAIN_MAT, Some("S")), (COMPRESSED_MAT, Some("S")), (NPY, None), (NPZ, None)] {
        for length in 0..bytes.len() {
            assert!(
                entries(&bytes[..length], variable).map_or_else(|it| it.is_bad_input(), |it| it == MATRIX)
            );
        }
    }
}

fn npy(kind: &str, values: &[[u8; 8]]) -> Vec<u8> {
    let header = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': ({},), }}\n", values.len());
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), values.as_flattened()]
        .concat()
}

/// The first two hours of 1970.
pub fn dates_in_numpy() -> Vec<u8> {
    npy("M8[m]", &[0, 60].map(i64::to_le_bytes))
}

#[test]
fn vectors_are_a_table_beside_other_arrays() {
    let numbers = |values: &[f64]| npy("f8", &Vec::from_iter(values.iter().map(|value| value.to_le_bytes())));
    let mut members = vec![
        ("when.npy".to_owned(), dates_in_numpy()),
        ("rate.npy".to_owned(), numbers(&[0.5])),
        ("heat.npy".to_owned(), numbers(&[3.0, 4.0])),
    ];
    let query = crate::downloads::linear(crate::times::clock("1970-01-01", None), 1.0);
    query.gives(zipped(&members), &[(0.0, 3.0), (1.0, 4.0)]);
    members.push(("other.npy".to_owned(), numbers(&[1.0, 2.0, 3.0])));
    assert_refused(query.read(zipped(&members)), "which of the variables");
    query.column("heat").gives(zipped(&members), &[(0.0, 3.0), (1.0, 4.0)]);
    assert_refused(file(dates_in_numpy()).matrix(), "dates or durations");
}

#[test]
fn a_sparse_logical_matrix_is_read_under_the_class_of_a_dense_one() {
    let element = |kind: u32, contents: &[u8]| {
        let padding = vec![0; contents.len().next_multiple_of(8) - contents.len()];
        [&kind.to_le_bytes(), &(contents.len() as u32).to_le_bytes(), contents, &padding].concat()
    };
    let integers =
        |kind, values: &[u32]| element(kind, &Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes())));
    // As Octave saves sparse([0; 1]) > 0, and then [1; 1].
    for (rows, expected) in [(&[1][..], [None, Some(&1.0)]), (&[0, 1], [Some(&1.0); 2])] {
        let count = rows.len() as u32;
        let parts = [
            integers(6, &[0x0209, count]),
            integers(5, &[2, 1]),
            element(1, b"X"),
            integers(5, rows),
            integers(5, &[0, count]),
            element(9, &1f64.to_le_bytes().repeat(rows.len())),
        ];
        let matrix = file([&PLAIN_MAT[..128], &element(14, &parts.concat())].concat()).matrix().unwrap();
        assert_eq!([matrix.get(0, 0), matrix.get(1, 0)], expected);
    }
}
