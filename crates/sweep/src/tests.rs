use mipdeco_core::Monitor;

use crate::{Group, Sweep};

const PLATE: &str = "time = { horizon = 1.0, steps = 4, control_intervals = 2 }
        heat = { size = [1, 1], cells = [4, 4], diffusivity = 0.1, initial = { file = 'initial.csv' } }
        objective = { final_weight = 1.0 }
        actuators = { locations = [[0.25, 0.5], [0.75, 0.5]], variance = 0.02, active = 1, intensity = -1.0 }";

/// The files are gone when it returns.
fn plan(experiment: &str) -> Vec<Group> {
    let folder = tempfile::tempdir().unwrap();
    let field = "x,y,value\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n";
    for (name, text) in [("study.toml", experiment), ("plate.toml", PLATE), ("initial.csv", field)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Sweep::open(&folder.path().join("study.toml"), &folder.path().join("out"), &[], &[]).unwrap().pending
}

#[test]
fn cases_are_in_one_group_if_they_share_a_presolve() {
    let sizes = |lines: &str| {
        let groups = plan(&format!("problems = 'plate.toml'\nparameters.time.steps = [4, 8]\n{lines}"));
        groups.iter().map(Group::cases).collect::<Vec<_>>()
    };
    assert_eq!(sizes("methods.scheme = ['maximum', 'sum-up']"), [2, 2]);
    assert_eq!(sizes("methods.presolve = ['simple', 'convolution']"), [1, 1, 1, 1]);
    assert_eq!(sizes("methods.search = [true, false]\nrelax_on.time.steps = 2"), [4]);
}

#[test]
fn a_group_runs_from_its_json_alone() {
    let group = plan("problems = 'plate.toml'\nmethods.time_limit = inf").remove(0);
    let sent: Group = serde_json::from_str(&serde_json::to_string(&group).unwrap()).unwrap();
    let [here, there] =
        [group, sent].map(|group| group.run(&Default::default(), &Monitor::default()).remove(0));
    assert!(here.outcome.objective.is_some());
    assert_eq!((here.outcome.objective, here.controls), (there.outcome.objective, there.controls));
}
