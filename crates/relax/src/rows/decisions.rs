//! The variables and rows of `mipdeco_program`, scaled to about unit size.

use mipdeco_core::{Controls, Fixings, Schedule, Task};
use mipdeco_program::{Program, Sense};

use crate::interior::{Range, SparseRow};

/// A range of this many times the useful intensity is *wide*. Rows that tie such an intensity to its activity say
/// nothing before that is decided, and only lose digits.
const WIDE: f64 = 1e3;
/// A variable this near a value is moved there.
const NEAR: f64 = 1e-8;

/// A row of length 1.
#[derive(Clone)]
pub struct DecisionRow {
    pub row: SparseRow,
    /// What it has been divided by.
    pub norm: f64,
    /// The interval, if it is a budget's.
    pub budget_of: Option<usize>,
}

/// The first variables carry the intensities, one a slot: each is a `v`, or the `w` of a relay.
#[derive(Clone)]
pub struct Decisions {
    /// The intensity that a unit of each first variable stands for.
    pub factors: Vec<f64>,
    /// The variable of each `w`.
    pub activities: Vec<usize>,
    /// For each slot, the variable that stands for `|v|`, if it has one.
    magnitudes: Vec<Option<usize>>,
    pub bounds: Vec<Range>,
    /// Of energy and of switching, in the problem's units.
    pub cost: Vec<f64>,
    pub rows: Vec<DecisionRow>,
}

