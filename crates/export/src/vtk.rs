//! VTK's XML formats, which ParaView reads: an unstructured grid (`.vtu`), and a series of them in time (`.pvd`).

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use mipdeco_core::geometry::{Elements, Geometry, cross, inner, offset};

/// Each corner of a line, a quadrilateral and a hexahedron, as its step along each axis.
const BOX: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

/// A body's nodes and cells, encoded once for all times.
pub struct Shape {
    xml: String,
}

impl Shape {
    /// Encodes a body's nodes and cells once, for all of its snapshots.
    ///
    /// # Errors
    ///
    /// If the compression fails.
    pub fn new(geometry: &Geometry) -> io::Result<Self> {
        let (kind, each, corners): (u8, _, _) = match geometry {
            Geometry::Grid { cells, .. } => ([3, 9, 12][cells.len() - 1], 1 << cells.len(), boxes(cells)),
            Geometry::Elements(elements) => {
                ([5, 10][elements.dimension - 2], elements.dimension + 1, oriented(elements))
            }
        };
        let nodes = geometry.nodes();
        let cells = corners.len() / each;
        let integer = |value: usize| (value as i64).to_le_bytes();
        let positions = (0..nodes).flat_map(|node| geometry.position(node)).flat_map(f64::to_le_bytes);
        let xml = format!(
            "<Piece NumberOfPoints=\"{nodes}\" NumberOfCells=\"{cells}\">\n<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            array(r#"type="Float64" Name="Points" NumberOfComponents="3""#, positions)?,
            array(r#"type="Int64" Name="connectivity""#, corners.into_iter().flat_map(integer))?,
            array(r#"type="Int64" Name="offsets""#, (1..=cells).flat_map(|cell| integer(cell * each)))?,
            array(r#"type="UInt8" Name="types""#, vec![kind; cells])?,
        );
        Ok(Self { xml })
    }

    /// A `.vtu` file with named values at the nodes. The first is shown on opening.
    ///
    /// # Errors
    ///
    /// Those of `sink`.
    pub fn write(&self, fields: &[(&'static str, Vec<f64>)], sink: &mut dyn Write) -> io::Result<()> {
        let format = r#"version="1.0" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor""#;
        writeln!(
            sink,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" {format}>\n<UnstructuredGrid>"
        )?;
        writeln!(sink, "{}<PointData Scalars=\"{}\">", self.xml, fields[0].0)?;
        for (name, values) in fields {
            let bytes = values.iter().flat_map(|value| value.to_le_bytes());
            write!(sink, "{}", array(&format!(r#"type="Float64" Name="{name}""#), bytes)?)?;
        }
        writeln!(sink, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}

/// A `.pvd` file, from times and their files' paths relative to it.
///
/// # Errors
///
/// Those of `sink`.
pub fn write_series(files: &[(f64, String)], sink: &mut dyn Write) -> io::Result<()> {
    writeln!(sink, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
    for (time, file) in files {
        let file = file.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        writeln!(sink, r#"<DataSet timestep="{time}" part="0" file="{file}"/>"#)?;
    }
    writeln!(sink, "</Collection>\n</VTKFile>")
}

/// As one compressed block.
fn array(attributes: &str, bytes: impl IntoIterator<Item = u8>) -> io::Result<String> {
    let bytes = Vec::from_iter(bytes);
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&bytes)?;
    let packed = encoder.finish()?;
    let header = [1, bytes.len(), bytes.len(), packed.len()].map(|size| (size as u64).to_le_bytes());
    let header = STANDARD.encode(header.as_flattened());
    let packed = STANDARD.encode(packed);
    Ok(format!("<DataArray {attributes} format=\"binary\">{header}{packed}</DataArray>\n"))
}

fn boxes(cells: &[usize]) -> Vec<usize> {
    let stride = |axis: usize| cells[axis + 1..].iter().map(|cells| cells + 1).product::<usize>();
    let firsts = (0..cells.len()).fold(vec![0], |firsts, axis| {
        firsts
            .iter()
            .flat_map(|first| (0..cells[axis]).map(move |cell| first + cell * stride(axis)))
            .collect()
    });
    let steps = BOX[..1 << cells.len()]
        .iter()
        .map(|corner| (0..cells.len()).map(|axis| corner[axis] * stride(axis)).sum());
    let steps: Vec<usize> = steps.collect();
    firsts.iter().flat_map(|first| steps.iter().map(move |step| first + step)).collect()
}

/// VTK takes the other order for a negative volume.
fn oriented(elements: &Elements) -> Vec<usize> {
    let mut all = elements.corners.clone();
    for corners in all.chunks_mut(elements.dimension + 1) {
        let origin = elements.positions[corners[0]];
        let edge =
            |k: usize| corners.get(k).map_or([0.0, 0.0, 1.0], |&to| offset(origin, elements.positions[to]));
        if inner(cross(edge(1), edge(2)), edge(3)) < 0.0 {
            corners.swap(1, 2);
        }
    }
    all
}
