use crate::number::Number;
use crate::units::seconds_in;

/// Digits, with a fraction or without.
fn amount(text: &str) -> Option<f64> {
    let is_plain =
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte));
    Number::parse(text).filter(|_| is_plain).map(|number| number.value)
}

/// `8:30`, `08:30:15.5` or `8:30 PM`. The hours may pass 24.
#[derive(Clone, Copy)]
pub(crate) struct ClockTime {
    /// If the first number counts hours.
    pub seconds: f64,
    /// Whether it does. Two numbers alone could be minutes and seconds.
    pub is_sure: bool,
}

impl ClockTime {
    pub fn parse(text: &str) -> Option<Self> {
        let (digits, half) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let mut parts = digits.trim().split(':');
        let whole = |part: &str| part.parse::<u32>().ok().filter(|_| amount(part).is_some());
        let hours = whole(parts.next()?)?;
        let minutes = parts.next()?;
        let seconds = parts.next().map_or(Some(None), |part| amount(part).map(Some))?;
        let minutes =
            amount(minutes).filter(|it| minutes.len() >= 2 && (seconds.is_none() || it.fract() == 0.0))?;
        let hours = match &*half.replace('.', "").to_lowercase() {
            "" => hours,
            "am" if (1..=12).contains(&hours) => hours % 12,
            "pm" if (1..=12).contains(&hours) => hours % 12 + 12,
            _ => return None,
        };
        (parts.next().is_none() && minutes < 60.0 && seconds.is_none_or(|it| it < 60.0)).then(|| Self {
            seconds: 3600.0 * f64::from(hours) + 60.0 * minutes + seconds.unwrap_or(0.0),
            is_sure: seconds.is_some() || !half.is_empty(),
        })
    }
}

/// The seconds in ISO 8601's `P1DT30M`, in pandas' `1 days 00:30:00`, or in MATLAB's `90 sec`.
pub fn parse_duration(text: &str) -> Option<f64> {
    let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    if let Some(rest) = text.strip_prefix('P').filter(|rest| rest.len() > 1) {
        let (days, time) = rest.split_once('T').unwrap_or((rest, ""));
        let in_time = [('H', 3600.0), ('M', 60.0), ('S', 1.0)];
        return Some(
            sign * (iso_sum(days, &[('W', 604_800.0), ('D', 86_400.0)])? + iso_sum(time, &in_time)?),
        );
    }
    let (count, rest) = text.split_once(' ')?;
    let (unit, clock) = rest.split_once(' ').unwrap_or((rest, ""));
    let count = amount(count)?;
    let unit = seconds_in(unit.trim_end_matches(','))?;
    let clock = match clock.trim_start_matches('+') {
        "" => 0.0,
        clock => ClockTime::parse(clock).filter(|it| it.is_sure && unit == 86_400.0)?.seconds,
    };
    // Python's negative durations are whole days back and a time forward.
    Some(sign * count * unit + clock)
}

fn iso_sum(mut text: &str, units: &[(char, f64)]) -> Option<f64> {
    let mut sum = 0.0;
    for &(letter, seconds) in units {
        if let Some((count, rest)) = text.split_once(letter) {
            sum += amount(count)? * seconds;
            text = rest;
        }
    }
    text.is_empty().then_some(sum)
}
