//! The terms that can be moved from the objective into the parts. Each has one multiplier.
//!
//! They are written in `u`, the intensities' distance from the relaxation in units of their limits. The remainder
//! works in the running sums `y` of `u` over each window, in which a plate that stores heat is well conditioned.

use std::ops::{Add, Range};

use mipdeco_core::{Actuator, Task};

/// `coefficient·y[index]`.
#[derive(Clone, Copy, PartialEq)]
pub struct Term {
    /// It counts from the window's start.
    pub index: usize,
    /// A whole number.
    pub coefficient: f64,
}

impl Term {
    /// `coefficient·y[index]`.
    pub fn new(index: usize, coefficient: f64) -> Self {
        Self { index, coefficient }
    }
}

/// The sum of the terms at these values of `y`.
#[inline(always)]
pub fn sum_at(terms: &[Term], y: &[f64]) -> f64 {
    terms.iter().map(|term| term.coefficient * y[term.index]).sum()
}

/// `constant + Σ coefficient·y[index]`, within one window.
#[derive(Clone, PartialEq)]
pub struct Form {
    /// Its place in [`Features::windows`].
    pub window: usize,
    /// A count's are in ascending order.
    pub terms: Vec<Term>,
    /// Its value at the relaxation.
    pub constant: f64,
}

impl Form {
    /// Its value at these running sums, less its constant.
    pub fn sum_at(&self, y: &[f64]) -> f64 {
        sum_at(&self.terms, y)
    }
}

/// A limit's slack `constant + Σ coefficient·y`, in pulses of the heater with which it is multiplied.
pub struct Slack {
    /// That of `x`.
    pub slot: usize,
    /// Its value at the relaxation.
    pub constant: f64,
    /// For the running sums up to its interval.
    pub coefficients: Vec<f64>,
}

/// A term with a multiplier. Forms go by their index, which for `u[i]` is `i`.
#[derive(Clone, Copy)]
pub enum Feature {
    /// A form itself.
    Linear(usize),
    /// The product of two forms of one window.
    Product(usize, usize),
    /// `form² − ¼`, for a form that is halfway between whole numbers on every schedule, and so never negative.
    Count(usize),
    /// A slack times its intensity `x`, or else times `1 − x`. It is never negative.
    Slack {
        /// Among the slacks.
        index: usize,
        /// Whether the factor is `x`.
        is_on: bool,
    },
    /// An activity, which two parts trade and the remainder does not see.
    Activity,
    /// A place in a part's table whose multiplier stays zero.
    Unused,
}

/// All features, and the coordinates in which they are written.
pub struct Features {
    /// Each has the multiplier at the same place.
    pub list: Vec<Feature>,
    /// One for each `u[i]`, and then one for each count.
    pub forms: Vec<Form>,
    /// Of hard limits.
    pub slacks: Vec<Slack>,
    /// Each location's unit.
    pub units: Vec<f64>,
    /// The relaxation's intensities in those units.
    pub origin: Vec<f64>,
    /// By index over all intervals and locations.
    pub windows: Vec<Range<usize>>,
}

impl Features {
    /// No features yet, about the `relaxed` intensities.
    pub fn new(task: &Task, relaxed: &[f64], windows: Vec<Range<usize>>) -> Self {
        let unit = |actuator: &Actuator| match actuator.strongest() {
            0.0 => 1.0,
            strongest => strongest.copysign(actuator.min + actuator.max),
        };
        let units = Vec::from_iter(task.actuators.iter().map(unit));
        let origin = relaxed.iter().zip(units.iter().cycle()).map(|(v, unit)| v / unit).collect();
        let mut forms = Vec::new();
        for (window, range) in windows.iter().enumerate() {
            for index in 0..range.len() {
                let mut terms = vec![Term::new(index, 1.0)];
                if index >= task.locations() {
                    terms.push(Term::new(index - task.locations(), -1.0));
                }
                forms.push(Form { window, terms, constant: 0.0 });
            }
        }
        Self { list: Vec::new(), forms, slacks: Vec::new(), units, origin, windows }
    }

    /// The unit of an intensity, by its index over all intervals and locations.
    pub fn unit(&self, index: usize) -> f64 {
        self.units[index % self.units.len()]
    }

    /// The forms of the counts, in the order of their features.
    pub fn count_forms(&self) -> &[Form] {
        &self.forms[self.origin.len()..]
    }

    /// The product of two intensities, if one window holds both.
    pub fn product(&self, i: usize, j: usize) -> Feature {
        if self.forms[i].window == self.forms[j].window { Feature::Product(i, j) } else { Feature::Unused }
    }

    /// A slack's second factor is `constant + sign·u`. These are the two.
    pub fn factor_of(&self, slack: &Slack, is_on: bool) -> (f64, f64) {
        let origin = self.origin[slack.slot];
        if is_on { (origin, 1.0) } else { (1.0 - origin, -1.0) }
    }

    /// Appends a part's features, and returns their places.
    pub fn add(&mut self, features: impl IntoIterator<Item = Feature>) -> Range<usize> {
        let start = self.list.len();
        self.list.extend(features);
        start..self.list.len()
    }
}

/// A part's least value, and its soft minimum `−τ·log Σ exp(−value/τ)`.
#[derive(Clone, Copy, Default)]
pub struct Minimum {
    /// The least value.
    pub exact: f64,
    /// The soft minimum, which is smooth in the multipliers.
    pub soft: f64,
}

impl Minimum {
    /// Of a part that has one value only.
    pub fn constant(value: f64) -> Self {
        Self { exact: value, soft: value }
    }
}

impl Add for Minimum {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { exact: self.exact + other.exact, soft: self.soft + other.soft }
    }
}

impl std::iter::Sum for Minimum {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Self::add)
    }
}

/// `exp(−x)` for `x ≥ 0` to ten digits, in a form that the compiler vectorizes.
#[inline(always)]
pub fn decay(x: f64) -> f64 {
    // Adding this leaves the nearest whole number in the low bits.
    const SHIFT: f64 = (3u64 << 51) as f64;
    let x = if x < 200.0 { -x } else { -200.0 };
    let shifted = x * std::f64::consts::LOG2_E + SHIFT;
    let rest = x - (shifted - SHIFT) * std::f64::consts::LN_2;
    let series = [5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0]
        .iter()
        .fold(1.0 / 40320.0, |sum, factorial| sum * rest + 1.0 / factorial);
    series * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}
