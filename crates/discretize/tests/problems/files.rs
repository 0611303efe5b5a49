use mipdeco_core::Result;
use mipdeco_discretize::{Problem, discretize, notes};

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
fn a_table_that_does_not_cover_the_plate_once_is_refused() {
    assert_refused(initial("x,y,value\n0,0,0\n0,2,0\n1,2,2\n"), &["u.csv", "x = 0.75, y = 0.5", "beyond"]);
    assert_refused(initial("x,y,value\n0,0,0\n0,2,0\n0,0,1\n"), &["u.csv, line 4", "also given", "line 2"]);
    assert_refused(initial("x,y,value\n0,0,0\n0,2,0\n0.1,0,0\n0.1,2,2\n"), &["x runs from 0 to 0.1"]);
    assert_refused(initial("x,y,a,b\n0,0,0,0\n"), &["no column `value`"]);
    assert_refused(problem(PLATE, FROM_FILE, &[]), &["heat.initial.file", "there is no file"]);
}

/// The plate's initial state from a table with further `keys` must be `300 + 10 x + 3 y`. Returns the note.
fn read_plane(table: &str, keys: &str, changes: &str) -> Result<String> {
    let changes = format!("'heat.initial' = {{ file = 'u.csv'{keys} }}\n{changes}");
    let problem = problem(PLATE, &changes, &[("u.csv", table)])?;
    let (system, expected) = (discretize(&problem)?, plate("'heat.initial' = '300 + 10*x + 3*y'")?);
    let mut pairs = system.dynamics.initial.iter().zip(&expected.dynamics.initial);
    assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-9), "{table}{keys}: {:?}", system.dynamics.initial);
    Ok(notes(&problem, &system).remove(0))
}

fn plane_at(points: impl IntoIterator<Item = [f64; 2]>, scale: f64) -> String {
    let row = |[x, y]: [f64; 2]| format!("{},{},{}\n", scale * x, scale * y, 300.0 + 10.0 * x + 3.0 * y);
    points.into_iter().map(row).collect()
}

const CORNERS: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [0.0, 2.0], [1.0, 2.0]];

#[test]
fn scattered_points_interpolate_a_plane_exactly() {
    let mut random = fastrand::Rng::with_seed(1);
    for count in [1, 5, 300] {
        let inner = Vec::from_iter((0..count).map(|_| [random.f64(), 2.0 * random.f64()]));
        let table = plane_at(CORNERS.into_iter().chain(inner).chain(CORNERS), 1.0);
        assert!(read_plane(&table, "", "").unwrap().contains(&format!("the {} points", count + 4)));
    }
    let sensors = "x,y,T\n0.4,0.9,7\n0.6,0.9,7\n0.5,1.4,7\n";
    assert_refused(initial(sensors), &["outside = \"nearest\""]);
    let extended =
        problem(PLATE, "'heat.initial' = { file = 'u.csv', outside = 'nearest' }", &[("u.csv", sensors)]);
    assert_eq!(discretize(&extended.unwrap()).unwrap().dynamics.initial, [7.0; 9]);
}

#[test]
fn lengths_are_converted_or_questioned() {
    let (rows, metres) = (plane_at(CORNERS, 1000.0), "'heat.length_unit' = 'm'");
    for header in
        ["x [mm],y [mm],T\n", "% Length unit,mm\n% X,Y,T (K)\n", "x,y,T\nmm,mm,K\n", "x_mm,y_mm,T\n"]
    {
        read_plane(&format!("{header}{rows}"), "", metres).unwrap();
        assert_refused(initial(&format!("{header}{rows}")), &["x = 0 to 1000", "1 × 2", "length_unit"]);
    }
    read_plane(&rows, ", length_unit = 'mm'", metres).unwrap();
    let wide = plane_at(CORNERS.map(|point| point.map(|it| 40.0 * it)), 1.0);
    assert!(read_plane(&wide, "", "").unwrap().contains("y = 0 to 80, but the plate is 1 × 2"));
    assert_refused(initial(&plane_at(CORNERS, 1e-3)), &["x = 0 to 0.001", "1 × 2"]);
}

#[test]
fn a_bare_matrix_lies_as_the_user_says() {
    for (table, keys) in [
        ("306,316\n303,313\n300,310", "first_row = 'top'"),
        ("300,310\n306,316", "first_row = 'bottom'"),
        ("300,303,306\n310,313,316", "first_row = 'left'"),
        ("316,310\n306,300", "first_row = 'right', first_column = 'top'"),
        ("Emissivity,0.95,x\n307,312\n304,309", "first_row = 'top', pixels = true"),
    ] {
        read_plane(table, &format!(", {keys}"), "").unwrap();
    }
    assert_refused(initial("1,2,3,4,5\n6,7,8,9,9"), &["first_row = \"top\""]);
    assert_refused(read_plane("0,1,2\n5,5,5\n5,5,5", ", first_row = 'top'", ""), &["numbered"]);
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
