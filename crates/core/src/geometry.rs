//! Where a body's nodes lie, and how values between them are interpolated.

/// Coordinates beyond the body's dimension are 0.
pub type Point = [f64; 3];

/// The names of the coordinates.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Where a body's nodes lie, and how they are joined.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    /// A rod, a plate or a block from the origin to `size`. Nodes are numbered with the last axis running fastest.
    Grid {
        /// The length along each axis.
        size: Vec<f64>,
        /// The number of equal cells along each axis, which has one node more.
        cells: Vec<usize>,
    },
    /// An unstructured mesh.
    Elements(Elements),
}

/// Triangles or tetrahedra.
#[derive(Clone, Debug, PartialEq)]
pub struct Elements {
    /// 2 for triangles, and 3 for tetrahedra.
    pub dimension: usize,
    /// Of each node.
    pub positions: Vec<Point>,
    /// The nodes of one element after another.
    pub corners: Vec<usize>,
}

/// `x = 0.1, y = 0.25`.
pub fn spelled(position: &[f64]) -> String {
    let coordinate = |(name, &value): (&str, &f64)| format!("{name} = {}", value as f32);
    Vec::from_iter(AXES.into_iter().zip(position).map(coordinate)).join(", ")
}

/// Pads up to three coordinates with zeros.
pub fn point(coordinates: &[f64]) -> Point {
    [0, 1, 2].map(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// The vector `to − from`.
pub fn offset(from: Point, to: Point) -> Point {
    [0, 1, 2].map(|axis| to[axis] - from[axis])
}

/// The Euclidean inner product.
pub fn inner(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The cross product `a × b`.
pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The least and the greatest coordinates.
pub fn bounds(positions: impl IntoIterator<Item = Point>) -> [Point; 2] {
    positions.into_iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], at| {
        [[0, 1, 2].map(|axis| low[axis].min(at[axis])), [0, 1, 2].map(|axis| high[axis].max(at[axis]))]
    })
}

impl Geometry {
    /// 1 for a rod, 2 for a plate, and 3 for a solid.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Grid { size, .. } => size.len(),
            Self::Elements(elements) => elements.dimension,
        }
    }

    /// The number of all nodes, prescribed ones included.
    pub fn nodes(&self) -> usize {
        match self {
            Self::Grid { cells, .. } => cells.iter().map(|cells| cells + 1).product(),
            Self::Elements(elements) => elements.positions.len(),
        }
    }

    /// A node's coordinates, with zeros beyond the dimension.
    pub fn position(&self, mut node: usize) -> Point {
        match self {
            Self::Grid { size, cells } => {
                let mut position = [0.0; 3];
                for (axis, &cells) in cells.iter().enumerate().rev() {
                    position[axis] = size[axis] * (node % (cells + 1)) as f64 / cells as f64;
                    node /= cells + 1;
                }
                position
            }
            Self::Elements(elements) => elements.positions[node],
        }
    }

    /// The lowest and the highest corner of the box around the body.
    pub fn bounds(&self) -> [Point; 2] {
        match self {
            Self::Grid { size, .. } => [[0.0; 3], point(size)],
            Self::Elements(elements) => bounds(elements.positions.iter().copied()),
        }
    }

    /// The nodes and weights that interpolate at a point, or at a near one if it lies outside. With them comes how far
    /// outside it lies, in heights of the nearest element.
    pub fn interpolation(&self, point: Point) -> (Vec<(usize, f64)>, f64) {
        let (size, cells) = match self {
            Self::Grid { size, cells } => (size, cells),
            Self::Elements(elements) => return elements.interpolation(point),
        };
        let mut weights = vec![(0, 1.0)];
        let mut outside = 0.0_f64;
        for ((coordinate, size), &cells) in point.iter().zip(size).zip(cells) {
            let place = coordinate / size * cells as f64;
            let cell = (place as usize).min(cells - 1);
            let share = (place - cell as f64).clamp(0.0, 1.0);
            outside = outside.max((place - cell as f64 - share).abs());
            let split = |(node, weight): (usize, f64)| {
                let first = node * (cells + 1) + cell;
                [(first, weight * (1.0 - share)), (first + 1, weight * share)]
            };
            weights = weights.into_iter().flat_map(split).filter(|(_, weight)| *weight > 0.0).collect();
        }
        (weights, outside)
    }
}

impl Elements {
    /// Each element's nodes.
    pub fn iter(&self) -> std::slice::Chunks<'_, usize> {
        self.corners.chunks(self.dimension + 1)
    }

    /// An element's area or volume, and the gradient of each corner's linear function.
    pub fn gradients(&self, corners: &[usize]) -> (f64, [Point; 4]) {
        let origin = self.positions[corners[0]];
        let edge =
            |k: usize| corners.get(k).map_or([0.0, 0.0, 1.0], |&to| offset(origin, self.positions[to]));
        let [a, b, c] = [1, 2, 3].map(edge);
        let determinant = inner(a, cross(b, c));
        let [first, second, third] =
            [cross(b, c), cross(c, a), cross(a, b)].map(|normal| normal.map(|part| part / determinant));
        let (third, parts) = if self.dimension == 3 { (third, 6.0) } else { ([0.0; 3], 2.0) };
        let zeroth = [0, 1, 2].map(|axis| -first[axis] - second[axis] - third[axis]);
        (determinant.abs() / parts, [zeroth, first, second, third])
    }

    /// The corners' weights as a function of the point. Outside the element, one of them is negative.
    pub fn barycentric(&self, corners: &[usize]) -> impl Fn(Point) -> [f64; 4] + use<> {
        let (origin, (_, gradients)) = (self.positions[corners[0]], self.gradients(corners));
        move |point| [0, 1, 2, 3].map(|k| f64::from(k == 0) + inner(gradients[k], offset(origin, point)))
    }

    fn interpolation(&self, point: Point) -> (Vec<(usize, f64)>, f64) {
        let weighed = self.iter().map(|corners| (corners, self.barycentric(corners)(point)));
        let outside = |weights: &[f64; 4]| weights.iter().fold(0.0, |most: f64, weight| most.max(-weight));
        let (corners, weights) =
            weighed.min_by(|a, b| outside(&a.1).total_cmp(&outside(&b.1))).expect("a mesh has elements");
        let total: f64 = weights.iter().map(|weight| weight.max(0.0)).sum();
        let positive = corners.iter().zip(weights).filter(|(_, weight)| *weight > 0.0);
        (positive.map(|(&node, weight)| (node, weight / total)).collect(), outside(&weights))
    }
}
