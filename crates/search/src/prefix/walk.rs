//! One step down the prefix tree: the model's bound, the rules, the quotas, symmetry, the neighbourhood and limits.

use mipdeco_core::{Fixings, LocationState, Schedule};

use super::causal::Causal;
use super::choices::{Choice, Choices};
use super::model::Model;
use super::symmetry::Symmetries;
use crate::fixings::least_switching_cost;
use crate::problem::Problem;

#[derive(Clone, Default)]
pub struct Prefix<S> {
    state: S,
    /// For rules in time order.
    rules: Vec<LocationState>,
    /// For rules in any other order.
    fixings: Option<Fixings>,
    /// What it has added to the tracks of limits.
    added: Vec<f64>,
    /// A bound on the cost of switching and of soft limits.
    surcharge: f64,
    /// The symmetries that map this prefix to itself.
    symmetries: u64,
    /// Intervals that differ from the neighbourhood's centre.
    distance: usize,
}

/// What limits the schedules, besides the budget.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub problem: &'a Problem<'a>,
    pub symmetries: &'a Symmetries,
    /// For relays in time order.
    pub causal: Option<&'a Causal>,
}

pub struct Walk<'a, M> {
    pub model: &'a M,
    pub choices: &'a Choices,
    limits: Option<Limits<'a>>,
    causal: Option<&'a Causal>,
    has_rules: bool,
    in_time_order: bool,
    /// The work from the root to a whole schedule.
    pub work_a_path: u64,
}

impl<'a, M: Model> Walk<'a, M> {
    pub fn new(model: &'a M, choices: &'a Choices, limits: Option<Limits<'a>>) -> Self {
        let has_rules = limits.is_some_and(|limits| limits.problem.has_rules());
        let in_time_order = (0..model.intervals()).all(|depth| model.interval_at(depth) == depth);
        let causal = limits.and_then(|limits| limits.causal).filter(|_| in_time_order);
        let walk = Self { model, choices, limits, causal, has_rules, in_time_order, work_a_path: 0 };
        Self { work_a_path: (0..model.intervals()).map(|depth| walk.work(depth)).sum(), ..walk }
    }

    pub fn root(&self) -> Prefix<M::State> {
        let rules = self
            .limits
            .filter(|_| self.has_rules)
            .map(|limits| limits.problem.book.start())
            .unwrap_or_default();
        let symmetries = self.limits.map_or(0, |limits| limits.symmetries.all());
        let added = self.causal.map(Causal::root).unwrap_or_default();
        Prefix {
            state: self.model.root(),
            rules,
            added,
            fixings: None,
            surcharge: 0.0,
            symmetries,
            distance: 0,
        }
    }

    /// The bound of each child, without the cost of its own switches.
    #[inline(always)]
    pub fn bound_children(&self, depth: usize, prefix: &Prefix<M::State>, bounds: &mut [f64]) {
        self.model.bound_children(depth, &prefix.state, bounds);
        if prefix.surcharge != 0.0 {
            bounds.iter_mut().for_each(|bound| *bound += prefix.surcharge);
        }
    }

    /// Fills in what `child` needs for its admission, and returns the cost of its own switches and soft limits. `None`
    /// if the choice is ruled out.
    #[inline(always)]
    pub fn admit(
        &self,
        depth: usize,
        prefix: &Prefix<M::State>,
        choice: Choice,
        child: &mut Prefix<M::State>,
    ) -> Option<f64> {
        child.surcharge = prefix.surcharge;
        let switching = self.admit_by_rules(depth, prefix, choice, child)?;
        let Some(causal) = self.causal else { return Some(switching) };
        let soft = causal.cost(depth, &prefix.added, self.choices.active(choice))?;
        child.surcharge += soft;
        Some(switching + soft)
    }

    #[inline(always)]
    fn admit_by_rules(
        &self,
        depth: usize,
        prefix: &Prefix<M::State>,
        choice: Choice,
        child: &mut Prefix<M::State>,
    ) -> Option<f64> {
        let Some(Limits { problem, symmetries, .. }) = self.limits else { return Some(0.0) };
        if !problem.quotas.is_empty()
            && !problem.quotas.admits(self.model.interval_at(depth), self.choices.row(choice))
        {
            return None;
        }
        child.symmetries = symmetries.after(prefix.symmetries, choice)?;
        if let Some(neighbourhood) = &problem.neighbourhood {
            child.distance = prefix.distance
                + usize::from(
                    neighbourhood.centre.row(self.model.interval_at(depth)) != self.choices.row(choice),
                );
            if child.distance > neighbourhood.radius {
                return None;
            }
        }
        if !self.has_rules {
            return Some(0.0);
        }
        if !self.in_time_order {
            let fixings = child
                .fixings
                .insert(prefix.fixings.clone().unwrap_or_else(|| Fixings::from_rules(problem.task)));
            for (location, &on) in self.choices.row(choice).iter().enumerate() {
                fixings.set(self.model.interval_at(depth), location, Some(on));
            }
            child.surcharge = least_switching_cost(problem, fixings)?;
            return Some(child.surcharge - prefix.surcharge);
        }
        if child.rules.is_empty() {
            child.rules.clone_from(&prefix.rules);
        }
        let switching =
            problem.book.advance(depth, &prefix.rules, self.choices.row(choice), &mut child.rules)?;
        let switching = if self.model.includes_switching() { 0.0 } else { switching };
        child.surcharge = prefix.surcharge + switching;
        Some(switching)
    }

    /// Completes an admitted child and returns its bound. If that reaches `threshold`, the child is unusable.
    #[inline(always)]
    pub fn extend(
        &self,
        depth: usize,
        prefix: &Prefix<M::State>,
        choice: Choice,
        threshold: f64,
        child: &mut Prefix<M::State>,
    ) -> f64 {
        let own =
            self.model.extend(depth, &prefix.state, choice, threshold - child.surcharge, &mut child.state);
        if let Some(causal) =
            self.causal.filter(|_| !(child.surcharge + own >= threshold && threshold.is_finite()))
        {
            causal.extend(depth, &prefix.added, self.choices.active(choice), &mut child.added);
        }
        child.surcharge + own
    }

    pub fn schedule(&self, path: &[Choice]) -> Schedule {
        let mut active = vec![&[][..]; path.len()];
        path.iter()
            .enumerate()
            .for_each(|(depth, &choice)| active[self.model.interval_at(depth)] = self.choices.active(choice));
        Schedule::from_active(self.choices.locations(), &active)
    }

    pub fn work(&self, depth: usize) -> u64 {
        let checks = if self.in_time_order { 1 } else { 3 * self.model.intervals() };
        self.model.work(depth)
            + self.causal.map_or(0, |causal| causal.work(depth))
            + if self.has_rules { (70 * checks * self.choices.locations()) as u64 } else { 0 }
    }
}
