//! The parts of a matrix model that have nothing to do with one another, as problems of their own.

use sprs::TriMat;

use crate::{Budget, Dynamics, Group, Limit, Objective, Outage, Rules, Sparse, Supply, System, Task, Timed};

/// Some locations, with all the states, outputs and terms that they bear on. The parts' objectives add up to the whole.
pub struct Part {
    /// In the whole system, ascending.
    pub locations: Vec<usize>,
    /// It numbers them from 0.
    pub system: System,
}

/// Which locations, states and outputs belong together. They are numbered in that order.
struct Ties(Vec<usize>);

impl Ties {
    /// The first member of a member's part.
    fn first(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn tie(&mut self, a: usize, b: usize) {
        let [a, b] = [a, b].map(|member| self.first(member));
        self.0[a.max(b)] = a.min(b);
    }

    /// `row` and `column` are the numbers of the first ones.
    fn tie_by(&mut self, matrix: &Sparse, row: usize, column: usize) {
        matrix
            .iter()
            .filter(|(entry, _)| **entry != 0.0)
            .for_each(|(_, (i, j))| self.tie(row + i, column + j));
    }
}

impl System {
    /// Empty unless it falls into several, and is a linear matrix model whose dynamics do not change.
    pub fn parts(&self) -> Vec<Part> {
        let System { task, dynamics, objective, .. } = self;
        let locations = task.locations();
        let is_budget_idle = task.budget.least() == 0 && task.budget.most() >= locations;
        if self.mesh.is_some() || self.is_nonlinear() || !dynamics.is_time_invariant() || !is_budget_idle {
            return Vec::new();
        }
        let states = dynamics.states();
        let first_output = locations + states;
        let members = first_output + objective.norm.rows();
        let mut ties = Ties((0..members).collect());
        ties.tie_by(&dynamics.mass, locations, locations);
        ties.tie_by(dynamics.operator.at(0), locations, locations);
        ties.tie_by(&self.output_matrix(), first_output, locations);
        ties.tie_by(&objective.norm, first_output, first_output);
        let acting = dynamics.input.at(0).iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        acting.for_each(|(at, _)| ties.tie(at / states, locations + at % states));
        let groups = task.supply.groups.iter().map(|group| &group.locations[..]);
        for together in groups.chain(task.rules.forbidden_moves.iter().map(|ends| &ends[..])) {
            together.windows(2).for_each(|pair| ties.tie(pair[0], pair[1]));
        }
        // What no location bears on goes with the first.
        let firsts = Vec::from_iter(
            (0..members).map(|it| ties.first(it)).map(|it| if it < locations { it } else { 0 }),
        );
        let part = |first: usize| {
            let own = |all: &[usize]| Vec::from_iter((0..all.len()).filter(|&member| all[member] == first));
            let own_locations = own(&firsts[..locations]);
            let system = self.cut_to(
                &own_locations,
                &own(&firsts[locations..first_output]),
                &own(&firsts[first_output..]),
            );
            Part { locations: own_locations, system }
        };
        let leaders = Vec::from_iter((0..locations).filter(|&location| firsts[location] == location));
        let has_states = |leader: &usize| firsts[locations..first_output].contains(leader);
        if leaders.len() > 1 && leaders.iter().all(has_states) {
            leaders.into_iter().map(part).collect()
        } else {
            Vec::new()
        }
    }

    fn output_matrix(&self) -> Sparse {
        self.objective.output.clone().unwrap_or_else(|| Sparse::eye(self.dynamics.states()))
    }

    fn cut_to(&self, locations: &[usize], states: &[usize], outputs: &[usize]) -> Self {
        let System { dynamics, objective, .. } = self;
        let columns = Vec::from_iter(dynamics.input.at(0).chunks(dynamics.states()));
        let limit = |limit: &Limit| {
            let kept =
                Vec::from_iter((0..limit.points.len()).filter(|&at| outputs.contains(&limit.points[at])));
            (!kept.is_empty()).then(|| Limit {
                points: renumbered(&limit.points, outputs),
                masses: picked(&limit.masses, &kept),
                band: limit.band.clone().map(|band| picked(&band, &kept)),
                ..limit.clone()
            })
        };
        Self {
            task: self.task.cut_to(locations),
            dynamics: Dynamics {
                mass: block(&dynamics.mass, states, states),
                masses: Vec::new(),
                terms: Vec::new(),
                operator: Timed::Constant(block(dynamics.operator.at(0), states, states)),
                input: Timed::Constant(
                    locations.iter().flat_map(|&it| picked(columns[it], states)).collect(),
                ),
                forcing: dynamics.forcing.clone().map(|forcing| forcing.map(|it| picked(&it, states))),
                initial: picked(&dynamics.initial, states),
                symmetrizer: dynamics
                    .symmetrizer
                    .clone()
                    .map(|weights| weights.map(|it| picked(&it, states))),
                sine_grid: None,
                factors: Default::default(),
            },
            objective: Objective {
                output: Some(block(&self.output_matrix(), outputs, states)),
                norm: block(&objective.norm, outputs, outputs),
                final_target: picked(&objective.final_target, outputs),
                tracking: objective.tracking.clone().map(|target| target.map(|it| picked(&it, outputs))),
                state_profile: objective.state_profile.clone(),
                ..*objective
            },
            mesh: None,
            limits: self.limits.iter().filter_map(limit).collect(),
            output_names: picked(&self.output_names, outputs),
        }
    }
}

impl Task {
    fn cut_to(&self, locations: &[usize]) -> Self {
        let Self { rules, supply, .. } = self;
        let place = |location: usize| locations.binary_search(&location).ok();
        let spans = |spans: &[Outage]| {
            spans
                .iter()
                .filter_map(|span| Some(Outage { location: place(span.location)?, ..*span }))
                .collect()
        };
        let group =
            |group: &Group| Group { locations: renumbered(&group.locations, locations), ..group.clone() };
        let own_move = |&[from, to]: &[usize; 2]| Some([place(from)?, place(to)?]);
        Self {
            time: self.time,
            actuators: picked(&self.actuators, locations),
            budget: Budget::AtMost(locations.len()),
            rules: Rules {
                per_location: picked(&rules.per_location, locations),
                initially_on: rules.initially_on.as_ref().map(|on| renumbered(on, locations)),
                past: picked(&rules.past, locations),
                forbidden_moves: rules.forbidden_moves.iter().filter_map(own_move).collect(),
                unavailable: spans(&rules.unavailable),
            },
            clock: self.clock,
            supply: Supply {
                power: picked(&supply.power, locations),
                prices: supply.prices.clone(),
                groups: supply.groups.iter().map(group).filter(|group| !group.locations.is_empty()).collect(),
                max_ramp: picked(&supply.max_ramp, locations),
                required: spans(&supply.required),
            },
        }
    }
}

/// The entries at these places, of a list that may be empty.
fn picked<T: Clone>(values: &[T], places: &[usize]) -> Vec<T> {
    places.iter().filter_map(|&place| values.get(place).cloned()).collect()
}

/// The places among `own` of those members that it has.
fn renumbered(members: &[usize], own: &[usize]) -> Vec<usize> {
    members.iter().filter_map(|member| own.binary_search(member).ok()).collect()
}

fn block(matrix: &Sparse, rows: &[usize], columns: &[usize]) -> Sparse {
    let mut block = TriMat::new((rows.len(), columns.len()));
    for (&entry, (row, column)) in matrix {
        if let (Ok(row), Ok(column)) = (rows.binary_search(&row), columns.binary_search(&column)) {
            block.add_triplet(row, column, entry);
        }
    }
    block.to_csr()
}
