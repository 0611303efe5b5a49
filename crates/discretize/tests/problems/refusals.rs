use mipdeco_discretize::{Problem, TEMPLATE, discretize};

use crate::{PLATE, assert_refused, plate, problem};

#[test]
fn a_fault_in_the_text_names_its_line_key_value_and_remedy() {
    let cases: [(&str, &str, &[&str]); 14] = [
        (
            "diffusivity",
            "difusivity",
            &["p.toml, line 8: heat.difusivity = 0.01", "did you mean `diffusivity`"],
        ),
        ("control_intervals", "intervals", &["line 4", "did you mean `control_intervals`"]),
        ("[actuators]", "[actuator]", &["line 10", "did you mean `actuators`"]),
        ("position", "positon", &["line 11: actuators.locations[2].positon", "`position`"]),
        ("[1.0, 2.0]", "[-1.0, 2.0]", &["line 6: heat.size[1] = -1.0", "above 0"]),
        ("steps = 4", "steps = 5", &["line 3: time.steps = 5", "use 6 steps"]),
        ("steps = 4", "steps = 4.5", &["line 3", "whole number"]),
        ("steps = 4", "steps = 4\nSteps = 4", &["time.steps", "twice"]),
        ("active = 1", "active = 3", &["line 13: actuators.active = 3", "at most 2"]),
        ("x * y", "sqrt(x - 0.5)", &["line 9: heat.initial = \"sqrt(x - 0.5)\"", "NaN at x = 0.25, y = 0.5"]),
        ("0.01", "0,01", &["line 8", "decimals with a point"]),
        ("0.01", "nan", &["line 8", "not finite"]),
        ("horizon = 1.0\n", "", &["line 1: time", "`horizon` is missing"]),
        ("[0.25, 0.5]", "[1.25, 0.5]", &["actuators.locations[1] = [1.25, 0.5]", "outside the body"]),
    ];
    for (old, new, expected) in cases {
        assert_refused(problem(&PLATE.replace(old, new), "", &[]).and_then(|it| discretize(&it)), expected);
    }
}

#[test]
fn values_that_make_no_sense_are_refused() {
    let cases = [
        ("'heat.diffusivity' = 'x - 0.5'", "above 0"),
        ("'heat.source' = '1 / (t - 0.5)'", "t = 0.5"),
        ("'heat.boundary.top' = { neumann = 0, dirichlet = 0 }", "exactly one"),
        ("'heat.boundary.top.robin' = { coefficient = -1, ambient = 0 }", "at least 0"),
        ("'time.scheme' = 'euler'", "\"crank-nicolson\""),
        ("'actuators.intensity' = { min = 2, max = 1 }", "above `max`"),
        ("'actuators.locations.1' = { name = 'top', shape = 1 }", "already taken"),
        ("'actuators.locations.1' = { shape = '0.3 < x < 0.4' }", "no effect"),
        ("'actuators.locations.3' = [0, 0]", "cannot be set"),
        ("'objective.region' = 'x > 2'", "no node"),
        ("'objective.region' = 't'", "cannot depend on `t`"),
        ("'objective.state_target' = 1", "state_weight"),
        ("'objective.final_weight' = -1", "negative"),
        ("'schedule.min_up' = [1, 2, 3]", "3 values for 2 locations"),
        ("'schedule.switch_cost' = -1", "negative"),
        ("'schedule.max_switches' = 1.5", "whole"),
        ("'schedule.initially_on' = [0]", "from 1 to 2"),
        ("'schedule.forbidden_moves' = [[1, 'tip']]", "\"top\""),
        ("'schedule.unavailable' = [{ location = 1, from = 2, to = 1 }]", "later"),
        ("'objective.min_up' = 1", "belong under [schedule]"),
        ("'schedule.name' = 'a'", "belong under [[actuators.locations]]"),
        ("'schedule.colour' = 1", "remove it, or use one of the keys here"),
        ("'objective.minup' = 1", "`min_up` under [schedule]"),
        ("'objective.tracking' = 1", "mean `state_target`"),
        ("'system.initial' = 0", "either [heat] or [system]"),
    ];
    cases.iter().for_each(|(changes, expected)| assert_refused(plate(changes), &[expected]));
    for (name, expected) in
        [("D-IE-1-10", "4 fields"), ("D-IE-1-10-32-32-08-u-4-2-0-Pl", "kappa"), ("x.toml", "no such")]
    {
        assert_refused(Problem::load(name), &[expected]);
    }
}

#[test]
fn problems_past_the_limits_say_what_to_reduce() {
    let cases = [
        ("'heat.cells' = [100000, 100000]", "heat.cells"),
        ("'time.steps' = 1000000000", "time.steps"),
        (
            "'heat.cells' = [20, 20]\n'time.steps' = 9000\n'time.control_intervals' = 9000",
            "reduce time.control_intervals to at most 8192",
        ),
        (
            "'heat.cells' = [500, 500]\n'time.steps' = 10000\n'heat.source' = 't'",
            "GiB\n  remedy: reduce time.steps",
        ),
    ];
    cases.iter().for_each(|(changes, expected)| assert_refused(plate(changes), &[expected]));
    assert_refused(problem(&"#".repeat(5 << 20), "", &[]), &["4 MiB"]);
    assert_refused(problem(&format!("a = {}", "[".repeat(100_000)), "", &[]), &["TOML"]);
}

#[test]
fn the_explicit_step_is_refused_exactly_where_it_is_unstable() {
    // The fastest rate is 0.01·8·16²·cos²(π/32) less a little, so the horizon of 10 needs 101.8 steps.
    let instance =
        |steps| Problem::load(format!("D-EE-1-10-{steps}-16-1-u-0-2-0-Pl")).and_then(|it| discretize(&it));
    instance(102).unwrap();
    assert_refused(instance(101), &["time.steps = 101", "unstable", "at least 103 steps"]);
    let warming = "'time.scheme' = 'explicit-euler'\n'heat.diffusivity' = '0.01 + t'";
    assert_refused(plate(warming), &["unstable", "at least 42 steps"]);
    plate(&format!("{warming}\n'time.steps' = 42")).unwrap();
}

#[test]
fn fuzzed_problem_files_are_solvable_or_refused() {
    let values = "0|-1|2|0.5|1e-300|1e300|1e49|nan|inf|true|''|'t'|'1/x'|'x>y'|[]|[2,2]|[[0,0]]|{}|{file=1}|1979-05-27";
    let values: Vec<&str> = values.split('|').collect();
    let (text, _) = TEMPLATE[TEMPLATE.find("[time]").unwrap()..].split_once("# For a model").unwrap();
    let text = text.replace("\n# ", "\n").replace("[24, 48]", "[3, 4]").replace("steps = 32", "steps = 8");
    let rounds = std::env::var("MIPDECO_FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..rounds {
        let mut lines: Vec<String> = text.lines().map(String::from).collect();
        for _ in 0..random.usize(1..4) {
            let line = random.usize(..lines.len());
            lines[line] = match lines[line].split_once('=') {
                Some((key, _)) if random.u8(..4) > 0 => {
                    format!("{key}= {}", values[random.usize(..values.len())])
                }
                _ => String::new(),
            };
        }
        let text = lines.join("\n");
        match Problem::from_toml(&text, "p.toml", "".as_ref()).and_then(|it| discretize(&it)) {
            Ok(system) => {
                let (operator, input) = (system.dynamics.operator.at(0), system.dynamics.input.at(0));
                assert!(operator.data().iter().chain(input).all(|value| value.is_finite()), "{text}");
            }
            Err(error) => assert!(error.is_bad_input(), "{error}"),
        }
    }
}
