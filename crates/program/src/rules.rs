//! The switching rules as linear rows. Each span is the one that the [`RuleBook`] gives.

use mipdeco_core::{Rule, RuleBook};

use crate::program::{Domain, Name, Program, Sense};

pub(crate) fn add(program: &mut Program, book: &RuleBook) {
    for location in 0..book.locations() {
        let own = book.rules().of(location);
        if own.min_up > 0.0 || own.min_down > 0.0 || own.max_switches.is_some() || own.switch_cost > 0.0 {
            let switches = add_switches(program, book, location);
            add_dwell_times(program, book, location, &switches);
            count_switches(program, book, location, &switches);
        }
        add_breaks(program, book, location);
        add_debts(program, book, location);
    }
    add_forbidden_moves(program, book);
}

fn w(book: &RuleBook, interval: usize, location: usize) -> usize {
    interval * book.locations() + location
}

/// The variables `[on, off]` of each interval, with `on − off = w − previous w`. They need not be binary:
/// values above the true change only tighten the rows and raise the cost.
fn add_switches(program: &mut Program, book: &RuleBook, location: usize) -> Vec<[usize; 2]> {
    let was_on = f64::from(book.start()[location].on);
    let add = |interval: usize| {
        let name = |word| Name::in_interval(word, interval, location);
        let [on, off] = ["on", "off"].map(|word| program.add_variable(name(word), Domain::Between(0.0, 1.0)));
        let previous = interval.checked_sub(1).map(|before| (w(book, before, location), -1.0));
        let terms = [(w(book, interval, location), 1.0), (on, -1.0), (off, 1.0)].into_iter().chain(previous);
        program.add_row(name("switch"), terms, Sense::Equal, if interval == 0 { was_on } else { 0.0 });
        [on, off]
    };
    (0..book.intervals()).map(add).collect()
}

/// A location is on if a switch-on still holds it, and off if a switch-off does.
fn add_dwell_times(program: &mut Program, book: &RuleBook, location: usize, switches: &[[usize; 2]]) {
    type Until = fn(&RuleBook, usize, usize) -> usize;
    let kinds: [(Rule, Until, f64, f64); 2] =
        [(Rule::MinUp, RuleBook::up_until, -1.0, 0.0), (Rule::MinDown, RuleBook::down_until, 1.0, 1.0)];
    for (kind, (rule, until, sign, bound)) in kinds.into_iter().enumerate() {
        for interval in 1..book.intervals() {
            let holding = (0..=interval).rev().take_while(|&start| until(book, start, location) > interval);
            let mut terms: Vec<_> = holding.map(|start| (switches[start][kind], 1.0)).collect();
            if terms.len() > 1 {
                terms.push((w(book, interval, location), sign));
                program.add_row(
                    Name::in_interval(rule.key(), interval, location),
                    terms,
                    Sense::AtMost,
                    bound,
                );
            }
        }
    }
}

fn count_switches(program: &mut Program, book: &RuleBook, location: usize, switches: &[[usize; 2]]) {
    let own = book.rules().of(location);
    let counted: Vec<usize> =
        (0..book.intervals()).filter(|&k| book.counts_switches(k)).flat_map(|k| switches[k]).collect();
    counted.iter().for_each(|&switch| program.variables[switch].cost = own.switch_cost);
    if let Some(most) = own.max_switches.filter(|_| !counted.is_empty()) {
        let terms = counted.iter().map(|&switch| (switch, 1.0));
        program.add_row(Name::single(Rule::MaxSwitches.key(), location), terms, Sense::AtMost, most.into());
    }
}

/// A location is off where it is unavailable, and somewhere in every span that is longer than `max_up`.
fn add_breaks(program: &mut Program, book: &RuleBook, location: usize) {
    for first in 0..book.intervals() {
        let (rule, last) = match book.off_by(first, location) {
            Some(last) if last == first || book.can_be_on(first, location) => (Rule::MaxUp, last),
            _ if !book.can_be_on(first, location) => (Rule::Unavailable, first),
            _ => continue,
        };
        let span = (first..=last).map(|interval| (w(book, interval, location), 1.0));
        program.add_row(
            Name::in_interval(rule.key(), first, location),
            span,
            Sense::AtMost,
            (last - first) as f64,
        );
    }
}

