use std::f64::consts::TAU;

use mipdeco_core::{Result, TimeGrid, Timed};

use crate::actuators::Shape;
use crate::field::{Points, Range};
use crate::time::{distinct, tabulate};

/// A Gaussian's tail is cut here, as products of smaller numbers are subnormal and slow.
const NEGLIGIBLE: f64 = 1e-70;

/// `B`: each shape at the states.
pub(super) fn input(shapes: &[Shape], points: &Points, time: &TimeGrid) -> Result<Timed<Vec<f64>>> {
    let states = points[0].len() * points[1].len();
    let input = tabulate(time, shapes.iter().any(Shape::depends_on_time), |level| {
        let mut columns = Vec::with_capacity(states * shapes.len());
        for shape in shapes {
            match shape {
                Shape::Gaussian { centre, variance, .. } => {
                    push_gaussian(&mut columns, *centre, *variance, points)
                }
                Shape::Field(field) => {
                    columns.extend(field.sample(points, time.level_time(level), Range::Any)?)
                }
            }
        }
        Ok(columns)
    })?;
    for (location, shape) in shapes.iter().enumerate() {
        let place = match shape {
            Shape::Field(field) if field.is_constant() => continue,
            Shape::Field(field) => &field.place,
            Shape::Gaussian { place, .. } => place,
        };
        let mut values = distinct(&input).iter().flat_map(|columns| &columns[location * states..][..states]);
        if values.all(|&value| value == 0.0) {
            let fault = "the actuator is zero at every free node, so it has no effect";
            return Err(place.error(fault, "widen or move it, or use more cells"));
        }
    }
    Ok(input)
}

/// `exp(−r²/(2·variance)) / sqrt(2π·variance)`, which is a product of one factor an axis.
pub(super) fn push_gaussian(values: &mut Vec<f64>, centre: [f64; 2], variance: f64, points: &Points) {
    let [along_x, along_y] = [0, 1].map(|axis| {
        let factors = points[axis].iter().map(|z| (-(z - centre[axis]).powi(2) / (2.0 * variance)).exp());
        factors.map(|factor| if factor < NEGLIGIBLE { 0.0 } else { factor }).collect::<Vec<f64>>()
    });
    for x_factor in along_x {
        let scale = x_factor / (TAU * variance).sqrt();
        values.extend(along_y.iter().map(|y_factor| scale * y_factor));
    }
}
