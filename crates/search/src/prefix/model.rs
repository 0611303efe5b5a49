use super::choices::Choice;

/// Lower bounds on the objective of all schedules that begin with a given prefix.
pub trait Model: Send + Sync {
    /// What the bounds need to know about a prefix.
    type State: Clone + Default + Send + Sync;

    fn intervals(&self) -> usize;

    /// The bound of the empty prefix.
    fn base(&self) -> f64;

    /// If not, the walk adds the cost of the prefix's switches.
    fn includes_switching(&self) -> bool {
        false
    }

    /// The interval that is decided at a depth.
    fn interval_at(&self, depth: usize) -> usize {
        depth
    }

    /// The bounds hold for schedules that cost less than this. A dearer one may be bounded above its cost.
    fn valid_below(&self) -> f64 {
        f64::INFINITY
    }

    /// The state of the empty prefix.
    fn root(&self) -> Self::State;

    /// The bound of each way to go on from a prefix of `depth` intervals.
    fn bound_children(&self, depth: usize, state: &Self::State, bounds: &mut [f64]);

    /// Extends a prefix of `depth` intervals. Returns a bound that may be better than that of [`Self::bound_children`]; if it
    /// reaches `threshold`, `child` is left unusable.
    fn extend(
        &self,
        depth: usize,
        state: &Self::State,
        choice: Choice,
        threshold: f64,
        child: &mut Self::State,
    ) -> f64;

    /// About how many multiplications it takes to extend a prefix and bound its children.
    fn work(&self, depth: usize) -> u64;

    /// The most memory that a state takes.
    fn state_bytes(&self) -> usize;
}
