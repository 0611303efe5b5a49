//! Ways of elimination, rounding on finer grids, and simulating users' schedules.

use serde_json::{Value, json};

use crate::support::{OPERATION, PLACEMENT, PLATE, Scratch, assert_close, number};

#[test]
fn all_eliminations_give_one_relaxation_and_one_schedule() {
    let scratch = Scratch::new();
    for instance in [PLACEMENT, OPERATION] {
        let run =
            |method: &str| scratch.json(&format!("run {instance} --out run --no-search --presolve {method}"));
        let convolution = run("convolution");
        for other in ["simple", "none"].map(run) {
            assert_close(&other["relaxation"], number(&convolution["relaxation"]), 1e-7);
            assert_eq!(other["schedule"], convolution["schedule"], "{instance}");
        }
        assert!(!scratch.path("run/presolve/hessian.parquet").exists());
        let searched = scratch.json("search run");
        assert_eq!(searched["status"], "optimal");
        assert!(searched["notes"][0].as_str().unwrap().contains("in memory"));
    }
}

#[test]
fn best_keeps_the_lowest_of_the_schemes() {
    let scratch = Scratch::new();
    let best = scratch.json(&format!("run {PLACEMENT} --out run --no-search"));
    let alone = ["maximum", "sum-up", "max-sum-up"].map(|scheme| {
        let objective = scratch.json(&format!("round run --scheme {scheme}"))["objective"].clone();
        assert!(
            best["schemes"]
                .as_array()
                .unwrap()
                .iter()
                .any(|it| it["scheme"] == scheme && it["objective"] == objective)
        );
        number(&objective)
    });
    assert!(alone.iter().all(|&objective| number(&best["objective"]) <= objective));
}

#[test]
fn a_coarse_placement_is_rounded_without_a_presolve_and_evaluated_on_a_finer_grid() {
    let scratch = Scratch::new();
    scratch.json("run D-IE-1-10-32-32-32-u-0-2-0-Pl --out coarse --no-search");
    scratch.json("discretize D-IE-1-10-64-32-64-u-0-2-0-Pl --out fine");
    scratch.json("discretize D-IE-1-10-256-32-32-u-0-2-0-Pl --out finest");
    let rounded = scratch.json("round fine --from coarse --scheme max-sum-up");
    assert_eq!((&rounded["status"], &rounded["lower_bound"]), (&json!("feasible"), &Value::Null));
    assert_close(&scratch.json("evaluate fine")["objective"], number(&rounded["objective"]), 1e-9);
    // Table C.5 of the thesis.
    assert_close(
        &scratch.json("evaluate finest --controls fine/round/controls.parquet")["objective"],
        8401.446,
        1e-6,
    );
}

#[test]
fn a_coarse_operation_is_rounded_on_another_mesh() {
    let scratch = Scratch::new();
    scratch.json(&format!("run {OPERATION} --out coarse --no-search"));
    let fine = "D-IE-1-10-16-12-8-u-0-1-0-PlOp";
    scratch.json(&format!("discretize {fine} --out fine"));
    scratch.refuses("round fine --from coarse", &["mipdeco presolve fine"]);
    scratch.json("presolve fine");
    let rounded = scratch.json("round fine --from coarse");
    assert_eq!(
        (&rounded["lower_bound"], &scratch.json("evaluate fine")["feasible"]),
        (&Value::Null, &json!(true))
    );
    let optimum = number(&scratch.json(&format!("run {fine} --out fine"))["objective"]);
    assert!((optimum * (1.0 - 1e-6)..1.2 * optimum).contains(&number(&rounded["objective"])));
    scratch.json("discretize D-IE-1-5-8-8-8-u-0-1-0-Pl --out shorter");
    scratch.refuses("round shorter --from coarse", &["horizon"]);
}

#[test]
fn a_schedule_means_the_same_in_every_layout() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", PLATE);
    scratch.json("discretize plate.toml --out run");
    let layouts = [
        "interval,location\n1,2\n2,2\n3,3\n4,3\n5,3\n6,3\n",
        "t_start,t_end,location,w,v\n2,6,3,1,1\n0,2,2,1,1\n0,2,1,0,0\n",
        "\u{feff}Location;T_start;V\r\n2;0,0;1,0\r\n3;2,0;1,0\r\n",
        "interval,location,w\n1,2,1\n2,3,1\n3,3,1\n",
    ];
    let results = layouts.map(|layout| {
        scratch.write("schedule.csv", layout);
        scratch.json("evaluate run --controls schedule.csv")
    });
    assert!(results.iter().all(|it| it["objective"] == results[0]["objective"] && it["feasible"] == true));
}

#[test]
fn evaluate_lists_what_a_schedule_breaks_and_refuses_what_does_not_fit() {
    let scratch = Scratch::new();
    scratch.write("plate.toml", format!("{PLATE}\n[schedule]\nmin_up = 2.0\nforbidden_moves = [[1, 2]]"));
    scratch.json("discretize plate.toml --out run");
    let line = "evaluate run --controls schedule.csv";
    scratch.write("schedule.csv", "t_start,t_end,location\n0,1,1\n1,6,2\n5,6,3\n");
    let result = scratch.json(line);
    let mut broken = Vec::from_iter(
        result["violations"].as_array().unwrap().iter().map(|it| it["rule"].as_str().unwrap()),
    );
    broken.sort_unstable();
    assert_eq!((broken, &result["feasible"]), (vec!["budget", "forbidden_moves", "min_up"], &json!(false)));
    for (rows, words) in [
        ("0,6,4", ["line 2", "location 4"]),
        ("0,3,1", ["from 3", "horizon"]),
        ("0,3,1\n3,7,1", ["line 3", "horizon"]),
        ("0,0.3,1\n0.3,6,2", ["0.3", "time step"]),
        ("0,6,1\n2,3,1", ["line 3", "line 2"]),
    ] {
        scratch.write("schedule.csv", format!("t_start,t_end,location\n{rows}\n"));
        scratch.refuses(line, &words);
    }
}

#[test]
fn a_run_notes_a_heater_that_loses_power_on_the_grid() {
    let scratch = Scratch::new();
    scratch.write("p.toml", crate::support::PLATE.replace("[0.3, 0.3]", "{ shape = '0.5 < x < 1' }"));
    let notes = scratch.json("run p.toml --out run")["notes"].to_string();
    assert!(notes.contains("location 1 has the integral 0.25 on the grid, but 0.5 in truth"), "{notes}");
}
