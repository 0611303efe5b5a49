//! A program that was written against the first release, and names all that it documents. It must never need a change.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use mipdeco::{
    ControlSettings, Discretized, Error, Evaluated, Event, Exported, FailedCase, Formulation, Monitor,
    Presolve, Presolved, Problem, Relaxed, Reported, Result, Rounded, RoundedControls, Scheme, SchemeValue,
    Searched, Settings, Stage, StageSummary, Status, Stop, Summary, SweepSettings, SweepSummary, Terms,
    Unavailable, Verdict, Violation,
};

const INSTANCE: &str = "D-IE-1-10-8-8-4-u-0-2-0-Pl";
const OPTIMUM: f64 = 10364.6977;

fn is_plain_data<T: Clone + std::fmt::Debug + PartialEq + Send + Sync + serde::Serialize + 'static>(_: &T) {}

fn settings() -> Settings {
    let mut it = Settings::default();
    (it.presolve, it.scheme, it.resolve, it.spatial, it.weighted) =
        (Presolve::Simple, Scheme::Best, false, true, true);
    (it.sigma1, it.sigma2, it.local_branching, it.search, it.start) =
        (0.5, 0.5, Some(1_usize), true, None::<PathBuf>);
    (it.gap, it.node_limit, it.time_limit, it.snapshots, it.threads) =
        (1e-7, Some(9999_u64), 99.0, 3_usize, Some(2_usize));
    it.check().map(|()| it).unwrap()
}

#[test]
fn stages_on_a_folder() -> Result<()> {
    let (scratch, settings) = (tempfile::tempdir().unwrap(), settings());
    let monitor = Monitor::with_listener(|event| match event {
        Event::Progress { work, done, total, .. } => assert!(!work.is_empty() && done <= total),
        Event::Search { incumbent, bound, nodes, .. } => {
            assert!(bound <= incumbent.unwrap_or(bound) && nodes < 9999)
        }
        _ => {}
    });
    let (folder, problem) = (&scratch.path().join("run"), Problem::load(INSTANCE)?);
    let StageSummary { result, seconds, notes, .. } =
        mipdeco::discretize(&problem, folder, &settings, &monitor)?;
    let Discretized { problem: name, states, steps, intervals, locations, .. } = result;
    assert_eq!((&*name, states, steps, intervals, locations), (problem.name(), 105, 8, 4, 9));
    assert!(seconds >= 0.0 && notes.iter().all(|note: &String| !note.is_empty()));
    let Presolved { path, variables, constant, .. } = mipdeco::presolve(folder, &settings, &monitor)?.result;
    assert!(path == "simple" && variables == 36 && constant > Some(OPTIMUM));
    let Relaxed { status, objective, lower_bound, iterations, converged, stop, .. } =
        mipdeco::relax(folder, &settings, &monitor)?.result;
    assert!(
        status.is_none() && lower_bound <= objective && iterations < 500_usize && converged && stop.is_none()
    );
    let Rounded { verdict, scheme, schemes, .. } = mipdeco::round(folder, &settings, &monitor)?.result;
    let SchemeValue { scheme: first, objective, deviation, deviation_bound, .. } = &schemes[0];
    assert!(
        scheme.is_some()
            && !first.is_empty()
            && *objective >= verdict.objective
            && deviation_bound <= deviation
    );
    let Searched { verdict, nodes, .. } = mipdeco::search(folder, &settings, &monitor)?.result;
    let Verdict { status, stop, objective, lower_bound, gap, schedule, conflict, .. } = verdict;
    assert_eq!((status, stop, conflict), (Status::Optimal, None::<Stop>, Vec::<String>::new()));
    assert!((objective.unwrap() - OPTIMUM).abs() < 1e-3 && lower_bound <= objective && gap <= Some(1e-7));
    assert!(nodes < 9999_u64 && schedule.is_some_and(|active: Vec<Vec<usize>>| active.len() == 4));
    let Evaluated { objective, terms, feasible, violations, source, .. } =
        mipdeco::evaluate(folder, &settings, &monitor)?.result;
    let Terms { final_state, state, control, switching, .. } = terms;
    assert!(
        feasible && violations.is_empty() && source == "search" && terms.named()[0] == ("final", final_state)
    );
    assert_eq!(objective, final_state + state + control + switching);

    let summary = mipdeco::run(&problem, folder, &settings, &monitor)?;
    is_plain_data(&summary);
    let Summary {
        problem,
        verdict,
        source,
        relaxation,
        presolve,
        scheme,
        schemes,
        nodes,
        simulated,
        terms,
        seconds,
        skipped,
        notes,
        ..
    } = summary;
    assert_eq!(
        (&*problem, source, &*skipped, simulated),
        (INSTANCE, Stage::Search, Stage::ALL, Some(objective))
    );
    assert!(
        relaxation < simulated
            && presolve.and(scheme).and(nodes).and(terms).is_some()
            && schemes.len() > notes.len()
    );
    assert!(BTreeMap::<String, f64>::contains_key(&seconds, Stage::Relax.name()));
    assert_eq!(mipdeco::open(folder)?.verdict, verdict);

    let file = scratch.path().join("two.csv");
    std::fs::write(&file, "interval,location\n1,1\n1,2\n").unwrap();
    let broken = mipdeco::evaluate_controls(folder, &file, &settings, &monitor)?.result.violations;
    let Violation { rule, interval, location, detail, .. } = &broken[0];
    assert!(
        rule == "budget" && *interval == 1 && location.is_none() && broken[0].to_string().contains(detail)
    );
    assert_eq!(mipdeco::round_from(folder, folder, &settings, &monitor)?.result.verdict.lower_bound, None);
    for (formulation, least) in [(Formulation::Reduced, 36), (Formulation::Full, 800)] {
        let Exported { file, variables, constraints, notes, .. } =
            mipdeco::export(folder, &folder.join("m.lp"), formulation, &monitor)?;
        assert!(Path::new(&file).exists() && variables >= least && constraints >= 4 && notes.is_empty());
    }
    let Reported { page, parquet, csv, figures, set_aside, .. } = mipdeco::report(folder)?;
    assert!([parquet, csv].iter().chain(&figures).all(|file| file.exists()) && set_aside.is_empty());
    assert_eq!(std::fs::read_to_string(page).unwrap(), mipdeco::report_page(folder)?);
    Ok(())
}

