use mipdeco_core::Result;
use mipdeco_input::{Directions, Roles};

use crate::{assert_refused, file};

/// The note on a table from which `decide` has taken what it needs.
fn note<T>(text: &str, decide: impl FnOnce(&mut Roles) -> Result<T>) -> Result<String> {
    let (table, directions) = (file(text).table()?, Directions::default());
    let mut roles = Roles::new(&table, &directions)?;
    decide(&mut roles)?;
    Ok(roles.note().unwrap())
}

fn vector(text: &str) -> Result<Vec<f64>> {
    let (table, directions) = (file(text).table()?, Directions::default());
    table.numbers(Roles::new(&table, &directions)?.value()?)
}

#[test]
fn an_index_is_never_the_value() {
    for text in [
        "node,T\n1,7\n2,8",
        ",T\n0,7\n1,8",
        "Unnamed: 0,T\n0,7\n1,8",
        "1 7\n2 8",
        "id,x,y,T\n4,0,0,7\n9,1,0,8",
        "T,comment,site\n7,,a\n8,,b",
    ] {
        assert_eq!(vector(text).unwrap(), [7.0, 8.0], "{text}");
    }
    assert_refused(vector("node\n1\n2"), "no column is left");
}

#[test]
fn a_faulty_cell_never_sends_the_role_elsewhere() {
    assert_refused(vector("node,value\n1,NaN\n2,NaN"), "line 2: the value in column `value`");
    assert_refused(vector("node,heat\n1,\n2,"), "line 2: the value in column `heat`");
    assert_refused(vector("node,heat\n1,warm\n2,cold"), "line 2: `warm`");
    for faulty in ["NaN", "20 °C", "#DIV/0!"] {
        assert_refused(
            vector(&format!("heat,quality\n{faulty},5\n{faulty},6")),
            "could be column `heat` or `quality`",
        );
    }
}

#[test]
fn a_temperature_is_not_the_time() {
    let time = |text| note(text, |roles| roles.required_time());
    for text in ["time,T\n0,5\n1,6", "T,Time\n5,0\n6,1", "T [K],Time\n5,0\n6,1"] {
        assert!(time(text).unwrap().to_lowercase().contains("`time` as the time"), "{text}");
    }
    assert!(time("T,Y1\n0,5\n1,6").unwrap().contains("`T` as the time"));
    assert!(time("T,when\n5,2025-01-20\n6,2025-01-21").unwrap().contains("`when` as the time"));
    assert_refused(time("node,T\n1,5\n2,6"), "the heading `time`");
    assert_refused(time("t,time,a\n0,0,1\n1,60,2"), "could be column `t` or `time`");
}

#[test]
fn a_mode_or_an_index_is_never_the_time() {
    let time = |text: &str| {
        let (table, directions) = (file(text).table()?, Directions::default());
        Roles::new(&table, &directions)?.time_beside_shares(|sum| (sum - 1.0).abs() < 0.01)
    };
    for text in [
        "0 0.5 0.5\n0.5 1 0\n1 1 0",
        "tau,a\n0,0.5\n0.5,0.1\n1,0.3",
        "0 0.5\n0.5 0.5\n1",
        "step,a\n0,1\n1,0\n2,0",
    ] {
        assert_eq!(time(text).unwrap(), Some(0), "{text}");
    }
    for text in ["0.2 0.8\n0.1 0.9", ",a,b\n0,0.8,0.2\n1,0.3,0.7", "row,a,b\n1,0.8,0.2\n2,0.3,0.7"] {
        assert_eq!(time(text).unwrap(), None, "{text}");
    }
    for text in
        ["0.1 0.9\n0.3 0.7", "u1,u2\n0,0.2\n0.3,0.2", "pump,fan\n0.1,0.2\n0.3,0.2", ",a\n0,0.5\n2.5,0.1"]
    {
        assert_refused(time(text), "could be the time");
    }
}

#[test]
fn exports_name_their_coordinates() {
    let field = |text| note(text, |roles| roles.coordinates(2).and_then(|_| roles.value()));
    let comsol = "% Length unit: m\n% X    Y    T (K) @ t=0, p=1\n0 0 300\n1 0 310\n";
    assert_eq!(
        field(comsol).unwrap(),
        "sample: read column `X` as x, column `Y` as y, column `T (K) @ t=0, p=1` as the value"
    );
    let paraview = "\"Time\",\"u\",\"vtkValidPointMask\",\"Points:0\",\"Points:1\",\"Points:2\"\n3,5,1,0,0,2\n3,6,1,1,0,2";
    assert!(field(paraview).unwrap().contains("`u` as the value, column `Points:0` as x"));
    assert!(field("x,y,z\n0,0,5\n1,0,6").unwrap().contains("`z` as the value"));
    assert_refused(field("x,y,z,T\n0,0,0,5\n1,0,1,6"), "third coordinate");
    assert_refused(
        field("% X Y T (K) @ t=0 T (K) @ t=5\n0 0 1 2\n1 0 1 2"),
        "`T (K) @ t=0` or `T (K) @ t=5`",
    );
}
