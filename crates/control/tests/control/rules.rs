//! Applied schedules against the rules as they are worded, with no use of the automaton.

use fastrand::Rng;
use mipdeco_control::{Controller, ControllerSettings, Measurement};
use mipdeco_core::Status;

use crate::plant::{TRACKING, closed, controller, problem, rod, solve, step};

const INTERVALS: usize = 14;

#[derive(Debug)]
struct Rules {
    is_exact: bool,
    dwell: [usize; 2],
    max_up: usize,
    max_switches: usize,
    ramp: Option<f64>,
    /// A location, and the interval in which it must be off, or on.
    unavailable: [usize; 2],
    required: Option<[usize; 2]>,
    forbidden: Option<[usize; 2]>,
    /// The location that was on, how long all have been as they are, and the switches that they have used.
    past: [usize; 3],
}

impl Rules {
    fn random(random: &mut Rng) -> Self {
        Self {
            is_exact: random.bool(),
            dwell: [random.usize(1..4), random.usize(1..5)],
            max_up: random.usize(4..16),
            max_switches: random.usize(3..12),
            ramp: (random.u8(..3) == 0).then_some(0.3),
            unavailable: [random.usize(..3), random.usize(3..INTERVALS)],
            required: (random.u8(..3) == 0).then(|| [random.usize(..3), random.usize(3..INTERVALS)]),
            forbidden: random.bool().then(|| [[0, 1], [2, 0], [1, 2]][random.usize(..3)]),
            past: [random.usize(..3), random.usize(1..4), random.usize(..2)],
        }
    }

    fn text(&self) -> String {
        let Self { dwell: [min_down, min_up], max_up, max_switches, past: [was_on, lasted, used], .. } =
            *self;
        let budget = if self.is_exact { "active = 1" } else { "active = 2\nbudget = 'at-most'" };
        let intensity =
            self.ramp.map_or("1".to_owned(), |ramp| format!("{{ min = 0.2, max = 2 }}\nmax_ramp = {ramp}"));
        let span = |key, [l, k]: [usize; 2]| {
            format!("{key} = [{{ location = {}, from = {k}, to = {} }}]", l + 1, k + 1)
        };
        let schedule = format!(
            "[schedule]\nmin_up = {min_up}\nmin_down = {min_down}\nmax_up = {max_up}\nmax_switches = {max_switches}
            initially_on = [{}]\nunchanged_for = {lasted}\nswitches_used = {used}\nlast_intensity = 1\n{}\n{}\n{}",
            was_on + 1,
            span("unavailable", self.unavailable),
            self.required.map(|it| span("required", it)).unwrap_or_default(),
            self.forbidden.map(|it| format!("forbidden_moves = [{:?}]", it.map(|l| l + 1))).unwrap_or_default(),
        );
        rod(INTERVALS, &format!("{budget}\nintensity = {intensity}"), &format!("{TRACKING}{schedule}"))
    }

    /// An intensity is not 0 where a location is on.
    fn check(&self, applied: &[f64]) {
        let [was_on, lasted, used] = self.past;
        let before = [0, 1, 2].map(|l| f64::from(l == was_on)).repeat(lasted);
        let rows = Vec::from_iter(before.chunks(3).chain(applied.chunks(3)));
        let on = |k: usize, l: usize| rows[k][l] != 0.0;
        for k in lasted..rows.len() {
            let active = (0..3).filter(|&l| on(k, l)).count();
            assert!(if self.is_exact { active == 1 } else { active <= 2 }, "{self:?} {rows:?}");
            assert!(
                self.forbidden.is_none_or(|[from, to]| !(on(k - 1, from) && on(k, to))),
                "{self:?} {rows:?}"
            );
            for l in (0..3).filter(|&l| on(k - 1, l) && on(k, l)) {
                assert!(
                    (rows[k][l] - rows[k - 1][l]).abs() <= self.ramp.unwrap_or(0.0) + 1e-6,
                    "{self:?} {rows:?}"
                );
            }
        }
        assert!(!on(lasted + self.unavailable[1], self.unavailable[0]), "{self:?} {rows:?}");
        assert!(self.required.is_none_or(|[l, k]| on(lasted + k, l)), "{self:?} {rows:?}");
        for l in 0..3 {
            let flags = Vec::from_iter((0..rows.len()).map(|k| on(k, l)));
            let runs = Vec::from_iter(flags.chunk_by(|a, b| a == b));
            assert!(runs.len() - 1 + used <= self.max_switches, "{self:?} {rows:?}");
            assert!(runs.iter().all(|run| !run[0] || run.len() <= self.max_up), "{self:?} {rows:?}");
            assert!(
                runs.iter().rev().skip(1).all(|run| run.len() >= self.dwell[usize::from(run[0])]),
                "{self:?} {rows:?}"
            );
        }
    }
}

