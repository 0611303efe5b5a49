//! What a task's groups, supplies and required spans ask of the set `S` of locations that are on in interval `k`:
//!
//! ```text
//! required(k) ⊆ S,   and for each group G:
//! min_active ≤ |S ∩ G| ≤ max_active,   Σ_{l ∈ S ∩ G} power[l]·least_load[l] ≤ max_power(k)
//! ```
//!
//! For relays that is all that they ask. Free intensities must then still share what a supply has left. The budget
//! is no part of the quotas.

use std::ops::RangeInclusive;

use crate::{Group, Task, tolerance};

/// A kind of quota that can be to blame if there is no schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuotaKind {
    /// The spans in which a location must be on.
    Required,
    /// The supplies.
    MaxPower,
    /// The groups' counts.
    Groups,
}

impl QuotaKind {
    /// Its key in a problem file.
    pub fn key(self) -> &'static str {
        match self {
            Self::Required => "required",
            Self::MaxPower => "max_power",
            Self::Groups => "groups",
        }
    }
}

/// The sets of locations that may be on in each interval. The default admits all.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Quotas {
    intervals: usize,
    locations: usize,
    /// The quotas of one family share no location, so their counts add up.
    families: Vec<Vec<Quota>>,
    /// For each interval, the locations that must be on. Empty if none ever must.
    required: Vec<Vec<usize>>,
}

/// What one group asks.
#[derive(Clone, Debug, PartialEq)]
pub struct Quota {
    /// The lightest first.
    consumers: Vec<Consumer>,
    min_active: usize,
    max_active: usize,
    /// For each interval, the most power that may be drawn, tolerance included. Empty if all always fit.
    capacities: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Consumer {
    location: usize,
    /// The least power that it draws while it is on.
    draw: f64,
}

/// Some of a group's locations together.
#[derive(Clone, Copy, Default)]
struct Usage {
    active: usize,
    draw: f64,
}

impl Usage {
    fn with(self, consumer: &Consumer) -> Self {
        Self { active: self.active + 1, draw: self.draw + consumer.draw }
    }
}

/// Where a group stands in a row that is partly decided.
struct Standing {
    /// How many of its undecided locations must be on.
    must_be_on: usize,
    /// How many of them must be off.
    must_be_off: usize,
}

impl Quota {
    pub(crate) fn of(task: &Task, group: &Group) -> Self {
        let consumer = |&location: &usize| Consumer {
            location,
            draw: task.power(location) * task.actuators[location].least_load(),
        };
        let mut consumers = Vec::from_iter(group.locations.iter().map(consumer));
        consumers.sort_by(|a, b| a.draw.total_cmp(&b.draw));
        let total: f64 = consumers.iter().map(|consumer| consumer.draw).sum();
        let mut capacities = Vec::from_iter((0..task.intervals()).map(|k| capacity(task, group, k)));
        if capacities.iter().all(|&capacity| total <= capacity) {
            capacities.clear();
        }
        Self { consumers, min_active: group.min_active, max_active: group.max_active, capacities }
    }

    /// The group's locations, in no particular order.
    pub fn locations(&self) -> impl Iterator<Item = usize> {
        self.consumers.iter().map(|consumer| consumer.location)
    }

    /// How many of them may be on, the supply aside.
    pub fn counts(&self) -> RangeInclusive<usize> {
        self.min_active..=self.max_active
    }

    /// The most locations that count and supply have room for in an interval.
    pub(crate) fn most_active(&self, interval: usize) -> usize {
        self.filled(interval, Usage::default(), |_| true).active
    }

    fn can_bind(&self) -> bool {
        self.min_active > 0 || self.max_active < self.consumers.len() || !self.capacities.is_empty()
    }

    fn contains(&self, location: usize) -> bool {
        self.locations().any(|own| own == location)
    }

