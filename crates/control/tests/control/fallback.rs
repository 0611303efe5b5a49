//! What a step does when the search of its whole window ends without a plan.

use mipdeco_control::{Decision, Forecast, Measurement};
use mipdeco_core::{Monitor, Status, Stop};

use crate::plant::{controller, rod};

const INTERVALS: usize = 32;

/// A first step whose searches are all cut short, by an interrupt in place of the clock. From the time `from` on, a
/// probe must lie in a band that dimmed heaters could hold, but that is too narrow for relays. So the relaxation proves
/// nothing, and there is no plan to find. Until then, "all off" is lawful.
fn interrupted_step(from: usize, rules: &str) -> Decision {
    let rest = format!(
        "[objective]\nfinal_weight = 0\nprice = 1\n[schedule]\n{rules}
        [[limits]]\noutputs = ['b']\nmin = 2\nmax = 2.0001\nfrom = {from}"
    );
    let mut controller = controller(&rod(INTERVALS, "intensity = 3", &rest), INTERVALS);
    let monitor = Monitor::default();
    monitor.interrupt();
    controller.step(Measurement::Missing, &Forecast::default(), &monitor).unwrap()
}

#[test]
fn a_window_without_a_plan_gives_way_to_the_first_shorter_one_that_has_one() {
    // A quarter of the window; a quarter of that; and no less than the dwell time.
    for (from, rules, length) in [(20, "", 8), (5, "", 2), (5, "min_up = 3", 3)] {
        let decision = interrupted_step(from, rules);
        assert_eq!(decision.plan.len(), length, "{decision:?}");
        assert!(decision.feasible);
        assert_eq!(decision.verdict.status, Status::Feasible);
        assert_eq!(decision.verdict.stop, Some(Stop::Interrupted));
        assert_eq!(decision.verdict.lower_bound, None);
        assert_eq!(decision.verdict.gap, None);
        assert!(decision.notes[0].contains(&format!("this one has {length} intervals")));
    }
}

#[test]
fn if_no_shorter_window_has_a_plan_the_whole_one_breaks_its_limit() {
    let decision = interrupted_step(0, "");
    assert_eq!(decision.plan.len(), INTERVALS);
    assert!(!decision.feasible);
    assert_eq!(decision.violations[0].rule, "limits");
}
