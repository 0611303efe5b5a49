//! The stages before rounding.

use mipdeco_core::{Fixings, Monitor, Quadratic, Relaxation, Relaxer, Solution, System};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::Reduced;
use mipdeco_round::{Outcome, Rounding, Settings, round};

pub fn instance(name: &str) -> System {
    discretize(&Problem::load(name).unwrap()).unwrap()
}

pub struct Relaxed {
    pub system: System,
    pub quadratic: Quadratic,
    pub relaxation: Relaxation,
}

impl Relaxed {
    pub fn new(system: System) -> Self {
        let (task, monitor) = (&system.task, Monitor::default());
        let quadratic = presolve(&system, Method::Auto, &monitor).unwrap().quadratic;
        let relaxation =
            Reduced::new(task, &quadratic).solve(&Fixings::from_rules(task), None, &monitor).unwrap();
        Self { system, quadratic, relaxation }
    }

    pub fn round(&self, settings: &Settings) -> Rounding {
        let (task, controls) = (&self.system.task, &self.relaxation.controls);
        round(task, controls, &Reduced::new(task, &self.quadratic), settings, &Monitor::default()).unwrap()
    }
}

pub fn solution(rounding: Rounding) -> Solution {
    match rounding.outcome {
        Outcome::Found { solution, .. } => solution,
        other => panic!("no schedule: {other:?}"),
    }
}
