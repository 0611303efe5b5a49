//! The units of time and length that headers and problem files may name.

const SECONDS: [(&[&str], f64); 8] = [
    (&["ns", "nanosecond"], 1e-9),
    (&["us", "µs", "μs", "microsecond"], 1e-6),
    (&["ms", "millisecond"], 1e-3),
    (&["s", "sec", "second"], 1.0),
    (&["min", "minute"], 60.0),
    (&["h", "hr", "hour"], 3_600.0),
    (&["d", "day"], 86_400.0),
    (&["week"], 604_800.0),
];

const METRES: [(&[&str], f64); 9] = [
    (&["nm", "nanometre", "nanometer"], 1e-9),
    (&["um", "µm", "μm", "micrometre", "micrometer"], 1e-6),
    (&["mm", "millimetre", "millimeter"], 1e-3),
    (&["cm", "centimetre", "centimeter"], 1e-2),
    (&["dm"], 0.1),
    (&["m", "metre", "meter"], 1.0),
    (&["km", "kilometre", "kilometer"], 1e3),
    (&["in", "inch", "inches"], 0.0254),
    (&["ft", "foot", "feet"], 0.3048),
];

fn look_up(units: &[(&[&str], f64)], word: &str) -> Option<f64> {
    let word = word.trim().to_lowercase();
    let singular = word.strip_suffix('s').filter(|rest| rest.len() > 1).unwrap_or(&word);
    units.iter().find(|(names, _)| names.contains(&&*word) || names.contains(&singular)).map(|unit| unit.1)
}

/// The seconds in a unit such as `h`, or in a multiple such as `15 min`.
pub fn seconds_in(unit: &str) -> Option<f64> {
    let (count, word) = unit.split_at(unit.find(char::is_alphabetic)?);
    let count = if count.trim().is_empty() { 1.0 } else { count.trim().parse().ok()? };
    Some(count * look_up(&SECONDS, word)?).filter(|&seconds: &f64| seconds > 0.0 && seconds.is_finite())
}

/// The length of a unit such as `mm`, if it is a known one.
pub fn metres_in(unit: &str) -> Option<f64> {
    look_up(&METRES, unit)
}

/// A column's name and its unit, from `x [mm]`, `T (K) @ t=0`, `x/mm`, `x in mm` or `time_s`.
pub(crate) fn split_unit(heading: &str) -> (&str, Option<&str>) {
    if let Some((name, rest)) = heading.split_once(['[', '(']) {
        return (name.trim(), rest.split([']', ')']).next().map(str::trim));
    }
    let suffixed = [" in ", "/", "_"].into_iter().filter_map(|mark| heading.rsplit_once(mark));
    // `T_s` and `t_min` are temperatures as often as times.
    let is_sure = |(name, unit): &(&str, &str)| {
        let is_subscript = name.eq_ignore_ascii_case("t") && heading.contains('_');
        !is_subscript && (look_up(&SECONDS, unit).is_some() || metres_in(unit).is_some())
    };
    suffixed
        .into_iter()
        .find(is_sure)
        .map_or((heading, None), |(name, unit)| (name.trim(), Some(unit.trim())))
}
