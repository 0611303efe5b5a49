//! Values at points in space that form no grid. Each holds wherever it is the nearest.

use std::collections::HashMap;

use mipdeco_core::geometry::{Point, bounds, inner, offset};
use mipdeco_core::{Error, Result};

use super::sites::Sites;

#[derive(Clone, Debug)]
pub(super) struct Cloud {
    origin: String,
    /// How far a point's value holds, which is also the width of a bin.
    reach: f64,
    bins: HashMap<[i64; 3], Vec<(Point, f64)>>,
    /// Whether the outermost values hold at any distance.
    extends: bool,
}

impl Cloud {
    pub fn new(origin: &str, samples: Vec<(Point, f64)>, extends: bool) -> Self {
        let [low, high] = bounds(samples.iter().map(|(position, _)| *position));
        let extents = offset(low, high);
        let count = samples.len() as f64;
        let spacing =
            (extents.iter().product::<f64>() / count).cbrt().max(inner(extents, extents).sqrt() / count);
        let mut cloud =
            Self { origin: origin.to_owned(), reach: 2.0 * spacing, bins: HashMap::new(), extends };
        for sample in samples {
            cloud.bins.entry(cloud.bin(sample.0)).or_default().push(sample);
        }
        cloud
    }

    fn bin(&self, position: Point) -> [i64; 3] {
        position.map(|coordinate| i64::from((coordinate / self.reach).floor() as i32))
    }

    pub fn sample(&self, sites: &Sites) -> Result<Vec<f64>> {
        let at_site = |site: usize| {
            let (position, [i, j, k]) = (sites.position(site), self.bin(sites.position(site)));
            let apart =
                |&(at, value): &(Point, f64)| (inner(offset(at, position), offset(at, position)), value);
            let order = |a: &(f64, f64), b: &(f64, f64)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1));
            let around =
                (0..27).filter_map(|n| self.bins.get(&[i + n / 9 - 1, j + n / 3 % 3 - 1, k + n % 3 - 1]));
            let near = around.flatten().map(apart).min_by(order).filter(|it| it.0 <= self.reach * self.reach);
            let far = || self.bins.values().flatten().map(apart).min_by(order);
            near.or_else(|| self.extends.then(far).flatten()).map(|(_, value)| value).ok_or_else(|| {
                let fault =
                    format!("a value is needed at {}, far from the table's points", sites.spelled(site));
                let remedy =
                    "extend the table, check its units, or add outside = \"nearest\" beside the key `file`";
                Error::input(&self.origin, fault, remedy)
            })
        };
        (0..sites.len()).map(at_site).collect()
    }
}