impl Decisions {
    /// `useful` has the size of each location's intensities.
    pub fn new(task: &Task, useful: &[f64]) -> Self {
        let (program, intensities) = Program::of_decisions(task);
        let mut order = Vec::from_iter(intensities.iter().map(|&(variable, _)| variable));
        let mut is_first = vec![false; program.variables()];
        order.iter().for_each(|&variable| is_first[variable] = true);
        order.extend((0..program.variables()).filter(|&variable| !is_first[variable]));
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &variable)| places[variable] = place);

        let mut magnitudes = vec![None; task.size()];
        let mut scales = vec![1.0; order.len()];
        for (variable, own) in program.variables.iter().enumerate() {
            let Some([interval, location]) = own.name.slot() else { continue };
            if own.name.word == "size" {
                magnitudes[interval * task.locations() + location] = Some(places[variable]);
            }
            if matches!(own.name.word, "v" | "size") {
                scales[places[variable]] = useful[location];
            }
        }
        let scaled_variables = || order.iter().map(|&variable| &program.variables[variable]).zip(&scales);
        let bounds = Vec::from_iter(scaled_variables().map(|(variable, scale)| {
            let (least, most) = variable.domain.ends();
            Range { lower: least / scale, upper: most / scale }
        }));

        let mut rows = Vec::<DecisionRow>::new();
        for row in &program.rows {
            let scaled =
                |&(variable, entry): &(usize, f64)| (places[variable], entry * scales[places[variable]]);
            let mut terms = Vec::from_iter(row.terms.iter().map(scaled));
            let sizes = || terms.iter().map(|(_, entry)| entry.abs());
            let of_intensity = terms.first().map_or(0.0, |(_, entry)| entry.abs());
            let ties_intensity = matches!(row.name.word, "least" | "most" | "rise" | "fall");
            if ties_intensity && sizes().any(|size| size > WIDE * of_intensity) {
                continue;
            }
            let norm = sizes().fold(0.0, f64::hypot).max(f64::MIN_POSITIVE);
            terms.iter_mut().for_each(|(_, entry)| *entry /= norm);
            let range = match row.sense {
                Sense::AtMost => Range::at_most(row.bound / norm),
                Sense::AtLeast => Range { lower: row.bound / norm, ..Range::ANY },
                Sense::Equal => Range::only(row.bound / norm),
            };
            let budget_of = row.name.numbers[0].filter(|_| row.name.word == "budget").map(|it| it - 1);
            // Two sides of one sum are one row. If they meet, no point lies strictly inside them both.
            if let Some(DecisionRow { row, .. }) = rows
                .last_mut()
                .filter(|last| last.row.terms == terms && last.budget_of.is_none() && budget_of.is_none())
            {
                let both = Range {
                    lower: row.range.lower.max(range.lower),
                    upper: row.range.upper.min(range.upper),
                };
                if both.lower <= both.upper {
                    row.range = both;
                    continue;
                }
            }
            rows.push(DecisionRow { row: SparseRow { terms, range }, norm, budget_of });
        }
        Self {
            factors: intensities.iter().zip(&scales).map(|((_, factor), scale)| factor * scale).collect(),
            activities: places[..task.size()].to_vec(),
            cost: scaled_variables().map(|(variable, scale)| variable.cost * scale).collect(),
            magnitudes,
            bounds,
            rows,
        }
    }

    pub fn slots(&self) -> usize {
        self.factors.len()
    }

    pub fn is_relay(&self, slot: usize) -> bool {
        self.activities[slot] == slot
    }

    pub fn is_wide(&self, variable: usize) -> bool {
        self.bounds[variable].width() > WIDE
    }

    /// The largest of the costs that are not prohibitive beside the others, or 0.
    pub fn usual_cost(&self) -> f64 {
        const PROHIBITIVE: f64 = 1e4;
        let mut sizes = Vec::from_iter(self.cost.iter().map(|cost| cost.abs()).filter(|size| *size > 0.0));
        sizes.sort_by(f64::total_cmp);
        let Some(low) = sizes.get(sizes.len() / 4) else { return 0.0 };
        sizes[sizes.partition_point(|size| *size <= PROHIBITIVE * low) - 1]
    }

    /// What a slot's first variable may be once its activity is decided.
    pub fn range_of(&self, task: &Task, slot: usize, on: bool) -> Range {
        let actuator = &task.actuators[slot % task.locations()];
        match on {
            _ if self.is_relay(slot) => Range::only(on.into()),
            true => {
                Range { lower: actuator.min / self.factors[slot], upper: actuator.max / self.factors[slot] }
            }
            false => Range::only(0.0),
        }
    }

    /// Narrows the first entries of `bounds` to what the fixings leave.
    pub fn narrow(&self, task: &Task, fixings: &Fixings, bounds: &mut [Range]) {
        for (slot, fixed) in fixings.slots().iter().enumerate() {
            let Some(on) = *fixed else { continue };
            bounds[self.activities[slot]] = Range::only(on.into());
            bounds[slot] = self.range_of(task, slot, on);
            if let (Some(magnitude), false) = (self.magnitudes[slot], on) {
                bounds[magnitude] = Range::only(0.0);
            }
        }
    }

    /// Narrows `bounds` to intensities of at most `reach(slot)` in magnitude.
    pub fn narrow_to_reach(&self, reach: impl Fn(usize) -> f64, bounds: &mut [Range]) {
        for slot in (0..self.slots()).filter(|&slot| !self.is_relay(slot)) {
            let reach = reach(slot) / self.factors[slot];
            for variable in [slot].into_iter().chain(self.magnitudes[slot]) {
                let own = bounds[variable];
                bounds[variable] = Range { lower: own.nearest(-reach), upper: own.nearest(reach) };
            }
        }
    }

    /// The ramps between intervals in which a location is decided to be on. Unlike the program's, they hold no large
    /// number.
    pub fn ramps<'a>(&'a self, task: &'a Task, fixings: &'a Fixings) -> impl Iterator<Item = SparseRow> + 'a {
        let locations = task.locations();
        let is_on = |slot: usize| fixings.slots()[slot] == Some(true);
        let slots = if task.supply.max_ramp.is_empty() { 0 } else { self.slots() };
        (0..slots).filter(move |&slot| is_on(slot) && !self.is_relay(slot)).filter_map(move |slot| {
            let most = task.max_change(slot % locations)? / self.factors[slot];
            let change = Range { lower: -most, upper: most };
            match slot.checked_sub(locations) {
                Some(before) if is_on(before) => {
                    Some(SparseRow { terms: vec![(before, -1.0), (slot, 1.0)], range: change })
                }
                Some(_) => None,
                None => {
                    let past = task.rules.past_of(slot).intensity? / self.factors[slot];
                    Some(SparseRow { terms: vec![(slot, 1.0)], range: change.shifted(past) })
                }
            }
        })
    }

    pub fn intensities(&self, x: &[f64]) -> Vec<f64> {
        // Adding zero turns −0 into 0.
        self.factors.iter().zip(x).map(|(factor, x)| factor * x + 0.0).collect()
    }

    /// With all within its bounds.
    pub fn relaxed_controls(&self, task: &Task, x: &[f64]) -> Controls {
        let x = Vec::from_iter(self.bounds.iter().zip(x).map(|(bounds, &x)| bounds.nearest(x)));
        let w = self.activities.iter().map(|&variable| x[variable]).collect();
        Controls { locations: task.locations(), w, v: self.intensities(&x) }
    }

    /// The controls at a point, if they need no rounding.
    pub fn whole_controls(&self, task: &Task, x: &[f64]) -> Option<Controls> {
        let mut flags = Vec::with_capacity(self.slots());
        for (slot, &activity) in self.activities.iter().enumerate() {
            // Nothing holds a `w` up at 1 where any intensity down to 0 is allowed.
            let on = x[activity] > 1.0 - NEAR || x[slot].abs() > NEAR;
            if (self.range_of(task, slot, on).nearest(x[slot]) - x[slot]).abs() > NEAR {
                return None;
            }
            flags.push(on);
        }
        Some(task.within_ramps(&Schedule::from_flags(task.locations(), flags), &self.intensities(x)))
    }
}