#[test]
fn problems_sweeps_and_errors() -> Result<()> {
    let (scratch, monitor) = (tempfile::tempdir().unwrap(), Monitor::default());
    let [file, list, out] = ["plate.toml", "list.txt", "out"].map(|name| scratch.path().join(name));
    Problem::write_template(&file)?;
    assert_eq!(
        Problem::from_toml(&std::fs::read_to_string(&file).unwrap(), "mine.toml", scratch.path())?.name(),
        "mine"
    );
    let error = Problem::write_template(&file).unwrap_err();
    assert!(error.is_bad_input() && error.kind() == "input");
    assert!(
        matches!(error, Error::Input { place, fault, remedy, .. } if [&place, &fault, &remedy].iter().all(|it| !it.is_empty()))
    );

    std::fs::write(&list, format!("{INSTANCE}\nmissing.toml")).unwrap();
    let mut settings = SweepSettings::default();
    (settings.set, settings.threads) = (vec!["search=true,false".to_owned()], Some(1));
    let SweepSummary { cases, finished, skipped, failed, pending, statuses, failures, seconds, .. } =
        mipdeco::sweep(&list, &out, &settings, &monitor)?;
    let FailedCase { problem, method, error, .. } = &failures[0];
    assert_eq!([cases, finished, skipped, failed, pending, statuses["optimal"]], [4, 2, 0, 2, 0, 1]);
    assert!(seconds > 0.0 && error.contains(problem) && !method.is_empty());

    monitor.interrupt();
    let interrupted =
        mipdeco::run(&Problem::load(INSTANCE)?, &out.join("run"), &Settings::default(), &monitor);
    assert!(matches!(interrupted, Err(Error::Interrupted)));
    assert_eq!(Settings::keys(Stage::Evaluate), ["snapshots", "threads"]);
    let stops = [Stop::TimeLimit, Stop::NodeLimit, Stop::Interrupted, Stop::Precision];
    assert_eq!(stops.map(Stop::name), ["time-limit", "node-limit", "interrupted", "precision"]);
    assert_eq!(
        [Status::Feasible, Status::Infeasible, Status::Unknown].map(Status::name),
        ["feasible", "infeasible", "unknown"]
    );
    let names = serde_json::json!((
        [Presolve::Auto, Presolve::Convolution, Presolve::None],
        [Scheme::Maximum, Scheme::SumUp, Scheme::MaxSumUp]
    ));
    assert_eq!(
        names,
        serde_json::json!([["auto", "convolution", "none"], ["maximum", "sum-up", "max-sum-up"]])
    );
    Ok(())
}

#[test]
fn relaxed_controls() -> Result<()> {
    let (scratch, monitor, mut it) =
        (tempfile::tempdir().unwrap(), Monitor::default(), ControlSettings::default());
    (it.scheme, it.active, it.implied_off, it.time_limit, it.threads) =
        (Scheme::Cia, 1, false, 99.0, Some(1));
    (it.min_up, it.min_down, it.max_up, it.max_switches, it.switch_cost) =
        (vec![1.0], vec![], vec![9.0], vec![2.0], vec![0.0]);
    (it.initially_on, it.forbidden_moves) = (Some(vec![1]), Vec::<[usize; 2]>::new());
    it.unavailable = vec![Unavailable { location: 1, from: 2.0, to: 3.0 }];
    let rounded = mipdeco::round_array(&[0.0, 1.0, 2.0, 4.0], &[vec![0.9, 0.4, 0.1]], &it, &monitor)?;
    let [file, out] = ["relaxed.csv", "binary.csv"].map(|name| scratch.path().join(name));
    std::fs::write(&file, "t,a\n0,0.9\n1,0.4\n2,0.1\n4,\n").unwrap();
    let mut from_file = mipdeco::round_controls(&file, &["a".to_owned()], &out, &it, &monitor)?;
    from_file.notes.retain(|note| !note.contains("relaxed.csv"));
    assert_eq!(from_file, rounded);
    let RoundedControls {
        status,
        stop,
        deviation,
        objective,
        lower_bound,
        switches,
        schedule,
        conflict,
        scheme,
        schemes,
        notes,
        ..
    } = rounded;
    assert_eq!(
        (status, stop, switches, scheme.as_deref()),
        (Status::Optimal, None, Some(vec![1]), Some("cia"))
    );
    assert_eq!(schedule.unwrap(), [vec![1], vec![], vec![]]);
    assert!(
        lower_bound <= objective && objective == deviation && conflict.len() + notes.len() < schemes.len()
    );
    Ok(())
}
