//! A node by the interior-point method, for the few on which the active-set method loses its digits.

use std::sync::Arc;

use mipdeco_core::{Monitor, Result, Task};

use super::node::Node;
use super::row::{Pool, Row, Source};
use crate::interior::{self, SparseProgram};

const ACCURACY: f64 = 1e-11;
/// A point that misses a row by more than this share of its terms is no solution.
const FEASIBLE: f64 = 1e-9;

/// A point, and the multipliers of the rows that bind there.
pub struct Point {
    pub x: Vec<f64>,
    pub multipliers: Vec<(Arc<Row>, f64)>,
    pub is_feasible: bool,
    pub iterations: usize,
    pub work: u64,
}

pub fn solve(node: &Node, task: &Task, pool: &Pool, monitor: &Monitor) -> Result<Point> {
    let formulation = node.formulation;
    let decisions = &formulation.decisions;
    let column = |j: usize| {
        let rows = j..decisions.slots().max(j + 1);
        Vec::from_iter(rows.map(|i| (i, formulation.curvature(i, j))).filter(|(_, entry)| *entry != 0.0))
    };
    let mut bounds = formulation.bounds.clone();
    decisions.narrow(task, node.fixings(), &mut bounds);
    let others = Vec::from_iter(pool.learned().iter().chain(&node.subproblem.rows));
    let program = SparseProgram {
        constant: formulation.constant,
        cost: formulation.cost.clone(),
        curvature: (0..formulation.variables()).map(column).collect(),
        bounds,
        rows: decisions
            .rows
            .iter()
            .map(|it| it.row.clone())
            .chain(others.iter().map(|it| it.to_sparse()))
            .collect(),
    };
    let reached = interior::solve(&program, ACCURACY, monitor)?;

    let (of_decisions, of_others) = reached.multipliers.split_at(decisions.rows.len());
    let side = |(index, &multiplier): (usize, &f64)| {
        let is_upper = multiplier > 0.0;
        let row = Row::side_of(&decisions.rows[index].row, is_upper, Source::Decision { index, is_upper })?;
        Some((row, multiplier.abs()))
    };
    let of_decisions = of_decisions.iter().enumerate().filter(|(_, it)| **it != 0.0).filter_map(side);
    Ok(Point {
        multipliers: of_decisions.chain(others.into_iter().cloned().zip(of_others.iter().copied())).collect(),
        x: reached.x,
        is_feasible: reached.infeasibility <= FEASIBLE,
        iterations: reached.iterations,
        work: reached.work,
    })
}
