use std::fmt;

use mipdeco_core::{Error, Result, Task};
use serde::{Deserialize, Serialize};

use crate::spatial::Smoother;

/// How relaxed controls are rounded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// The largest shares of each interval.
    Maximum,
    /// Each location in turn, wherever its accumulated share is ahead of its schedule.
    SumUp,
    /// In each interval, the locations whose accumulated shares are furthest ahead.
    MaxSumUp,
    /// The schedule of least accumulated deviation, exactly.
    Cia,
    /// The schemes in parallel, keeping the lowest objective.
    #[default]
    Best,
}

impl Scheme {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Maximum => "maximum",
            Self::SumUp => "sum-up",
            Self::MaxSumUp => "max-sum-up",
            Self::Cia => "cia",
            Self::Best => "best",
        }
    }
}

/// With [`Scheme::Best`], `resolve`, `spatial` and `weighted` make sure that such variants take part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The scheme, or all of them.
    pub scheme: Scheme,
    /// Relax again after each interval, or for sum-up each location.
    pub resolve: bool,
    /// Average the relaxed controls over neighbouring locations first.
    pub spatial: bool,
    /// The weight of a location itself, against its neighbours.
    pub sigma1: f64,
    /// The weight of first-order neighbours, against those of second order.
    pub sigma2: f64,
    /// Maximum rounding ranks by `|w·v|`.
    pub weighted: bool,
}

impl Settings {
    /// Refuses settings that would have no effect on this task.
    ///
    /// # Errors
    /// It names the first such setting.
    pub fn check(&self, task: &Task) -> Result<()> {
        let (key, fault, remedy) = if self.spatial && Smoother::new(task, self.sigma1, self.sigma2).is_none()
        {
            (
                "spatial",
                "the locations have no positions, so none has neighbours",
                "leave it out, or give each actuator a position",
            )
        } else if self.resolve && self.scheme == Scheme::Cia {
            (
                "resolve",
                "cia decides all intervals at once, so nothing is left to relax",
                "leave it out, or choose another scheme",
            )
        } else if self.weighted && !matches!(self.scheme, Scheme::Maximum | Scheme::Best) {
            ("weighted", "only maximum rounding uses this", "leave it out, or choose the scheme `maximum`")
        } else {
            return Ok(());
        };
        Err(Error::input(key, fault, remedy))
    }
}

/// One way to round. Its scheme is never [`Scheme::Best`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Variant {
    /// The scheme.
    pub scheme: Scheme,
    /// See [`Settings::spatial`].
    pub spatial: bool,
    /// See [`Settings::resolve`].
    pub resolve: bool,
    /// See [`Settings::weighted`].
    pub weighted: bool,
}

impl Variant {
    pub(crate) fn plain(scheme: Scheme) -> Self {
        Self { scheme, spatial: false, resolve: false, weighted: false }
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let options = [(self.weighted, "weighted"), (self.spatial, "spatial"), (self.resolve, "resolve")];
        let mut words = vec![self.scheme.name()];
        words.extend(options.iter().filter(|(set, _)| *set).map(|(_, word)| word));
        formatter.pad(&words.join(", "))
    }
}

/// Which variants take part in [`Scheme::Best`], besides the thesis's three plain schemes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lineup {
    pub spatial: bool,
    pub resolve: bool,
    pub weighted: bool,
    pub cia: bool,
}

impl Lineup {
    /// In the order in which they win ties.
    pub fn variants(self) -> Vec<Variant> {
        let plain = [Scheme::MaxSumUp, Scheme::Maximum, Scheme::SumUp].map(Variant::plain);
        let mut variants = plain.to_vec();
        variants.extend(self.weighted.then_some(Variant { weighted: true, ..plain[1] }));
        if self.spatial {
            variants.extend(plain.map(|variant| Variant { spatial: true, ..variant }));
        }
        variants.extend(self.cia.then_some(Variant::plain(Scheme::Cia)));
        if self.resolve {
            variants.extend(plain.map(|variant| Variant { resolve: true, ..variant }));
        }
        variants
    }
}
