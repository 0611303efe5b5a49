//! Expands an experiment into its cases.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use mipdeco_core::{Error, Result};
use mipdeco_discretize::Problem;
use mipdeco_report::sweep::Case;
use mipdeco_store::digest;

use crate::experiment::Experiment;
use crate::folder::{Contents, StudyContents};
use crate::job::Job;
use crate::method::Method;
use crate::own_schemes::check_name;
use crate::placeholders::{fill, fill_text, spelled};
use crate::study::{Choice, Listed, Point, Relative, Study, combinations, count_combinations, within};

const MAX_CASES: usize = 100_000;

#[derive(Default)]
pub struct Plan {
    pub contents: Contents,
    /// By fingerprint.
    pub problems: BTreeMap<String, Problem>,
    /// By key: what to compute, or why a problem of the case is invalid. Studies may have cases in common.
    pub jobs: BTreeMap<String, Result<Job, String>>,
}

impl Plan {
    /// `own_schemes` are the names of the user's rounding functions, each of which must be used.
    pub fn new(experiment: &Experiment, own_schemes: &[String]) -> Result<Self> {
        own_schemes.iter().try_for_each(|name| check_name(name))?;
        let mut unused = Vec::from_iter(own_schemes);
        check_size(experiment)?;
        let mut plan = Self { contents: Contents::new(&experiment.title), ..Self::default() };
        let mut first_error = None;
        for study in &experiment.studies {
            study.check_placeholders()?;
            let methods = study
                .methods
                .iter()
                .map(|choices| Method::all(choices, own_schemes))
                .collect::<Result<Vec<_>>>()?
                .concat();
            unused.retain(|&name| methods.iter().all(|method| method.own_scheme.as_ref() != Some(name)));
            let is_whole = methods.iter().any(|method| method.closed_loop.is_none());
            let mut cases = Vec::new();
            for listed in &study.problems {
                for variant in Variant::all(study, listed, &experiment.base_dir, is_whole)? {
                    cases.extend(methods.iter().map(|method| plan.add(&variant, method)));
                    first_error = first_error.or(variant.into_error());
                }
            }
            let mut seen = HashSet::new();
            cases.retain(|case| seen.insert(digest(case)));
            plan.contents.studies.push(StudyContents {
                name: study.name.clone(),
                note: study.note.clone(),
                cases,
            });
        }
        if let Some(name) = unused.first() {
            let remedy = format!("add scheme = \"{name}\" to a method, or leave the function out");
            return Err(Error::input(format!("the scheme `{name}`"), "no method uses it", remedy));
        }
        // With nothing to run, the fault is the experiment's and not a case's.
        first_error.filter(|_| plan.jobs.values().all(Result::is_err)).map_or(Ok(plan), Err)
    }

    fn add(&mut self, variant: &Variant, method: &Method) -> Case {
        let job = self.job(variant, method).map_err(Error::to_string);
        // A problem that does not load has no fingerprint, so its label tells it from others.
        let label = job.is_err().then_some(&variant.own.label);
        let key = digest(&(env!("CARGO_PKG_VERSION"), &job, label, method));
        let yardstick = job.iter().map(|job| job.evaluated.as_ref().unwrap_or(&job.own).as_str()).collect();
        self.jobs.insert(key.clone(), job);
        Case {
            key,
            template: variant.template.clone(),
            parameters: variant.parameters.clone(),
            problem: variant.own.label.clone(),
            relaxed_on: variant.relaxed_by(method).map(|named| named.label.clone()),
            evaluated_on: variant.evaluated.as_ref().map(|named| named.label.clone()),
            yardstick,
            method: method.describe(),
        }
    }

    fn job<'a>(&mut self, variant: &'a Variant, method: &Method) -> Result<Job, &'a Error> {
        let mut keep = |named: &'a Named| {
            let (fingerprint, problem) = named.loaded.as_ref()?;
            self.problems.entry(fingerprint.clone()).or_insert_with(|| problem.clone());
            Ok(fingerprint.clone())
        };
        Ok(Job {
            own: keep(&variant.own)?,
            relaxed: variant.relaxed_by(method).map(&mut keep).transpose()?,
            evaluated: variant.evaluated.as_ref().map(&mut keep).transpose()?,
            method: method.clone(),
        })
    }
}

fn check_size(experiment: &Experiment) -> Result<()> {
    let mut cases = 0usize;
    for study in &experiment.studies {
        let methods = study.methods.iter().map(count_combinations).fold(0, usize::saturating_add);
        for listed in &study.problems {
            cases =
                cases.saturating_add(count_combinations(study.parameters_of(listed)).saturating_mul(methods));
            if cases > MAX_CASES {
                let fault = format!("the experiment has more than the limit of {MAX_CASES} cases");
                return Err(Error::input(&listed.place, fault, "shorten its lists of values, or split it"));
            }
        }
    }
    Ok(())
}

