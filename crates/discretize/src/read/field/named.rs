//! A field with a value for each named part of the body: a mesh's physical groups, or a grid's sides.

use mipdeco_core::Result;
use mipdeco_input::document::{Entry, Place};

use super::canvas::Canvas;
use super::sites::Sites;
use super::{Field, Named};
use crate::expression::Expression;
use crate::read::range::Range;
use crate::sampling::moment::Moment;

impl Named {
    /// From `{ steel = 45, copper = 390 }`.
    pub fn read(entry: &Entry, canvas: &Canvas, variables: &[&str]) -> Result<Self> {
        let mut parts = Vec::new();
        let mut rest = None;
        for (name, member) in entry.members().unwrap_or_default() {
            let field = Field::read_unnamed(&member, canvas, variables)?;
            match name {
                "all" => rest = Some(field),
                _ => parts.push((canvas.part(name, None, &member)?, field)),
            }
        }
        let surfaces = parts.iter().filter(|(part, _)| canvas.names[*part].is_surface).count();
        if 0 < surfaces && surfaces < parts.len() {
            return Err(entry.error("the names are partly of boundaries, and partly not", "use one kind"));
        }
        Ok(Self { parts, rest, is_on_surfaces: surfaces > 0 })
    }

    /// 1 in the part that the entry names, and 0 elsewhere.
    pub fn indicator(entry: &Entry, canvas: &Canvas) -> Result<Self> {
        let part = canvas.part(entry.text()?, None, entry)?;
        let constant = |value| Field::of(entry, Expression::constant(value));
        let is_on_surfaces = canvas.names[part].is_surface;
        Ok(Self { parts: vec![(part, constant(1.0))], rest: Some(constant(0.0)), is_on_surfaces })
    }

    pub fn parts(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|(part, _)| *part)
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.parts.iter().map(|(_, field)| field).chain(&self.rest)
    }

    pub fn depends_on_time(&self) -> bool {
        self.fields().any(Field::depends_on_time)
    }

    /// A node at which parts meet takes the mean of their values. A bound on either side holds there.
    pub fn sample(&self, place: &Place, sites: &Sites, when: Moment, range: Range) -> Result<Vec<f64>> {
        let mut means = vec![0.0; sites.len()];
        let mut counts = vec![0_u32; sites.len()];
        for (part, field) in &self.parts {
            let inside = sites.inside(*part);
            for (&site, value) in inside.iter().zip(field.sample(&sites.subset(&inside), when, range)?) {
                if counts[site] > 0 && !sites.are_nodes && means[site] != value {
                    let fault = format!("two of these parts overlap at {}", sites.spelled(site));
                    return Err(place.error(fault, "name parts that do not overlap"));
                }
                if counts[site] == 0 || means[site].is_infinite() {
                    counts[site] = 1;
                    means[site] = value;
                } else if value.is_finite() {
                    counts[site] += 1;
                    means[site] += (value - means[site]) / f64::from(counts[site]);
                }
            }
        }
        let outside = Vec::from_iter((0..sites.len()).filter(|&site| counts[site] == 0));
        let Some(&first) = outside.first() else { return Ok(means) };
        let rest = self.rest.as_ref().ok_or_else(|| {
            let fault = format!("none of these parts holds {}", sites.spelled(first));
            place.error(fault, "add the part, or `all = …` for all that are not named")
        })?;
        let values = rest.sample(&sites.subset(&outside), when, range)?;
        outside.into_iter().zip(values).for_each(|(site, value)| means[site] = value);
        Ok(means)
    }
}
