//! How exact numbers are that were printed with few digits or stored in single precision. It is told from the values,
//! so it holds for any format.

/// A number's significant digits and its power of ten.
fn digits(value: f64) -> (i32, i32) {
    let text = format!("{:e}", value.abs());
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    (mantissa.bytes().filter(u8::is_ascii_digit).count() as i32, exponent.parse().unwrap_or(0))
}

/// The most digits that a value has, and the largest unit of the last digit among the values that have so many.
fn printing(values: impl Iterator<Item = f64>) -> (i32, f64) {
    let (count, exponent) = values.filter(|&value| value != 0.0).map(digits).max().unwrap_or((1, 0));
    (count, 10f64.powi(exponent + 1 - count))
}

/// The unit of the last digit that was printed, whether with fixed decimals or with fixed significant digits.
pub fn last_digit(values: impl Iterator<Item = f64>) -> f64 {
    printing(values).1
}

/// By how much the span between two of these rising times may differ from the true one.
///
/// Whole numbers and an exactly even grid are exact. So are times of few digits, as people type them, unless they
/// are an even grid but for their rounding.
pub fn time_noise(times: &[f64]) -> f64 {
    let first = times[0];
    let last = times[times.len() - 1];
    let steps = (times.len() - 1) as f64;
    let shortest = times.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
    let off_even = (0..).zip(times).map(|(k, t)| (t - first - (last - first) * f64::from(k) / steps).abs());
    let unevenness = off_even.fold(0.0, f64::max);
    let ((count, unit), largest) = (printing(times.iter().copied()), first.abs().max(last.abs()));
    let is_single =
        |&time: &f64| (f64::from(time as f32) - time).abs() <= 0.5 * last_digit([time].into_iter());
    let is_whole = times.iter().all(|time| time.fract() == 0.0);
    let noise = if count >= 7 && times.iter().all(is_single) {
        unit.max(2.0 * f64::from(f32::EPSILON) * largest)
    } else if count >= 5 || unevenness <= 1.001 * unit {
        1.001 * unit
    } else {
        0.0
    };
    if is_whole || unevenness <= 1e-9 * shortest || noise > 0.1 * shortest { 0.0 } else { noise }
}
