//! Meshes in other formats, and the program that converts each. Gmsh saves an empty mesh for a format that it lacks.

use mipdeco_core::Error;

pub(super) const SAVE: &str = "convert it with Gmsh: gmsh FILE -save -format msh41 -o part.msh";
const MESHIO: &str = "convert it with meshio, which leaves out the names of its parts: \
                      meshio convert FILE part.msh --output-format gmsh22";

/// The error for a file that is no Gmsh mesh.
pub(crate) fn other_format(origin: &str, bytes: &[u8]) -> Error {
    let opening = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]).to_lowercase();
    let opens_with = |marks: &[&str]| marks.iter().any(|mark| opening.trim_start().starts_with(mark));
    let (kind, remedy) = if opens_with(&["*"]) {
        ("an Abaqus or CalculiX file", MESHIO.to_owned())
    } else if opens_with(&["<"]) {
        ("an XML file, such as VTU or XDMF", MESHIO.to_owned())
    } else if opening.contains("mesh3d") {
        ("Netgen's own format", "export it from Netgen in the \"Gmsh2 Format\"".to_owned())
    } else if bytes.starts_with(b"\x89HDF") {
        ("an HDF5 file, such as MED", SAVE.to_owned())
    } else if opens_with(&["$nod", "# vtk", "meshversionformatted"]) {
        ("a mesh in another format", SAVE.to_owned())
    } else {
        ("a file that does not start with $MeshFormat", format!("{SAVE}; if Gmsh cannot open it, {MESHIO}"))
    };
    Error::input(origin, format!("this is no Gmsh mesh of format 2.2 or 4.1, but {kind}"), remedy)
}