    /// What a location of the group takes from a supply that can bind.
    fn draw_of(&self, location: usize) -> Option<f64> {
        let consumer = self.consumers.iter().find(|consumer| consumer.location == location)?;
        Some(if self.capacities.is_empty() { 0.0 } else { consumer.draw })
    }

    #[inline]
    fn usage(&self, is_on: impl Fn(usize) -> bool) -> Usage {
        self.consumers.iter().filter(|consumer| is_on(consumer.location)).fold(Usage::default(), Usage::with)
    }

    #[inline]
    fn has_room(&self, interval: usize, usage: Usage) -> bool {
        usage.active <= self.max_active
            && self.capacities.get(interval).is_none_or(|&most| usage.draw <= most)
    }

    /// Adds as many of the open locations as there is room for, which are the lightest.
    fn filled(&self, interval: usize, mut usage: Usage, is_open: impl Fn(usize) -> bool) -> Usage {
        for consumer in self.consumers.iter().filter(|consumer| is_open(consumer.location)) {
            if !self.has_room(interval, usage.with(consumer)) {
                break;
            }
            usage = usage.with(consumer);
        }
        usage
    }

    /// `None` if no way to decide the rest meets this quota.
    fn standing(&self, interval: usize, decided: impl Fn(usize) -> Option<bool>) -> Option<Standing> {
        let is_open = |location| decided(location).is_none();
        let usage = self.usage(|location| decided(location) == Some(true));
        let fullest = self.filled(interval, usage, is_open);
        if !self.has_room(interval, usage) || fullest.active < self.min_active {
            return None;
        }
        Some(Standing {
            must_be_on: self.min_active.saturating_sub(usage.active),
            must_be_off: self.usage(is_open).active - (fullest.active - usage.active),
        })
    }
}

/// The most power that a group may draw in an interval without a breach.
pub(crate) fn capacity(task: &Task, group: &Group, interval: usize) -> f64 {
    task.max_power(group, interval).map_or(f64::INFINITY, |most| most + tolerance(most, most))
}

impl Quotas {
    /// Those of the task's quotas that some set of locations breaks.
    pub fn of(task: &Task) -> Self {
        let mut families: Vec<Vec<Quota>> = Vec::new();
        for quota in task.supply.groups.iter().map(|group| Quota::of(task, group)).filter(Quota::can_bind) {
            let is_apart = |other: &Quota| !quota.locations().any(|location| other.contains(location));
            match families.iter_mut().find(|family| family.iter().all(is_apart)) {
                Some(family) => family.push(quota),
                None => families.push(vec![quota]),
            }
        }
        let required_in = |k| Vec::from_iter((0..task.locations()).filter(|&l| task.is_required(k, l)));
        let mut required = Vec::from_iter((0..task.intervals()).map(required_in));
        if required.iter().all(Vec::is_empty) {
            required.clear();
        }
        Self { intervals: task.intervals(), locations: task.locations(), families, required }
    }

    /// Whether every set is admitted in every interval.
    pub fn is_empty(&self) -> bool {
        self.families.is_empty() && self.required.is_empty()
    }

    /// The groups that can bind.
    pub fn groups(&self) -> impl Iterator<Item = &Quota> {
        self.families.iter().flatten()
    }

    /// The locations that must be on in an interval.
    #[inline]
    pub fn required(&self, interval: usize) -> &[usize] {
        self.required.get(interval).map_or(&[], Vec::as_slice)
    }

    /// Whether a row, with a flag for each location, meets all quotas of an interval.
    #[inline]
    pub fn admits(&self, interval: usize, row: &[bool]) -> bool {
        let is_met = |quota: &Quota| {
            let usage = quota.usage(|location| row[location]);
            usage.active >= quota.min_active && quota.has_room(interval, usage)
        };
        self.required(interval).iter().all(|&location| row[location]) && self.groups().all(is_met)
    }

