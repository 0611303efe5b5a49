mod calendar;
mod files;
mod matrices;
mod meshes;
mod power;
mod refusals;
mod series;
mod wording;

use std::path::Path;

use mipdeco_core::{Budget, Outage, Result, System};
use mipdeco_discretize::{Problem, TEMPLATE, discretize};

const PLATE: &str = r#"[time]
horizon = 1.0
steps = 4
control_intervals = 2
[heat]
size = [1.0, 2.0]
cells = [4, 4]
diffusivity = 0.01
initial = "x * y"
[actuators]
locations = [[0.25, 0.5], { name = "top", position = [0.5, 1.5] }]
variance = 0.02
active = 1
intensity = 5.0
[objective]
final_weight = 1.0
"#;

/// A problem in a folder of files, after changes that are written as `"dotted.key" = value`.
fn problem(text: &str, changes: &str, files: &[(&str, &str)]) -> Result<Problem> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, contents)| std::fs::write(folder.path().join(name), contents).unwrap());
    let changes: toml::Table = changes.parse().unwrap();
    Problem::from_toml(text, "p.toml", folder.path())?
        .with_overrides(changes.iter().map(|(key, value)| (key.as_str(), value.clone())))
}

fn plate(changes: &str) -> Result<System> {
    discretize(&problem(PLATE, changes, &[])?)
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, expected: &[&str]) {
    let error = outcome.err().unwrap_or_else(|| panic!("accepted in spite of {expected:?}"));
    let message = error.to_string();
    assert!(
        error.is_bad_input() && expected.iter().all(|part| message.contains(part)),
        "{expected:?}: {message}"
    );
}

#[test]
fn the_template_is_valid_with_and_without_its_options() {
    discretize(&problem(TEMPLATE, "", &[]).unwrap()).unwrap();
    let (plate, _) = TEMPLATE.split_once("# For a model of your own").unwrap();
    let all_options = plate[plate.find("[time]").unwrap()..].replace("\n# ", "\n");
    let system = discretize(&problem(&all_options, "", &[]).unwrap()).unwrap();
    assert_eq!((system.task.locations(), system.task.budget), (5, Budget::AtMost(1)));
}

#[test]
fn an_instance_name_means_its_problem_file() {
    let instance = Problem::load("D-TR-02-10-16-08-04-b-0-2-1-PlOp").unwrap();
    let written = Problem::from_toml(&instance.to_toml(), "copy.toml", Path::new("")).unwrap();
    assert_eq!((written.name(), written.fingerprint()), ("copy", instance.fingerprint()));
    let System { task, dynamics, .. } = discretize(&instance).unwrap();
    assert_eq!((task.time.steps, task.intervals(), task.budget), (16, 4, Budget::Exactly(2)));
    assert_eq!((task.actuators[3].point(), task.actuators[3].min), (Some([0.5, 0.5, 0.0]), 0.0));
    assert_eq!(dynamics.states(), 7 * 15);
    assert!((dynamics.initial.iter().fold(0.0, |peak: f64, u| peak.max(u.abs())) - 100.0).abs() < 1e-12);
}

#[test]
fn the_fingerprint_follows_the_meaning_alone() {
    let fingerprint = |text: &str, changes| problem(text, changes, &[]).unwrap().fingerprint();
    let reference = fingerprint(PLATE, "");
    let restyled =
        format!("\u{FEFF}# A comment\n{}", PLATE.replace("x * y", "X*Y").replace("[heat]", "[Heat]"));
    assert_eq!(fingerprint(&restyled.replace('\n', "\r\n"), ""), reference);
    assert_eq!(fingerprint(PLATE, "'time.horizon' = '2/2'\n'heat.boundary.top.dirichlet' = 0"), reference);
    for change in [
        "'heat.cells.2' = 5",
        "'heat.initial' = 'x + y'",
        "'schedule.min_up' = 1",
        "'actuators.variance' = 1",
    ] {
        assert_ne!(fingerprint(PLATE, change), reference, "{change}");
    }
}

#[test]
fn structure_is_reported_wherever_it_holds() {
    let cases = [
        ("", true, true),
        ("'heat.diffusivity' = '0.01 + 0*x*t'\n'heat.conservative' = true", true, true),
        ("'heat.boundary.left.dirichlet' = 'y + t'", true, true),
        ("'heat.diffusivity' = '1 + x*y'\n'heat.boundary.top.neumann' = 1", false, true),
        ("'heat.boundary.left.robin' = { coefficient = 'y + t', ambient = 1 }", false, false),
        (
            "'heat.diffusivity' = '1 + x*y*t'\n'heat.conservative' = true\n'heat.boundary.top.neumann' = 0",
            false,
            false,
        ),
    ];
    for (changes, has_sine_grid, is_time_invariant) in cases {
        let dynamics = plate(changes).unwrap().dynamics;
        assert_eq!(
            (dynamics.sine_grid.is_some(), dynamics.is_time_invariant()),
            (has_sine_grid, is_time_invariant)
        );
        let (operator, scale) = (dynamics.operator.at(3), dynamics.symmetrizer.as_ref().unwrap().at(3));
        for (value, (i, j)) in operator.iter() {
            assert!((scale[i] * value / (scale[j] * operator[[j, i]]) - 1.0).abs() < 1e-15, "{changes}");
        }
    }
}

#[test]
fn rules_take_lists_numbers_and_names() {
    let rules = "[schedule]\nmin_up = 0.5\nmax_up = [inf, 1]\nmax_switches = [3, 2]\ninitially_on = ['top']
        forbidden_moves = [[1, 'top']]\nunavailable = [{ location = 2, from = 0, to = 0.5 }]";
    let rules = problem(&format!("{PLATE}{rules}"), "", &[]).unwrap().task().rules.clone();
    let [first, second] = [0, 1].map(|location| rules.of(location));
    assert_eq!((first.min_up, first.max_up, first.max_switches), (0.5, None, Some(3)));
    assert_eq!((second.min_up, second.max_up, second.max_switches), (0.5, Some(1.0), Some(2)));
    assert_eq!((rules.initially_on, rules.forbidden_moves), (Some(vec![1]), vec![[0, 1]]));
    assert_eq!(rules.unavailable, [Outage { location: 1, from: 0.0, to: 0.5 }]);
}

#[test]
fn the_largest_benchmarks_are_within_the_limits() {
    for name in ["D-IE-1-10-256-256-256-u-1-2-0-Pl", "D-IE-1-10-1024-64-1024-u-0-2-0-Pl"] {
        Problem::load(name).unwrap();
    }
}
