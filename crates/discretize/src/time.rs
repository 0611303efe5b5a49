//! The section `[time]`, and quantities on its levels.

use mipdeco_core::{Result, TimeGrid, TimeScheme, Timed};
use mipdeco_input::document::Section;
use rayon::prelude::*;

use crate::limits::{MAX_DECISIONS, MAX_STEPS};
use crate::quantities::Quantities;

const SCHEMES: [(&str, TimeScheme); 3] = [
    ("implicit-euler", TimeScheme::ImplicitEuler),
    ("crank-nicolson", TimeScheme::CrankNicolson),
    ("explicit-euler", TimeScheme::ExplicitEuler),
];

pub(crate) fn read(section: &Section, locations: usize) -> Result<TimeGrid> {
    let horizon = section.require("horizon")?.positive()?;
    let steps_entry = section.require("steps")?;
    let steps = steps_entry.count(1, MAX_STEPS)?;
    let intervals_entry = section.get("control_intervals").unwrap_or_else(|| steps_entry.clone());
    let intervals = intervals_entry.count(1, MAX_STEPS)?;
    if steps % intervals != 0 {
        return Err(steps_entry.error(
            format!("the steps are not a multiple of time.control_intervals = {intervals}"),
            format!(
                "use {} steps, or a number of intervals that divides {steps}",
                steps.next_multiple_of(intervals)
            ),
        ));
    }
    if intervals * locations > MAX_DECISIONS {
        return Err(intervals_entry.error(
            format!("{intervals} intervals × {locations} locations is past the limit of {MAX_DECISIONS}"),
            format!(
                "reduce time.control_intervals to at most {}, or use fewer locations",
                MAX_DECISIONS / locations
            ),
        ));
    }
    let scheme = section.read("scheme", |entry| entry.choice(&SCHEMES))?.unwrap_or_default();
    Ok(TimeGrid { horizon, steps, intervals, scheme })
}

/// A quantity at every level if it `may_vary` and does, or else once.
pub(crate) fn tabulate<T: PartialEq + Send>(
    time: &TimeGrid,
    may_vary: bool,
    at_level: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Timed<T>> {
    if !may_vary {
        return at_level(0).map(Timed::Constant);
    }
    // Collected in two passes, so that the error is the earliest one at any thread count.
    let outcomes: Vec<Result<T>> = (0..=time.steps).into_par_iter().map(&at_level).collect();
    let mut values = outcomes.into_iter().collect::<Result<Vec<T>>>()?;
    let is_constant = values.windows(2).all(|pair| pair[0] == pair[1]);
    Ok(if is_constant { Timed::Constant(values.swap_remove(0)) } else { Timed::PerLevel(values) })
}

/// The one value of a constant quantity, or the value at each level.
pub(crate) fn distinct<T>(quantity: &Timed<T>) -> &[T] {
    match quantity {
        Timed::Constant(value) => std::slice::from_ref(value),
        Timed::PerLevel(values) => values,
    }
}

pub(crate) fn is_zero(vector: &Timed<Vec<f64>>) -> bool {
    distinct(vector).iter().flatten().all(|&value| value == 0.0)
}

pub(crate) fn unless_zero(vector: Timed<Vec<f64>>) -> Option<Timed<Vec<f64>>> {
    (!is_zero(&vector)).then_some(vector)
}
