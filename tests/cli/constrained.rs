//! Limits, prices and a supply, against enumeration by simulation. `MIPDECO_SEEDS` asks for a longer run.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use mipdeco::{Monitor, Problem, Settings, Status};
use mipdeco_core::{Controls, System};
use serde_json::json;

use crate::support::{PLATE, Scratch, assert_close, number, repository};

const THREE_ROOMS: &str = "3 3\n-0.9\n0.3\n0.1\n0.3\n-0.7\n0.2\n0.1\n0.2\n-0.5";

/// A small problem with a random mix of all features. Its files lie in `folder`.
fn problem(seed: u64, folder: &Path) -> String {
    let mut dice = Rng::with_seed(seed);
    let (is_free, is_plate) = (dice.u8(..3) == 0, dice.bool());
    let (locations, intervals) = if is_free { (2, 3) } else { [(2, 5), (3, 3)][dice.usize(..2)] };
    let mut text = format!(
        "[time]\nhorizon = {intervals}\nsteps = {}\ncontrol_intervals = {intervals}\n",
        intervals * dice.usize(1..3)
    );
    let mut add = |chance: f64, line: &dyn Fn(&mut Rng) -> String| {
        if dice.f64() < chance {
            writeln!(text, "{}", line(&mut dice)).unwrap();
        }
    };
    let between = |dice: &mut Rng, low: f64, high: f64| low + (high - low) * dice.f64();
    add(0.5, &|_| "scheme = 'crank-nicolson'".into());
    if is_plate {
        add(1.0, &|dice| {
            format!(
                "[heat]\nsize = [1, 1]\ncells = [{}, 3]\ninitial = 1\ndiffusivity = '0.1{}'",
                dice.usize(2..6),
                ["", " + t / 50"][dice.usize(..4) / 3]
            )
        });
        add(1.0, &|_| {
            "boundary = { left.dirichlet = 1, right.neumann = 0, top.neumann = 0, bottom.robin = { coefficient = 3, ambient = 0 } }".into()
        });
        add(1.0, &|dice| {
            format!(
                "[actuators]\nvariance = 0.1\nlocations = {:?}",
                Vec::from_iter((0..locations).map(|_| [between(dice, 0.3, 1.0), dice.f64()]))
            )
        });
    } else {
        let mut own = Rng::with_seed(!seed);
        let input = format!(
            "3 {locations}{}",
            String::from_iter((0..3 * locations).map(|_| format!("\n{}", own.f64())))
        );
        for (name, body) in [("A.mtx", THREE_ROOMS), ("B.mtx", &input)] {
            std::fs::write(folder.join(name), format!("%%MatrixMarket matrix array real general\n{body}\n"))
                .unwrap();
        }
        add(1.0, &|_| {
            "[system]\ndynamics = 'A.mtx'\ninput = 'B.mtx'\ninitial = 1\nsource = '0.1 * t'\n[actuators]"
                .into()
        });
    }
    let (lowest, cools) =
        if is_free { [(0.0, false), (0.4, false), (-0.6, true)][seed as usize % 3] } else { (1.0, false) };
    add(1.0, &|_| format!("intensity = {{ min = {lowest}, max = 1 }}"));
    add(0.4, &|dice| {
        format!("active = {}\nbudget = '{}'", dice.usize(1..3), ["at-most", "exactly"][dice.usize(..3) / 2])
    });
    add(0.4, &|dice| {
        format!("power = {:?}", Vec::from_iter((0..locations).map(|_| between(dice, 0.5, 1.5))))
    });
    add(0.4, &|dice| format!("max_power = '{} + t / 8'", between(dice, 0.8, 2.0)));
    add(0.6 * f64::from(is_free), &|dice| format!("max_ramp = {}", between(dice, 0.05, 0.6)));
    add(0.3, &|dice| {
        format!(
            "groups = [{{ locations = [1, 2], {} }}]",
            ["max_active = 1", "min_active = 1", "max_power = 1.3"][dice.usize(..3)]
        )
    });
    add(1.0, &|dice| format!("[objective]\nfinal_target = 2\nfinal_weight = {}", dice.u8(..2)));
    add(0.4, &|dice| {
        format!("state_target = 1.5\nstate_weight = '{}'", ["0.5", "t / 4", "t > 1.2"][dice.usize(..3)])
    });
    add(0.3, &|_| "control_weight = 0.05".into());
    add(0.7, &|dice| {
        format!("price = '{} + 0.2 * sin(3 * t)'", between(dice, if cools { 0.2 } else { -0.05 }, 0.4))
    });
    add(1.0, &|_| "[schedule]".into());
    for rule in [
        "min_up = 2",
        "min_down = 2",
        "max_up = 2",
        "max_switches = 2",
        "switch_cost = 0.05",
        "initially_on = [1]",
        "forbidden_moves = [[1, 2]]",
        "unavailable = [{ location = 1, from = 0.5, to = 1 }]",
        "required = [{ location = 2, from = 1.5, to = 2 }]",
    ] {
        add(0.15, &|_| rule.into());
    }
    for chance in [0.85, 0.3] {
        add(chance, &|dice| {
            let (min, max) = (
                format!("min = '{} + t / 20'", between(dice, 0.2, 0.9)),
                format!("max = {}", between(dice, 1.3, 2.6)),
            );
            let region = if is_plate { "region = 'x > 0.4'" } else { "outputs = [1, 3]" };
            let options = [region, "from = 1.5", "to = 2", "weight = 3"]
                .map(|option| if dice.u8(..3) == 0 { option } else { "" });
            format!(
                "[[limits]]\n{}\n{}",
                [min.clone(), max.clone(), format!("{min}\n{max}")][dice.usize(..3)],
                options.join("\n")
            )
        });
    }
    text
}

