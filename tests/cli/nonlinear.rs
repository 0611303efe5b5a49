//! Nonlinear bodies through the whole chain.

use crate::support::{Scratch, assert_close, number, repository};

const PLATE: &str = "time = { horizon = 6, steps = 24, control_intervals = 6, scheme = 'crank-nicolson' }
    actuators = { locations = [[0.25, 0.2], [0.5, 0.45], [0.8, 0.25]], variance = 0.02, active = 1, budget = 'at-most', intensity = 330 }
    objective = { final_target = 600, state_target = '300 + 50 * t', state_weight = 0.3 }
    [heat]\nsize = [1, 0.6]\ncells = [15, 9]\ndiffusivity = 0.04\ninitial = 300\nreaction = '-6e-10 * (u^4 - 300^4)'
    boundary = { left.robin = { coefficient = 1, ambient = 300 }, all.neumann = 0 }\n";
/// An independent model's, by enumeration.
const OPTIMUM: f64 = 7613.405129;

#[test]
fn a_radiating_plate_is_proven_at_its_known_optimum_stage_by_stage() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", PLATE);
    scratch.json("discretize plate.toml --out run");
    assert_eq!(scratch.json("presolve run")["path"], "local");
    let (relaxed, rounded) = (scratch.json("relax run"), scratch.json("round run"));
    assert!(relaxed["is_local"] == true && relaxed["converged"] == true && relaxed["lower_bound"].is_null());
    assert!(rounded["status"] == "feasible" && rounded["lower_bound"].is_null());
    let cut_short = scratch.json("search run --node-limit 5");
    assert!(cut_short["status"] == "feasible" && cut_short["lower_bound"].is_null());
    let [searched, evaluated] = ["search run", "evaluate run"].map(|line| scratch.json(line));
    assert_eq!(
        (&searched["status"], &searched["schedule"]),
        (&"optimal".into(), &serde_json::json!([[], [2], [], [3], [1], []]))
    );
    assert_close(&evaluated["objective"], OPTIMUM, 1e-10);
    scratch.json("report run");

    let [whole, short] = [6, 2]
        .map(|look_ahead| scratch.json(&format!("control plate.toml --look-ahead {look_ahead} --out loop")));
    assert_close(&whole["objective"], OPTIMUM, 1e-10);
    assert!(
        whole["status"] == "optimal"
            && short["status"] == "feasible"
            && number(&short["objective"]) > OPTIMUM - 1e-6
    );

    scratch
        .write("fine.toml", PLATE.replace("[15, 9]", "[20, 12]").replace("intervals = 6", "intervals = 12"));
    scratch.json("discretize fine.toml --out fine");
    assert!(number(&scratch.json("round fine --from run")["objective"]) < number(&rounded["objective"]));
    for line in [
        "export run --out plate.lp",
        "export run --out plate.mps --full",
        "presolve run --presolve none",
        "round run --resolve",
    ] {
        scratch.refuses(line, &["nonlinear"]);
    }
}

#[test]
fn the_furnace_keeps_its_ceiling_and_its_folder_holds_the_whole_model() {
    let (scratch, text) =
        (Scratch::new(), std::fs::read_to_string(repository("data/problems/furnace.toml")).unwrap());
    scratch.write(
        "furnace.toml",
        text.replace("[16, 12]", "[6, 4]").replace("ambient = 300.0", "ambient = '300 - x * t / 100'"),
    );
    let run = scratch.json("run furnace.toml --out run --no-search");
    assert!(
        run["status"] == "feasible"
            && run["relaxation_is_local"] == true
            && number(&run["limits"][0]["margin"]) > -1e-4
    );
    assert_close(&scratch.json("evaluate run")["objective"], number(&run["objective"]), 1e-12);
}

/// The values are those that `pipelines/nonlinear-rod.toml` credits. The limit adds only 1e-5 of the objective, so it
/// shows in the peak at the heated end.
#[test]
fn the_rod_with_a_nonlinear_end_has_its_published_objectives_and_peaks() {
    let scratch = Scratch::new();
    let solve = |file: &str, flux: &str, published: f64| {
        let text =
            std::fs::read_to_string(repository(&format!("pipelines/nonlinear-rod/{file}.toml"))).unwrap();
        scratch.write("rod.toml", text.replace("-u^2", flux) + "[[probes]]\nname = 'end'\nposition = [1]");
        assert_close(&scratch.json("run rod.toml --out run --no-search")["objective"], published, 0.01);
        scratch.column("run/evaluate/outputs.parquet", "value").into_iter().fold(0.0, f64::max)
    };
    solve("problem", "-u", 6.548e-4);
    let free_peak = solve("problem", "-u^2", 5.133226e-4);
    assert!((free_peak - 0.679).abs() < 5e-4, "{free_peak}");
    let limited_peak = solve("limited", "-u^2", 5.133263e-4);
    assert!((limited_peak - 0.675).abs() < 1e-6, "{limited_peak}");
}
