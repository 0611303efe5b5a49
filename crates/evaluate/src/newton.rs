//! The time step of a nonlinear body, by Newton's method with Deuflhard's test of monotonicity. Factors are kept for
//! as long as each correction is a tenth of the last.

use std::sync::Arc;

use mipdeco_core::geometry::spelled;
use mipdeco_core::{Edge, Error, Result, Stepping, System, Tangent, Term, TermKind};
use mipdeco_linalg::{Factorization, axpy, combine, multiply_sparse, multiply_sparse_add};

const MOST_ITERATIONS: usize = 200;
const GOOD_CONTRACTION: f64 = 0.1;
/// A correction below the first share of the state is the last. One below the second that no longer shrinks is
/// rounding error.
const NEGLIGIBLE: [f64; 2] = [1e-14, 1e-10];
const LEAST_DAMPING: f64 = 1e-4;
const BLOWN_UP: f64 = 1e50;

/// The equation of one step.
pub(crate) struct Step<'a> {
    system: &'a System,
    /// At its end.
    level: usize,
    /// `θ·ht`.
    weight: f64,
    /// The temperatures at its start.
    before: Vec<f64>,
    /// All that does not depend on its end.
    known: Vec<f64>,
}

fn size(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |size: f64, value| if value.is_nan() { f64::INFINITY } else { size.max(value.abs()) })
}

fn gaining(system: &System) -> impl Iterator<Item = &Term> {
    system.dynamics.terms.iter().filter(|term| term.kind != TermKind::Storage)
}

impl<'a> Step<'a> {
    /// From `level`, with the right-hand side that the linear part alone would have.
    pub fn new(system: &'a System, level: usize, state: &[f64], mut known: Vec<f64>) -> Self {
        let time = &system.task.time;
        let before = system.term_points(level, state);
        let theta = time.scheme.theta();
        let length = time.step_length();
        let start = Edge::start_of(level);
        for term in gaining(system).filter(|_| theta < 1.0) {
            let gains = term.gains(start, &system.term_points(start, state));
            multiply_sparse_add(&mut known, (1.0 - theta) * length, &term.shares, &gains);
        }
        Self { system, level: level + 1, weight: theta * length, before, known }
    }

    fn residual(&self, state: &[f64]) -> Vec<f64> {
        let dynamics = &self.system.dynamics;
        let points = self.system.term_points(self.level, state);
        let mut residual = multiply_sparse(&dynamics.mass, state);
        axpy(&mut residual, -1.0, &self.known);
        multiply_sparse_add(&mut residual, -self.weight, dynamics.operator.at(self.level), state);
        for term in &dynamics.terms {
            if term.kind == TermKind::Storage {
                multiply_sparse_add(&mut residual, 1.0, &term.shares, &term.stored(&self.before, &points));
            } else if self.weight > 0.0 {
                multiply_sparse_add(
                    &mut residual,
                    -self.weight,
                    &term.shares,
                    &term.gains(self.level, &points),
                );
            }
        }
        residual
    }

    fn correction(&self, factors: &Factorization, state: &[f64]) -> Vec<f64> {
        let mut correction = self.residual(state);
        factors.solve(&mut correction);
        correction
    }

    fn factorize(&self, stepping: &Stepping, state: &[f64]) -> Result<Arc<Factorization>> {
        let Tangent { mass, operator, is_symmetric } = self.system.tangent(self.level, state);
        let scale = stepping.symmetrizer(self.level - 1).filter(|_| is_symmetric);
        let factors = Factorization::new(&combine(&mass, -self.weight, &operator), scale.as_deref());
        factors.map(Arc::new).map_err(|error| if error.is_bad_input() { error } else { self.failure(state) })
    }

    /// Whether old factors lead where Newton's would. Others could reach another solution by luck.
    fn is_tangent(&self, factors: &Factorization, state: &[f64], correction: &[f64]) -> bool {
        const SHARE: f64 = 1e-3;
        if size(correction) <= 1e-3 * size(state) {
            return true;
        }
        let mut nearby = state.to_vec();
        axpy(&mut nearby, -SHARE, correction);
        let mut surprise = self.correction(factors, &nearby);
        axpy(&mut surprise, SHARE - 1.0, correction);
        size(&surprise) <= GOOD_CONTRACTION * SHARE * size(correction)
    }

