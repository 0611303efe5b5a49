//! The graph of one location's ways through the horizon. A node is what its rules remember, with its last few
//! intensities. Long dwell times allow few histories, which then reach further back.

use std::collections::HashMap;

use mipdeco_core::LocationState;

use crate::problem::Problem;

const NO_NODE: u32 = u32::MAX;
/// A history is kept as this many codes, each of which indexes a small table.
pub const CODES: usize = 4;
/// The size of such a table: three digits in base 3, or four in base 2.
pub const MOST_CODE: usize = 27;
/// The lengths of history that are tried.
const LENGTHS: [usize; 11] = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16];

/// Off, or on at a limit. A path's terms have no squares, so their least value is at those.
#[derive(Clone, Copy, PartialEq)]
pub struct Step {
    /// Whether the location is on.
    pub on: bool,
    /// Its place in [`Graph::values`].
    pub value: usize,
}

/// A state before an interval.
#[derive(Clone, Copy)]
pub struct Node {
    /// The history, the latest intensity in the lowest digit.
    pub codes: [u8; CODES],
    /// Whether the location was on in the interval before.
    pub on: bool,
    /// After each step. No node has the number of a step that the rules forbid.
    pub next: [u32; 3],
}

/// Its nodes lie in levels, one for each boundary, and every step leads to the next level.
pub struct Graph {
    /// Off comes first.
    pub steps: Vec<Step>,
    /// The distinct intensities, in the location's unit.
    pub values: Vec<f64>,
    /// How many intensities a node remembers.
    pub length: usize,
    /// Level by level.
    pub nodes: Vec<Node>,
    /// The first node before each interval, the first after the last, and the end.
    pub starts: Vec<usize>,
}

/// What tells the nodes of a level apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    state: LocationState,
    /// A digit for each intensity that is remembered.
    history: u32,
}

impl Graph {
    /// With histories as long as `most_nodes` allows. `None` if even the shortest are too many.
    pub fn new(problem: &Problem, location: usize, unit: f64, most_nodes: usize) -> Option<Self> {
        let actuator = &problem.task.actuators[location];
        let mut values = vec![0.0];
        let mut steps = vec![Step { on: false, value: 0 }];
        for x in [actuator.min / unit, actuator.max / unit] {
            if !values.contains(&x) {
                values.push(x);
            }
            let step = Step { on: true, value: values.iter().position(|&value| value == x)? };
            // Without rules, on at zero is no different from off.
            if !steps.contains(&step) && (x != 0.0 || problem.has_own_rules(location)) {
                steps.push(step);
            }
        }
        let empty = Self { steps, values, length: 0, nodes: Vec::new(), starts: Vec::new() };
        let start = problem.book.start()[location];
        // Ignoring a count of switches that is too large to follow only weakens the bound.
        let starts = [start, LocationState { switches_left: u32::MAX, ..start }];
        starts.into_iter().find_map(|start| {
            let lengths = LENGTHS.into_iter().filter(|&length| length <= CODES * empty.digits_a_code());
            let limit = |length| if length == 1 { 8 * most_nodes } else { most_nodes };
            lengths.map_while(|length| empty.explored(problem, location, start, length, limit(length))).last()
        })
    }

    /// How many intensities one code holds.
    pub fn digits_a_code(&self) -> usize {
        if self.values.len() <= 2 { 4 } else { 3 }
    }

    /// The same steps, with all nodes that histories of this length reach. `None` if they are too many.
    fn explored(
        &self,
        problem: &Problem,
        location: usize,
        start: LocationState,
        length: usize,
        most_nodes: usize,
    ) -> Option<Self> {
        let base = self.values.len() as u32;
        let code_range = base.pow(self.digits_a_code() as u32);
        let history_range = base.pow(length as u32);
        let mut nodes = Vec::new();
        let mut starts = vec![0];
        let mut level = vec![Key { state: start, history: 0 }];
        for interval in 0..=problem.task.intervals() {
            let steps = if interval < problem.task.intervals() { &self.steps[..] } else { &[] };
            let first = nodes.len() + level.len();
            let mut reached = Vec::new();
            let mut numbers = HashMap::new();
            for &Key { state, history } in &level {
                let mut next = [NO_NODE; 3];
                for (next, step) in next.iter_mut().zip(steps) {
                    let mut is_allowed = true;
                    let after = Key {
                        state: problem.book.step(interval, location, state, step.on, |_| is_allowed = false),
                        history: (history * base + step.value as u32) % history_range,
                    };
                    if is_allowed {
                        *next = *numbers.entry(after).or_insert_with(|| {
                            reached.push(after);
                            (first + reached.len() - 1) as u32
                        });
                    }
                }
                let codes =
                    std::array::from_fn(|code| (history / code_range.pow(code as u32) % code_range) as u8);
                nodes.push(Node { codes, on: state.on, next });
            }
            if nodes.len() > most_nodes {
                return None;
            }
            starts.push(first);
            level = reached;
        }
        Some(Self { steps: self.steps.clone(), values: self.values.clone(), length, nodes, starts })
    }
}
