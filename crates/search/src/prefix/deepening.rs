//! The thresholds of successive passes. Each finished pass proves its threshold, so the bound rises steadily,
//! and with a few times more nodes in each pass than in the last, the repeated work is a small part of the whole.

/// The aim for the ratio of the nodes of successive passes.
const GROWTH: f64 = 4.0;

pub struct Deepening {
    threshold: f64,
    step: f64,
    nodes: Option<f64>,
    /// A pass of fewer nodes is never given up.
    patience: f64,
}

impl Deepening {
    /// `step` is a cautious guess at a rise that matters.
    pub fn new(bound: f64, step: f64) -> Self {
        Self { threshold: bound, step: step.max(f64::MIN_POSITIVE), nodes: None, patience: 20_000.0 }
    }

    pub fn next(&mut self, cutoff: f64) -> f64 {
        // A pass just short of the cutoff would be done twice.
        let threshold =
            if self.threshold + 1.7 * self.step >= cutoff { cutoff } else { self.threshold + self.step };
        self.step = threshold - self.threshold;
        self.threshold = threshold;
        threshold
    }

    /// Takes the size of a finished pass, and the bound that it proved.
    pub fn observe(&mut self, nodes: u64, bound: f64) {
        // Passes of a few nodes cost nothing, and say little about growth.
        let nodes = nodes as f64 + 100.0;
        let growth = self.nodes.replace(nodes).map_or(1.0, |before| nodes / before);
        self.step *= (GROWTH.ln() / growth.max(1.01).ln()).clamp(0.25, 2.0);
        self.threshold = self.threshold.max(bound);
        self.step = self.step.max(1e-12 * self.threshold.abs());
    }

    /// Whether a pass of this size has left all forecasts behind.
    pub fn is_overrun_by(&self, nodes: u64) -> bool {
        nodes as f64 > self.patience.max(GROWTH.powi(2) * self.nodes.unwrap_or(0.0))
    }

    /// A threshold halfway back from the last to the proven bound.
    pub fn retreat(&mut self, bound: f64, cutoff: f64) -> f64 {
        self.step = 0.5 * (self.threshold.min(cutoff) - bound);
        self.threshold = bound + self.step;
        self.patience *= 2.0;
        self.threshold
    }
}