/// The least objective of the feasible controls whose intensities are at either limit or half way.
fn enumerate(system: &System) -> Option<f64> {
    let (task, actuator) = (&system.task, &system.task.actuators[0]);
    let mut choices =
        vec![None, Some(actuator.min), Some(0.5 * (actuator.min + actuator.max)), Some(actuator.max)];
    choices.dedup();
    let objective = |code: usize| {
        let chosen = Vec::from_iter(
            (0..task.size() as u32).map(|slot| choices[code / choices.len().pow(slot) % choices.len()]),
        );
        let (w, v) = chosen.iter().map(|choice| (f64::from(choice.is_some()), choice.unwrap_or(0.0))).unzip();
        let controls = Controls { locations: task.locations(), w, v };
        mipdeco_evaluate::violations(task, &controls).is_empty().then_some(())?;
        let simulated = mipdeco_evaluate::evaluate(system, &controls, 2, &Monitor::default()).unwrap();
        simulated.is_feasible().then(|| simulated.objective())
    };
    (0..choices.len().pow(task.size() as u32)).filter_map(objective).reduce(f64::min)
}

#[test]
fn seeded_mixes_agree_with_enumeration() {
    let (folder, monitor, mut infeasible) = (tempfile::tempdir().unwrap(), Monitor::default(), 0);
    let seeds = std::env::var("MIPDECO_SEEDS").map_or(150, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let text = problem(seed, folder.path());
        let (problem, mut settings) =
            (Problem::from_toml(&text, "p.toml", folder.path()).unwrap(), Settings::default());
        // Under a single scheme, the search does the work that `best` would leave to its repair.
        settings.scheme = [mipdeco::Scheme::Best, mipdeco::Scheme::Maximum][seed as usize % 2];
        let solved = mipdeco::solve(&problem, &settings, &monitor)
            .unwrap_or_else(|error| panic!("{seed}: {error}\n{text}"));
        let (verdict, system) = (&solved.summary.verdict, &solved.system.system);
        let (least, context) = (enumerate(system), format!("seed {seed}: {verdict:?}\n{text}"));
        let Some(objective) = verdict.objective else {
            assert!(
                verdict.status == Status::Infeasible && least.is_none() && !verdict.conflict.is_empty(),
                "{least:?}, {context}"
            );
            infeasible += 1;
            continue;
        };
        assert_eq!(verdict.status, Status::Optimal, "{context}");
        let (least, slack) = (least.unwrap_or(f64::INFINITY), 1e-6 * objective.abs() + 1e-12);
        assert!(
            objective <= least + slack && (objective >= least - slack || !system.task.has_only_relays()),
            "{least}, {context}"
        );

        let (quadratic, mut bounds) = (
            solved.quadratic.as_ref().unwrap(),
            vec![verdict.lower_bound, solved.relaxation.summary.result.lower_bound],
        );
        for nodes in [1, 3] {
            settings.node_limit = Some(nodes);
            bounds.push(
                quadratic
                    .search(&solved.relaxation, None, &settings, &monitor)
                    .unwrap()
                    .summary
                    .result
                    .verdict()
                    .lower_bound,
            );
        }
        assert!(
            bounds.iter().all(|bound| bound.unwrap() <= least.min(objective) + 1e-3 * slack),
            "{bounds:?}, {least}, {context}"
        );
    }
    assert!((seeds / 20..seeds / 2).contains(&infeasible), "{infeasible}");
}

