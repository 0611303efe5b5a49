//! `pipelines/thesis.toml` against `data/reference`.

use std::collections::BTreeSet;
use std::fs;
use std::sync::LazyLock;

use crate::support::{Scratch, repository};
use crate::sweep::{Row, results, rows, value};

/// The whole experiment, with convolution in place of the slower ways to the same schedules.
static RESULTS: LazyLock<(Vec<Row>, String)> = LazyLock::new(|| {
    let scratch = Scratch::new();
    fs::copy(repository("pipelines/thesis.toml"), scratch.path("thesis.toml")).unwrap();
    scratch.json("sweep thesis.toml --out out --set presolve=convolution --set cells=32");
    (results(&scratch), fs::read_to_string(scratch.path("out/report/index.html")).unwrap())
});

fn reference(file: &str) -> Vec<Row> {
    rows(&repository("data/reference").join(file))
}

/// Our rounding case for a row of a reference file. Columns that it lacks are empty or false.
fn rounded(expected: &Row) -> f64 {
    let agrees =
        |ours: &Row, key: &str, default: &str| ours[key] == expected.get(key).map_or(default, String::as_str);
    let is_case = |ours: &&Row| {
        ours["problem"] == expected["instance"].replace("-04-", "-4-").replace("-08-", "-8-")
            && ["scheme", "relaxed_on", "evaluated_on"].iter().all(|key| agrees(ours, key, ""))
            && ["spatial", "resolve", "search"].iter().all(|key| agrees(ours, key, "false"))
    };
    value(RESULTS.0.iter().find(is_case).unwrap_or_else(|| panic!("no case for {expected:?}")), "objective")
}

#[test]
fn every_deterministic_cell_matches_the_independent_model() {
    for expected in reference("rounding.csv") {
        let ours = rounded(&expected);
        assert!((ours / value(&expected, "objective") - 1.0).abs() <= 1e-6, "{ours} for {expected:?}");
    }
}

#[test]
fn the_cells_that_depend_on_ties_fall_in_their_ranges() {
    for range in reference("rounding-ranges.csv") {
        let ours = rounded(&range);
        assert!(
            (value(&range, "lowest")..=value(&range, "highest")).contains(&ours.round()),
            "{ours} for {range:?}"
        );
    }
}

#[test]
fn every_search_proves_the_published_optimum() {
    let searches: Vec<&Row> = RESULTS.0.iter().filter(|row| row["search"] == "true").collect();
    assert!(searches.iter().all(|row| row["status"] == "optimal"));
    let published: Vec<_> = searches.iter().filter(|row| !row["published_objective"].is_empty()).collect();
    assert!(published.len() >= 14);
    for row in published {
        // The thesis prints whole numbers, and CPLEX stopped at a gap of 1e-4.
        let theirs = value(row, "published_objective");
        assert!((value(row, "objective") - theirs).abs() <= 0.5 + 1e-4 * theirs, "{row:?}");
    }
}

#[test]
fn the_report_has_every_table_and_figure_of_the_thesis() {
    let tables: BTreeSet<&str> = RESULTS.0.iter().map(|row| row["published_table"].as_str()).collect();
    for number in 1..=5 {
        assert!(tables.contains(format!("C.{number}").as_str()), "{number}");
        assert!(RESULTS.1.contains(&format!("Figure 5.{number}")), "{number}");
    }
}
