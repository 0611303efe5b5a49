//! Gmsh's mesh formats 2.2 and 4.1, as text or binary.

mod cursor;

use std::collections::{BTreeMap, HashMap};

use cursor::Cursor;
use mipdeco_core::{Error, Result};

use crate::text::excerpt;

const SAVE: &str = "save it with Gmsh as version 4.1 or 2.2: gmsh -save -format msh41 FILE";

/// What a mesh file holds, unchecked but for its references.
#[derive(Debug, Default)]
pub struct MeshFile {
    /// Of each node, in the file's order and its unit of length.
    pub positions: Vec<[f64; 3]>,
    /// The points, lines, triangles and tetrahedra.
    pub elements: [Vec<Element>; 4],
    /// The physical groups by their dimension and number.
    pub groups: BTreeMap<(usize, u64), Group>,
}

/// A point, a line, a triangle or a tetrahedron of a mesh file.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    /// As the file numbers it.
    pub number: u64,
    /// Indices of positions, padded with `usize::MAX`.
    pub corners: [usize; 4],
}

#[derive(Debug, Default)]
pub struct Group {
    pub name: Option<String>,
    /// Indices of the elements of its dimension.
    pub elements: Vec<usize>,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    mesh: MeshFile,
    /// The index of each node's number.
    nodes: HashMap<u64, usize>,
    /// The groups of each entity of the geometry, by its dimension and number.
    entities: HashMap<(usize, i64), Vec<u64>>,
}

pub(crate) fn read(origin: &str, bytes: &[u8]) -> Result<MeshFile> {
    let cursor = Cursor::new(origin, bytes);
    let mut reader =
        Reader { cursor, mesh: MeshFile::default(), nodes: HashMap::new(), entities: HashMap::new() };
    let mut version = None;
    while let Some(section) = reader.cursor.line() {
        match (section.strip_prefix('$'), version) {
            (Some("MeshFormat"), _) => version = Some(reader.format()?),
            (Some("PhysicalNames"), _) => reader.names()?,
            (Some("Entities"), Some(4)) => reader.entities()?,
            (Some("Nodes"), Some(4)) => reader.nodes_in_blocks()?,
            (Some("Nodes"), Some(2)) => reader.nodes_in_a_list()?,
            (Some("Elements"), Some(4)) => reader.elements_in_blocks()?,
            (Some("Elements"), Some(2)) => reader.elements_in_a_list()?,
            (Some("PartitionedEntities"), _) => {
                return Err(Error::input(origin, "the mesh is partitioned", "save it without partitions"));
            }
            (Some("Comments"), _) | (Some(_), Some(_)) => {
                reader.cursor.skip_to(&format!("$End{}", &section[1..]))?
            }
            (_, None) => break,
            (None, _) => return Err(reader.cursor.damaged("a section should start here")),
        }
        if reader.cursor.line().is_none_or(|end| end != format!("$End{}", &section[1..])) {
            return Err(reader.cursor.damaged(&format!("{} should end here", excerpt(&section))));
        }
    }
    let no_mesh = || Error::input(origin, "this is no Gmsh mesh: it does not start with $MeshFormat", SAVE);
    version.map(|_| reader.mesh).ok_or_else(no_mesh)
}