#[test]
fn applied_schedules_obey_all_rules_under_noise_a_wrong_model_and_any_limit() {
    let mut feasible = 0;
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let rules = Rules::random(&mut random);
        let (text, look_ahead) = (rules.text(), random.usize(1..5));
        let (mut brief, mut settings) = (mipdeco_chain::Settings::default(), ControllerSettings::default());
        brief.node_limit = Some(50);
        let whole = mipdeco_chain::solve(&problem(&text), &brief, &Default::default()).unwrap();
        let Some(intensities) = whole.searched.as_ref().unwrap().intensities() else { continue };
        rules.check(intensities);
        feasible += 1;

        settings.node_limit = random.bool().then_some(0);
        let wrong =
            text.replace("diffusivity = 0.05", "diffusivity = 0.08").replace("source = 0", "source = -0.3");
        let run = closed(&text, Some(&wrong), look_ahead, &settings);
        rules.check(&run.evaluation.value.0.v);
        assert_eq!(run.verdict.status, Status::Feasible);

        let (mut noisy, mut applied) =
            (Controller::new(&problem(&text), look_ahead, &settings).unwrap(), Vec::new());
        while noisy.remaining() > 0 {
            let state = Vec::from_iter((0..9).map(|_| 4.0 * random.f64()));
            applied.extend(step(&mut noisy, Measurement::State(&state)).intensities);
        }
        rules.check(&applied);
    }
    assert!(feasible > 30, "{feasible}");
}

#[test]
fn a_look_ahead_over_the_whole_horizon_gives_the_optimum() {
    let objective = "[objective]\nfinal_target = 2\nstate_weight = 0.5\nstate_target = '1 + t / 4'\ncontrol_weight = 0.01";
    for (actuators, rest) in [
        ("active = 1\nintensity = 1", "[schedule]\nmin_up = 2\nswitch_cost = 0.01"),
        ("active = 1\nbudget = 'at-most'\nintensity = { min = 0, max = 1 }", ""),
        ("intensity = 1", "price = '0.05 * t'\n[[limits]]\nmax = 2.5"),
    ] {
        let text = rod(6, actuators, &format!("{objective}\n{rest}"));
        let optimum = solve(&text).verdict.objective.unwrap();
        let [whole, short] =
            [6, 5].map(|look_ahead| closed(&text, None, look_ahead, &Default::default()).verdict);
        assert_eq!(
            (whole.status, short.status, short.lower_bound),
            (Status::Optimal, Status::Feasible, None)
        );
        assert!((whole.objective.unwrap() / optimum - 1.0).abs() < 2e-6, "{whole:?} {optimum}");
    }
}

#[test]
fn the_windows_objectives_add_up_to_the_problems() {
    let objective = format!("{TRACKING}control_weight = 0.1\nprice = 't'\n[schedule]\nswitch_cost = 0.02")
        .replace("final_weight = 0", "final_target = 3");
    let run = closed(
        &rod(7, "active = 1\nintensity = { min = 0.1, max = 2 }", &objective),
        None,
        1,
        &Default::default(),
    );
    let sum: f64 = run.steps.iter().map(|step| step.objective.unwrap()).sum();
    assert!((sum / run.verdict.objective.unwrap() - 1.0).abs() < 1e-9, "{sum} {:?}", run.verdict);
}

#[test]
fn what_was_really_applied_binds_the_next_steps() {
    let cold = TRACKING.replace("2 + sin(t + 4 * x)", "0");
    let mut controller = controller(
        &rod(8, "intensity = 1\nactive = 2\nbudget = 'at-most'", &format!("{cold}[schedule]\nmin_up = 3")),
        2,
    );
    assert_eq!(step(&mut controller, Measurement::Missing).on, [false; 3]);
    controller.applied(&[0.0, 1.0, 0.0], None).unwrap();
    assert_eq!([(); 3].map(|()| step(&mut controller, Measurement::Missing).on[1]), [true, true, false]);

    // No plan is lawful after three were switched on. The dwell times stand, and the budget gives way.
    step(&mut controller, Measurement::Missing);
    controller.applied(&[1.0; 3], None).unwrap();
    let decision = step(&mut controller, Measurement::Missing);
    assert_eq!((decision.verdict.status, &*decision.violations[0].rule), (Status::Infeasible, "budget"));
    assert_eq!(decision.on, [true; 3]);
}

#[test]
fn slow_ramps_and_long_runs_lead_into_no_dead_end() {
    let hot = TRACKING.replace("2 + sin(t + 4 * x)", "1000 * (x < 0.4)");
    let all_on = "active = 3\nintensity = { min = 0, max = 10 }\nmax_ramp = 2";
    for (actuators, rest) in [
        (&*format!("{all_on}\nmax_power = 'if(t < 10, 30, 1)'"), ""),
        (all_on, "[[limits]]\nmax = 'if(t < 12, 500, 20)'"),
        (
            "active = 1\nintensity = 1",
            "[schedule]\nmax_up = [16, inf, inf]\nforbidden_moves = [[1, 2], [1, 3]]",
        ),
    ] {
        let run = closed(&rod(24, actuators, &format!("{hot}{rest}")), None, 2, &Default::default());
        assert_eq!(run.evaluation.summary.result.violations, [], "{actuators} {rest}");
    }
}
