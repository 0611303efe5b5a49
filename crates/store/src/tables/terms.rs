//! A nonlinear body's terms: their sites, their shares in the states' rows, and their laws' parameters.

use mipdeco_core::{Instruction, Law, Result, Term, TermKind, Timed};
use mipdeco_table::{Columns, Parts, RecordBatch, empty};
use serde::{Deserialize, Serialize};

use super::Tables;
use crate::Record;

/// All of a term that is no array.
#[derive(Serialize, Deserialize)]
pub(super) struct Outline {
    key: String,
    kind: TermKind,
    program: Vec<Instruction>,
    sites: usize,
    shares: usize,
    /// For each parameter, its number of values at each level, at both ends of each step, or at all.
    parameters: Vec<Vec<usize>>,
}

impl Outline {
    pub fn of(Term { key, kind, law, points, shares, .. }: &Term) -> Self {
        let parameters =
            law.parameters.iter().map(|it| it.distinct().iter().map(Vec::len).collect()).collect();
        Self {
            key: key.clone(),
            kind: *kind,
            program: law.program.clone(),
            sites: points.len(),
            shares: shares.nnz(),
            parameters,
        }
    }
}

pub(super) fn tables(terms: &[Term]) -> Tables<'_> {
    let each = |table: fn(&Term) -> RecordBatch| {
        Parts::new(terms.len(), move |index| {
            let own = table(&terms[index]);
            empty().with_indices("term", std::iter::repeat_n(index, own.num_rows())).beside(own)
        })
    };
    let sites = |term: &Term| {
        empty()
            .with_indices("first", term.points.iter().map(|it| it[0]))
            .with_indices("second", term.points.iter().map(|it| it[1]))
    };
    let shares = |Term { shares, .. }: &Term| {
        let table = empty().with_indices("state", shares.iter().map(|(_, (state, _))| state));
        table.with_indices("site", shares.indices().iter().copied()).with("value", shares.data().to_vec())
    };
    let parameters = |Term { law, .. }: &Term| {
        let values = || {
            law.parameters
                .iter()
                .enumerate()
                .flat_map(|(index, it)| it.distinct().iter().flatten().map(move |&value| (index, value)))
        };
        empty().with_indices("parameter", values().map(|it| it.0)).with("value", values().map(|it| it.1))
    };
    if terms.is_empty() {
        Vec::new()
    } else {
        vec![
            ("term_sites", each(sites)),
            ("term_shares", each(shares)),
            ("term_parameters", each(parameters)),
        ]
    }
}

/// `[states, points, levels]` are the numbers of those in the system.
pub(super) fn read(
    record: &Record,
    outlines: &[Outline],
    [states, points, levels]: [usize; 3],
) -> Result<Vec<Term>> {
    if outlines.is_empty() {
        return Ok(Vec::new());
    }
    let ends = record.read("term_sites", |table| {
        Some(Vec::from_iter(table.indices("first")?.into_iter().zip(table.indices("second")?)))
    })?;
    let entries = record.read("term_shares", |table| {
        Some(Vec::from_iter(
            table
                .indices("state")?
                .into_iter()
                .zip(table.indices("site")?)
                .zip(table.floats("value")?.to_vec()),
        ))
    })?;
    record.read("term_parameters", |table| {
        let mut ends = &ends[..];
        let mut entries = &entries[..];
        let mut values = table.floats("value")?;
        let term = |outline: &Outline| {
            let mut shares = sprs::TriMat::new((states, outline.sites));
            for &((state, site), share) in entries.split_off(..outline.shares)? {
                (state < states && site < outline.sites).then(|| shares.add_triplet(state, site, share))?;
            }
            let parameter = |lengths: &Vec<usize>| {
                let mut own = lengths
                    .iter()
                    .map(|&length| Some(values.split_off(..length)?.to_vec()))
                    .collect::<Option<Vec<_>>>()?;
                match own.len() {
                    count if count == levels => Some(Timed::PerLevel(own)),
                    count if count == 2 * (levels - 1) => Some(Timed::PerStep(own)),
                    _ => own.pop().map(Timed::Constant),
                }
            };
            let law = Law {
                program: outline.program.clone(),
                parameters: outline.parameters.iter().map(parameter).collect::<Option<_>>()?,
            };
            let own =
                Vec::from_iter(ends.split_off(..outline.sites)?.iter().map(|&ends| <[usize; 2]>::from(ends)));
            let is_whole =
                law.is_whole(outline.sites) && own.as_flattened().iter().all(|&point| point < points);
            is_whole.then(|| Term {
                landmarks: Default::default(),
                key: outline.key.clone(),
                kind: outline.kind,
                law,
                points: own,
                shares: shares.to_csr(),
            })
        };
        outlines.iter().map(term).collect()
    })
}
