//! Quantities that change in time, and may jump from one step to the next.

use std::ops::RangeInclusive;

/// A time level as one of the two steps that meet there sees it. A plain level stands for the end of the step before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// From 0 to the number of steps.
    pub level: usize,
    starts_step: bool,
}

impl Edge {
    /// The level `step`, seen from the step that leaves it.
    pub fn start_of(step: usize) -> Self {
        Self { level: step, starts_step: true }
    }

    /// The level `step + 1`, seen from the step that reaches it.
    pub fn end_of(step: usize) -> Self {
        Self { level: step + 1, starts_step: false }
    }

    /// The start and the end of each step, in the order of [`Timed::PerStep`].
    pub fn all(steps: usize) -> impl Iterator<Item = Self> {
        (0..steps).flat_map(|step| [Self::start_of(step), Self::end_of(step)])
    }

    /// The step that sees it, counted from 0.
    pub fn step(self) -> usize {
        self.level - usize::from(!self.starts_step)
    }
}

impl From<usize> for Edge {
    fn from(level: usize) -> Self {
        level.checked_sub(1).map_or(Self::start_of(0), Self::end_of)
    }
}

/// A quantity that may change in time.
#[derive(Clone, Debug, PartialEq)]
pub enum Timed<T> {
    /// One value for all times.
    Constant(T),
    /// One value for each of the levels `0..=steps`.
    PerLevel(Vec<T>),
    /// Two values for each step, at its start and at its end. So it can jump at a level, as a table of steps does.
    PerStep(Vec<T>),
}

impl<T> Timed<T> {
    /// The value at a level, or on one side of it.
    pub fn at(&self, edge: impl Into<Edge>) -> &T {
        let edge = edge.into();
        match self {
            Self::Constant(value) => value,
            Self::PerLevel(values) => &values[edge.level],
            Self::PerStep(values) => &values[edge.step() + edge.level],
        }
    }

    /// All values that it holds, in time order.
    pub fn distinct(&self) -> &[T] {
        match self {
            Self::Constant(value) => std::slice::from_ref(value),
            Self::PerLevel(values) | Self::PerStep(values) => values,
        }
    }

    /// Where the entry of [`Self::distinct`] with this index holds.
    pub fn edge(&self, index: usize) -> Edge {
        match self {
            Self::PerStep(_) if index.is_multiple_of(2) => Edge::start_of(index / 2),
            Self::PerStep(_) => Edge::end_of(index / 2),
            _ => index.into(),
        }
    }

    /// Whether one value is kept for all times.
    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_))
    }

    /// Whether the two steps at a level may see different values.
    pub fn jumps(&self) -> bool {
        matches!(self, Self::PerStep(_))
    }

    /// The result has the simplest form that holds its values.
    pub fn map<U: PartialEq>(self, convert: impl Fn(T) -> U) -> Timed<U> {
        match self {
            Self::Constant(value) => Timed::Constant(convert(value)),
            Self::PerLevel(values) => Timed::PerLevel(values.into_iter().map(convert).collect()).simplified(),
            Self::PerStep(values) => Timed::PerStep(values.into_iter().map(convert).collect()).simplified(),
        }
    }
}

impl<T: PartialEq> Timed<T> {
    /// In the simplest form that holds its values.
    pub fn simplified(self) -> Self {
        match self {
            Self::PerLevel(mut values) if values.windows(2).all(|pair| pair[0] == pair[1]) => {
                Self::Constant(values.swap_remove(0))
            }
            Self::PerStep(values) if values[1..].chunks_exact(2).all(|sides| sides[0] == sides[1]) => {
                let mut values = values.into_iter();
                let first = values.next();
                Self::PerLevel(first.into_iter().chain(values.step_by(2)).collect()).simplified()
            }
            other => other,
        }
    }

    /// The part from the first of these levels to the last.
    pub fn cut(&self, levels: &RangeInclusive<usize>) -> Self
    where
        T: Clone,
    {
        match self {
            Self::Constant(_) => self.clone(),
            Self::PerLevel(values) => Self::PerLevel(values[levels.clone()].to_vec()).simplified(),
            Self::PerStep(values) => {
                Self::PerStep(values[2 * levels.start()..2 * levels.end()].to_vec()).simplified()
            }
        }
    }
}
