//! A valid bound and multipliers from any feasible point.

use mipdeco_core::{Controls, Fixings, Quadratic, Relaxation, Result, Task};

use super::polytope::{Polytope, Polytopes, Side};

/// A relaxation whose relative gap is below this has converged.
const CONVERGED: f64 = 1e-9;

/// Turns nearly feasible intensities into a relaxation with a valid bound. `evaluate` gives `J` and its
/// gradient at a point.
///
/// # Errors
/// If `evaluate` fails.
pub fn certify(
    task: &Task,
    fixings: &Fixings,
    v: &[f64],
    evaluate: impl FnOnce(&[f64]) -> Result<(f64, Vec<f64>)>,
) -> Result<Relaxation> {
    let (polytopes, mut v, zeros) = (Polytopes::new(task, fixings), v.to_vec(), vec![0.0; v.len()]);
    polytopes.project(&mut v, &vec![1.0; zeros.len()]);
    let (objective, gradient) = evaluate(&v)?;
    let tangent = Tangent::new(&polytopes, &v, &gradient, &zeros);
    Ok(tangent.into_relaxation(&polytopes, v, objective, gradient, &Quadratic::default()))
}

/// The least value of `J`'s tangent over the feasible set.
pub struct Tangent {
    /// How far `J` can fall at most.
    pub gap: f64,
    /// Where the tangent is least.
    pub vertex: Vec<f64>,
    budget_multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
}

impl Tangent {
    /// `J` exceeds its tangent by at least `Σ ridge·δ²`, which keeps the bound tight under very wide limits.
    pub fn new(polytopes: &Polytopes, v: &[f64], gradient: &[f64], ridge: &[f64]) -> Self {
        let zeros = vec![0.0; v.len()];
        let mut tangent =
            Self { gap: 0.0, vertex: zeros.clone(), budget_multipliers: Vec::new(), reduced_costs: zeros };
        let mut open = Vec::new();
        for polytope in polytopes.intervals() {
            tangent.choose_cheapest(polytope, gradient, &mut open);
            let linear: f64 = polytope.range().map(|i| gradient[i] * (v[i] - tangent.vertex[i])).sum();
            let curved = polytope.range().zip(polytope.slots).map(|(i, slot)| {
                let best = if gradient[i] == 0.0 { 0.0 } else { -0.5 * gradient[i] / ridge[i] };
                let step = best.clamp(slot.lower - v[i], slot.upper - v[i]);
                -step * (gradient[i] + ridge[i] * step)
            });
            tangent.gap += linear.min(curved.sum()).max(0.0);
        }
        tangent
    }

    /// Switches on the locations whose best intensity gains most, as far as the budget asks and allows.
    fn choose_cheapest(&mut self, polytope: Polytope, gradient: &[f64], open: &mut Vec<(f64, usize, f64)>) {
        let mut on = 0;
        open.clear();
        for (i, slot) in polytope.range().zip(polytope.slots) {
            let best = if gradient[i] > 0.0 { slot.min } else { slot.max };
            self.reduced_costs[i] = gradient[i] * best;
            match slot.fixed {
                Some(true) => (self.vertex[i], on) = (best, on + 1),
                Some(false) => {}
                None => open.push((gradient[i] * best, i, best)),
            }
        }
        open.sort_by(|a, b| a.0.total_cmp(&b.0));
        let gainful = open.partition_point(|(cost, ..)| *cost < 0.0);
        let [least, most] =
            [polytope.budget.least(), polytope.budget.most()].map(|n| n.saturating_sub(on).min(open.len()));
        let (taken, left) = open.split_at(gainful.clamp(least, most));
        taken.iter().for_each(|&(_, i, best)| self.vertex[i] = best);
        let threshold = left
            .first()
            .map_or(0.0, |next| next.0.min(0.0))
            .max(taken.last().map_or(f64::MIN, |last| last.0));
        self.reduced_costs[polytope.range()].iter_mut().for_each(|cost| *cost -= threshold);
        self.budget_multipliers.push(-threshold);
    }

    pub fn into_relaxation(
        self,
        polytopes: &Polytopes,
        v: Vec<f64>,
        objective: f64,
        gradient: Vec<f64>,
        quadratic: &Quadratic,
    ) -> Relaxation {
        let w =
            polytopes.intervals().flat_map(|polytope| activities(polytope, &v[polytope.range()])).collect();
        let lower_bound = (objective - self.gap).max(quadratic.least);
        Relaxation {
            controls: Controls { locations: polytopes.locations, w, v },
            objective,
            lower_bound,
            gradient,
            budget_multipliers: self.budget_multipliers,
            reduced_costs: self.reduced_costs,
            iterations: 0,
            converged: objective - lower_bound <= CONVERGED * objective.abs() + quadratic.noise(),
        }
    }
}

/// The least activities that allow `v`, with what the budget still asks for spread over the room that is left.
fn activities<'a>(polytope: Polytope<'a>, v: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    let range = move || {
        polytope
            .slots
            .iter()
            .zip(v)
            .map(|(slot, &v)| [Side::Most, Side::Least].map(|side| slot.activity(side, v)))
    };
    let [need, room] = range().fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
    let fill = if room > need {
        ((polytope.limit(Side::Least) - need) / (room - need)).clamp(0.0, 1.0)
    } else {
        0.0
    };
    // Adding zero turns −0 into 0.
    range().map(move |[need, room]| (need + fill * (room - need)).clamp(0.0, 1.0) + 0.0)
}
