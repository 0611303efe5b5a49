//! Reuse of a relaxation on another grid of control intervals.

use mipdeco_core::{Controls, Error, Result, Task};

/// The mean of the `coarse` task's controls over each interval of the `fine` one. The grids need not be nested.
///
/// # Errors
///
/// Bad input, if the tasks differ in their locations, horizon or budget, or in which intensities are fixed.
pub fn transfer(coarse: &Task, controls: &Controls, fine: &Task) -> Result<Controls> {
    check_compatible(coarse, fine)?;
    let sources = coarse.intervals();
    let targets = fine.intervals();
    let locations = fine.locations();
    let resample = |values: &[f64]| {
        let mut means = vec![0.0; fine.size()];
        for (target, means) in means.chunks_mut(locations).enumerate() {
            // In units of horizon / (sources·targets), all boundaries are whole numbers.
            let start = target * sources;
            let end = (target + 1) * sources;
            for source in start / targets..end.div_ceil(targets) {
                let overlap = end.min((source + 1) * targets) - start.max(source * targets);
                let weight = overlap as f64 / sources as f64;
                for (mean, value) in means.iter_mut().zip(&values[source * locations..]) {
                    *mean += weight * value;
                }
            }
        }
        means
    };
    Ok(Controls { locations, w: resample(&controls.w), v: resample(&controls.v) })
}

fn check_compatible(coarse: &Task, fine: &Task) -> Result<()> {
    let differ = |a: f64, b: f64| (a - b).abs() > 1e-9 * a.abs().max(b.abs());
    let moved = coarse.actuators.iter().zip(&fine.actuators).position(|(theirs, ours)| {
        theirs.point().zip(ours.point()).is_some_and(|(a, b)| (0..3).any(|axis| differ(a[axis], b[axis])))
    });
    let fault = if coarse.locations() != fine.locations() {
        format!("it has {} locations, and this problem {}", coarse.locations(), fine.locations())
    } else if differ(coarse.time.horizon, fine.time.horizon) {
        format!("its horizon is {}, and this problem's {}", coarse.time.horizon, fine.time.horizon)
    } else if coarse.budget != fine.budget {
        "its budget of active locations differs from this problem's".to_owned()
    } else if let Some(location) = moved {
        format!("its location {} lies elsewhere", location + 1)
    } else if coarse.actuators.iter().zip(&fine.actuators).any(|(a, b)| a.is_fixed() != b.is_fixed()) {
        "it fixes intensities that this problem leaves free, or the reverse".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::input("the coarse run", fault, "give a run of the same problem on other grids"))
}
