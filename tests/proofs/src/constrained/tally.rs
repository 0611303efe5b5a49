//! The findings of many seeds.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

use super::findings::{Ending, Fault, FaultKind, Findings};

#[derive(Default)]
pub struct Tally {
    problems: usize,
    /// The problems for which the judge has a schedule.
    feasible: usize,
    /// The seeds that were left out after too many hangs.
    skipped: usize,
    /// The seed of each run that ended so.
    endings: BTreeMap<Ending, Vec<u64>>,
    /// The seed of each run that was [poor](Findings::is_poor).
    poor: Vec<u64>,
    /// The seeds with a run that was [below the judge](Findings::is_below_the_judge).
    pub below_the_judge: BTreeSet<u64>,
    /// A line for each.
    pub faults: BTreeMap<FaultKind, Vec<String>>,
}

impl Tally {
    pub fn skipped() -> Self {
        Self { skipped: 1, ..Self::default() }
    }

    pub fn add_problem(&mut self, is_feasible: bool) {
        self.problems += 1;
        self.feasible += usize::from(is_feasible);
    }

    pub fn add_run(&mut self, seed: u64, units: &str, findings: &Findings) {
        self.endings.entry(findings.ending).or_default().push(seed);
        if findings.is_poor {
            self.poor.push(seed);
        }
        if findings.is_below_the_judge {
            self.below_the_judge.insert(seed);
        }
        for fault in &findings.faults {
            self.add_fault(seed, units, fault);
        }
    }

    pub fn add_fault(&mut self, seed: u64, units: &str, fault: &Fault) {
        self.faults.entry(fault.kind).or_default().push(format!("seed {seed}, {units}: {}", fault.detail));
    }

    pub fn count_of(&self, kind: FaultKind) -> usize {
        self.faults.get(&kind).map_or(0, Vec::len)
    }

    pub fn count_ending(&self, ending: Ending) -> usize {
        self.endings.get(&ending).map_or(0, Vec::len)
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.problems += other.problems;
        self.feasible += other.feasible;
        self.skipped += other.skipped;
        self.poor.extend(other.poor);
        self.below_the_judge.extend(other.below_the_judge);
        for (ending, seeds) in other.endings {
            self.endings.entry(ending).or_default().extend(seeds);
        }
        for (kind, lines) in other.faults {
            self.faults.entry(kind).or_default().extend(lines);
        }
        self
    }
}

fn distinct(seeds: &[u64]) -> BTreeSet<u64> {
    seeds.iter().copied().collect()
}

impl Display for Tally {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for (kind, lines) in &self.faults {
            for line in lines {
                writeln!(out, "{kind:?}: {line}")?;
            }
        }
        writeln!(out, "{} problems, {} of them with a schedule", self.problems, self.feasible)?;
        if self.skipped > 0 {
            writeln!(out, "{} more were skipped after too many hangs", self.skipped)?;
        }
        for ending in [Ending::Optimal, Ending::Infeasible, Ending::StoppedAsAsked] {
            writeln!(out, "{ending:?}: {} runs", self.count_ending(ending))?;
        }
        for ending in [Ending::Precision, Ending::TimeLimit, Ending::Unexplained] {
            let seeds = self.endings.get(&ending).map_or(&[][..], Vec::as_slice);
            writeln!(out, "{ending:?}: {} runs, of seeds {:?}", seeds.len(), distinct(seeds))?;
        }
        let poor = distinct(&self.poor);
        writeln!(
            out,
            "Unproven and over 1e-4 above the optimum: {} runs, of seeds {poor:?}",
            self.poor.len()
        )?;
        writeln!(out, "Over 1e-4 below the judge's best: seeds {:?}", self.below_the_judge)?;
        let counts = BTreeMap::from_iter(self.faults.iter().map(|(kind, lines)| (kind, lines.len())));
        write!(out, "Faults: {counts:?}")
    }
}
