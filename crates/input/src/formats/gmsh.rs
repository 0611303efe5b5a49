//! Gmsh's mesh formats 2.2 and 4.1, as text or binary.

mod cursor;
mod others;

use std::collections::{BTreeMap, HashMap, HashSet};

use cursor::Cursor;
use mipdeco_core::{Error, Result};
use others::SAVE;
pub(crate) use others::other_format;

use crate::text::excerpt;

/// The sections of a view.
const VIEWS: [&str; 3] = ["$NodeData", "$ElementData", "$ElementNodeData"];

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
    /// The partition of each entity that lies in just one.
    partitions: HashMap<(usize, i64), i64>,
    /// Those that have elements in this file.
    filled_partitions: HashSet<i64>,
}

pub(crate) fn read(origin: &str, bytes: &[u8]) -> Result<MeshFile> {
    let mut reader = Reader {
        cursor: Cursor::new(origin, bytes),
        mesh: MeshFile::default(),
        nodes: HashMap::new(),
        entities: HashMap::new(),
        partitions: HashMap::new(),
        filled_partitions: HashSet::new(),
    };
    let mut version = None;
    while let Some(section) = reader.cursor.line() {
        match (section.strip_prefix('$'), version) {
            (Some("MeshFormat"), Some(_)) if reader.is_at_appended_views() => break,
            (Some("MeshFormat"), _) => version = Some(reader.format()?),
            (Some("PhysicalNames"), _) => reader.names()?,
            (Some("Entities"), Some(4)) => reader.entities(false)?,
            (Some("PartitionedEntities"), Some(4)) => reader.partitioned_entities()?,
            (Some("Nodes" | "ParametricNodes"), Some(4)) => reader.nodes_in_blocks()?,
            (Some("Nodes"), Some(2)) => reader.nodes_in_a_list(false)?,
            (Some("ParametricNodes"), Some(2)) => reader.nodes_in_a_list(true)?,
            (Some("Elements"), Some(4)) => reader.elements_in_blocks()?,
            (Some("Elements"), Some(2)) => reader.elements_in_a_list()?,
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
    let has_other_partitions = reader.partitions.values().any(|it| !reader.filled_partitions.contains(it));
    if version.is_none() {
        return Err(other_format(origin, bytes));
    } else if reader.filled_partitions.len() == 1 && has_other_partitions {
        let remedy = "save all partitions in one file, with Mesh.PartitionSplitMeshFiles = 0";
        return Err(Error::input(origin, "the file holds only one partition of its mesh", remedy));
    }
    Ok(reader.mesh)
}

impl Reader<'_> {
    /// Gmsh appends a view as a whole file, with another copy of the mesh.
    fn is_at_appended_views(&self) -> bool {
        self.mesh.elements.iter().any(|elements| !elements.is_empty())
            && VIEWS.iter().any(|section| self.cursor.distance_to(section).is_some())
    }

    /// The major version. Netgen writes 2 as `2.000000`.
    fn format(&mut self) -> Result<u8> {
        let line = self.cursor.line().unwrap_or_default();
        let unread = || self.cursor.error(format!("the format `{}` is not read", excerpt(&line)), SAVE);
        let [version, kind, width] = Vec::from_iter(line.split_whitespace())[..] else {
            return Err(unread());
        };
        let major = match version.parse::<f64>() {
            Ok(4.1) => 4,
            Ok(2.0..=2.2) => 2,
            _ => return Err(unread()),
        };
        if kind != "0" {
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

    fn partitioned_entities(&mut self) -> Result<()> {
        let [_partitions, ghosts] = self.cursor.several(Cursor::size)?;
        (0..ghosts).try_for_each(|_| self.cursor.several::<_, 2>(Cursor::integer).map(drop))?;
        self.entities(true)
    }

    fn entities(&mut self, are_partitioned: bool) -> Result<()> {
        let counts: [u64; 4] = self.cursor.several(Cursor::size)?;
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let entity = (dimension, self.cursor.integer()?);
                let is_a_cut = are_partitioned && self.parent_dimension(entity)? != dimension as i64;
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| self.cursor.float().map(drop))?;
                // A sign gives the orientation. A cut between partitions may repeat the groups of what it cuts.
                let groups = self.integers()?.into_iter().map(i64::unsigned_abs).filter(|_| !is_a_cut);
                self.entities.insert(entity, groups.collect());
                if dimension > 0 {
                    self.integers()?;
                }
            }
        }
        Ok(())
    }

    /// Reads what a partitioned entity is a piece of, and notes where it lies.
    fn parent_dimension(&mut self, entity: (usize, i64)) -> Result<i64> {
        let [dimension, _number] = self.cursor.several(Cursor::integer)?;
        if let [partition] = self.integers()?[..] {
            self.partitions.insert(entity, partition);
        }
        Ok(dimension)
    }

    /// A count, and so many numbers.
    fn integers(&mut self) -> Result<Vec<i64>> {
        (0..self.cursor.size()?).map(|_| self.cursor.integer()).collect()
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

    /// A parametric node also has its entity, and its place on that if it is a curve or a surface.
    fn nodes_in_a_list(&mut self, are_parametric: bool) -> Result<()> {
        for _ in 0..self.cursor.count_in_text()? {
            let number = self.cursor.size()?;
            self.node(number)?;
            if are_parametric {
                let [dimension, _entity] = self.cursor.several(Cursor::integer)?;
                let parameters = if dimension < 3 { dimension } else { 0 };
                (0..parameters).try_for_each(|_| self.cursor.float().map(drop))?;
            }
        }
        Ok(())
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
            self.filled_partitions.extend(self.partitions.get(&(dimension as usize, entity)));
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
