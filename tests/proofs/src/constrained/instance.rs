//! A problem in ordinary units: intervals of about 1, temperatures near 20, and intensities and prices near 1.
//!
//! What changes in time has one value for each interval. A level has that of the step that ends there.

use std::ops::RangeInclusive;

use mipdeco_core::{Budget, RuleBook, Rules, Schedule, TimeGrid};

/// What people write for "no limit".
pub const HUGE: f64 = 1e9;
/// What they write for "not now".
pub const PROHIBITIVE_PRICE: f64 = 1e12;
/// The size of an ordinary temperature.
pub const ROOM: f64 = 20.0;

#[derive(Clone)]
pub struct Instance {
    pub task: Task,
    pub body: Body,
    pub objective: Objective,
    pub limits: Vec<Limit>,
    pub supplies: Vec<Supply>,
}

/// What decides which schedules are lawful, and which intensities they may have.
#[derive(Clone)]
pub struct Task {
    pub time: TimeGrid,
    pub actuators: Vec<Actuator>,
    pub budget: Option<Budget>,
    pub rules: Rules,
    pub group: Option<Group>,
    pub required: Option<Slot>,
}

#[derive(Clone, Copy)]
pub struct Actuator {
    pub min: f64,
    pub max: f64,
    pub power: f64,
    pub max_ramp: Option<f64>,
}

#[derive(Clone)]
pub struct Group {
    pub locations: Vec<usize>,
    pub active: RangeInclusive<usize>,
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub interval: usize,
    pub location: usize,
}

#[derive(Clone)]
pub struct Supply {
    pub locations: Vec<usize>,
    pub max_power: Vec<f64>,
}

#[derive(Clone)]
pub enum Body {
    Network(Network),
    Plate(Plate),
}

/// A chain of lumps.
#[derive(Clone)]
pub struct Network {
    pub lumps: Vec<Lump>,
    /// The conductance between each lump and the next.
    pub links: Vec<f64>,
    pub ambient: f64,
    /// Each is a mean of the lumps, with weights that sum to 1. Without any, the lumps are measured.
    pub sensors: Vec<Vec<f64>>,
}

#[derive(Clone)]
pub struct Lump {
    pub mass: f64,
    /// The conductance to the ambient. A negative one makes the lump heat itself.
    pub loss: f64,
    pub initial: f64,
    /// The heat from a unit of each intensity.
    pub gains: Vec<f64>,
}

/// The unit square.
#[derive(Clone)]
pub struct Plate {
    pub cells: [usize; 2],
    pub diffusivity: f64,
    pub initial: f64,
    pub ambient: f64,
    pub cooling: f64,
    /// Whether the left side is held at the ambient temperature.
    pub is_held: bool,
    /// The centre of each actuator.
    pub centres: Vec<[f64; 2]>,
}

#[derive(Clone, Default)]
pub struct Objective {
    pub final_weight: f64,
    pub final_target: f64,
    pub state_weight: f64,
    pub state_target: Vec<f64>,
    pub control_weight: f64,
    /// Empty if energy is free.
    pub prices: Vec<f64>,
}

#[derive(Clone)]
pub struct Limit {
    /// A plate's are all nodes from some column on.
    pub points: Vec<usize>,
    pub levels: RangeInclusive<usize>,
    /// Empty if there is none, like `max`.
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    pub weight: Option<f64>,
}

impl Actuator {
    pub fn is_relay(&self) -> bool {
        self.min == self.max
    }

    /// Whether it can do while it is on all that it does while it is off.
    fn can_idle(&self) -> bool {
        self.max_ramp.is_none() && (self.min..=self.max).contains(&0.0)
    }

    pub fn heats_and_cools(&self) -> bool {
        self.min < 0.0 && self.max > 0.0
    }
}

impl Task {
    pub fn locations(&self) -> usize {
        self.actuators.len()
    }

    /// The number of slots. Vectors over them hold one interval after another.
    pub fn size(&self) -> usize {
        self.time.intervals * self.locations()
    }

    pub fn actuator_of(&self, slot: usize) -> &Actuator {
        &self.actuators[slot % self.locations()]
    }

