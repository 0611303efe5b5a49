//! One pass of the beam through time.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, DefaultHasher, Hash, Hasher};

use mipdeco_core::{LocationState, Schedule};
use mipdeco_linalg::vectorized;

use super::guide::{GROUP, Guide};

#[derive(Clone, Copy)]
struct Child {
    /// The cost, and what caution adds to it.
    rank: f32,
    cost: f32,
    /// Twice the parent's place in the beam, and 1 more if the location is on.
    origin: u32,
}

pub struct Pass {
    width: usize,
    /// For each prefix, the functions from the next slot's first on.
    values: Vec<f32>,
    spare: Vec<f32>,
    costs: Vec<f32>,
    /// For each prefix, every location's state, if there are rules.
    states: Vec<LocationState>,
    /// For each decided slot, the origin of each prefix.
    origins: Vec<Vec<u32>>,
}

impl Pass {
    pub fn new(guide: &Guide, width: usize) -> Self {
        let states = guide.book.as_ref().map(|book| book.start()).unwrap_or_default();
        Self {
            width,
            values: guide.start.clone(),
            spare: Vec::new(),
            costs: vec![0.0],
            states,
            origins: Vec::new(),
        }
    }

    /// The best ones, once the pass is over.
    pub fn schedules(&self, guide: &Guide, most: usize) -> Option<Vec<Schedule>> {
        (self.costs.is_empty() || self.origins.len() == guide.slots.len()).then_some(())?;
        let mut order = Vec::from_iter(0..self.costs.len());
        order.sort_by(|&a, &b| self.costs[a].total_cmp(&self.costs[b]));
        let schedule = |mut place: usize| {
            let mut on = vec![false; self.origins.len()];
            for (on, origins) in on.iter_mut().zip(&self.origins).rev() {
                (*on, place) = (origins[place] % 2 == 1, origins[place] as usize / 2);
            }
            Schedule::from_flags(guide.locations, on)
        };
        Some(order.into_iter().take(most).map(schedule).collect())
    }

    /// Decides one more slot, and returns the work.
    pub fn extend(&mut self, guide: &Guide) -> u64 {
        let index = self.origins.len();
        let (slot, parents) = (&guide.slots[index], self.costs.len());
        let mut children = vectorized(
            #[inline(always)]
            || self.children(guide, index),
        );
        if !slot.state.is_empty() {
            children = self.merged(guide, index, children);
        }
        if children.len() > self.width {
            children.select_nth_unstable_by(self.width, |a, b| a.rank.total_cmp(&b.rank));
            children.truncate(self.width);
            children.sort_unstable_by_key(|child| child.origin);
        }
        let (length, passed) = (
            slot.slopes.len(),
            guide.slots.get(index + 1).map_or(guide.stride, |next| next.first) - slot.first,
        );
        self.spare.clear();
        vectorized(
            #[inline(always)]
            || {
                for child in &children {
                    let (values, (change, slopes)) = (
                        &self.values[child.origin as usize / 2 * length..][..length],
                        self.movement(guide, index, child.origin),
                    );
                    self.spare.extend(
                        values[passed..]
                            .iter()
                            .zip(&slopes[passed..])
                            .map(|(value, slope)| value + change * slope),
                    );
                }
            },
        );
        self.states =
            children.iter().flat_map(|child| self.states_after(guide, index, child.origin)).collect();
        std::mem::swap(&mut self.values, &mut self.spare);
        self.costs = children.iter().map(|child| child.cost).collect();
        self.origins.push(children.iter().map(|child| child.origin).collect());
        (3000 + parents * (1200 + 3 * length)) as u64
    }

