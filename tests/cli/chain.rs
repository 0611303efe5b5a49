//! The stages on values, against the run folder and against one another.

use std::path::Path;
use std::sync::{Arc, Mutex};

use mipdeco::chain::System;
use mipdeco::{Monitor, Presolve, Problem, Settings, Status};
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{OPERATION, PLATE, Scratch};

fn system(text: &str) -> System {
    Problem::from_toml(text, "plate.toml", Path::new("")).unwrap().discretize(&Settings::default()).unwrap()
}

#[test]
fn a_saved_solve_is_the_folder_that_run_writes() {
    let (problem, monitor) = (Problem::load(OPERATION).unwrap(), Monitor::default());
    for (search, keeps_quadratic) in [(true, true), (true, false), (false, true)] {
        let (scratch, mut settings) = (Scratch::new(), Settings::default());
        (settings.search, settings.gap) = (search, 0.01);
        let mut solved = mipdeco::solve(&problem, &settings, &monitor).unwrap();
        solved.quadratic.take_if(|_| !keeps_quadratic);
        mipdeco::save(&solved, &scratch.path("saved"), &monitor).unwrap();
        let mut summary = mipdeco::run(&problem, &scratch.path("run"), &settings, &monitor).unwrap();
        assert!(summary.seconds.keys().eq(solved.summary.seconds.keys()));
        summary.seconds = solved.summary.seconds.clone();
        assert_eq!(summary, solved.summary);

        let untimed = |folder| {
            let files = scratch.stage_files(folder).into_iter();
            let is_timed =
                |path: &Path| path.ends_with("summary.parquet") || path.ends_with("history.parquet");
            Vec::from_iter(files.map(|(path, bytes)| (!is_timed(&path)).then_some(bytes)))
        };
        assert!(untimed("saved") == untimed("run"));
        let again = mipdeco::run(&problem, &scratch.path("saved"), &settings, &monitor).unwrap();
        assert_eq!(again.skipped.len(), 5 + usize::from(search));
    }
}

#[test]
fn a_renewed_quadratic_gives_the_optimum_of_the_new_problem_on_every_path() {
    let (long, varying) = (PLATE.replace("steps = 12", "steps = 240"), "diffusivity = \"0.02 + 0.01 * x\"");
    let plates = [
        (PLATE.to_owned(), Presolve::Auto, "sine-transform"),
        (long.replace("diffusivity = 0.02", varying), Presolve::Auto, "chebyshev"),
        (PLATE.replace("diffusivity = 0.02", varying), Presolve::Auto, "time-stepping"),
        (PLATE.to_owned(), Presolve::Simple, "simple"),
        (PLATE.to_owned(), Presolve::None, "none"),
    ];
    let changes = [
        ("initial = 0.0", "initial = \"3 * y\""),
        ("initial = 0.0", "initial = 1.0\nsource = \"sin(t) * x\""),
        ("state_weight", "state_target = \"t * y\"\nstate_weight"),
        ("intensity = 1.0", "intensity = { min = -1, max = 3 }"),
    ];
    for (plate, presolve, path) in plates {
        let (mut settings, monitor) = (Settings::default(), Monitor::default());
        settings.presolve = presolve;
        let mut quadratic = system(&plate).presolve(&settings, &monitor).unwrap();
        assert_eq!(quadratic.summary.result.path, path);
        for text in changes.map(|(old, new)| plate.replace(old, new)) {
            let system = system(&text);
            quadratic.renew(&system, &settings, &monitor).unwrap();
            let relaxation = quadratic.relax(&settings, &monitor).unwrap();
            let best = quadratic.search(&relaxation, None, &settings, &monitor).unwrap();
            let simulated = system.evaluate(&best, &settings, &monitor).unwrap().summary.result.objective;
            let problem = Problem::from_toml(&text, "plate.toml", Path::new("")).unwrap();
            let afresh = mipdeco::solve(&problem, &settings, &monitor).unwrap().summary.simulated.unwrap();
            assert_eq!(best.summary.result.verdict().status, Status::Optimal);
            assert!((simulated - afresh).abs() <= 1e-6 * afresh, "{path}: {text}");
        }
    }
}