/// What the run or the rest that is under way before the first interval still asks for.
fn add_debts(program: &mut Program, book: &RuleBook, location: usize) {
    let start = book.start()[location];
    let (sign, bound) = if start.on { (-1.0, -1.0) } else { (1.0, 0.0) };
    for interval in 0..start.held_until as usize {
        let name = Name::in_interval("held", interval, location);
        program.add_row(name, [(w(book, interval, location), sign)], Sense::AtMost, bound);
    }
    let last = start.off_by as usize;
    if last < book.off_by(0, location).unwrap_or(book.intervals()) {
        let span = (0..=last).map(|interval| (w(book, interval, location), 1.0));
        program.add_row(Name::single("run_ends", location), span, Sense::AtMost, last as f64);
    }
}

fn add_forbidden_moves(program: &mut Program, book: &RuleBook) {
    let start = book.start();
    for (index, &[from, to]) in book.rules().forbidden_moves.iter().enumerate() {
        let name = |interval| Name::in_interval(Rule::ForbiddenMoves.key(), interval, index);
        if start[from].on {
            program.add_row(name(0), [(w(book, 0, to), 1.0)], Sense::AtMost, 0.0);
        }
        for interval in 1..book.intervals() {
            let both = [(w(book, interval - 1, from), 1.0), (w(book, interval, to), 1.0)];
            program.add_row(name(interval), both, Sense::AtMost, 1.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use mipdeco_core::{LocationRules, Outage, Past, Rules, Schedule};

    use super::*;

    const INTERVALS: usize = 5;
    const LOCATIONS: usize = 2;

    fn random_rules(random: &mut fastrand::Rng) -> Rules {
        let mut own = || LocationRules {
            min_up: f64::from(random.u8(..7)) * 0.5,
            min_down: f64::from(random.u8(..7)) * 0.5,
            max_up: random.bool().then(|| f64::from(random.u8(1..9)) * 0.5),
            max_switches: random.bool().then(|| random.u32(..4)),
            switch_cost: f64::from(random.u8(..3)),
        };
        let per_location = vec![own(), own()];
        let from = f64::from(random.u8(..10)) * 0.5;
        let initially_on = random.bool().then(|| (0..LOCATIONS).filter(|_| random.bool()).collect());
        let past = |_| Past {
            lasted: f64::from(random.u8(..6)) * 0.5,
            owes_dwell: random.bool(),
            switches: random.u32(..2),
            intensity: None,
        };
        Rules {
            per_location,
            past: (0..LOCATIONS).filter(|_| Option::is_some(&initially_on)).map(past).collect(),
            initially_on,
            forbidden_moves: (0..random.usize(..2))
                .map(|_| [0; 2].map(|_| random.usize(..LOCATIONS)))
                .collect(),
            unavailable: (0..random.usize(..2))
                .map(|location| Outage { location, from, to: from + 1.0 })
                .collect(),
        }
    }

    /// The cost of a schedule with its true switches, if that meets every row.
    fn cost_if_feasible(program: &Program, schedule: &Schedule) -> Option<f64> {
        let mut x: Vec<f64> = schedule.flags().iter().map(|&on| on.into()).collect();
        x.resize(program.variables(), 0.0);
        let excess = |x: &[f64], row: &crate::program::Row| {
            row.terms.iter().map(|&(i, a)| a * x[i]).sum::<f64>() - row.bound
        };
        for row in program.rows.iter().filter(|row| row.sense == Sense::Equal) {
            let change = excess(&x, row);
            x[row.terms[1].0] = change.max(0.0);
            x[row.terms[2].0] = (-change).max(0.0);
        }
        let cost = program.variables.iter().zip(&x).map(|(variable, x)| variable.cost * x).sum();
        program.rows.iter().all(|row| excess(&x, row) <= 0.0).then_some(cost)
    }

    #[test]
    fn the_rows_admit_exactly_the_schedules_that_the_rules_do() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..150 {
            let book = RuleBook::new(&random_rules(&mut random), &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], LOCATIONS);
            let mut program = Program::empty();
            for index in 0..INTERVALS * LOCATIONS {
                program.add_variable(Name::single("w", index), Domain::Binary);
            }
            add(&mut program, &book);
            for bits in 0..1 << (INTERVALS * LOCATIONS) {
                let mut schedule = Schedule::all_off(INTERVALS, LOCATIONS);
                (0..INTERVALS * LOCATIONS)
                    .for_each(|i| schedule.set(i / LOCATIONS, i % LOCATIONS, bits >> i & 1 == 1));
                let expected = book.violations(&schedule).is_empty().then(|| book.switching_cost(&schedule));
                assert_eq!(
                    cost_if_feasible(&program, &schedule),
                    expected,
                    "{schedule:?} {:?}",
                    book.rules()
                );
            }
        }
    }
}
