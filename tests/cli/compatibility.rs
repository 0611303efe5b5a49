//! Released run folders stay readable. `tests/fixtures/format-N` is what a release of that format wrote for
//! `mipdeco run format-1.toml --out format-N`. A new format gets a new folder beside them.

use serde_json::json;

use crate::support::{Scratch, assert_close, repository};

#[test]
fn every_stage_reads_a_folder_of_every_format() {
    for fixture in ["format-1", "format-2", "format-3"] {
        let stored = mipdeco::open(&repository("tests/fixtures").join(fixture)).unwrap();
        let (optimum, relaxation) = (stored.verdict.objective.unwrap(), stored.relaxation.unwrap());
        let commands =
            ["relax", "round", "search", "evaluate", "presolve", "report", "export --out model.lp"];
        let [relaxed, _, searched, evaluated, ..] =
            commands.map(|command| Scratch::with_run(fixture).json(&format!("{command} run")));
        assert_close(&relaxed["objective"], relaxation, 1e-8);
        assert_close(&searched["objective"], optimum, 1e-6);
        assert_eq!(searched["status"], "optimal");
        assert_close(&evaluated["objective"], optimum, 1e-9);
    }
}

/// Each stage's own command reproduces the stored optimum, from the folder alone.
fn assert_goes_on(fixture: &str) -> mipdeco::Summary {
    let stored = mipdeco::open(&repository("tests/fixtures").join(fixture)).unwrap();
    let optimum = stored.verdict.objective.unwrap();
    let scratch = Scratch::with_run(fixture);
    scratch.json("report run");
    scratch.json("export run --out model.lp");
    let evaluated = scratch.json("evaluate run");
    assert_eq!(evaluated["feasible"], true);
    assert_close(&evaluated["objective"], optimum, 1e-9);
    assert_close(&scratch.json("search run")["objective"], optimum, 1e-6);

    // The later stages now have the present format, and `discretize` still its own.
    for command in ["presolve", "relax", "round"] {
        scratch.json(&format!("{command} run"));
    }
    assert_close(&scratch.json("search run")["objective"], optimum, 1e-6);
    assert_close(&scratch.json("evaluate run")["energy"]["total"], stored.energy.unwrap().total, 1e-6);
    stored
}

/// The folders are from `tests/fixtures/fuse.toml`, whose supply binds in every interval.
#[test]
fn a_stored_supply_keeps_the_meaning_that_it_was_solved_with() {
    let at_the_middles = assert_goes_on("format-2-fuse").energy.unwrap().total;
    assert!((at_the_middles - (1.5 + 1.5 + 0.75 + 1.05)).abs() < 1e-6);
    let least_of_the_steps = assert_goes_on("format-3-fuse").energy.unwrap().total;
    assert!((least_of_the_steps - (1.5 + 0.525 + 0.675 + 0.975)).abs() < 1e-6);
}

#[test]
fn run_redoes_a_folder_of_format_2_whose_data_in_time_are_now_read_otherwise() {
    let line = format!("run {} --out run", repository("tests/fixtures/fuse.toml").display());
    let present = mipdeco::open(&repository("tests/fixtures/format-3-fuse")).unwrap();
    let redone = Scratch::with_run("format-2-fuse").json(&line);
    assert_eq!(redone["skipped"], json!([]));
    assert_close(&redone["objective"], present.verdict.objective.unwrap(), 1e-6);
}

#[test]
fn run_keeps_the_results_of_format_2_where_the_problem_means_the_same() {
    let line = format!("run {} --out run", repository("tests/fixtures/format-1.toml").display());
    let skipped = Scratch::with_run("format-2").json(&line)["skipped"].clone();
    assert_eq!(skipped, json!(mipdeco::Stage::ALL));
}

/// `tests/fixtures/format-2-loop` is what the second release's `control fuse.toml --look-ahead 2` wrote.
#[test]
fn a_stored_closed_loop_is_opened_drawn_and_simulated_again() {
    let stored = mipdeco::open(&repository("tests/fixtures/format-2-loop")).unwrap();
    let scratch = Scratch::with_run("format-2-loop");
    scratch.json("report run");
    let evaluated = scratch.json("evaluate run --controls run/evaluate/controls.parquet");
    assert_eq!(evaluated["feasible"], true);
    assert_close(&evaluated["objective"], stored.verdict.objective.unwrap(), 1e-9);
}

/// Both were written from `tests/fixtures/format-2-nonlinear.toml`, the controller after its first step.
#[test]
fn a_stored_nonlinear_body_and_a_saved_controller_go_on_as_they_were() {
    let stored = mipdeco::open(&repository("tests/fixtures/format-2-nonlinear")).unwrap().verdict;
    for command in ["search", "evaluate"] {
        let reply = Scratch::with_run("format-2-nonlinear").json(&format!("{command} run"));
        assert_close(&reply["objective"], stored.objective.unwrap(), 1e-9);
    }
    let problem = mipdeco::Problem::load(repository("tests/fixtures/format-2-nonlinear.toml")).unwrap();
    let mut controller = mipdeco::Controller::new(&problem, 4, &Default::default()).unwrap();
    controller.restore(include_str!("../fixtures/controller-1.json")).unwrap();
    let decision =
        controller.step(mipdeco::Measurement::Missing, &Default::default(), &Default::default()).unwrap();
    assert_eq!(decision.verdict.schedule.unwrap(), stored.schedule.unwrap()[1..]);
}

#[test]
fn run_keeps_the_results_of_format_1_where_their_errors_cannot_matter() {
    let line = format!("run {} --out run --gap 0.01", repository("tests/fixtures/format-1.toml").display());
    let skipped = Scratch::with_run("format-1").json(&line)["skipped"].clone();
    assert_eq!(skipped, json!(["discretize", "presolve", "relax", "round"]));
}

/// `tests/fixtures/format-1-massless` is what the first release's `discretize` and `presolve` wrote.
#[test]
fn a_presolve_in_which_a_state_without_mass_oscillated_is_not_used() {
    let scratch = Scratch::with_run("format-1-massless");
    scratch.refuses("relax run", &["without mass", "rerun `presolve`"]);
    // The output is 3 + v at both levels after the start, and the final target is 4.
    assert_close(&scratch.json("presolve run")["constant"], 1.0, 1e-12);
    assert_close(&scratch.json("relax run")["objective"], 0.25, 1e-9);
}