/// `u' = v − u` from 0 by implicit Euler, so that `u[k] = (u[k−1] + v) / 2`.
fn one_room(scratch: &Scratch, rest: &str) {
    scratch.write("A.mtx", "%%MatrixMarket matrix array real general\n1 1\n-1\n");
    scratch.write("B.mtx", "%%MatrixMarket matrix array real general\n1 1\n1\n");
    let model = "time = { horizon = 3, steps = 3 }\nsystem = { dynamics = 'A.mtx', input = 'B.mtx', output_names = ['hall'] }";
    scratch.write("room.toml", format!("{model}\n{rest}"));
}

#[test]
fn the_terms_have_their_values_by_hand() {
    let scratch = Scratch::new();
    one_room(
        &scratch,
        "[actuators]\nintensity = 8\npower = 2\n[objective]\nfinal_weight = 0\nprice = 't'\nstate_weight = 't - 1 > 0'\n[[limits]]\nname = 'warm'\nmax = 1\nweight = 10",
    );
    scratch.write("pulses.csv", "interval,location,w\n1,1,1\n2,1,0\n3,1,1\n");
    scratch.json("discretize room.toml --out run");
    // The temperatures are 4, 2 and 5.
    let reply = scratch.json("evaluate run --controls pulses.csv");
    assert_eq!(
        reply["terms"],
        json!({ "final": 0.0, "state": 16.5, "control": 0.0, "switching": 0.0, "energy": 48.0, "limits": 180.0 })
    );
    assert_eq!(reply["energy"], json!({ "total": 32.0, "cost": 48.0, "peak_power": 16.0, "peak_time": 0.0 }));
    let least = &reply["limits"][0];
    assert_eq!(
        json!([least["margin"], least["place"], least["time"], reply["feasible"]]),
        json!([-4.0, "hall", 3.0, true])
    );
    assert_eq!(scratch.column("run/evaluate/limits.parquet", "highest"), [0.0, 4.0, 2.0, 5.0]);
}

#[test]
fn free_intensities_ride_on_a_limit() {
    let scratch = Scratch::new();
    // Heat is dear in the last interval, and half of it is lost in each.
    let rest = "[objective]\nfinal_weight = 0\nprice = 'if(t > 2, 5, 1)'\n[[limits]]\nmin = 2\nfrom = 3\n[[limits]]\nmax = 3";
    one_room(&scratch, &format!("[actuators]\nintensity = {{ min = 0, max = 9 }}\n{rest}"));
    assert_close(&scratch.json("run room.toml --out run")["objective"], 6.0 + 5.0 * 1.0, 1e-9);
    assert_eq!(
        Vec::from_iter(scratch.column("run/search/controls.parquet", "v").iter().map(|v| (v * 1e6).round())),
        [0.0, 6e6, 1e6]
    );
}

#[test]
fn an_infeasible_problem_says_where_and_by_how_much() {
    let scratch = Scratch::new();
    one_room(
        &scratch,
        "[actuators]\nintensity = 8\n[objective]\n[[limits]]\nname = 'warm'\nmin = 6.5\nfrom = 2",
    );
    let reply = scratch.json_with_code("run room.toml --out run", 1);
    assert_eq!(json!([reply["status"], reply["conflict"]]), json!(["infeasible", ["limits"]]));
    assert!(
        reply["notes"].to_string().contains("`warm` by 0.5, with 6 against min = 6.5 at hall, t = 2"),
        "{reply}"
    );

    // Half a heater would keep this band, so the proof takes a tree.
    one_room(&scratch, "[actuators]\nintensity = 8\n[objective]\n[[limits]]\nmin = 1\nmax = 3");
    assert_eq!(scratch.json_with_code("run room.toml --out run", 1)["status"], "infeasible");
    one_room(
        &scratch,
        "[actuators]\nintensity = 8\nmax_power = 5\n[objective]\n[schedule]\nmin_up = 2\nrequired = [{ location = 1, from = 0, to = 1 }]",
    );
    assert_eq!(
        scratch.json_with_code("run room.toml --out run", 1)["conflict"],
        json!(["required", "max_power"])
    );
}

