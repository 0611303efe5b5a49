//! Values at points that form no grid, interpolated linearly on their Delaunay triangles.

use mipdeco_core::{Error, Result};
use spade::handles::FixedVertexHandle;
use spade::{
    DelaunayTriangulation, HasPosition, Point2, PositionInTriangulation, Triangulation, mitigate_underflow,
};

use super::sites::Sites;

/// How far beyond the outermost points their values hold, in spacings: from a square cell's centre to its corner.
const REACH: f64 = 0.72;

#[derive(Clone, Debug)]
struct Site {
    position: Point2<f64>,
    value: f64,
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.position
    }
}

#[derive(Clone, Debug)]
pub(super) struct Scatter {
    origin: String,
    triangles: DelaunayTriangulation<Site>,
    reach: f64,
}

impl Scatter {
    /// From distinct points. If it `extends`, the outermost values hold at any distance.
    pub fn new(origin: &str, samples: impl Iterator<Item = ([f64; 2], f64)>, extends: bool) -> Result<Self> {
        let sites =
            samples.map(|([x, y], value)| Site { position: mitigate_underflow(Point2::new(x, y)), value });
        let triangles = DelaunayTriangulation::<Site>::bulk_load(sites.collect());
        let triangles = triangles.ok().filter(|it| it.num_inner_faces() > 0).ok_or_else(|| {
            let fault = "the points lie on one slanted line, or their coordinates are too large";
            Error::input(origin, fault, "check which columns are x and y")
        })?;
        let area: f64 = triangles.inner_faces().map(|face| face.area()).sum();
        let reach =
            if extends { f64::INFINITY } else { REACH * (area / triangles.num_vertices() as f64).sqrt() };
        Ok(Self { origin: origin.to_owned(), triangles, reach })
    }

    pub fn sample(&self, sites: &Sites) -> Result<Vec<f64>> {
        let mut near = FixedVertexHandle::from_index(0);
        let positions = (0..sites.len()).map(|site| sites.position(site));
        positions.map(|[x, y, _]| self.at(mitigate_underflow(Point2::new(x, y)), &mut near)).collect()
    }

    /// The walk to the point starts from `near`, and leaves it close to the point.
    fn at(&self, point: Point2<f64>, near: &mut FixedVertexHandle) -> Result<f64> {
        let triangles = &self.triangles;
        let mut edge = match triangles.locate_with_hint(point, *near) {
            PositionInTriangulation::OnVertex(vertex) => {
                *near = vertex;
                return Ok(triangles.vertex(vertex).data().value);
            }
            PositionInTriangulation::OnFace(face) => {
                let face = triangles.face(face);
                let corners = face.vertices();
                let weights = face.barycentric_interpolation(point);
                *near = corners[0].fix();
                // The weights of a sliver, such as rounding leaves along a straight rim, can be far off.
                let weights =
                    weights.map(|weight| if weight.is_finite() { weight.clamp(0.0, 1.0) } else { 0.0 });
                let total: f64 = weights.iter().sum();
                if (total - 1.0).abs() < 1e-9 {
                    let rise = |corner: usize| {
                        weights[corner] * (corners[corner].data().value - corners[0].data().value)
                    };
                    return Ok(corners[0].data().value + rise(1) + rise(2));
                }
                let sides = face.adjacent_edges().into_iter();
                let distance = |edge: &spade::handles::DirectedEdgeHandle<_, _, _, _>| {
                    edge.as_undirected().distance_2(point)
                };
                sides.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(face.adjacent_edge())
            }
            PositionInTriangulation::OnEdge(edge) | PositionInTriangulation::OutsideOfConvexHull(edge) => {
                triangles.directed_edge(edge)
            }
            PositionInTriangulation::NoTriangulation => unreachable!("there is a triangle"),
        };
        // From outside, follow the rim for as long as that comes nearer.
        let distance =
            |edge: spade::handles::DirectedEdgeHandle<_, _, _, _>| edge.as_undirected().distance_2(point);
        while let Some(nearer) = [edge.next(), edge.prev()]
            .into_iter()
            .find(|&it| edge.is_outer_edge() && distance(it) < distance(edge))
        {
            edge = nearer;
        }
        if distance(edge).sqrt() > self.reach {
            let x = point.x;
            let y = point.y;
            let apart = distance(edge).sqrt();
            let fault = format!(
                "a value is needed at x = {x}, y = {y}, which lies {apart:.3e} beyond the table's points"
            );
            let remedy =
                "extend the table, check its units, or add outside = \"nearest\" beside the key `file`";
            return Err(Error::input(&self.origin, fault, remedy));
        }
        *near = edge.from().fix();
        let (share, [start, end]) =
            (edge.project_point(point).relative_position(), edge.vertices().map(|it| it.data().value));
        Ok(start + share.clamp(0.0, 1.0) * (end - start))
    }
}
