//! The primal search, which finds schedules and proves nothing: simulated annealing (Kirkpatrick, Gelatt and
//! Vecchi) on windows of time, in a small population. The best schedule takes over their better spans.

mod anneal;
mod descent;
mod draft;
mod moves;
mod splice;
#[cfg(test)]
mod tests;

use fastrand::Rng;
use mipdeco_core::Solution;
use rayon::prelude::*;

use self::anneal::Anneal;
pub use self::anneal::{LUCK, log_uniform};
pub use self::descent::descend;
pub use self::draft::{Change, Draft};
pub use self::moves::Moves;
use self::splice::splice;
use crate::problem::Problem;
use crate::worker::{Turn, Worker};

const MEMBERS: usize = 4;

pub struct Primal<'a> {
    problem: &'a Problem<'a>,
    /// The relaxation's bound, from which the temperatures take their scale.
    relaxed: f64,
    /// A smaller gain may be rounding error.
    least_gain: f64,
    members: Vec<Member>,
    /// Once the loose form is hindered, the incumbent is no longer its best schedule.
    loose_best: Option<Solution>,
    random: Rng,
    work: u64,
}

#[derive(Clone)]
struct Member {
    solution: Solution,
    /// Anneals since it last improved.
    idle: usize,
}

impl<'a> Primal<'a> {
    pub fn new(problem: &'a Problem<'a>, relaxed: f64) -> Self {
        let least_gain = 10.0 * problem.quadratic.noise();
        Self {
            problem,
            relaxed,
            least_gain,
            members: Vec::new(),
            loose_best: None,
            random: Rng::with_seed(0),
            work: 0,
        }
    }

    /// The population starts from the best schedule, and takes in one that another method has found.
    fn admit(&mut self, best: &Solution) {
        let newcomer = Member { solution: best.clone(), idle: 0 };
        if self.members.is_empty() {
            self.members = vec![newcomer; MEMBERS];
        } else if self.members.iter().all(|member| best.objective < member.solution.objective) {
            self.members[0] = newcomer;
        }
    }

    fn is_stuck(&self, member: &Member) -> bool {
        member.idle > self.problem.task.intervals()
    }

    /// The member's successor, if it has one, and the work. One that is stuck is replaced even by a worse one.
    fn successor(&self, member: &Member, anneal: Anneal) -> (Option<Solution>, u64) {
        let mut kept = Draft::new(self.problem, &member.solution);
        let mut annealed = kept.clone();
        anneal.run(&mut annealed, self.least_gain);
        if self.is_stuck(member) {
            return (Some(annealed.solution()), annealed.work);
        }
        if !self.problem.task.has_only_relays() {
            let fitted = Draft::new(self.problem, &annealed.solution());
            annealed = fitted.after(annealed.work);
        }
        splice(&mut kept, &annealed, self.least_gain);
        let is_better = |objective: f64| objective < member.solution.objective - self.least_gain;
        let successor = is_better(kept.objective).then(|| kept.solution());
        (successor.filter(|solution| is_better(solution.objective)), annealed.work + kept.work)
    }
}

impl Worker for Primal<'_> {
    /// Anneals each member once.
    fn step(&mut self, turn: &mut Turn) {
        let Some(best) = self.loose_best.clone().or_else(|| turn.best().cloned()) else {
            return turn.spend(turn.work_left(), 0);
        };
        let is_hindered = turn.knowledge.is_hindered || turn.report.is_hindered;
        let best = match is_hindered {
            true => self.problem.fit(&best.controls.schedule(), &best.controls.v).solution,
            false => best,
        };
        self.admit(&best);
        let gap = best.objective - self.relaxed;
        let mut random = self.random.fork();
        let anneals = Vec::from_iter(self.members.iter().map(|member| match self.is_stuck(member) {
            true => Anneal::whole(self.problem, gap, &mut random),
            false => Anneal::of_a_window(self.problem, gap, self.work, &mut random),
        }));
        let pairs = self.members.par_iter().zip(anneals).with_max_len(1);
        let successors: Vec<_> = pairs.map(|(member, anneal)| self.successor(member, anneal)).collect();

        let mut champion = Draft::new(self.problem, &best);
        let mut work = 0;
        for (member, (successor, its_work)) in self.members.iter_mut().zip(successors) {
            member.idle += 1;
            work += its_work;
            let Some(solution) = successor else { continue };
            let donor = Draft::new(self.problem, &solution);
            splice(&mut champion, &donor, self.least_gain);
            work += donor.work;
            // Under a limit that is mild, one of the good loose schedules is the best once its intensities are fitted.
            if is_hindered {
                turn.propose(self.problem.model, solution.clone());
            }
            *member = Member { solution, idle: 0 };
        }
        let improved = (champion.objective < best.objective).then(|| champion.solution());
        self.loose_best = is_hindered.then(|| improved.clone().unwrap_or(best));
        improved.into_iter().for_each(|improved| turn.propose(self.problem.model, improved));
        self.work += work + champion.work;
        turn.spend(work + champion.work, 0);
        if turn.report.is_hindered && self.problem.task.has_only_relays() {
            turn.finish();
        }
    }
}
