//! Released run folders stay readable. `tests/fixtures/format-1` is what the first release's
//! `mipdeco run format-1.toml --out format-1` wrote. A new format gets a new folder beside it.

use std::fs;

use crate::support::{Scratch, assert_close, repository};

#[test]
fn every_stage_reads_a_folder_of_format_1() {
    let fixture = repository("tests/fixtures/format-1");
    let stored = mipdeco::open(&fixture).unwrap();
    let (optimum, relaxation) = (stored.verdict.objective.unwrap(), stored.relaxation.unwrap());
    let commands = ["relax", "round", "search", "evaluate", "presolve", "report", "export --out model.lp"];
    let [relaxed, _, searched, evaluated, ..] =
        commands.map(|command| copy_of("format-1").json(&format!("{command} run")));
    assert_close(&relaxed["objective"], relaxation, 1e-8);
    assert_close(&searched["objective"], optimum, 1e-6);
    assert_close(&evaluated["objective"], optimum, 1e-9);
}

/// `tests/fixtures/format-1-massless` is what the first release's `discretize` and `presolve` wrote.
#[test]
fn a_presolve_in_which_a_state_without_mass_oscillated_is_not_used() {
    let scratch = copy_of("format-1-massless");
    scratch.refuses("relax run", &["without mass", "rerun `presolve`"]);
    // The output is 3 + v at both levels after the start, and the final target is 4.
    assert_close(&scratch.json("presolve run")["constant"], 1.0, 1e-12);
    assert_close(&scratch.json("relax run")["objective"], 0.25, 1e-9);
}

/// With the fixture's stages in the folder `run`.
fn copy_of(fixture: &str) -> Scratch {
    let scratch = Scratch::new();
    for stage in fs::read_dir(repository("tests/fixtures").join(fixture)).unwrap().map(Result::unwrap) {
        let copy = scratch.path("run").join(stage.file_name());
        fs::create_dir_all(&copy).unwrap();
        for file in fs::read_dir(stage.path()).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), copy.join(file.file_name())).unwrap();
        }
    }
    scratch
}
