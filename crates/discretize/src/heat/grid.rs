use std::ops::Range;

use crate::field::Points;

/// A node's index along `x` and along `y`.
pub(super) type Node = [usize; 2];

/// A side of the plate, or the direction towards it.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub axis: usize,
    pub is_upper: bool,
}

impl Side {
    /// Left, right, bottom, top.
    pub const ALL: [Self; 4] = [
        Self { axis: 0, is_upper: false },
        Self { axis: 0, is_upper: true },
        Self { axis: 1, is_upper: false },
        Self { axis: 1, is_upper: true },
    ];

    pub fn index(self) -> usize {
        2 * self.axis + usize::from(self.is_upper)
    }

    /// The axis along which the side runs.
    pub fn along(self) -> usize {
        1 - self.axis
    }
}

/// A rectangle of nodes, numbered with `y` running fastest.
#[derive(Clone, PartialEq)]
pub(super) struct Block(pub [Range<usize>; 2]);

impl Block {
    pub fn len(&self) -> usize {
        self.0[0].len() * self.0[1].len()
    }

    pub fn contains(&self, [i, j]: Node) -> bool {
        self.0[0].contains(&i) && self.0[1].contains(&j)
    }

    pub fn index(&self, [i, j]: Node) -> usize {
        (i - self.0[0].start) * self.0[1].len() + j - self.0[1].start
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        self.0[0].clone().flat_map(|i| self.0[1].clone().map(move |j| [i, j]))
    }

    pub fn nodes_outside(&self, inner: &Self) -> impl Iterator<Item = Node> {
        self.nodes().filter(|&node| !inner.contains(node))
    }

    /// The outermost line of nodes towards a side.
    pub fn edge(&self, side: Side) -> Self {
        let mut edge = self.clone();
        let range = &mut edge.0[side.axis];
        *range = if side.is_upper { range.end - 1..range.end } else { range.start..range.start + 1 };
        edge
    }

    pub fn without(&self, is_cut: impl Fn(Side) -> bool) -> Self {
        let cut = |axis, is_upper| usize::from(is_cut(Side { axis, is_upper }));
        Self([0, 1].map(|axis| self.0[axis].start + cut(axis, false)..self.0[axis].end - cut(axis, true)))
    }
}

pub(super) struct Grid {
    pub size: [f64; 2],
    pub cells: [usize; 2],
    pub spacing: [f64; 2],
    pub all: Block,
    pub states: Block,
}

impl Grid {
    pub fn new(size: [f64; 2], cells: [usize; 2], is_prescribed: impl Fn(Side) -> bool) -> Self {
        let all = Block(cells.map(|cells| 0..cells + 1));
        let spacing = [0, 1].map(|axis| size[axis] / cells[axis] as f64);
        Self { size, cells, spacing, states: all.without(is_prescribed), all }
    }

    pub fn points(&self, block: &Block) -> Points {
        // The last node is exactly at the far side, where rounding could push `sqrt(size - x)` to NaN.
        let coordinate = |axis: usize, i: usize| self.size[axis] * (i as f64 / self.cells[axis] as f64);
        [0, 1].map(|axis| block.0[axis].clone().map(|i| coordinate(axis, i)).collect())
    }

    pub fn is_on(&self, node: Node, side: Side) -> bool {
        node[side.axis] == if side.is_upper { self.cells[side.axis] } else { 0 }
    }

    pub fn neighbour(&self, mut node: Node, side: Side) -> Option<Node> {
        if self.is_on(node, side) {
            return None;
        }
        node[side.axis] = if side.is_upper { node[side.axis] + 1 } else { node[side.axis] - 1 };
        Some(node)
    }

    /// The length along an axis that belongs to a node, in cells: the trapezoidal rule's weight.
    pub fn share(&self, node: Node, axis: usize) -> f64 {
        if node[axis] == 0 || node[axis] == self.cells[axis] { 0.5 } else { 1.0 }
    }

    /// The area that belongs to a node, in cells.
    pub fn area(&self, node: Node) -> f64 {
        self.share(node, 0) * self.share(node, 1)
    }
}
