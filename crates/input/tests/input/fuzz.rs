//! Seeded fuzzing. `MIPDECO_FUZZ_ROUNDS` asks for a longer run.

use fastrand::Rng;
use mipdeco_core::Clock;
use mipdeco_input::{
    Cycle, Dialect, Directions, Encoding, Horizon, InputFile, Layout, Roles, Sheet, parse_date, time_noise,
};

use crate::arrays::{COMPRESSED_MAT, NPY, NPZ, PLAIN_MAT, XLSX, dates_in_numpy, zipped};
use crate::downloads::epw;
use crate::meshes::{PARAMETRIC, PARTITIONED, PLAIN};
use crate::times::clock;
use crate::{cells, file};

fn rounds() -> usize {
    std::env::var("MIPDECO_FUZZ_ROUNDS").map_or(600, |rounds| rounds.parse().unwrap())
}

fn mutate(random: &mut Rng, bytes: &mut Vec<u8>) {
    const PIECES: [&str; 25] = [
        " - ", "(", " CET", "e300", ":", "/", "T", "+", ".", "", "\n", "\r", ",", ";", "\t", " ", "\"", "#",
        "%", "-", "0", "99999", "1e999", "é", "[m]",
    ];
    for _ in 0..random.usize(1..5) {
        let start = random.usize(..=bytes.len());
        let end = bytes.len().min(start + random.usize(..3));
        // Binary formats keep their length, or little of them would be reached.
        match random.u8(..if bytes.contains(&0) { 1 } else { 4 }) {
            0 => bytes[start..end].iter_mut().for_each(|byte| *byte = random.u8(..)),
            _ => drop(bytes.splice(start..end, PIECES[random.usize(..PIECES.len())].bytes())),
        }
    }
}

/// Asks all that any reader does.
fn interpret(table: &Sheet) {
    for numbers in (0..table.width()).filter_map(|column| table.numbers(column).ok()) {
        assert!(numbers.len() == table.rows() && numbers.iter().all(|number| number.is_finite()));
    }
    let directions = Directions::default();
    let roles = || Roles::new(table, &directions).unwrap();
    let (mut field, mut vector, mut controls) = (roles(), roles(), roles());
    let _ = (field.coordinates(2), field.value(), field.note(), vector.value(), vector.entry_order());
    let _ = controls.time_beside_shares(|sum| sum < 1.1);
    let berlin =
        Clock { unit: None, start: parse_date("2025-01-20T00:00Z"), zone: "Europe/Berlin".parse().ok() };
    for column in 0..table.width() {
        for times in [roles().elapsed(column), roles().times(column, &berlin)].into_iter().flatten() {
            assert!(times.len() == table.rows() && time_noise(&times) >= 0.0);
        }
    }
}

/// Asks for a history in one of the ways that keys allow. One that is given must be fit for use.
fn follow(random: &mut Rng, table: &Sheet) {
    let cycles =
        [None, None, Some(Cycle::Day), Some(Cycle::Week), Some(Cycle::Year), Some(Cycle::Every(5.0))];
    let directions = Directions {
        columns: vec![table.width().to_string()],
        max_gap: random.bool().then_some(3.0),
        holds_last: random.bool(),
        repeat: cycles[random.usize(..cycles.len())],
        ..Directions::default()
    };
    let clocks = [Clock::default(), clock("2025-03-30", None), clock("2025-03-30", Some("Europe/Berlin"))];
    let horizon = Horizon {
        clock: clocks[random.usize(..clocks.len())],
        end: [0.5, 2.0, 30.0][random.usize(..3)],
        has_steps: random.bool(),
        must_be_covered: random.bool(),
    };
    let history = Roles::new(table, &directions).and_then(|mut roles| {
        let time = roles.required_time()?;
        let value = roles.value()?;
        roles.history(time, &[value], &horizon)
    });
    match history {
        Err(error) => assert!(error.is_bad_input()),
        Ok(history) => {
            assert!(history.times.is_sorted_by(|a, b| a < b), "{history:?}");
            assert!(history.times[0] <= history.slack || !horizon.must_be_covered, "{history:?}");
            assert!(
                history.values[0].len() == history.times.len()
                    && !history.values[0].iter().any(|it| it.is_nan())
            );
        }
    }
}

