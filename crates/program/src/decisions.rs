use mipdeco_core::{Budget, Task};

use crate::program::{Domain, Name, Program, Sense, Term};
use crate::{rules, supply};

impl Program<'_> {
    /// The decisions with their constraints and linear costs, and each `v` as a multiple of one variable.
    pub fn of_decisions(task: &Task) -> (Self, Vec<Term>) {
        let mut program = Self::empty();
        let intensities = add(&mut program, task);
        (program, intensities)
    }
}

/// Adds the schedule, the intensities and all their constraints. Returns each `v` as a multiple of one variable.
/// The `w` come first, so that of interval `k` and location `l` has the index `k * locations + l`.
fn add(program: &mut Program, task: &Task) -> Vec<Term> {
    let locations = task.locations();
    let name = |word, w: usize| Name::in_interval(word, w / locations, w % locations);
    for w in 0..task.size() {
        program.add_variable(name("w", w), Domain::Binary);
    }
    let sense = if matches!(task.budget, Budget::Exactly(_)) { Sense::Equal } else { Sense::AtMost };
    for interval in 0..task.intervals() {
        let active = (0..locations).map(|location| (interval * locations + location, 1.0));
        program.add_row(Name::single("budget", interval), active, sense, task.budget.most() as f64);
    }
    let intensity = |w: usize| {
        let actuator = &task.actuators[w % locations];
        if actuator.is_fixed() {
            return (w, actuator.max);
        }
        let v =
            program.add_variable(name("v", w), Domain::Between(actuator.min.min(0.0), actuator.max.max(0.0)));
        program.add_row(name("least", w), [(v, 1.0), (w, -actuator.min)], Sense::AtLeast, 0.0);
        program.add_row(name("most", w), [(v, 1.0), (w, -actuator.max)], Sense::AtMost, 0.0);
        (v, 1.0)
    };
    let intensities = Vec::from_iter((0..task.size()).map(intensity));
    rules::add(program, &task.rule_book());
    supply::add(program, task, &intensities);
    intensities
}
