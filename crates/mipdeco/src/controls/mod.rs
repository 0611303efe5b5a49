//! Rounding of relaxed controls that come from any model, such as a nonlinear one relaxed with Ipopt.

mod file;
mod settings;
mod table;

use std::cell::OnceCell;

pub use file::{TableSettings, round_controls, round_table};
use mipdeco_core::{Budget, Error, Monitor, Result, Rules, Status, Stop};
use mipdeco_input::{last_digit, time_noise};
use mipdeco_round::{Attempt, ModelFree, Outcome, Rounding};
use serde::{Deserialize, Serialize};
pub use settings::{ControlSettings, Unavailable};

use crate::{SchemeValue, Settings};

/// Values and row sums may be off by this much, as a solver's tolerance and six printed digits leave them.
const NOISE: f64 = 1e-5;
/// Shares whose last digit is no larger than this may miss their sum by their rounding.
const COARSEST_DIGIT: f64 = 1.001e-3;
const MAX_MODES: usize = 1024;
const MAX_VALUES: usize = 1 << 21;

/// A schedule for relaxed controls, and how well it follows them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoundedControls {
    /// `Optimal` if `cia` proved that no schedule has a lower objective.
    pub status: Status,
    /// Why the work ended early, if it did.
    pub stop: Option<Stop>,
    /// The largest `|Σ dt·(relaxed − binary)|` over modes and times.
    pub deviation: Option<f64>,
    /// The deviation plus the cost of switching.
    pub objective: Option<f64>,
    /// On the objective, from `cia`.
    pub lower_bound: Option<f64>,
    /// How often each mode changes.
    pub switches: Option<Vec<usize>>,
    /// Each interval's active modes, counted from 1. An implied "off" mode is not listed.
    pub schedule: Option<Vec<Vec<usize>>>,
    /// The rules that together admit no schedule.
    pub conflict: Vec<String>,
    /// The scheme that gave the schedule.
    pub scheme: Option<String>,
    /// Every scheme that was tried, with what it reached.
    pub schemes: Vec<SchemeValue>,
    /// What the user should know about how the controls were read and rounded.
    pub notes: Vec<String>,
}

/// Rounds one array of relaxed values for each mode. `times` holds each interval's start and the last one's end.
/// A mode has a value for each interval; one more, for the end, is ignored.
///
/// ```
/// use mipdeco::{ControlSettings, Monitor, Scheme};
///
/// let mut settings = ControlSettings::default();
/// (settings.scheme, settings.max_switches) = (Scheme::Cia, vec![1.0]);
/// let (times, pump) = ([0.0, 1.0, 2.0, 4.0], vec![0.9, 0.4, 0.1]);
/// let rounded = mipdeco::round_array(&times, &[pump], &settings, &Monitor::default())?;
/// assert_eq!(rounded.schedule.unwrap(), [vec![1], vec![], vec![]]);
/// # Ok::<(), mipdeco::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Input`] if the times do not ascend, if the values are no shares of the `active` modes, or if a setting is
/// out of range. Rules that admit no schedule are no error, but a status.
pub fn round_array(
    times: &[f64],
    modes: &[Vec<f64>],
    settings: &ControlSettings,
    monitor: &Monitor,
) -> Result<RoundedControls> {
    let origin = "the relaxed controls";
    let labels = &Vec::from_iter((1..=modes.len()).map(|mode| format!("column {mode}")));
    Input { times, modes, origin, place: &|row| format!("{origin}, row {}", row + 1), labels }
        .round(settings, monitor)
}

/// Relaxed controls, with the words that messages use for them.
struct Input<'a> {
    times: &'a [f64],
    modes: &'a [Vec<f64>],
    origin: &'a str,
    place: &'a dyn Fn(usize) -> String,
    labels: &'a [String],
}

