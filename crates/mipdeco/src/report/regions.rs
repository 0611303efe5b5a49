//! Which parts of a body get a picture of their own, and when.

use mipdeco_core::{Mesh, Probe, System};
use mipdeco_evaluate::LimitMargin;
use mipdeco_report::run::Region;

use super::tracking::region;

const MOST_REGIONS: usize = 6;

/// Whether it reads one place, and no region's mean.
pub(super) fn is_a_point(mesh: &Mesh, probe: &Probe) -> bool {
    probe.weights.len() <= 1 << mesh.geometry.dimension()
}

/// Each with the level at which it is drawn.
pub(super) struct Regions(Vec<(usize, Region)>);

impl Regions {
    /// Each limit's when its margin is least, and at the end those that count in a solid, whose cuts may miss them.
    pub fn new(system: &System, margins: &[LimitMargin]) -> Self {
        let Some(mesh) = &system.mesh else { return Self(Vec::new()) };
        let time = system.task.time;
        let mut all = Vec::new();
        let mut add = |name: &str, mut nodes: Vec<usize>, margin: Option<&LimitMargin>| {
            nodes.retain(|&point| point < mesh.geometry.nodes());
            nodes.sort_unstable();
            nodes.dedup();
            let shown = margin.map_or(time.horizon, |margin| margin.time);
            let values = Vec::from_iter(nodes.into_iter().map(|node| (node, 0.0)));
            if values.len() > 1 && all.len() < MOST_REGIONS {
                let region = Region { name: name.to_owned(), time: shown, values, margin: margin.cloned() };
                all.push(((shown / time.step_length()).round() as usize, region));
            }
        };
        for limit in &system.limits {
            if let Some(margin) = margins.iter().find(|margin| margin.name == limit.name) {
                add(&limit.name, limit.points.clone(), Some(margin));
            }
        }
        if mesh.geometry.dimension() == 3 && system.has_target() {
            for probe in mesh.measured.iter().map(|&it| &mesh.probes[it]).filter(|it| !is_a_point(mesh, it)) {
                add(&probe.name, probe.weights.iter().map(|it| it.0).collect(), None);
            }
            let counted = if mesh.measured.is_empty() { region(system, mesh) } else { Vec::new() };
            if counted.len() < mesh.state_nodes.len() {
                add("where it counts", counted.into_iter().map(|it| it.0).collect(), None);
            }
        }
        Self(all)
    }

    /// Takes a level's values at all points.
    pub fn offer(&mut self, level: usize, values: &[f64]) {
        for (_, region) in self.0.iter_mut().filter(|it| it.0 == level) {
            region.values.iter_mut().for_each(|(node, value)| *value = values[*node]);
        }
    }

    pub fn into_drawn(self) -> Vec<Region> {
        self.0.into_iter().map(|it| it.1).collect()
    }
}
