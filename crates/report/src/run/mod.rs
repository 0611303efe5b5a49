//! The report of one run, whichever of its stages are done.
//!
//! The results table has one row a [`Step`]: `problem, stage, method, objective, lower_bound, gap, nodes,
//! seconds`. After a simulation, the row of `evaluate` also has a column `term_<name>` for each term.

mod answer;
mod constraints;
mod data;
mod figures;
mod outputs;
mod page;
mod pictures;
mod player;
mod regions;
mod rules;
mod usage;
mod view;

#[cfg(doc)]
use mipdeco_core::Error;
use mipdeco_core::{Result, relative_gap};
use polars_core::prelude::DataFrame;

pub use self::data::{
    Arrival, Band, Body, Deviation, Frame, Outputs, Region, Run, Simulation, Step, Tracking,
};
use crate::frame::column;
use crate::{Fallible, Report, format};

impl Run {
    /// Draws the page and its figures, and builds the results table.
    ///
    /// # Errors
    ///
    /// [`Error::Numerical`] if a table or a figure cannot be built.
    pub fn report(&self) -> Result<Report> {
        crate::built(|| self.build())
    }

    fn build(&self) -> Fallible<Report> {
        let table = self.table()?;
        let (page, figures) = page::render(self, &table)?;
        Report::new(page, &table, figures)
    }

    fn table(&self) -> Fallible<DataFrame> {
        let steps = || self.steps.iter();
        let gap = |step: &Step| Some(relative_gap(step.objective?, step.lower_bound?));
        let mut columns = vec![
            column("problem", steps().map(|_| self.name.clone())),
            column("stage", steps().map(|step| step.stage.clone())),
            column("method", steps().map(|step| step.method.clone())),
            column("objective", steps().map(|step| step.objective)),
            column("lower_bound", steps().map(|step| step.lower_bound)),
            column("gap", steps().map(|step| gap(step).filter(|_| step.stage != "relax"))),
            column("nodes", steps().map(|step| step.nodes.map(|nodes| nodes as i64))),
            column("seconds", steps().map(|step| step.seconds)),
        ];
        for (name, value) in self.simulation.iter().flat_map(|simulation| &simulation.terms) {
            let values = steps().map(|step| (step.stage == "evaluate").then_some(*value));
            columns.push(column(&format!("term_{}", format::slug(name).replace('-', "_")), values));
        }
        Ok(DataFrame::new_infer_height(columns)?)
    }
}
