//! Keeps the controller out of dead ends that lie past its window.

use mipdeco_core::{Controls, MAX_DECISIONS, Monitor, Result, System};

use super::Controller;
use crate::history::{History, Row};
use crate::memory::Memory;
use crate::planner::{Plan, pin_first_row};
use crate::{lawful, window};

impl Controller {
    /// The window's plan, unless its first interval leads into a dead end.
    pub(super) fn plan(
        &mut self,
        system: &System,
        memory: &Memory,
        notes: &mut Vec<String>,
        monitor: &Monitor,
    ) -> Result<Plan> {
        let look_ahead = self.look_ahead;
        let task = &system.task;
        let of_length = |length| {
            let mut window = memory.window(system, length);
            window::add_terminal_cost(&mut window, self.settings.terminal_weight);
            window
        };
        let can_always_stay = lawful::can_always_stay(task) && !memory.outlook.has_supply();
        if can_always_stay || memory.history.passed + look_ahead >= task.intervals() {
            return self.planner.plan(&of_length, look_ahead, &memory.planned, monitor);
        }
        let way_on = |history: &History| lawful::way_on(system, memory, history, look_ahead, monitor);
        let goes_on = |plan: &Plan| -> Result<bool> {
            let after = memory.history.after(&Row::first_of(&plan.controls), task.interval_length());
            Ok(way_on(&after)?.is_some())
        };
        let plan = self.planner.plan(&of_length, look_ahead, &memory.planned, &monitor.halved())?;
        if goes_on(&plan)? {
            return Ok(plan);
        }
        let Some(way) = way_on(&memory.history)? else {
            notes.push("no way was found to obey all rules far beyond this window".to_owned());
            return Ok(plan);
        };
        notes.push("the window's best plan leads into a dead end, so this one looks further".to_owned());
        let rows = Vec::from_iter(Row::all_of(&way));
        let longer =
            (look_ahead + lawful::longest_commitment(task).max(1)).min(MAX_DECISIONS / task.locations());
        let further = self.planner.plan(&of_length, longer, &rows, &monitor.halved())?;
        if goes_on(&further)? {
            return Ok(further);
        }
        let length = look_ahead.min(rows.len());
        let pinned = |length| {
            let mut window = of_length(length);
            pin_first_row(&mut window, &rows[0]);
            window
        };
        // Its bound holds only for plans that start like it. Under a ramp, even its intensities may lead astray.
        let pinned = self.planner.plan(&pinned, length, &rows, monitor)?;
        let [w, v] = [&way.w, &way.v].map(|values| values[..length * way.locations].to_vec());
        Plan::unproven(
            &of_length(length),
            if goes_on(&pinned)? { pinned.controls } else { Controls { w, v, ..way } },
        )
    }
}