    /// A child's functions are its parent's and this multiple of these slopes.
    #[inline(always)]
    fn movement<'g>(&self, guide: &'g Guide, index: usize, origin: u32) -> (f32, &'g [f32]) {
        let (slot, on) = (&guide.slots[index], origin % 2 == 1);
        match self.states.get(origin as usize / 2 * guide.locations + index % guide.locations) {
            Some(state) if state.on != on && !slot.commitments[usize::from(on)].is_empty() => {
                (1.0, &slot.commitments[usize::from(on)])
            }
            // The switch has already counted this slot's whole step.
            Some(state) if state.held_until > 0 => (f32::from(!on) - slot.relaxed, &slot.slopes),
            _ => (f32::from(on) - slot.relaxed, &slot.slopes),
        }
    }

    fn states_after(&self, guide: &Guide, index: usize, origin: u32) -> impl Iterator<Item = LocationState> {
        let (interval, location, first) =
            (index / guide.locations, index % guide.locations, origin as usize / 2 * guide.locations);
        guide.book.iter().flat_map(move |book| {
            let next = book.step(interval, location, self.states[first + location], origin % 2 == 1, drop);
            (0..guide.locations)
                .map(move |other| if other == location { next } else { self.states[first + other] })
        })
    }

    #[inline(always)]
    fn children(&self, guide: &Guide, index: usize) -> Vec<Child> {
        let (slot, interval, location) =
            (&guide.slots[index], index / guide.locations, index % guide.locations);
        let (length, mut cautions) = (slot.slopes.len(), guide.cautions[slot.first..].to_vec());
        cautions[..slot.known.end - slot.first].fill(0.0);
        let mut children = Vec::with_capacity(2 * self.costs.len());
        for origin in 0..2 * self.costs.len() as u32 {
            let (parent, on, (change, slopes)) =
                (origin as usize / 2, origin % 2 == 1, self.movement(guide, index, origin));
            let (values, mut cost) =
                (&self.values[parent * length..][..length], self.costs[parent] + slot.costs[usize::from(on)]);
            if let Some(book) = &guide.book {
                let (state, mut is_allowed) = (self.states[parent * guide.locations + location], true);
                book.step(interval, location, state, on, |_| is_allowed = false);
                if !is_allowed {
                    continue;
                }
                cost += f32::from(on != state.on && book.counts_switches(interval))
                    * guide.switch_costs[location];
            }
            let Some(caution) =
                outlook(values, change, [slopes, &slot.ceilings, &cautions, &guide.allowances[slot.first..]])
            else {
                continue;
            };
            for i in slot.known.clone() {
                let (value, charge) =
                    (values[i - slot.first] + change * slopes[i - slot.first], guide.charges[i]);
                cost += value * (charge.linear + charge.square * value + charge.positive * value.max(0.0));
            }
            children.push(Child { rank: cost + caution, cost, origin });
        }
        children
    }

    /// The best child of each cell.
    fn merged(&self, guide: &Guide, index: usize, children: Vec<Child>) -> Vec<Child> {
        let (slot, mut kept) = (&guide.slots[index], Vec::<Child>::new());
        let mut places =
            HashMap::with_capacity_and_hasher(children.len(), BuildHasherDefault::<DefaultHasher>::new());
        for child in children {
            let (values, (change, slopes)) = (
                &self.values[child.origin as usize / 2 * slot.slopes.len()..],
                self.movement(guide, index, child.origin),
            );
            let cell = slot.state.iter().fold(0_u64, |cell, &(i, fineness)| {
                let value = values[i - slot.first] + change * slopes[i - slot.first];
                cell.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add((value * fineness + 1e6) as u64)
            });
            let mut rules = DefaultHasher::new();
            self.states_after(guide, index, child.origin).for_each(|state| state.hash(&mut rules));
            let place =
                *places.entry(cell ^ guide.book.as_ref().map_or(0, |_| rules.finish())).or_insert(kept.len());
            match kept.get_mut(place) {
                Some(rival) if rival.rank <= child.rank => {}
                Some(rival) => *rival = child,
                None => kept.push(child),
            }
        }
        kept
    }
}

/// What caution adds to a child's cost. `None` if it breaks a row beyond mending.
#[inline(always)]
fn outlook(values: &[f32], change: f32, columns: [&[f32]; 4]) -> Option<f32> {
    let [slopes, ceilings, cautions, allowances] = columns.map(|column| column.as_chunks::<GROUP>().0);
    let (mut sums, mut worst) = ([0.0_f32; GROUP], [0.0_f32; GROUP]);
    let groups = values.as_chunks::<GROUP>().0.iter().zip(slopes).zip(ceilings).zip(cautions).zip(allowances);
    for ((((values, slopes), ceilings), cautions), allowances) in groups {
        for lane in 0..GROUP {
            let value = values[lane] + change * slopes[lane];
            let (over, excess) = (value - ceilings[lane], value - allowances[lane]);
            worst[lane] = if over > worst[lane] { over } else { worst[lane] };
            sums[lane] += cautions[lane] * if excess > 0.0 { excess * excess } else { 0.0 };
        }
    }
    worst.iter().all(|&over| over <= 0.0).then(|| sums.iter().sum())
}