#[test]
fn values_of_another_problem_are_refused() {
    let (settings, monitor) = (Settings::default(), Monitor::default());
    let mut quadratic = system(PLATE).presolve(&settings, &monitor).unwrap();
    let relaxation = quadratic.relax(&settings, &monitor).unwrap();
    for (old, new, part) in [
        ("diffusivity = 0.02", "diffusivity = 0.03", "the dynamics"),
        ("steps = 12", "steps = 6", "the time grid"),
        ("variance = 0.02", "variance = 0.03", "shapes"),
        ("state_weight = 0.1", "state_weight = 0.2", "weights"),
    ] {
        let refusal = quadratic.renew(&system(&PLATE.replace(old, new)), &settings, &monitor).unwrap_err();
        assert!(refusal.is_bad_input() && refusal.to_string().contains(part), "{refusal}");
    }
    let rounded = quadratic.round(&relaxation, &settings, &monitor).unwrap();
    quadratic.renew(&system(&PLATE.replace("4 * x", "x")), &settings, &monitor).unwrap();
    assert!(quadratic.round(&relaxation, &settings, &monitor).unwrap_err().is_bad_input());
    let own = quadratic.relax(&settings, &monitor).unwrap();
    assert!(quadratic.search(&own, Some(&rounded), &settings, &monitor).unwrap_err().is_bad_input());
}

#[test]
fn a_wrong_objective_or_a_broken_budget_fails_the_independent_check() {
    let (settings, monitor) = (Settings::default(), Monitor::default());
    let solved = mipdeco::solve(&Problem::load(OPERATION).unwrap(), &settings, &monitor).unwrap();
    let check = |spoil: fn(&mut mipdeco_core::Solution)| {
        let mut schedule = solved.rounded.clone();
        spoil(Arc::make_mut(&mut schedule.value).0.as_mut().unwrap());
        solved.system.evaluate(&schedule, &settings, &monitor).map(drop).map_err(|error| error.to_string())
    };
    assert_eq!(check(|_| {}), Ok(()));
    assert!(check(|it| it.objective *= 1.0 + 1e-6).unwrap_err().contains("simulation gives"));
    assert!(check(|it| it.controls.w[9..18].fill(1.0)).unwrap_err().contains("budget in interval 2"));
}

struct SpanNames(Arc<Mutex<Vec<&'static str>>>);

impl<S: tracing::Subscriber> tracing_subscriber::Layer<S> for SpanNames {
    fn on_new_span(
        &self,
        span: &tracing::span::Attributes,
        _: &tracing::Id,
        _: tracing_subscriber::layer::Context<S>,
    ) {
        self.0.lock().unwrap().push(span.metadata().name());
    }
}

#[test]
fn a_subscriber_sees_a_span_for_each_stage_and_method() {
    // With a single subscriber, a span that another test's thread reaches first would stay off for all threads.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    let names = Arc::default();
    tracing::subscriber::with_default(
        tracing_subscriber::registry().with(SpanNames(Arc::clone(&names))),
        || {
            mipdeco::solve(&Problem::load(OPERATION).unwrap(), &Settings::default(), &Monitor::default())
                .unwrap()
        },
    );
    let mut names = names.lock().unwrap();
    names.dedup();
    let expected = ["discretize", "presolve", "relax", "round", "search", "method", "evaluate"];
    assert_eq!(*names, expected);
    let log = Scratch::new().command(&format!("run {OPERATION} --out run -v")).output().unwrap().stderr;
    assert!(
        String::from_utf8_lossy(&log)
            .lines()
            .any(|line| line.contains("prefix-tree") && line.contains("time.busy"))
    );
}