impl Reader<'_> {
    /// The major version.
    fn format(&mut self) -> Result<u8> {
        let line = self.cursor.line().unwrap_or_default();
        let (major, is_binary, width) = match Vec::from_iter(line.split_whitespace())[..] {
            ["4.1", kind, width] => (4, kind != "0", width),
            ["2" | "2.0" | "2.1" | "2.2", kind, width] => (2, kind != "0", width),
            _ => return Err(self.cursor.error(format!("the format `{}` is not read", excerpt(&line)), SAVE)),
        };
        if is_binary {
            self.cursor.turn_binary(if major == 2 || width == "4" { 4 } else { 8 })?;
        }
        Ok(major)
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.cursor.count_in_text()? {
            let line = self.cursor.line().unwrap_or_default();
            let parts = line.split_once('"').and_then(|(numbers, rest)| {
                let mut numbers = numbers.split_whitespace();
                Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?, rest.rsplit_once('"')?.0))
            });
            let (dimension, number, name) =
                parts.ok_or_else(|| self.cursor.damaged("a name in quotes is due"))?;
            self.mesh.groups.entry((dimension, number)).or_default().name = Some(name.to_owned());
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let counts: [u64; 4] = self.cursor.several(Cursor::size)?;
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let number = self.cursor.integer()?;
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| self.cursor.float().map(drop))?;
                // A sign gives the orientation.
                let groups = (0..self.cursor.size()?).map(|_| self.cursor.integer().map(i64::unsigned_abs));
                self.entities.insert((dimension, number), groups.collect::<Result<_>>()?);
                if dimension > 0 {
                    (0..self.cursor.size()?).try_for_each(|_| self.cursor.integer().map(drop))?;
                }
            }
        }
        Ok(())
    }

    fn nodes_in_blocks(&mut self) -> Result<()> {
        let [blocks, _, _, _] = self.cursor.several(Cursor::size)?;
        for _ in 0..blocks {
            let [dimension, _, is_parametric] = self.cursor.several(Cursor::integer)?;
            let numbers = (0..self.cursor.size()?).map(|_| self.cursor.size()).collect::<Result<Vec<_>>>()?;
            for number in numbers {
                self.node(number)?;
                let parameters = if is_parametric == 0 { 0 } else { dimension };
                (0..parameters).try_for_each(|_| self.cursor.float().map(drop))?;
            }
        }
        Ok(())
    }

    fn nodes_in_a_list(&mut self) -> Result<()> {
        (0..self.cursor.count_in_text()?)
            .try_for_each(|_| self.cursor.size().and_then(|number| self.node(number)))
    }

    fn node(&mut self, number: u64) -> Result<()> {
        let position: [f64; 3] = self.cursor.several(Cursor::float)?;
        if !position.iter().all(|coordinate| coordinate.is_finite()) {
            return Err(self.cursor.damaged(&format!("a coordinate of node {number} is not finite")));
        } else if self.nodes.insert(number, self.mesh.positions.len()).is_some() {
            return Err(self.cursor.damaged(&format!("node {number} is given twice")));
        }
        self.mesh.positions.push(position);
        Ok(())
    }

    fn elements_in_blocks(&mut self) -> Result<()> {
        let [blocks, _, _, _] = self.cursor.several(Cursor::size)?;
        for _ in 0..blocks {
            let [dimension, entity, kind] = self.cursor.several(Cursor::integer)?;
            let groups = self.entities.get(&(dimension as usize, entity)).cloned().unwrap_or_default();
            for _ in 0..self.cursor.size()? {
                let number = self.cursor.size()?;
                self.element(number, kind, &groups)?;
            }
        }
        Ok(())
    }

    /// In text each element states its kind and its number of tags. In binary a run of elements shares them.
    fn elements_in_a_list(&mut self) -> Result<()> {
        let mut run = [0; 3];
        for _ in 0..self.cursor.count_in_text()? {
            if self.cursor.is_binary() && run[1] <= 0 {
                run = self.cursor.several(Cursor::integer)?;
            }
            run[1] -= 1;
            let number = self.cursor.size()?;
            let [kind, tags] = if self.cursor.is_binary() {
                [run[0], run[2]]
            } else {
                self.cursor.several(Cursor::integer)?
            };
            let tags = (0..tags).map(|_| self.cursor.integer()).collect::<Result<Vec<_>>>()?;
            let group = tags.first().map(|tag| tag.unsigned_abs()).filter(|&group| group != 0);
            self.element(number, kind, group.as_slice())?;
        }
        Ok(())
    }

    fn element(&mut self, number: u64, kind: i64, groups: &[u64]) -> Result<()> {
        let dimension = [15, 1, 2, 4].iter().position(|&known| known == kind);
        let dimension = dimension.ok_or_else(|| self.unsupported(number, kind))?;
        let mut corners = [usize::MAX; 4];
        for corner in &mut corners[..=dimension] {
            let node = self.cursor.size()?;
            let unknown =
                || self.cursor.damaged(&format!("element {number} has node {node}, which is not listed"));
            *corner = *self.nodes.get(&node).ok_or_else(unknown)?;
        }
        for &group in groups {
            let group = self.mesh.groups.entry((dimension, group)).or_default();
            group.elements.push(self.mesh.elements[dimension].len());
        }
        self.mesh.elements[dimension].push(Element { number, corners });
        Ok(())
    }

    fn unsupported(&self, number: u64, kind: i64) -> Error {
        let remesh = "mesh with triangles or tetrahedra: remove Recombine, or set Mesh.RecombineAll = 0";
        let (shape, remedy) = match kind {
            3 => ("a quadrangle", remesh),
            5 => ("a hexahedron", remesh),
            6 => ("a prism", remesh),
            7 => ("a pyramid", remesh),
            _ => (
                "of second or higher order",
                "mesh with linear elements: gmsh -order 1, or Mesh.ElementOrder = 1",
            ),
        };
        self.cursor.error(format!("element {number} is {shape} (Gmsh's type {kind})"), remedy)
    }
}