#[test]
fn bad_constraints_name_their_place() {
    let scratch = Scratch::new();
    let cases: [(&str, &[&str]); 8] = [
        ("[[limits]]\nmin = 3\nmax = 't'", &["line 23", "`min` is above `max` at t = 0.5"]),
        ("[[limits]]\nmax = 3\nregion = 'x > 9'", &["limits[1]", "region is empty"]),
        ("[[limits]]\nmax = 3\nfrom = 7\nto = 9", &["limits[1].from", "off the horizon"]),
        ("[[limits]]\nmax = 3\nfrom = 1.1\nto = 1.2", &["no time level"]),
        ("[[limits]]\nname = 'idle'", &["no bound"]),
        ("[limits]\nmax = 3", &["double brackets"]),
        (
            "[[actuators.groups]]\nlocations = [1, 4]\nmax_active = 1",
            &["groups[1].locations[2]", "no such location"],
        ),
        ("[schedule]\nrequired = [{ location = 1, from = 8, to = 9 }]", &["required[1]", "off the horizon"]),
    ];
    for (section, words) in cases {
        scratch.write("plate.toml", format!("{PLATE}{section}"));
        scratch.refuses("run plate.toml --out run", words);
    }
    scratch.write(
        "plate.toml",
        format!("{}price = 't - 3'", PLATE.replace("intensity = 1.0", "intensity = { min = -1, max = 1 }")),
    );
    scratch.refuses("run plate.toml --out run", &["objective.price", "not convex"]);
    scratch.write("plate.toml", format!("{PLATE}[[limits]]\nmax = 0.1"));
    scratch.write("start.csv", "interval,location\n1,2");
    scratch.refuses("run plate.toml --out run --start start.csv", &["starting schedule", "limit"]);
    scratch.refuses("run plate.toml --out run --resolve", &["resolve"]);
}

#[test]
fn a_coarse_relaxation_keeps_the_limits_of_a_fine_mesh() {
    let scratch = Scratch::new();
    let coarse = format!(
        "{}price = 0.01\n[[limits]]\nname = 'ceiling'\nmax = 3.5",
        PLATE.replace("active = 1", "max_power = 2")
    );
    scratch.write("coarse.toml", &coarse);
    scratch.write("fine.toml", coarse.replace("[6, 4]", "[18, 12]"));
    scratch.json("run coarse.toml --out coarse --no-search");
    scratch.json("discretize fine.toml --out fine");
    assert!(scratch.json("round fine --from coarse")["lower_bound"].is_null());
    let checked = scratch.json("evaluate fine");
    assert!(
        checked["feasible"] == true && (0.0..1.0).contains(&number(&checked["limits"][0]["margin"])),
        "{checked}"
    );
    scratch.json("report fine");
    let page = std::fs::read_to_string(scratch.path("fine/report/index.html")).unwrap();
    assert!(["ceiling", "most that the supply gives", "price"].iter().all(|word| page.contains(word)));

    scratch.write("study.toml", "problems = ['coarse.toml']\nparameters = { 'limits.1.max' = [3.5, -1] }");
    scratch.command("sweep study.toml --out study").output().unwrap();
    scratch.json("report study");
    let results = std::fs::read_to_string(scratch.path("study/report/results.csv")).unwrap();
    assert!(results.contains("optimal") && results.contains("infeasible"), "{results}");
}

#[test]
fn the_result_is_the_same_at_any_thread_count() {
    let scratch = Scratch::new();
    let line = |threads| {
        format!(
            "run {} --out run{threads} --threads {threads} --node-limit 300",
            repository("data/problems/house/problem.toml").display()
        )
    };
    let [one, three] = [1, 3].map(|threads| scratch.json(&line(threads)));
    assert!(
        ["objective", "lower_bound", "schedule", "nodes"]
            .iter()
            .all(|key| one[key] == three[key] && !one[key].is_null())
    );
}