    pub fn interval_length(&self) -> f64 {
        self.time.horizon / self.time.intervals as f64
    }

    pub fn interval_of_level(&self, level: usize) -> usize {
        level.saturating_sub(1) / self.time.steps_per_interval()
    }

    pub fn rule_book(&self) -> RuleBook {
        RuleBook::new(&self.rules, &self.time.boundaries(), self.locations())
    }

    /// Whether a schedule obeys the budget, the group, the required span and the switching rules.
    pub fn is_lawful(&self, book: &RuleBook, schedule: &Schedule) -> bool {
        let obeys_counts = |interval: usize| {
            let obeys_group = |group: &Group| {
                let active = group.locations.iter().filter(|&&location| schedule.is_on(interval, location));
                group.active.contains(&active.count())
            };
            self.budget.is_none_or(|budget| budget.admits(schedule.active(interval).count()))
                && self.group.as_ref().is_none_or(obeys_group)
        };
        (0..self.time.intervals).all(obeys_counts)
            && self.required.is_none_or(|slot| schedule.is_on(slot.interval, slot.location))
            && book.violations(schedule).is_empty()
    }

    /// The slots that need a decision. The others are of dimmers that nothing keeps from being on throughout.
    pub fn open_slots(&self) -> Vec<usize> {
        let is_ruled = self.budget.is_some() || !self.rules.is_empty();
        let is_open = |slot: &usize| {
            let location = slot % self.locations();
            let is_grouped = self.group.as_ref().is_some_and(|group| group.locations.contains(&location));
            is_ruled || is_grouped || !self.actuators[location].can_idle()
        };
        (0..self.size()).filter(is_open).collect()
    }

    /// The lawful schedules, less those that another can imitate at no more cost with a dimmer that is on at zero.
    pub fn candidates(&self) -> Vec<Schedule> {
        let book = self.rule_book();
        let open = self.open_slots();
        let schedule_of = |bits: usize| {
            let mut on = vec![true; self.size()];
            for (bit, &slot) in open.iter().enumerate() {
                on[slot] = bits >> bit & 1 == 1;
            }
            Schedule::from_flags(self.locations(), on)
        };
        let switching_cost_if_lawful = |bits: usize| {
            let schedule = schedule_of(bits);
            self.is_lawful(&book, &schedule).then(|| book.switching_cost(&schedule))
        };
        let costs = Vec::from_iter((0..1 << open.len()).map(switching_cost_if_lawful));
        let idle_bits = Vec::from_iter((0..open.len()).filter(|&bit| self.actuator_of(open[bit]).can_idle()));
        let is_candidate = |bits: &usize| {
            let with_one_more = idle_bits.iter().map(|bit| bits | 1 << bit).filter(|more| more != bits);
            let mut their_costs = with_one_more.filter_map(|more| costs[more]);
            costs[*bits].is_some_and(|own| their_costs.all(|theirs| theirs > own))
        };
        (0..costs.len()).filter(is_candidate).map(schedule_of).collect()
    }
}

impl Plate {
    /// The nodes with one `x`. They are numbered one such column after another.
    pub fn nodes_in_a_column(&self) -> usize {
        self.cells[1] + 1
    }
}

impl Body {
    /// The weight of each point in the distance from a target.
    pub fn tracking_masses(&self) -> Vec<f64> {
        match self {
            Self::Network(network) if network.sensors.is_empty() => {
                network.lumps.iter().map(|lump| lump.mass).collect()
            }
            _ => self.limit_masses(),
        }
    }

    /// The weight of each point in a soft limit's cost.
    pub fn limit_masses(&self) -> Vec<f64> {
        match self {
            Self::Network(network) if network.sensors.is_empty() => vec![1.0; network.lumps.len()],
            Self::Network(network) => vec![1.0; network.sensors.len()],
            Self::Plate(plate) => {
                let [widths, heights] = plate.cells.map(trapezoidal_weights);
                widths.iter().flat_map(|width| heights.iter().map(move |height| width * height)).collect()
            }
        }
    }
}

fn trapezoidal_weights(cells: usize) -> Vec<f64> {
    (0..=cells).map(|node| if node == 0 || node == cells { 0.5 } else { 1.0 } / cells as f64).collect()
}
