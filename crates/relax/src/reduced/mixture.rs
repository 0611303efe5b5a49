use mipdeco_core::{Actuator, Budget, Fixings, Monitor, Quadratic, Task, TimeGrid};

use super::Reduced;

/// Minimises a quadratic in shares that sum to 1 in each interval, from the first of each and within about `work`.
pub fn best_mixture(quadratic: &Quadratic, time: TimeGrid, work: u64, monitor: &Monitor) -> Vec<f64> {
    let count = quadratic.size() / time.intervals;
    let unit = Actuator { name: String::new(), position: None, min: 1.0, max: 1.0 };
    let task = Task {
        time,
        actuators: vec![unit; count],
        budget: Budget::Exactly(1),
        rules: Default::default(),
        clock: Default::default(),
        supply: Default::default(),
    };
    let first = Vec::from_iter((0..quadratic.size()).map(|index| f64::from(index % count == 0)));
    Reduced::new(&task, quadratic).solve_within(work, &Fixings::none(&task), &first, monitor).0.controls.v
}
