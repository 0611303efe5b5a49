//! Groups of cases that share presolves. A group serializes with all that it needs, so it can run anywhere.

use std::collections::{BTreeMap, HashMap};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use mipdeco_discretize::Problem;
use mipdeco_input::InputFile;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::job::{CaseResult, Job};

/// Cases of which none shares a presolve with a case of another group.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Group {
    problems: BTreeMap<String, Portable>,
    /// With their keys.
    pub jobs: Vec<(String, Job)>,
}

impl Group {
    /// Joins the jobs that are linked by common presolves, and puts the groups with the most work first.
    pub fn gather(jobs: Vec<(String, Job)>, problems: &BTreeMap<String, Problem>) -> Vec<Self> {
        let mut links = Links::default();
        // A closed loop shares nothing, so it is a group of its own.
        let shared_work = |key: &String, job: &Job| match job.method.closed_loop {
            Some(_) => vec![key.clone()],
            None => job.presolves(problems[&job.own].task()),
        };
        let presolves: Vec<usize> = jobs.iter().map(|(key, job)| links.join(shared_work(key, job))).collect();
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

    /// One of the problems that its jobs refer to. Any other fingerprint panics.
    pub fn problem(&self, fingerprint: &str) -> &Problem {
        &self.problems[fingerprint].0
    }

    /// The number of its cases.
    pub fn cases(&self) -> usize {
        self.jobs.len()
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

/// The name, the text, and each file's path as written with its contents in Base64.
type Packed = (String, String, BTreeMap<String, String>);

impl Serialize for Portable {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let files = self.0.files().iter().map(|(path, file)| (path.clone(), STANDARD.encode(file.bytes())));
        Packed::serialize(&(self.0.name().to_owned(), self.0.to_toml(), files.collect()), serializer)
    }
}

impl<'de> Deserialize<'de> for Portable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, text, files) = Packed::deserialize(deserializer)?;
        let unpack = |(path, contents): (String, String)| {
            STANDARD.decode(contents).map(|bytes| (path.clone(), InputFile::new(path, bytes)))
        };
        let files = files.into_iter().map(unpack).collect::<Result<_, _>>().map_err(D::Error::custom)?;
        Problem::from_values(&name, &name, text.parse().map_err(D::Error::custom)?, files)
            .map(Self)
            .map_err(D::Error::custom)
    }
}
