//! The terms that can be moved from the objective into the parts. Each has one multiplier.
//!
//! They are written in `u`, the intensities' distance from the relaxation in units of their limits. The remainder
//! works in the running sums `y` of `u` over each window, in which a plate that stores heat is well conditioned.

use std::ops::Range;

use mipdeco_core::Task;

/// `constant + Σ coefficient·y[index]`, within one window.
#[derive(Clone, PartialEq)]
pub struct Form {
    pub window: usize,
    /// Indices count from the window's start.
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

/// Forms go by their index, which for `u[i]` is `i`.
#[derive(Clone, Copy)]
pub enum Feature {
    Linear(usize),
    Product(usize, usize),
    /// `form² − ¼`, for a form that is halfway between whole numbers on every schedule, and so never negative.
    Count(usize),
    /// An activity, which two parts trade and the remainder does not see.
    Activity,
    /// A place in a part's table whose multiplier stays zero.
    Unused,
}

pub struct Features {
    pub list: Vec<Feature>,
    pub forms: Vec<Form>,
    /// Each location's unit.
    pub units: Vec<f64>,
    /// The relaxation's intensities in those units.
    pub origin: Vec<f64>,
    /// By index over all intervals and locations.
    pub windows: Vec<Range<usize>>,
}

impl Features {
    pub fn new(task: &Task, relaxed: &[f64], windows: Vec<Range<usize>>) -> Self {
        let unit = |actuator: &mipdeco_core::Actuator| match actuator.strongest() {
            0.0 => 1.0,
            strongest => strongest.copysign(actuator.min + actuator.max),
        };
        let units = Vec::from_iter(task.actuators.iter().map(unit));
        let origin = relaxed.iter().zip(units.iter().cycle()).map(|(v, unit)| v / unit).collect();
        let difference = |window: usize, index: usize| {
            let before = index.checked_sub(task.locations()).map(|before| (before, -1.0));
            Form { window, terms: [(index, 1.0)].into_iter().chain(before).collect(), constant: 0.0 }
        };
        let places =
            windows.iter().enumerate().flat_map(|(window, range)| (0..range.len()).map(move |i| (window, i)));
        let forms = places.map(|(window, index)| difference(window, index)).collect();
        Self { list: Vec::new(), forms, units, origin, windows }
    }

    /// The product of two intensities, if one window holds both.
    pub fn product(&self, i: usize, j: usize) -> Feature {
        if self.forms[i].window == self.forms[j].window { Feature::Product(i, j) } else { Feature::Unused }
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
    pub exact: f64,
    pub soft: f64,
}

impl std::iter::Sum for Minimum {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            exact: sum.exact + part.exact,
            soft: sum.soft + part.soft,
        })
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
