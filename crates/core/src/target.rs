//! The objective's targets as the user gave them, for pictures.

use crate::System;

impl System {
    /// What is tracked at a level, if anything is: at a body's nodes, or at its measured probes, or at a matrix
    /// model's outputs.
    pub fn running_target(&self, level: usize) -> Option<Vec<f64>> {
        let zeros = vec![0.0; self.objective.norm.rows()];
        let tracking = self.objective.tracking.as_ref();
        (self.objective.state_weight > 0.0)
            .then(|| self.restored(level, tracking.map_or(&zeros, |it| it.at(level))))
    }

    /// The same for the end.
    pub fn final_target(&self) -> Option<Vec<f64>> {
        (self.objective.final_weight > 0.0)
            .then(|| self.restored(self.task.time.steps, &self.objective.final_target))
    }

    /// The target to show beside a body's temperature at a level, unless only probes count.
    pub fn target_field(&self, level: usize) -> Option<Vec<f64>> {
        self.mesh.as_ref().filter(|mesh| mesh.measured.is_empty())?;
        match level == self.task.time.steps {
            true => self.final_target().or_else(|| self.running_target(level)),
            false => self.running_target(level).or_else(|| self.final_target()),
        }
    }

    /// Adds what the held nodes contribute.
    fn restored(&self, level: usize, target: &[f64]) -> Vec<f64> {
        let Some(mesh) = &self.mesh else { return target.to_vec() };
        if self.objective.output.is_none() {
            return mesh.field(level, target);
        }
        let mut held = mesh.field(level, &vec![0.0; self.dynamics.states()]);
        if !mesh.measured.is_empty() {
            held = mesh.measured.iter().map(|&probe| mesh.probes[probe].prescribed_part(&held)).collect();
        }
        held.iter().zip(target).map(|(held, rest)| held + rest).collect()
    }
}
