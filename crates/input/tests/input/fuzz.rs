//! Seeded fuzzing. `MIPDECO_FUZZ_ROUNDS` asks for a longer run.

use fastrand::Rng;
use mipdeco_input::{Dialect, Encoding, Layout};

use crate::file;

fn rounds() -> usize {
    std::env::var("MIPDECO_FUZZ_ROUNDS").map_or(600, |rounds| rounds.parse().unwrap())
}

fn mutate(random: &mut Rng, bytes: &mut Vec<u8>) {
    const PIECES: [&str; 16] =
        ["", "\n", "\r", ",", ";", "\t", " ", "\"", "#", "%", "-", "0", "99999", "1e999", "é", "[m]"];
    for _ in 0..random.usize(1..5) {
        let start = random.usize(..=bytes.len());
        let end = bytes.len().min(start + random.usize(..3));
        match random.u8(..4) {
            0 => bytes[start..end].iter_mut().for_each(|byte| *byte = random.u8(..)),
            _ => drop(bytes.splice(start..end, PIECES[random.usize(..PIECES.len())].bytes())),
        }
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    let samples: [&[u8]; 6] = [
        b"Title\nx;y [m];value\n0;0,5;1\n\n1;\"2\";3\n",
        b"# t a\n0 1\n1 0.5\n2\n",
        b"\xFF\xFEx\0,\0y\0\n\x001\0,\x002\0",
        b"%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 2\n1 1 4\n3 2 -1.5\n",
        b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
        &crate::tables::parquet_sample(),
    ];
    let mut random = Rng::with_seed(1);
    for round in 0..rounds() {
        let mut bytes = samples[round % samples.len()].to_vec();
        mutate(&mut random, &mut bytes);
        let file = file(bytes);
        match file.table() {
            Ok(table) => {
                (0..table.width()).filter_map(|column| table.numbers(column).ok()).for_each(|numbers| {
                    assert!(numbers.len() == table.rows() && numbers.iter().all(|number| number.is_finite()));
                })
            }
            Err(error) => assert!(error.is_bad_input()),
        }
        match file.matrix() {
            Ok(matrix) => assert_eq!(matrix.shape(), file.matrix_shape().unwrap()),
            Err(error) => assert!(error.is_bad_input()),
        }
    }
}

#[test]
fn any_dialect_reads_back_exactly() {
    let mut random = Rng::with_seed(2);
    for _ in 0..rounds() {
        let (rows, width) = (random.usize(1..5), random.usize(2..5));
        let mut number = || match random.u8(..3) {
            0 => f64::from(random.i8(..)),
            1 => f64::from(random.i8(..)) / 4.0,
            _ => (random.f64() - 0.5) * 10f64.powi(random.i32(-20..20)),
        };
        let columns: Vec<Vec<f64>> = (0..width).map(|_| (0..rows).map(|_| number()).collect()).collect();
        let header = random.bool().then(|| (0..width).map(|column| format!("w{column}")).collect::<Vec<_>>());
        let dialect = Dialect {
            separator: b",;\t |"[random.usize(..5)],
            decimal_comma: random.bool(),
            crlf: random.bool(),
            encoding: [Encoding::Utf8, Encoding::Utf8WithMark, Encoding::Utf16BigEndian][random.usize(..3)],
        };
        let bytes = Layout::Text(dialect).encode(header.as_deref(), &columns).unwrap();
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let table = file(bytes).table().unwrap_or_else(|error| panic!("{shown:?}: {error}"));
        let read: Vec<_> = (0..table.width()).map(|column| table.numbers(column).unwrap()).collect();
        assert_eq!((table.header(), &read), (header.as_deref(), &columns), "{shown:?}");
    }
}