    /// The states at the step's end. `kept` holds the factors of any earlier step.
    pub fn solve(&self, stepping: &Stepping, kept: &mut Option<Arc<Factorization>>) -> Result<Vec<f64>> {
        let mut state = self.before[..self.known.len()].to_vec();
        let mut is_fresh = kept.is_none();
        let mut is_trusted = false;
        let mut damping = 1.0;
        let mut factors = kept.take().map_or_else(|| self.factorize(stepping, &state), Ok)?;
        let mut correction = self.correction(&factors, &state);
        if !is_fresh && !self.is_tangent(&factors, &state, &correction) {
            factors = self.factorize(stepping, &state)?;
            is_fresh = true;
            correction = self.correction(&factors, &state);
        }
        let mut undefined = None;
        for _ in 0..MOST_ITERATIONS {
            let length = size(&correction);
            let mut trial = state.clone();
            axpy(&mut trial, -damping, &correction);
            let scale = size(&trial).max(size(&self.before));
            if scale >= BLOWN_UP && is_fresh && damping < LEAST_DAMPING {
                break;
            }
            let following = (length > NEGLIGIBLE[0] * scale || scale >= BLOWN_UP)
                .then(|| self.correction(&factors, &trial));
            let contraction = following.as_ref().map_or(0.0, |following| size(following) / length);
            let is_good = contraction <= GOOD_CONTRACTION;
            let is_noise = (is_fresh || is_trusted)
                && !is_good
                && contraction.is_finite()
                && length <= NEGLIGIBLE[1] * scale;
            let Some(following) = following.filter(|_| !is_noise) else {
                *kept = Some(factors);
                return if scale < BLOWN_UP {
                    self.check_materials(&trial).map(|()| trial)
                } else {
                    Err(self.failure(&state))
                };
            };
            // The least step is taken anyway, since it may cross a kink of the law.
            let is_taken = is_good
                || is_fresh
                    && (contraction <= 1.0 - 0.25 * damping
                        || damping < LEAST_DAMPING && contraction.is_finite());
            if is_taken {
                state = trial;
                correction = following;
                damping = 1.0;
            } else if is_fresh {
                undefined = self.undefined_law(&trial).or(undefined);
                damping *= 0.25;
                continue;
            }
            is_fresh = !is_good;
            is_trusted = is_good;
            if is_fresh {
                factors = self.factorize(stepping, &state)?;
                correction = self.correction(&factors, &state);
            }
        }
        Err(undefined.unwrap_or_else(|| self.failure(&state)))
    }

    fn check_materials(&self, state: &[f64]) -> Result<()> {
        for term in self.system.dynamics.terms.iter().filter(|term| term.kind.is_material()) {
            let temperatures = term.temperatures(&self.system.term_points(self.level, state));
            if let Some(site) =
                term.law.values(self.level, temperatures.clone()).iter().position(|&excess| excess <= -1.0)
            {
                let fault = format!(
                    "it is not above 0 at u = {}, {}",
                    temperatures[site] as f32,
                    self.place(term.points[site][0])
                );
                return Err(Error::input(
                    &term.key,
                    fault,
                    "make it positive at every temperature that the body reaches, for instance with max(…)",
                ));
            }
        }
        Ok(())
    }

    /// The error for a law that has no value at these states, unless they have blown up.
    fn undefined_law(&self, state: &[f64]) -> Option<Error> {
        let points = (size(state) < BLOWN_UP).then(|| self.system.term_points(self.level, state))?;
        self.system.dynamics.terms.iter().find_map(|term| {
            let temperatures = term.temperatures(&points);
            let site =
                term.law.values(self.level, temperatures.clone()).iter().position(|value| value.is_nan())?;
            let fault = format!(
                "it has no value at u = {}, {}",
                temperatures[site] as f32,
                self.place(term.points[site][0])
            );
            Some(Error::input(
                &term.key,
                fault,
                "define it at every temperature that a step may reach, for instance with max(u, 0)",
            ))
        })
    }

    /// Blames the state that is farthest from its equation.
    fn failure(&self, state: &[f64]) -> Error {
        let residual = self.residual(state);
        let worst =
            (0..state.len()).max_by(|&a, &b| residual[a].abs().total_cmp(&residual[b].abs())).unwrap_or(0);
        Error::input(
            "the nonlinear time step",
            format!(
                "it has no solution or blows up {}, from u = {}",
                self.place(worst),
                self.before[worst] as f32
            ),
            "use more time.steps with \"implicit-euler\", and smooth any jump in a law; if the temperature runs away, weaken the heating or bound the reaction",
        )
    }

    fn place(&self, point: usize) -> String {
        let position = self.system.mesh.as_ref().and_then(|mesh| {
            let mut held =
                (0..mesh.geometry.nodes()).filter(|node| mesh.state_nodes.binary_search(node).is_err());
            let node = mesh.state_nodes.get(point).copied();
            let node = node.or_else(|| held.nth(point.checked_sub(mesh.states())?))?;
            Some(spelled(&mesh.geometry.position(node)[..mesh.geometry.dimension()]))
        });
        let time = self.system.task.time;
        format!(
            "at {}, t = {}",
            position.unwrap_or_default(),
            (time.start + time.level_time(self.level)) as f32
        )
    }
}
