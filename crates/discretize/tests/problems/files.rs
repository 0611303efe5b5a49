use mipdeco_core::Result;
use mipdeco_discretize::{Problem, discretize};

use crate::{PLATE, assert_refused, plate, problem};

const FROM_FILE: &str = "'heat.initial' = { file = 'u.csv' }";

fn initial(table: &str) -> Result<Vec<f64>> {
    Ok(discretize(&problem(PLATE, FROM_FILE, &[("u.csv", table)])?)?.dynamics.initial)
}

#[test]
fn a_table_on_any_grid_interpolates_a_bilinear_field_exactly() {
    let expected = plate("").unwrap().dynamics.initial;
    let tables = [
        "x,y,value\n0,0,0\n0,2,0\n1,0,0\n1,2,2\n",
        "Y;Temperature;X\n3;3;1\n0;0;1\n0;0;0,5\n3;1,5;0,5\n0;0;-1\n3;-3;-1\n",
        "0 0 0\n0 2 0\n1 0 0\n1 2 2\n",
    ];
    for table in tables {
        assert!(initial(table).unwrap().iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-15), "{table}");
    }
}

#[test]
fn a_table_that_is_no_grid_over_the_plate_is_refused() {
    assert_refused(initial("x,y,value\n0,0,0\n0,2,0\n1,2,2\n"), &["u.csv", "x = 1, y = 0 has no row"]);
    assert_refused(initial("x,y,value\n0,0,0\n0,2,0\n0,0,1\n"), &["u.csv, line 4", "also given", "line 2"]);
    assert_refused(initial("x,y,value\n0,0,0\n0,2,0\n0.1,0,0\n0.1,2,2\n"), &["x runs from 0 to 0.1"]);
    assert_refused(initial("x,y,a,b\n0,0,0,0\n"), &["no column `value`"]);
    assert_refused(problem(PLATE, FROM_FILE, &[]), &["heat.initial.file", "there is no file"]);
}

#[test]
fn its_values_and_files_are_the_same_problem_and_contents_count() {
    let with = |table| problem(PLATE, FROM_FILE, &[("u.csv", table)]).unwrap();
    let original = with("0,0,1\n");
    assert_ne!(original.fingerprint(), with("0,0,2\n").fingerprint());
    let copy =
        Problem::from_values("copy", "copy", original.to_toml().parse().unwrap(), original.files().clone());
    assert_eq!(copy.unwrap().fingerprint(), original.fingerprint());
}

#[test]
fn a_code_page_is_accepted_in_comments_alone() {
    let load = |old: &str, new: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, PLATE.replace(old, new).chars().map(|c| c as u8).collect::<Vec<u8>>()).unwrap();
        Problem::from_file(file.path())
    };
    load("[heat]", "[heat] # in °C").unwrap();
    assert_refused(load("top", "Süd"), &["line 11", "UTF-8"]);
}

#[test]
fn every_example_is_valid() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../data/problems");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.map(|path| if path.is_dir() { path.join("problem.toml") } else { path });
    let examples: Vec<_> = files.filter(|path| path.extension().is_some_and(|it| it == "toml")).collect();
    assert!(examples.len() >= 3);
    examples.iter().for_each(|path| drop(discretize(&Problem::from_file(path).unwrap()).unwrap()));
}
