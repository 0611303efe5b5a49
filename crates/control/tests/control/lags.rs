//! Probes that lag, against the recurrence of their equation on a body whose probe does not.

use mipdeco_control::{Forecast, Measurement};
use mipdeco_core::{Controls, Monitor, Schedule, Status};
use mipdeco_evaluate::{Evaluation, evaluate};

use crate::plant::{closed, controller, problem, solve};

const INTERVALS: usize = 5;
const STEP: f64 = 0.25;
const LAG: f64 = 0.8;

/// The probe lies between a side that is held and the first free node.
fn rod(scheme: &str, heat: &str, lag: f64, rest: &str) -> String {
    format!(
        "time = {{ horizon = {INTERVALS}, steps = 20, control_intervals = {INTERVALS}, scheme = '{scheme}' }}
        heat = {{ size = [1], cells = [5], diffusivity = 0.04, initial = '1 + x', boundary.left.dirichlet = '1 + 0.1 * t'{heat} }}
        probes = [{{ name = 'sensor', position = [0.15], lag = {lag} }}]
        actuators = {{ locations = [[0.3]], variance = 0.02, intensity = 1 }}
        {rest}"
    )
}

/// The bits of `pattern` say in which intervals the heater is on.
fn simulated(text: &str, pattern: usize) -> Evaluation {
    let system = problem(text).discretize(&Default::default()).unwrap().system;
    let schedule = Schedule::from_flags(1, (0..INTERVALS).map(|k| pattern >> k & 1 == 1).collect());
    evaluate(&system, &Controls::at_full_intensity(&system.task, &schedule), 2, &Monitor::default()).unwrap()
}

fn lagged(prompt: &Evaluation, theta: f64) -> Vec<f64> {
    let mut shown = vec![prompt.outputs[0].values[0]];
    for ends in prompt.outputs.windows(2) {
        let last = shown[shown.len() - 1];
        let pull = (1.0 - theta) * (ends[0].values[0] - last) + theta * ends[1].values[0];
        shown.push((LAG * last + STEP * pull) / (LAG + STEP * theta));
    }
    shown
}

const FIELD: &str = "objective = { final_target = 2, state_weight = 0.5, state_target = 'x' }";
const RADIATING: &str = ", reaction = '-0.05 * u^3'";

#[test]
fn the_probe_follows_its_equation_and_leaves_the_body_as_it_was() {
    for (scheme, theta) in [("implicit-euler", 1.0), ("crank-nicolson", 0.5), ("explicit-euler", 0.0)] {
        for heat in ["", RADIATING, ", velocity = [0.05]"] {
            let prompt = simulated(&rod(scheme, heat, 0.0, FIELD), 0b01101);
            let slow = simulated(&rod(scheme, heat, LAG, FIELD), 0b01101);
            let mut pairs = slow.outputs.iter().zip(lagged(&prompt, theta));
            assert!(pairs.all(|(ours, theirs)| (ours.values[0] - theirs).abs() < 1e-10), "{scheme}{heat}");
            assert!((slow.objective() / prompt.objective() - 1.0).abs() < 1e-10, "{scheme}{heat}");
        }
    }
    let by_conduction = |lag| rod("crank-nicolson", "", lag, FIELD).replace("0.04", "'0.02 + 0.01 * u'");
    let [prompt, slow] = [0.0, LAG].map(|lag| simulated(&by_conduction(lag), 0b01101));
    assert!((slow.outputs[20].values[0] - lagged(&prompt, 0.5)[20]).abs() < 1e-10);
}

#[test]
fn the_optimum_under_a_target_and_a_limit_on_it_is_that_of_enumeration() {
    const CEILING: f64 = 2.2;
    let rest = format!(
        "objective = {{ outputs = ['sensor'], final_target = 2.4 }}\nlimits = [{{ outputs = ['sensor'], max = {CEILING} }}]"
    );
    for heat in ["", RADIATING] {
        let prompt = rod("crank-nicolson", heat, 0.0, &rest);
        let all = (0..1 << INTERVALS).map(|pattern| lagged(&simulated(&prompt, pattern), 0.5));
        let lawful = Vec::from_iter(all.filter(|shown| shown.iter().all(|&value| value <= CEILING)));
        assert!(lawful.len() < 1 << INTERVALS, "the limit must bind");
        let best = lawful.iter().map(|shown| (shown[20] - 2.4).powi(2)).fold(f64::INFINITY, f64::min);
        let text = rod("crank-nicolson", heat, LAG, &rest);
        for verdict in [solve(&text).verdict, closed(&text, None, INTERVALS, &Default::default()).verdict] {
            assert_eq!(verdict.status, Status::Optimal);
            assert!((verdict.objective.unwrap() / best - 1.0).abs() < 1e-8, "{verdict:?} against {best}");
        }
    }
}

#[test]
fn what_a_lag_makes_unstable_or_ambiguous_is_refused() {
    let unstable = problem(&rod("explicit-euler", "", 0.1, FIELD)).discretize(&Default::default());
    assert!(unstable.unwrap_err().to_string().contains("over twice the lag"));
    // Its six nodes are as many as its states.
    let mut controller = controller(&rod("implicit-euler", ", boundary.right.neumann = 0", LAG, FIELD), 2);
    let mut step =
        |state: &[f64]| controller.step(Measurement::State(state), &Forecast::default(), &Monitor::default());
    assert!(step(&[2.0; 6]).unwrap_err().to_string().contains("probes that lag"));
    step(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]).unwrap();
    assert_eq!(controller.state(), [2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
}