#[test]
fn damaged_downloads_and_meshes_are_read_or_refused() {
    let weather = String::from_iter(epw(&[[2025, 3, 30]]).split_inclusive('\n').take(9));
    let samples = [
        "MTU (CET/CEST),price\n30.03.2025 00:00 - 30.03.2025 02:00,1\n30.03.2025 02:00-03:00,\n30.03.2025 03:00 CEST/PT1H,2",
        "a,utc_offset_seconds\n1,3600\n\ntime,T (°C)\n20250330:0000,1\n2025-03-30T02,2\n\ntime,b\n2025-03-30,1",
        "entity_id,last_changed,state\na,2025-03-29T23:00:00.001Z,1\na,2025-03-30T00:00Z,unknown\na,2025-03-30T01:00Z,2",
        "year,month,day,hour,T\n2025,3,29,24,1\n2025,3,30,1,2\n2024,2,29,0,3",
        "Date,Time,101\n30.03.2025,00:00-01:00,1\n31.03.2025,25:00:00,2",
        "day,time,T\nMon,06:00,1\nSun,02:30,2\nSun,22:00-06:00,inf",
        "t (msec),T\n-1,1\n0,\n1,2\n9999999,3",
        &weather,
        PLAIN,
        PARAMETRIC,
        PARTITIONED,
    ];
    let mut random = Rng::with_seed(4);
    for sample in samples.iter().cycle().take(2 * rounds()) {
        let mut bytes = sample.as_bytes().to_vec();
        mutate(&mut random, &mut bytes);
        let damaged = file(bytes);
        assert!(damaged.mesh().err().is_none_or(|error| error.is_bad_input()));
        if let Ok(table) = damaged.table() {
            (0..4).for_each(|_| follow(&mut random, &table));
        }
    }
}

fn read_or_refuse(file: &InputFile) {
    file.table().map_or_else(|error| assert!(error.is_bad_input()), |table| interpret(&table));
    match file.matrix() {
        Ok(matrix) => assert_eq!(matrix.shape(), file.matrix_shape().unwrap()),
        Err(error) => assert!(error.is_bad_input()),
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    let samples: [&[u8]; 14] = [
        b"Title\nx;y [m];value\n0;0,5;1\n\n1;\"2\";3\n",
        b"# t a\n0 1\n1 0.5\n2\n",
        b"\xFF\xFEx\0,\0y\0\n\x001\0,\x002\0",
        b"a,b,c,d\n2025-10-26T02:00+01:00,3/24/25 2:30 PM,20250324T1430Z,1\n2025-10-26 02:00,24 Mar 2025,1.2.2025,2",
        b"date time d e\n24.03.2025 23:00 P1DT2H 1\n25.03.2025 0:00:01.5 \"1 days 01:30:00\" 2",
        b"%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 2\n1 1 4\n3 2 -1.5\n",
        b"%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 1\n3 2\n",
        b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
        &crate::tables::parquet_sample(),
        PLAIN_MAT,
        COMPRESSED_MAT,
        NPY,
        &dates_in_numpy(),
        XLSX,
    ];
    let mut random = Rng::with_seed(1);
    for round in 0..2 * rounds() {
        let sample = samples[round % samples.len()];
        let mut bytes = sample.to_vec();
        mutate(&mut random, &mut bytes);
        let variable =
            sample.starts_with(b"MATLAB").then(|| ["D", "S", "model.A"][random.usize(..3)].to_owned());
        read_or_refuse(&file(bytes).with_part(variable));
    }
}

/// An archive's checksums would stop all damage at its door, so its members are damaged before they are packed.
#[test]
fn archives_with_damaged_members_are_read_or_refused() {
    let mut random = Rng::with_seed(3);
    for sample in [NPZ, XLSX] {
        let mut archive = zip::ZipArchive::new(std::io::Cursor::new(sample)).unwrap();
        let members = Vec::from_iter((0..archive.len()).map(|index| {
            let (mut member, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
            std::io::copy(&mut member, &mut bytes).unwrap();
            (member.name().unwrap().into_owned(), bytes)
        }));
        for _ in 0..rounds() / 3 {
            let (mut members, which) = (members.clone(), random.usize(..members.len()));
            mutate(&mut random, &mut members[which].1);
            read_or_refuse(&file(zipped(&members)));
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
        let bytes = Layout::Text(dialect).encode(header.as_deref(), &cells(&columns)).unwrap();
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let table = file(bytes).table().unwrap_or_else(|error| panic!("{shown:?}: {error}"));
        let read: Vec<_> = (0..table.width()).map(|column| table.numbers(column).unwrap()).collect();
        assert_eq!((table.header(), &read), (header.as_deref(), &columns), "{shown:?}");
    }
}
