//! Colour scales. All of them suit colour-blind readers.

use colorous::{Color, Gradient};

use super::axis::extent;
use crate::format;

/// The highest level of colour. It is even, so that zero has a level of its own in a signed scale.
pub(super) const TOP_LEVEL: u8 = 254;
/// The level of NaN, which lies outside the body.
pub(super) const BLANK: u8 = 255;

#[derive(Clone, Debug)]
pub struct Scale {
    pub title: String,
    pub ends: [f64; 2],
    gradient: Gradient,
    /// Whether the colours spread both ways from zero, rather than up from the lower end.
    signed: bool,
    /// Whether they spread down from the upper end.
    falls: bool,
    /// Whether they follow the square root of the distance from there.
    pub root: bool,
    /// Whether the page's slider rewrites the labels of its bar.
    pub follows_slider: bool,
}

impl Scale {
    fn new(title: &str, ends: [f64; 2], gradient: Gradient) -> Self {
        Self {
            title: title.to_owned(),
            ends,
            gradient,
            signed: false,
            falls: false,
            root: false,
            follows_slider: false,
        }
    }

    /// From white at 0 to dark blue at 1.
    pub fn of_shares(title: &str) -> Self {
        Self::new(title, [0.0, 1.0], colorous::BLUES)
    }

    /// Blue below zero and red above.
    pub fn signed(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let size = extent(values.into_iter().map(f64::abs)).map(|[_, size]| size);
        let size = size.filter(|&size| size > 1e-300).unwrap_or(1.0);
        Self { signed: true, ..Self::new(title, [-size, size], colorous::RED_BLUE) }
    }

    /// White at zero. It is one-sided unless the values have both signs.
    pub fn from_zero(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        match extent(values).unwrap_or_default() {
            [low, high] if low >= 0.0 && high > 1e-300 => Self::new(title, [0.0, high], colorous::REDS),
            [low, high] if high <= 0.0 && low < -1e-300 => {
                Self { falls: true, ..Self::new(title, [low, 0.0], colorous::BLUES) }
            }
            ends => Self::signed(title, ends),
        }
    }

    /// From the lowest value to the highest, so that all colours go to their differences.
    pub fn spanning(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = extent(values).unwrap_or_default();
        let size = low.abs().max(high.abs());
        let margin = match size {
            ..1e-300 => 1.0,
            _ if high - low > 1e-9 * size => 0.0,
            _ => 0.01 * size,
        };
        Self::new(title, [low - margin, high + margin], colorous::INFERNO)
    }

    /// Five evenly spaced values from the lower end to the upper, with the digits that tell them apart.
    pub fn labels(&self) -> [String; 5] {
        let [low, high] = self.ends;
        let step = (high - low) / 4.0;
        [0.0, 1.0, 2.0, 3.0, 4.0].map(|place| {
            let value = low + place * step;
            let digits = (value.abs().log10().floor() - step.log10().floor() + 2.0).clamp(1.0, 7.0);
            format::significant(if value.abs() < 0.005 * step { 0.0 } else { value }, digits as usize)
        })
    }

    /// One scale for frames with these extents. It is signed if they reach from well below zero to about zero or
    /// above. If most frames would be nearly blank, as after a quick decay, it follows the square root.
    pub fn of_frames(title: &str, extents: &[[f64; 2]]) -> Self {
        let [low, high] = extent(extents.iter().flatten().copied()).unwrap_or_default();
        let size = low.abs().max(high.abs());
        let scale = if (low < -0.1 * size && high > -0.1 * size) || size < 1e-300 {
            Self::signed(title, [size])
        } else {
            Self::spanning(title, [low, high])
        };
        scale.rooted_for(extents)
    }

    fn rooted_for(self, extents: &[[f64; 2]]) -> Self {
        let faint = extents.iter().filter(|ends| ends.iter().all(|&end| self.strength(end).abs() < 0.2));
        Self { root: 2 * faint.count() > extents.len(), ..self }
    }

    /// From 0 to 1, or from −1 if signed.
    fn strength(&self, value: f64) -> f64 {
        let origin = if self.signed { 0.0 } else { self.ends[0] };
        (value - origin) / (self.ends[1] - origin)
    }

    pub(super) fn level(&self, value: f64) -> u8 {
        if value.is_nan() {
            return BLANK;
        }
        let strength = if self.falls { 1.0 - self.strength(value) } else { self.strength(value) };
        let strength = if self.root { strength.abs().sqrt().copysign(strength) } else { strength };
        let share = if self.signed { (1.0 - strength) / 2.0 } else { strength };
        (f64::from(TOP_LEVEL) * share.clamp(0.0, 1.0)).round() as u8
    }

    pub(super) fn colour(&self, level: u8) -> Color {
        self.gradient.eval_continuous(f64::from(level) / f64::from(TOP_LEVEL))
    }
}