    /// Whether the upper limits alone admit these locations together in at least one interval.
    pub fn has_room_for(&self, on: &[usize]) -> bool {
        let usages =
            Vec::from_iter(self.groups().map(|quota| quota.usage(|location| on.contains(&location))));
        let fits =
            |interval| self.groups().zip(&usages).all(|(quota, &usage)| quota.has_room(interval, usage));
        usages.is_empty() || (0..self.intervals).any(fits)
    }

    /// Bounds on how many locations are on in the admitted rows that agree with what is `decided` for each location.
    ///
    /// `None` proves that there is no such row. The converse holds once all are decided, and for disjoint groups.
    pub fn active_range(
        &self,
        interval: usize,
        decided: impl Fn(usize) -> Option<bool>,
    ) -> Option<RangeInclusive<usize>> {
        if self.is_empty() {
            return Some(0..=usize::MAX);
        }
        let required = self.required(interval);
        if required.iter().any(|&location| decided(location) == Some(false)) {
            return None;
        }
        let decided = |location| if required.contains(&location) { Some(true) } else { decided(location) };
        let mut must_be_on = 0;
        let mut must_be_off = 0;
        for family in &self.families {
            let mut sum = Standing { must_be_on: 0, must_be_off: 0 };
            for quota in family {
                let standing = quota.standing(interval, decided)?;
                sum.must_be_on += standing.must_be_on;
                sum.must_be_off += standing.must_be_off;
            }
            must_be_on = must_be_on.max(sum.must_be_on);
            must_be_off = must_be_off.max(sum.must_be_off);
        }
        let count = |state| (0..self.locations).filter(|&location| decided(location) == state).count();
        let active = count(Some(true));
        let range = active + must_be_on..=active + count(None) - must_be_off;
        (!range.is_empty()).then_some(range)
    }

    /// Whether one of a location's groups has fewer on in `row` than it needs.
    pub fn is_short_of(&self, location: usize, row: &[bool]) -> bool {
        let is_short = |quota: &Quota| quota.usage(|other| row[other]).active < quota.min_active;
        self.groups().any(|quota| quota.min_active > 0 && quota.contains(location) && is_short(quota))
    }

    /// Whether switching a location off can ever break a quota.
    pub fn may_need(&self, location: usize) -> bool {
        self.required.iter().any(|required| required.contains(&location))
            || self.groups().any(|quota| quota.min_active > 0 && quota.contains(location))
    }

    /// Whether two locations can swap their flags in any row without changing what is admitted.
    pub fn treat_alike(&self, a: usize, b: usize) -> bool {
        self.required.iter().all(|required| required.contains(&a) == required.contains(&b))
            && self.groups().all(|quota| quota.draw_of(a) == quota.draw_of(b))
    }

    /// Whether they stay as they are if every location is renumbered to its `image`, which must be a permutation.
    pub fn are_kept_by(&self, image: impl Fn(usize) -> usize) -> bool {
        let maps_to = |own: &Quota, other: &Quota| {
            own.counts() == other.counts()
                && own.capacities == other.capacities
                && own.consumers.len() == other.consumers.len()
                && own.locations().all(|location| own.draw_of(location) == other.draw_of(image(location)))
        };
        self.required
            .iter()
            .all(|required| required.iter().all(|&location| required.contains(&image(location))))
            && self.groups().all(|own| self.groups().any(|other| maps_to(own, other)))
    }

    /// The same with one kind lifted.
    pub fn without(&self, kind: QuotaKind) -> Self {
        let mut fewer = self.clone();
        let groups = fewer.families.iter_mut().flatten();
        match kind {
            QuotaKind::Required => fewer.required.clear(),
            QuotaKind::MaxPower => groups.for_each(|quota| quota.capacities.clear()),
            QuotaKind::Groups => groups.for_each(|quota| {
                quota.min_active = 0;
                quota.max_active = quota.consumers.len();
            }),
        }
        fewer.families.iter_mut().for_each(|family| family.retain(Quota::can_bind));
        fewer.families.retain(|family| !family.is_empty());
        fewer
    }
}
