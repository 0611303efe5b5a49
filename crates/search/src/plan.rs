//! The search's main loop. In each round every method gets a share of the work, by what it has been gaining.
//!
//! The methods of a round run side by side on what was known at its start, and their reports are taken in a fixed
//! order. Work is counted and never timed. So the result is the same at any thread count.

use mipdeco_core::Result;
use rayon::prelude::*;

use crate::lineup::Method;
use crate::record::{End, Outcome, Record};
use crate::report::Report;
use crate::shares;
use crate::worker::{Allowance, Turn, Worker};

/// A round is one part in this many of all work so far, within the limits below: from about 0.2 to 60 ms.
const ROUND_SHARE: u64 = 8;
const LEAST_ROUND_WORK: u64 = 2_000_000;
const MOST_ROUND_WORK: u64 = 600_000_000;
/// What an opening may take: some hundredths of a second.
const OPENING_WORK: u64 = 400_000_000;

pub fn run(mut methods: Vec<Method>, mut record: Record) -> Result<Outcome> {
    for method in &mut methods {
        if (method.is_due)(&record) && record.check() != Some(End::Settled) {
            // Under a node limit, the rounds keep most of it.
            let allowance = Allowance { work: OPENING_WORK, nodes: record.nodes_left() / 2 };
            method.account.is_finished = alone(method, Worker::open, allowance, &mut record)?;
        }
    }
    let end = take_rounds(&mut methods, &mut record)?;
    for method in &mut methods {
        if end == End::Settled && (method.is_due)(&record) {
            alone(method, Worker::polish, Allowance::ANY, &mut record)?;
        }
        alone(method, Worker::conclude, Allowance::ANY, &mut record)?;
        tracing::debug!(parent: &method.span, work = method.account.work, level = method.account.level(), "reached");
    }
    record.finish(end)
}

/// Returns whether the method is finished.
fn alone<'a>(
    method: &mut Method<'a>,
    act: fn(&mut (dyn Worker + 'a), &mut Turn),
    allowance: Allowance,
    record: &mut Record,
) -> Result<bool> {
    let mut turn = Turn::new(record, allowance);
    method.span.in_scope(|| act(&mut *method.worker, &mut turn));
    let report = turn.report;
    let is_finished = report.is_finished;
    record.take(report).map(|()| is_finished)
}

fn take_rounds(methods: &mut [Method], record: &mut Record) -> Result<End> {
    loop {
        if let Some(end) = record.check() {
            return Ok(end);
        }
        methods.iter_mut().for_each(|method| method.account.is_due = (method.is_due)(record));
        if !methods.iter().any(|method| method.account.is_working()) {
            return Ok(End::OutOfMethods);
        }
        let reports = take_turns(methods, record);
        let is_covered = reports.iter().any(|report| report.has_covered_all);
        for (method, report) in methods.iter_mut().zip(reports) {
            method.account.book(&report, record);
            record.take(report)?;
        }
        if is_covered {
            return Ok(End::Settled);
        }
    }
}

fn take_turns(methods: &mut [Method], record: &Record) -> Vec<Report> {
    let mut accounts = Vec::from_iter(methods.iter_mut().map(|method| &mut method.account));
    let spent: u64 = accounts.iter().map(|account| account.work).sum();
    let work = (spent / ROUND_SHARE).clamp(LEAST_ROUND_WORK, MOST_ROUND_WORK);
    let allowances = shares::allot(&mut accounts, work, record);
    let take_turn = |(method, allowance): (&mut Method, Allowance)| {
        let _entered = method.span.enter();
        Turn::new(record, allowance).take(&mut *method.worker)
    };
    methods.par_iter_mut().zip(allowances).with_max_len(1).map(take_turn).collect()
}
