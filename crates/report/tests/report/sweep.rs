use mipdeco_core::{Status, Stop};
use mipdeco_report::Report;
use mipdeco_report::sweep::{Case, Method, Outcome, Seconds, Study, Sweep};

use crate::{HOSTILE, assert_text_stays_text, figure_names, rows};

const PLACEMENT: &str = "D-IE-1-10-32-32-{n}-u-0-2-0-Pl";

fn rounded(template: &str, n: usize, scheme: &str, objective: f64) -> (Case, Option<Outcome>) {
    let problem = template.replace("{n}", &n.to_string());
    let case = Case {
        template: template.to_owned(),
        parameters: vec![("n".to_owned(), n.to_string())],
        yardstick: problem.clone(),
        problem,
        method: Method { presolve: "auto".to_owned(), scheme: Some(scheme.to_owned()), ..Method::default() },
        ..Case::default()
    };
    let seconds =
        Seconds { presolve: Some(0.25), round: Some(0.5), evaluate: Some(9.0), ..Seconds::default() };
    (
        case,
        Some(Outcome {
            status: Some(Status::Feasible),
            objective: Some(objective),
            seconds,
            ..Outcome::default()
        }),
    )
}

fn report(name: &str, cases: Vec<(Case, Option<Outcome>)>) -> Report {
    let studies = vec![Study { name: name.to_owned(), note: Some(name.to_owned()), cases }];
    Sweep { title: name.to_owned(), studies }.report().unwrap()
}

#[test]
fn the_excess_is_over_the_best_case_of_the_same_problem() {
    let cases = [(4, "maximum", 150.0), (4, "sum-up", 100.0), (8, "maximum", 50.0)];
    let report = report(
        "Mine",
        cases.map(|(n, scheme, objective)| rounded("plate-{n}.toml", n, scheme, objective)).into(),
    );
    let rows = rows(&report);
    assert_eq!(rows.iter().map(|row| &row["excess"]).collect::<Vec<_>>(), ["0.5", "0.0", "0.0"]);
    assert_eq!([&rows[2]["param_n"], &rows[2]["seconds_total"]], ["8", "0.75"]);
    assert_eq!(figure_names(&report), ["1-mine-objective.svg", "1-mine-excess.svg", "1-mine-time.svg"]);
    assert!(!rows[0].contains_key("published_objective") && !report.page.contains("thesis"));
}

#[test]
fn a_case_of_the_thesis_gets_its_published_row() {
    let report =
        report("C", vec![rounded(PLACEMENT, 4, "maximum", 1.0), rounded(PLACEMENT, 8, "sum-up", 2.0)]);
    let published: Vec<_> = rows(&report).iter().map(|row| row["published_objective"].clone()).collect();
    assert_eq!(published, ["8944.0", "8896.0"]);
    assert!(report.page.contains("Figure 5.3"));
}

#[test]
fn only_cases_without_elimination_stand_in_on_a_smaller_grid_and_the_page_says_so() {
    let eliminated = rounded("D-IE-1-10-32-8-{n}-u-0-2-0-Pl", 4, "maximum", 1.0);
    let mut all_states = eliminated.clone();
    all_states.0.method.presolve = "none".to_owned();
    let report = report("C", vec![eliminated, all_states]);
    let same_grid: Vec<_> = rows(&report).iter().map(|row| row["published_same_grid"].clone()).collect();
    assert_eq!(same_grid, ["", "false"]);
    assert!(report.page.contains("space grid than the thesis"));
}

#[test]
fn failed_and_pending_cases_are_listed() {
    let (case, _) = rounded("plate.toml", 4, "maximum", 0.0);
    let failed = Outcome { error: Some("no such file".to_owned()), ..Outcome::default() };
    let report = report("Mine", vec![(case.clone(), Some(failed)), (case, None)]);
    assert_eq!(rows(&report).iter().map(|row| &row["status"]).collect::<Vec<_>>(), ["failed", "pending"]);
    assert!(report.page.contains("no such file") && report.page.contains("not finished"));
    assert!(report.figures.is_empty());
}

#[test]
fn a_case_that_a_limit_stopped_is_marked() {
    let mut cases = vec![rounded("plate.toml", 4, "maximum", 7.0), rounded("plate.toml", 8, "maximum", 5.0)];
    cases[0].1.as_mut().unwrap().stop = Some(Stop::TimeLimit);
    let page = report("Mine", cases).page;
    assert!(page.contains(">7*<") && page.contains(">5<"));
}

#[test]
fn names_stay_text() {
    let mut case = rounded(HOSTILE, 4, HOSTILE, 1.0);
    case.0.parameters.push((HOSTILE.to_owned(), HOSTILE.to_owned()));
    assert_text_stays_text(&report(HOSTILE, vec![case]));
}
