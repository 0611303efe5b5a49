use crate::{assert_refused, file};

fn dense(banner: &str, body: &str) -> mipdeco_core::Result<Vec<f64>> {
    let matrix = file(format!("%%MatrixMarket matrix {banner}\n% a comment\n{body}")).matrix()?;
    Ok(matrix.to_dense().iter().copied().collect())
}

#[test]
fn every_storage_gives_its_matrix() {
    let cases: [(&str, &str, &[f64]); 9] = [
        ("coordinate real general", "2 3 2\n1 3 1.5\n\n2 1 -2e0", &[0.0, 0.0, 1.5, -2.0, 0.0, 0.0]),
        ("Coordinate Integer General", "1 2 3\r\n1 1 1\r\n1\t1\t2\r\n 1.0e0  2  5", &[3.0, 5.0]),
        ("coordinate real symmetric", "2 2 2\n1 1 4\n2 1 0,5", &[4.0, 0.5, 0.5, 0.0]),
        ("coordinate real symmetric", "2 2 1\n1 2 3", &[0.0, 3.0, 3.0, 0.0]),
        ("coordinate real skew-symmetric", "2 2 1\n2 1 3", &[0.0, -3.0, 3.0, 0.0]),
        ("coordinate pattern symmetric", "2 2 2\n1 1\n2 1", &[1.0, 1.0, 1.0, 0.0]),
        ("array real general", "2 3\n1\n2\n3\n4\n0\n6", &[1.0, 3.0, 0.0, 2.0, 4.0, 6.0]),
        ("array integer symmetric", "3 3\n1\n2\n3\n4\n5\n6", &[1.0, 2.0, 3.0, 2.0, 4.0, 5.0, 3.0, 5.0, 6.0]),
        ("array real skew-symmetric", "2 2\n7", &[0.0, -7.0, 7.0, 0.0]),
    ];
    cases
        .iter()
        .for_each(|(banner, body, expected)| assert_eq!(dense(banner, body).unwrap(), *expected, "{body}"));
}

#[test]
fn faults_name_the_line_and_the_cause() {
    let general = "coordinate real general";
    let cases = [
        (
            general,
            "9 9 4000000000\n1 1 1",
            "line 3: a 9 × 9 matrix with 4000000000 entries is empty or too large",
        ),
        (general, "3000000000 3000000000 1\n1 1 1", "within the limit"),
        ("array real general", "1000000 1000000\n1", "within the limit"),
        (general, "2 2 3\n1 1 1", "ends after 1 of the 3"),
        (general, "2 2 1\n1 1 1\n2 2 1", "line 5: there are more entries"),
        (general, "2 2 1\n0 1 1", "line 4: entry (0, 1) lies outside"),
        (general, "2 2 1\n1 1 nan", "line 4: `nan` is not finite"),
        (general, "2 2 1\n1 1", "line 4: `1 1` is not a row, a column and a value"),
        ("coordinate real symmetric", "2 2 2\n2 1 1\n1 2 1", "line 5: the banner declares a symmetry"),
        ("coordinate real symmetric", "2 3 0", "not square"),
        ("coordinate complex general", "1 1 0", "line 1: `complex`"),
        ("array pattern general", "1 1 0", "line 1: `pattern`"),
    ];
    cases.iter().for_each(|(banner, body, expected)| assert_refused(dense(banner, body), expected));
    assert_refused(file("1 1 1\n1 1 1").matrix(), "banner is missing");
}