impl Input<'_> {
    fn round(&self, settings: &ControlSettings, monitor: &Monitor) -> Result<RoundedControls> {
        self.check_shape()?;
        self.check_times()?;
        let modes = self.modes.len();
        let rules = lenient(settings.rules(modes)?, time_noise(self.times));
        // A single mode's "off" has the same deviation as the mode itself, so it needs no place of its own.
        let budget = if modes == 1 { Budget::AtMost(1) } else { Budget::Exactly(settings.active) };
        let mut shares = Vec::new();
        let mut mended = 0;
        let digit = OnceCell::new();
        for row in 0..self.times.len() - 1 {
            let mut own = Vec::from_iter(self.modes.iter().map(|values| values[row]));
            let lack = self.check_row(row, settings, &digit)?;
            if lack.abs() > NOISE {
                spread(lack, &mut own);
                mended += 1;
            }
            let off = (settings.implied_off && modes > 1).then(|| 1.0 - own.iter().sum::<f64>());
            shares.extend(own.into_iter().chain(off));
        }
        let problem = ModelFree { boundaries: self.times, shares: &shares, budget, rules: &rules };
        let mut limits = Settings::default();
        limits.time_limit = settings.time_limit;
        limits.threads = settings.threads;
        let rounding =
            limits.in_pool(|| problem.round(settings.scheme, &monitor.limited_to(settings.time_limit)))?;
        let mut rounded = RoundedControls::new(problem, modes, rounding);
        let note =
            format!("{mended} rows missed their sum by the rounding of their digits, and were made up to it");
        rounded.notes.extend((mended > 0).then_some(note));
        Ok(rounded)
    }

    fn check_shape(&self) -> Result<()> {
        let times = self.times.len();
        let modes = self.modes.len();
        let (fault, remedy) = if times < 2 {
            (
                "there is no interval".to_owned(),
                "give each interval's start, and a last row with the end time",
            )
        } else if modes == 0 {
            ("there are times but no controls".to_owned(), "add a column for each mode")
        } else if let Some(odd) =
            self.modes.iter().find(|values| !(times - 1..=times).contains(&values.len()))
        {
            (
                format!("a mode has {} values for {times} times", odd.len()),
                "give a value for each interval, and one time more",
            )
        } else if modes > MAX_MODES || (times - 1) * modes > MAX_VALUES {
            let limits = format!("{MAX_MODES} modes and {MAX_VALUES} values");
            (
                format!("{} intervals of {modes} modes are past the limits of {limits}", times - 1),
                "use fewer intervals or modes",
            )
        } else {
            return Ok(());
        };
        Err(Error::input(self.origin, fault, remedy))
    }

    fn check_times(&self) -> Result<()> {
        let times = self.times;
        let is_fine =
            |row: usize| (times[row] - times[0]).is_finite() && (row == 0 || times[row] > times[row - 1]);
        let Some(row) = (0..times.len()).find(|&row| !is_fine(row)) else { return Ok(()) };
        let fault = format!("the time {} is not a finite time after the one before it", times[row]);
        Err(Error::input((self.place)(row), fault, "give each interval's start once, in rising order"))
    }

    /// Returns what the row's sum lacks. `digit` keeps the unit of the last digit that the shares were printed with.
    fn check_row(&self, row: usize, settings: &ControlSettings, digit: &OnceCell<f64>) -> Result<f64> {
        for (values, label) in self.modes.iter().zip(self.labels) {
            if !(-NOISE..=1.0 + NOISE).contains(&values[row]) {
                let fault = format!("the value {} in {label} is not between 0 and 1", values[row]);
                let remedy = "correct it, or if that column is no control, choose the `columns` that are";
                return Err(Error::input((self.place)(row), fault, remedy));
            }
        }
        let sum = self.modes.iter().map(|values| values[row]).sum::<f64>();
        let active = settings.active as f64;
        let is_whole = self.modes.len() > 1 && !settings.implied_off;
        let lack = if is_whole { active - sum } else { (active - sum).min(0.0) };
        let is_from_rounding = || {
            // Single precision holds the printed digits, but has others after them.
            let printed = |&value: &f64| (value as f32).to_string().parse().unwrap_or(value);
            let digit = *digit.get_or_init(|| last_digit(self.modes.iter().flatten().map(printed)));
            digit <= COARSEST_DIGIT && lack.abs() <= NOISE + 0.5 * digit * self.modes.len() as f64
        };
        let remedy = if lack.abs() <= NOISE || is_from_rounding() {
            return Ok(lack);
        } else if lack < 0.0 {
            "correct the row, choose the `columns` that are controls, or set `active` to how many are on at once"
        } else {
            "correct the row, or set `implied_off` if all modes may be off"
        };
        Err(Error::input((self.place)(row), format!("the modes add up to {sum:.6}, not to {active}"), remedy))
    }
}

/// Adds `lack` to a row of shares, and leaves those that are 0 or 1.
fn spread(lack: f64, shares: &mut [f64]) {
    let freedom = |share: f64| (share * (1.0 - share)).max(0.0);
    let total = shares.iter().map(|&share| freedom(share)).sum::<f64>().max(f64::MIN_POSITIVE);
    shares.iter_mut().for_each(|share| *share = (*share + lack * freedom(*share) / total).clamp(0.0, 1.0));
}

/// The rules for times whose differences may be off by `noise`, so that a span of whole steps counts as that many.
fn lenient(mut rules: Rules, noise: f64) -> Rules {
    for own in &mut rules.per_location {
        own.min_up = (own.min_up - noise).max(0.0);
        own.min_down = (own.min_down - noise).max(0.0);
        own.max_up = own.max_up.map(|span| span + noise);
    }
    for outage in rules.unavailable.iter_mut().filter(|outage| outage.to - outage.from > 2.0 * noise) {
        outage.from += noise;
        outage.to -= noise;
    }
    rules
}

impl RoundedControls {
    fn new(problem: ModelFree, modes: usize, Rounding { outcome, attempts, stop, notes }: Rounding) -> Self {
        let proof = attempts.iter().find_map(|attempt: &Attempt| attempt.deviation);
        let mut rounded = Self {
            status: Status::Unknown,
            stop,
            deviation: None,
            objective: None,
            lower_bound: proof.map(|proof| proof.bound),
            switches: None,
            schedule: None,
            conflict: Vec::new(),
            scheme: None,
            schemes: attempts.iter().map(SchemeValue::of).collect(),
            notes,
        };
        match outcome {
            Outcome::Unknown => {}
            Outcome::Infeasible(conflict) => {
                rounded.status = Status::Infeasible;
                rounded.conflict = conflict.keys().into_iter().map(str::to_owned).collect();
                rounded.notes.push(conflict.to_string());
            }
            Outcome::Found { solution, winner } => {
                let schedule = solution.controls.schedule();
                let is_proven = proof.is_some_and(|proof| proof.proven);
                let mut numbered = schedule.numbered();
                numbered.iter_mut().for_each(|active| active.retain(|&mode| mode <= modes));
                rounded = Self {
                    status: if is_proven { Status::Optimal } else { Status::Feasible },
                    stop: stop.filter(|_| !is_proven),
                    deviation: Some(problem.deviation(&schedule)),
                    objective: Some(solution.objective),
                    lower_bound: rounded.lower_bound.map(|bound| bound.min(solution.objective)),
                    switches: Some(problem.switches(&schedule)[..modes].to_vec()),
                    schedule: Some(numbered),
                    scheme: Some(winner.to_string()),
                    ..rounded
                };
            }
        }
        rounded
    }
}
