use serde::{Deserialize, Serialize};

use crate::{Limit, MAX_DECISIONS, Memo, Mesh, Task, Term, TimeGrid, Timed};

/// A sparse matrix, always stored by rows.
pub type Sparse = sprs::CsMat<f64>;

/// The most intervals × locations for which a constrained model with few states gets the dense Hessian. With a target, that
/// brings the bounds that see the ripple of switching, and so is worth far more.
const MOST_DENSE: usize = 1024;
const MOST_DENSE_WITH_TARGET: usize = 4608;
/// The most numbers in the blocks of a factor that is banded in time.
const MOST_BANDED_ENTRIES: f64 = 1e8;

/// See [`System::has_few_states`].
pub fn has_few_states(states: usize, time: &TimeGrid, locations: usize) -> bool {
    let block = (states + locations) as f64;
    let entries = time.steps as f64 * block * block;
    let dense_work = ((time.intervals * locations) as f64).powi(3);
    entries <= MOST_BANDED_ENTRIES && 8.0 * entries * block <= dense_work
}

/// `E u' = A u + B v + f`, stepped from level `k` to `k + 1` by
///
/// ```text
/// (E − θ·ht·A[k+1]) u[k+1] = (E + (1−θ)·ht·A[k]) u[k] + ht·(1−θ)·(B[k] v + f[k]) + ht·θ·(B[k+1] v + f[k+1])
/// ```
///
/// with `v` the intensities of the interval that holds the step, and θ = 1 in rows without mass. Where `A`, `B` or `f`
/// jumps at a level, each step takes the value on its own side.
/// [`Stepping`](crate::Stepping) gives these terms.
#[derive(Clone, Debug, PartialEq)]
pub struct Dynamics {
    /// `E`.
    pub mass: Sparse,
    /// Empty, unless this is the linearisation of a heat capacity that changes: then `E` at each level.
    pub masses: Vec<Sparse>,
    /// What a nonlinear body adds. Only `evaluate` and `relax` read it.
    pub terms: Vec<Term>,
    /// `A`.
    pub operator: Timed<Sparse>,
    /// `B`, dense, one column of `states()` entries after another.
    pub input: Timed<Vec<f64>>,
    /// `f`: background sources and boundary values.
    pub forcing: Option<Timed<Vec<f64>>>,
    /// `u[0]`.
    pub initial: Vec<f64>,
    /// Positive `d` for which `diag(d)·E` and `diag(d)·A[k]` are symmetric, where one is known. It leaves out the
    /// last states if they are those of probes that lag, which only follow the others.
    pub symmetrizer: Option<Timed<Vec<f64>>>,
    /// Set only if `E = I` and `A` is constant and of the form that [`SineGrid`] describes.
    pub sine_grid: Option<SineGrid>,
    /// Of the time step's matrix, once a stage has needed them.
    pub factors: Memo,
}

impl Dynamics {
    /// The length of `u`.
    pub fn states(&self) -> usize {
        self.initial.len()
    }

    /// `E` at a level, whether it changes or not.
    pub fn mass_at(&self, level: usize) -> &Sparse {
        self.masses.get(level).unwrap_or(&self.mass)
    }

    /// The rows in which `E` is zero.
    pub fn algebraic_rows(&self) -> impl Iterator<Item = usize> {
        let rows = self.mass.outer_iterator().enumerate();
        rows.filter(|(_, row)| row.data().iter().all(|&value| value == 0.0)).map(|(index, _)| index)
    }

    /// Whether a control's effect depends only on how long ago it acted, as convolution needs.
    pub fn is_time_invariant(&self) -> bool {
        self.operator.is_constant() && self.input.is_constant()
    }
}

/// `A` is `−loss·I` plus, for each axis, its rate times the second difference `tridiag(1, −2, 1)` along it. Sine
/// transforms diagonalise that. The states fill a box of this shape, with the last axis running fastest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SineGrid {
    /// The number of states along each axis.
    pub shape: Vec<usize>,
    /// For each axis, the diffusivity over the squared spacing.
    pub rates: Vec<f64>,
    /// The rate at which every state decays of itself.
    #[serde(default)]
    pub loss: f64,
}

/// With outputs `y = C u` and `‖y‖² = yᵀW y`,
///
/// ```text
/// J = final_weight   · (‖y[Tn] − final_target‖² + final_offset)
///   + state_weight   · (Σ tracking_weight(k)·‖y[k] − tracking[k]‖² + state_offset)
///   + control_weight · Σ control_quadrature(interval)·|v|²
/// ```
///
/// plus the costs of switching, of energy and of soft limits. Weights and offsets are at least 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    /// `C`; the identity if absent.
    pub output: Option<Sparse>,
    /// `W`, symmetric and positive semidefinite.
    pub norm: Sparse,
    /// One entry an output.
    pub final_target: Vec<f64>,
    /// Zero if absent.
    pub tracking: Option<Timed<Vec<f64>>>,
    /// Of the distance from `final_target`, at the horizon.
    pub final_weight: f64,
    /// Of the distance from `tracking`, over time. If it changes, this is its largest value.
    pub state_weight: f64,
    /// If the weight changes in time, its share of `state_weight` at each level, at most 1. Else empty.
    pub state_profile: Vec<f64>,
    /// Of the squared intensities, over time.
    pub control_weight: f64,
    /// The share of nodes with prescribed values, which are no states.
    pub final_offset: f64,
    /// The same, already integrated over time.
    pub state_offset: f64,
}

/// A problem, discrete in space and time.
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    /// What is to be decided, and under which rules.
    pub task: Task,
    /// How the intensities move the states.
    pub dynamics: Dynamics,
    /// What is minimised.
    pub objective: Objective,
    /// Absent for a matrix model.
    pub mesh: Option<Mesh>,
    /// Hard and soft ones, in the order of the problem file.
    pub limits: Vec<Limit>,
    /// Of a body's probes, or a matrix model's outputs, or its states if it has none. Empty if they only have numbers.
    pub output_names: Vec<String>,
}

impl System {
    /// Whether its quadratic, its budget and its switching rules are all of it.
    pub fn is_plain(&self) -> bool {
        !(self.is_constrained() || self.is_nonlinear())
    }

    /// Whether a factorization that is banded in time takes far less work than one of the dense Hessian.
    pub fn has_few_states(&self) -> bool {
        has_few_states(self.dynamics.states(), &self.task.time, self.task.locations())
    }

    /// Whether it is solved without a dense Hessian, at a cost in proportion to the horizon.
    pub fn is_banded(&self) -> bool {
        let most_dense = match (self.is_constrained(), self.has_target()) {
            (false, _) => MAX_DECISIONS,
            (true, true) => MOST_DENSE_WITH_TARGET,
            (true, false) => MOST_DENSE,
        };
        self.task.size() > most_dense && self.can_be_banded()
    }

    /// Whether a long horizon of it would be [banded](Self::is_banded).
    pub fn can_be_banded(&self) -> bool {
        let has_separate_outputs = || self.objective.norm.iter().all(|(it, (i, j))| i == j || *it == 0.0);
        self.has_few_states()
            && self.dynamics.is_time_invariant()
            && !self.is_nonlinear()
            && (!self.has_target() || has_separate_outputs())
    }

    /// The weight of a level in the integral that `state_weight` multiplies.
    pub fn tracking_weight(&self, level: usize) -> f64 {
        self.task.time.level_weight(level) * self.objective.state_profile.get(level).copied().unwrap_or(1.0)
    }
}
