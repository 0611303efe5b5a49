//! Groups of cases that share presolves. A group serializes with all that it needs, so it can run anywhere.

use std::collections::{BTreeMap, HashMap};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use mipdeco_core::{Controls, Monitor, Task};
use mipdeco_discretize::Problem;
use mipdeco_report::sweep::Outcome;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::method::Method;
use super::workers;

/// What a case computes. Problems are named by their fingerprints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Job {
    pub own: String,
    pub relaxed: Option<String>,
    pub evaluated: Option<String>,
    pub method: Method,
}

/// A finished or failed case.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CaseResult {
    pub(super) key: String,
    pub(super) outcome: Outcome,
    /// The schedule, with the task that gives its times.
    pub(super) controls: Option<(Task, Controls)>,
}

impl CaseResult {
    pub(super) fn failed(key: &str, reason: &str) -> Self {
        Self {
            key: key.to_owned(),
            outcome: Outcome { error: Some(reason.to_owned()), ..Outcome::default() },
            controls: None,
        }
    }
}

/// Cases of which none shares a presolve with a case of another group.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Group {
    problems: BTreeMap<String, Portable>,
    /// With their keys.
    pub(super) jobs: Vec<(String, Job)>,
}

impl Group {
    /// Joins the jobs that are linked by common presolves, and puts the groups with the most work first.
    pub(super) fn gather(jobs: Vec<(String, Job)>, problems: &BTreeMap<String, Problem>) -> Vec<Self> {
        let mut links = Links::default();
        let presolves: Vec<usize> =
            jobs.iter().map(|(_, job)| links.join(job.presolves(problems[&job.own].task()))).collect();
        let mut groups = BTreeMap::<usize, Self>::new();
        for ((key, job), presolve) in jobs.into_iter().zip(presolves) {
            let group = groups.entry(links.root(presolve)).or_default();
            for fingerprint in
                [Some(&job.own), job.relaxed.as_ref(), job.evaluated.as_ref()].into_iter().flatten()
            {
                group
                    .problems
                    .entry(fingerprint.clone())
                    .or_insert_with(|| Portable(problems[fingerprint].clone()));
            }
            group.jobs.push((key, job));
        }
        let mut groups: Vec<Self> = groups.into_values().collect();
        groups.sort_by_key(|group| {
            std::cmp::Reverse(
                group.jobs.iter().map(|(_, job)| group.problem(&job.own).task().size()).sum::<usize>(),
            )
        });
        groups
    }

    pub(super) fn problem(&self, fingerprint: &str) -> &Problem {
        &self.problems[fingerprint].0
    }

    /// The number of its cases.
    pub fn cases(&self) -> usize {
        self.jobs.len()
    }

    /// Runs the cases on as many threads as the current rayon pool has. A case that fails gives a result that says
    /// so, and one that is interrupted gives none.
    pub fn run(&self, monitor: &Monitor) -> Vec<CaseResult> {
        let results = std::sync::Mutex::new(Vec::new());
        let keep = |result| {
            results.lock().expect("no one panics with the lock").push(result);
            Ok(())
        };
        match workers::run(std::slice::from_ref(self), monitor, &keep) {
            Ok(()) => results.into_inner().expect("no one panics with the lock"),
            Err(error) => self.failed(&error.to_string()),
        }
    }

    /// Results that record all its cases as failed.
    pub fn failed(&self, reason: &str) -> Vec<CaseResult> {
        self.jobs.iter().map(|(key, _)| CaseResult::failed(key, reason)).collect()
    }
}

/// Disjoint sets of presolves.
#[derive(Default)]
struct Links {
    numbers: HashMap<String, usize>,
    parents: Vec<usize>,
}

impl Links {
    /// Merges the sets of the presolves, and returns a member of the union.
    fn join(&mut self, presolves: Vec<String>) -> usize {
        let mut roots = Vec::new();
        for presolve in presolves {
            let number = *self.numbers.entry(presolve).or_insert(self.parents.len());
            if number == self.parents.len() {
                self.parents.push(number);
            }
            roots.push(self.root(number));
        }
        // The oldest stays the root, which keeps the paths short.
        let union = *roots.iter().min().expect("every case relaxes a problem");
        roots.into_iter().for_each(|root| self.parents[root] = union);
        union
    }

    fn root(&self, mut number: usize) -> usize {
        while self.parents[number] != number {
            number = self.parents[number];
        }
        number
    }
}

/// A problem that serializes with the files that it refers to.
#[derive(Clone, Debug)]
struct Portable(Problem);

#[derive(Serialize, Deserialize)]
struct Packed {
    name: String,
    toml: String,
    /// Names, and contents in Base64.
    files: Vec<(String, String)>,
}

impl Serialize for Portable {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bundle = self.0.bundle();
        let files = bundle.files.into_iter().map(|(name, bytes)| (name, STANDARD.encode(bytes))).collect();
        Packed { name: self.0.name().to_owned(), toml: bundle.toml, files }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Portable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Packed::deserialize(deserializer)?.unpack().map(Self).map_err(serde::de::Error::custom)
    }
}

impl Packed {
    /// A problem holds its files' contents, so their folder is needed only while it loads.
    fn unpack(self) -> Result<Problem, Box<dyn std::error::Error>> {
        let folder = tempfile::tempdir()?;
        for (name, contents) in self.files {
            let name = std::path::Path::new(&name).file_name().ok_or("a file has no name")?;
            std::fs::write(folder.path().join(name), STANDARD.decode(contents)?)?;
        }
        Ok(Problem::from_toml(&self.toml, &self.name, folder.path())?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sweep::Sweep;

    const PLATE: &str = "time = { horizon = 1.0, steps = 4, control_intervals = 2 }
        heat = { size = [1, 1], cells = [4, 4], diffusivity = 0.1, initial = { file = 'initial.csv' } }
        objective = { final_weight = 1.0 }
        actuators = { locations = [[0.25, 0.5], [0.75, 0.5]], variance = 0.02, active = 1, intensity = -1.0 }";

    /// The files are gone when it returns.
    fn plan(experiment: &str) -> Vec<Group> {
        let folder = tempfile::tempdir().unwrap();
        let field = "x,y,value\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n";
        for (name, text) in [("study.toml", experiment), ("plate.toml", PLATE), ("initial.csv", field)] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        Sweep::open(&folder.path().join("study.toml"), &folder.path().join("out"), &[]).unwrap().pending
    }

    #[test]
    fn cases_are_in_one_group_if_they_share_a_presolve() {
        let sizes = |lines: &str| {
            let groups = plan(&format!("problems = 'plate.toml'\nparameters.time.steps = [4, 8]\n{lines}"));
            groups.iter().map(Group::cases).collect::<Vec<_>>()
        };
        assert_eq!(sizes("methods.scheme = ['maximum', 'sum-up']"), [2, 2]);
        assert_eq!(sizes("methods.presolve = ['simple', 'convolution']"), [1, 1, 1, 1]);
        assert_eq!(sizes("methods.search = [true, false]\nrelax_on.time.steps = 2"), [4]);
    }

    #[test]
    fn a_group_runs_from_its_json_alone() {
        let group = plan("problems = 'plate.toml'\nmethods.time_limit = inf").remove(0);
        let sent: Group = serde_json::from_str(&serde_json::to_string(&group).unwrap()).unwrap();
        let [here, there] = [group, sent].map(|group| group.run(&Monitor::default()).remove(0));
        assert!(here.outcome.objective.is_some());
        assert_eq!((here.outcome.objective, here.controls), (there.outcome.objective, there.controls));
    }
}
