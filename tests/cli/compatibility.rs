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
    let [relaxed, _, searched, evaluated, ..] = commands.map(|command| {
        let scratch = Scratch::new();
        for stage in mipdeco::Stage::ALL.iter().map(|stage| stage.name()) {
            let copy = scratch.path("run").join(stage);
            fs::create_dir_all(&copy).unwrap();
            for file in fs::read_dir(fixture.join(stage)).unwrap().map(Result::unwrap) {
                fs::copy(file.path(), copy.join(file.file_name())).unwrap();
            }
        }
        scratch.json(&format!("{command} run"))
    });
    assert_close(&relaxed["objective"], relaxation, 1e-8);
    assert_close(&searched["objective"], optimum, 1e-6);
    assert_close(&evaluated["objective"], optimum, 1e-9);
}