/// A listed problem at one value of each parameter.
struct Variant {
    template: String,
    parameters: Vec<(String, String)>,
    own: Named,
    relaxed: Option<Named>,
    evaluated: Option<Named>,
}

impl Variant {
    /// `is_whole` says whether some method decides the whole horizon at once, for which it may be too long.
    fn all(study: &Study, listed: &Listed, base_dir: &Path, is_whole: bool) -> Result<Vec<Self>> {
        let points = combinations(&study.parameters_of(listed));
        let mut variants: Vec<Self> =
            points.iter().map(|point| Self::new(listed, point, base_dir, is_whole)).collect();
        // One bad combination is a failed case. A key that fits none is a mistake in the experiment.
        if variants.iter().all(|variant| variant.problems().any(|named| named.misfit)) {
            return variants.swap_remove(0).into_error().map_or(Ok(variants), Err);
        }
        Ok(variants)
    }

    fn new(listed: &Listed, point: &Point, base_dir: &Path, is_whole: bool) -> Self {
        let own_changes: Vec<_> =
            point.iter().copied().filter(|(choice, _)| choice.is_problem_key()).collect();
        let load = |template: &str, place: &str, changes: &Point| {
            Named::load(&fill_text(template, point), place, base_dir).changed(changes, point, is_whole)
        };
        let relative = |relative: &Relative| match relative {
            Relative::Other { template, place } => load(template, place, &[]),
            Relative::Changed(changes) => {
                let kept = own_changes
                    .iter()
                    .copied()
                    .filter(|(own, _)| changes.iter().all(|new| new.key != own.key));
                let all: Vec<_> =
                    kept.chain(changes.iter().map(|choice| (choice, &choice.values[0]))).collect();
                load(&listed.template, &listed.place, &all)
            }
        };
        let independent = point.iter().filter(|(choice, _)| !choice.is_derived());
        Self {
            template: listed.template.clone(),
            parameters: independent
                .map(|(choice, value)| (choice.key.clone(), spelled(&fill(value, point))))
                .collect(),
            own: load(&listed.template, &listed.place, &own_changes),
            relaxed: listed.relax_on.as_ref().map(relative),
            evaluated: listed.evaluate_on.as_ref().map(relative),
        }
    }

    /// Only rounding uses another problem's relaxation.
    fn relaxed_by(&self, method: &Method) -> Option<&Named> {
        self.relaxed.as_ref().filter(|_| method.rounds)
    }

    fn problems(&self) -> impl Iterator<Item = &Named> {
        std::iter::once(&self.own).chain(&self.relaxed).chain(&self.evaluated)
    }

    fn into_error(self) -> Option<Error> {
        std::iter::once(self.own)
            .chain(self.relaxed)
            .chain(self.evaluated)
            .find_map(|named| named.loaded.err())
    }
}

/// A problem with the label that the results give it.
struct Named {
    label: String,
    /// With its fingerprint.
    loaded: Result<(String, Problem)>,
    /// Whether it was valid until the experiment changed its keys.
    misfit: bool,
}

impl Named {
    fn load(name: &str, place: &str, base_dir: &Path) -> Self {
        let problem = Problem::load_in(base_dir, name);
        let loaded =
            problem.map(|problem| (problem.fingerprint(), problem)).map_err(|error| within(place, error));
        Self { label: name.to_owned(), loaded, misfit: false }
    }

    fn changed(self, changes: &Point, point: &Point, is_whole: bool) -> Self {
        let values = || changes.iter().map(|(choice, value)| (choice.key.as_str(), fill(value, point)));
        let label =
            values().fold(self.label, |label, (key, value)| format!("{label}, {key} = {}", spelled(&value)));
        match self.loaded {
            Ok((_, base)) if !changes.is_empty() => {
                let problem = base.with_overrides(values());
                let problem = problem
                    .and_then(|it| {
                        it.check_size(if is_whole { it.task().intervals() } else { 1 }).map(|()| it)
                    })
                    .map_err(|error| misfit(changes, error));
                Self {
                    label,
                    misfit: problem.is_err(),
                    loaded: problem.map(|problem| (problem.fingerprint(), problem)),
                }
            }
            loaded => Self { label, loaded, misfit: false },
        }
    }
}

/// The error of a problem with changed keys, at the line of the change that caused it.
fn misfit(changes: &Point, error: Error) -> Error {
    let line = &Choice::blamed(changes, &error).place;
    match within(line, error) {
        Error::Input { place, fault, remedy, .. } if remedy.starts_with("write a list") => {
            let remedy =
                format!("{remedy}; a parameter's list holds the values to try, so put it in a second one");
            Error::input(place, fault, remedy)
        }
        other => other,
    }
}
