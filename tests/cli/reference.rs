//! The published values, and those of an independent model.

use mipdeco_input::InputFile;

use crate::support::{Scratch, assert_close, number, repository};

/// Each row's instance and its value in one column of a file in `data/reference`.
fn rows(file: &str, column: &str) -> Vec<(String, f64)> {
    let table = InputFile::read(&repository("data/reference").join(file)).unwrap().table().unwrap();
    let (instances, values) = (table.require("instance").unwrap(), table.require(column).unwrap());
    let values = table.numbers(values).unwrap().into_iter().enumerate();
    values.map(|(row, value)| (table.word(row, instances).unwrap().to_owned(), value)).collect()
}

fn intervals(instance: &str) -> usize {
    instance.split('-').nth(6).unwrap().parse().unwrap()
}

fn check_relaxations(file: &str, tolerance: f64) {
    let scratch = Scratch::new();
    for (instance, expected) in rows(file, "relaxation") {
        scratch.json(&format!("discretize {instance} --out run"));
        scratch.json("presolve run");
        let relaxed = scratch.json("relax run");
        assert_close(&relaxed["objective"], expected, tolerance);
        assert_close(&relaxed["lower_bound"], expected, 1e-6);
    }
}

#[test]
fn the_relaxations_of_the_ipopt_logs_match() {
    check_relaxations("relaxations.csv", 1e-9);
}

#[test]
fn the_relaxations_of_the_independent_model_match() {
    check_relaxations("optima.csv", 1e-6);
}

#[test]
fn maximum_sum_up_gives_the_thesis_row() {
    let scratch = Scratch::new();
    for (intervals, expected) in [(4, 8784.024), (8, 8707.967), (16, 8700.196), (32, 8691.012)] {
        let instance = format!("D-IE-1-10-32-32-{intervals}-u-0-2-0-Pl");
        let result = scratch.json(&format!("run {instance} --out run --no-search --scheme max-sum-up"));
        assert_close(&result["objective"], expected, 1e-6);
        assert_close(&result["simulated"], expected, 1e-6);
        assert_eq!(result["status"], "feasible");
    }
}

#[test]
fn every_optimum_up_to_32_intervals_is_proven() {
    let scratch = Scratch::new();
    for (instance, optimum) in rows("optima.csv", "optimum").iter().filter(|(name, _)| intervals(name) <= 32)
    {
        let result = scratch.json(&format!("run {instance} --out run --time-limit 600"));
        assert_eq!(result["status"], "optimal", "{instance}");
        assert_close(&result["objective"], *optimum, 1e-6);
        assert!(number(&result["lower_bound"]) <= optimum * (1.0 + 2e-9), "{instance}");
    }
}

#[test]
fn the_uneven_plate_reaches_the_values_of_cplex() {
    let scratch = Scratch::new();
    std::fs::copy(repository("data/problems/uneven-plate.toml"), scratch.path("plate.toml")).unwrap();
    let result = scratch.json("run plate.toml --out run");
    assert_eq!(result["status"], "optimal");
    assert_close(&result["relaxation"], 479.6305247, 1e-6);
    assert_close(&result["objective"], 483.6672974, 1e-6);
}
