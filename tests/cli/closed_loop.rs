//! `control`, and the past under `[schedule]`.

use crate::support::{PLACEMENT, Scratch, assert_close, number};

const ROD: &str = "time = { horizon = 6, steps = 6 }
    heat = { size = [1], cells = [8], diffusivity = 0.05 }
    objective = { final_weight = 0, state_weight = 1 }
    actuators = { locations = [[0.3], [0.7]], variance = 0.01, intensity = 1 }
    [schedule]\nmin_up = 3\n";

#[test]
fn the_loop_leaves_a_folder_that_the_other_commands_read() {
    let scratch = Scratch::new();
    let optimum = number(&scratch.json(&format!("run {PLACEMENT} --out run"))["objective"]);
    let whole = scratch.json(&format!("control {PLACEMENT} --look-ahead 8 --out run"));
    assert_eq!(whole["status"], "optimal");
    assert_close(&whole["objective"], optimum, 1e-6);

    let short = scratch.json(&format!("control {PLACEMENT} --look-ahead 2 --out loop"));
    assert_eq!((&short["status"], &short["folder"]), (&"feasible".into(), &"loop".into()));
    assert_eq!(scratch.column("loop/evaluate/steps.parquet", "gap").len(), 8);
    let again = scratch.json("evaluate run --controls loop/evaluate/controls.parquet");
    assert_close(&again["objective"], number(&short["objective"]), 1e-12);
    scratch.json("report loop");
    assert!(scratch.path("loop/report/figures/steps.svg").exists());

    scratch.write("rod.toml", ROD);
    scratch.refuses(&format!("control {PLACEMENT} --look-ahead 0 --out bad"), &["look_ahead"]);
    scratch.refuses(
        &format!("control {PLACEMENT} --look-ahead 2 --plant rod.toml --out bad"),
        &["the plant", "2 locations"],
    );
    assert!(!scratch.path("bad").exists());
}

#[test]
fn a_run_under_way_is_finished() {
    let scratch = Scratch::new();
    for (past, intervals_on) in [
        ("", 0),
        ("unchanged_for = 1", 2),
        ("unchanged_for = inf", 0),
        ("max_switches = 2\nswitches_used = 2", 6),
    ] {
        scratch.write("rod.toml", format!("{ROD}initially_on = [2]\n{past}"));
        let expected = Vec::from_iter((0..6).map(|k| vec![2; usize::from(k < intervals_on)]));
        assert_eq!(scratch.json("run rod.toml --out run")["schedule"], serde_json::json!(expected), "{past}");
    }
    for (past, word) in
        [("unchanged_for = 1", "initially_on"), ("initially_on = [2]\nlast_intensity = [1, 1]", "was off")]
    {
        scratch.write("rod.toml", format!("{ROD}{past}"));
        scratch.refuses("run rod.toml --out run", &[word]);
    }
    scratch.write("relaxed.csv", "t,a,b\n0,1,0\n1,1,0\n2,1,0\n3,1,0\n4,1,0\n");
    let line = "round --controls relaxed.csv --out binary.csv --min-up 3 --unchanged-for 1";
    scratch.refuses(line, &["initially_on"]);
    assert_eq!(
        scratch.json(&format!("{line} --initially-on 2"))["schedule"],
        serde_json::json!([[2], [2], [1], [1]])
    );
}

#[test]
fn a_loop_that_breaks_a_limit_says_so() {
    let scratch = Scratch::new();
    scratch.write("rod.toml", ROD);
    assert_eq!(scratch.json("control rod.toml --look-ahead 3 --out loop")["feasible"], true);
    scratch.write("rod.toml", format!("{ROD}[[limits]]\nmin = 500\nfrom = 6"));
    let line = "control rod.toml --look-ahead 3 --out loop";
    assert_eq!(scratch.json(line)["feasible"], false);
    let text = String::from_utf8(scratch.command(line).output().unwrap().stdout).unwrap();
    assert!(text.contains("violated: the applied schedule has"), "{text}");
    scratch.json("report loop");
    assert!(std::fs::read_to_string(scratch.path("loop/report/index.html")).unwrap().contains(">violated<"));
}

#[test]
fn lags_and_priorities_go_through_the_run_folder() {
    let scratch = Scratch::new();
    let limits = "[[probes]]\nname = 'slow'\nposition = [0.1]\nlag = 2
        [[limits]]\nname = 'warm'\noutputs = ['slow']\nmin = 0.4\nfrom = 6
        [[limits]]\nname = 'safe'\nmax = 50\npriority = 2";
    scratch.write("rod.toml", format!("{ROD}{limits}"));
    let run = scratch.json("run rod.toml --out run");
    assert_eq!(run["status"], "optimal");
    assert!(run["notes"].to_string().contains("a controller gives up `warm` before `safe`"), "{run}");
    assert_eq!(scratch.json("evaluate run --snapshots 3")["limits"], run["limits"]);
    scratch.json("report run");
    scratch.json("export run --full --out full.lp");
    scratch.write("rod.toml", format!("{ROD}{limits}\nweight = 1"));
    scratch.refuses("run rod.toml --out run", &["priority", "only a hard limit"]);
}

#[test]
fn a_sweep_runs_the_loops_that_the_command_runs() {
    let scratch = Scratch::new();
    let model = ROD.replace("state_weight = 1", "state_weight = 1, state_target = 2");
    scratch.write("rod.toml", &model);
    scratch.write("real.toml", model.replace("0.05", "0.08"));
    let study = |method: &str| {
        format!("problems = ['rod.toml']\nevaluate_on = 'real.toml'\nmethods = {{ {method} }}")
    };
    scratch.write(
        "study.toml",
        study("look_ahead = [1, 3], observe = true, noise = 0.2, seed = 4, sensor_noise = 0.2"),
    );
    assert_eq!(scratch.json("sweep study.toml --out study")["finished"], 2);
    assert_eq!(scratch.json("sweep study.toml --out study --set look_ahead=3")["skipped"], 1);
    scratch.json("sweep study.toml --out study");
    let table = scratch.json("report study")["parquet"].as_str().unwrap().to_owned();
    assert_eq!(scratch.column(&table, "violations"), [0.0; 2]);
    for (look_ahead, swept) in [1, 3].into_iter().zip(scratch.column(&table, "objective")) {
        let flags = "--plant real.toml --observe --noise 0.2 --seed 4 --sensor-noise 0.2 --out loop";
        assert_close(
            &scratch.json(&format!("control rod.toml --look-ahead {look_ahead} {flags}"))["objective"],
            swept,
            1e-12,
        );
    }
    for (method, words) in [
        ("terminal_weight = 1", "only a closed loop"),
        ("look_ahead = 2, scheme = 'cia'", "no effect in a closed loop"),
        ("look_ahead = 0", "at least 1"),
    ] {
        scratch.write("study.toml", study(method));
        scratch.refuses("sweep study.toml --out study", &[words]);
    }
}
