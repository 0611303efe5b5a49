use mipdeco_chain::Settings;
use mipdeco_core::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize};
use smart_default::SmartDefault;

/// How a [`Controller`](crate::Controller) plans. The gap and the limits apply to each step.
#[derive(Clone, Debug, PartialEq, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ControllerSettings {
    /// The relative gap within which a window's plan is called optimal.
    #[default(Settings::default().gap)]
    pub gap: f64,
    /// In seconds.
    #[default(Settings::default().time_limit)]
    pub time_limit: f64,
    /// Unlike the time limit, it gives the same plan on every run.
    pub node_limit: Option<u64>,
    /// The weight of the squared distance from the target at the end of a window that ends before the horizon.
    pub terminal_weight: f64,
    /// The share of the outputs' error that the observer corrects at once, above 0 and up to 1. Lower it for noisy sensors.
    #[default = 0.5]
    pub observer_gain: f64,
    /// The standard deviation of a reading, for all outputs or for each. With it, the observer is a Kalman filter.
    #[serde(deserialize_with = "one_or_many")]
    pub sensor_noise: Vec<f64>,
    /// For the Kalman filter, by how much the model's error over one interval changes from one interval to the next, for
    /// all outputs or for each. If empty, it is a fiftieth of `sensor_noise`.
    #[serde(deserialize_with = "one_or_many")]
    pub model_drift: Vec<f64>,
    /// A lower reading is set aside; for all outputs or for each. If empty, one that is far below the prediction is.
    #[serde(deserialize_with = "one_or_many")]
    pub min_reading: Vec<f64>,
    /// A higher reading is set aside; for all outputs or for each. If empty, one that is far above the prediction is.
    #[serde(deserialize_with = "one_or_many")]
    pub max_reading: Vec<f64>,
    /// If absent, one for small windows and all cores for large ones.
    pub threads: Option<usize>,
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number, or a list with one for each output")]
    enum Numbers {
        One(f64),
        Many(Vec<f64>),
    }
    Ok(match Numbers::deserialize(deserializer)? {
        Numbers::One(number) => vec![number],
        Numbers::Many(numbers) => numbers,
    })
}

/// An output's entry of a setting that has one for all or one for each, or none.
pub(crate) fn of_output(values: &[f64], output: usize) -> Option<f64> {
    values.get(output).or(values.first()).copied()
}

impl ControllerSettings {
    /// Those that the stages share.
    #[doc(hidden)]
    pub fn of_stages(&self) -> Settings {
        let mut settings = Settings::default();
        settings.gap = self.gap;
        settings.time_limit = self.time_limit;
        settings.node_limit = self.node_limit;
        settings.threads = self.threads;
        settings
    }

    /// Those that have a value for each output, with their names.
    pub(crate) fn on_outputs(&self) -> [(&'static str, &[f64]); 4] {
        [
            ("sensor_noise", &self.sensor_noise),
            ("model_drift", &self.model_drift),
            ("min_reading", &self.min_reading),
            ("max_reading", &self.max_reading),
        ]
    }

    /// The first of those that is given.
    pub(crate) fn first_on_outputs(&self) -> Option<&'static str> {
        self.on_outputs().into_iter().find(|(_, values)| !values.is_empty()).map(|(key, _)| key)
    }

    /// Refuses values that are out of range, and settings that would have no effect.
    ///
    /// # Errors
    ///
    /// [`Error::Input`], which names the setting.
    #[doc(hidden)]
    pub fn check(&self, look_ahead: usize) -> Result<()> {
        let Self { terminal_weight, observer_gain, .. } = *self;
        let ranges = [
            ("look_ahead", look_ahead as f64, look_ahead > 0, "give at least 1 interval"),
            (
                "terminal_weight",
                terminal_weight,
                (0.0..1e50).contains(&terminal_weight),
                "give a finite number, at least 0",
            ),
            (
                "observer_gain",
                observer_gain,
                observer_gain > 0.0 && observer_gain <= 1.0,
                "give a number above 0 and up to 1",
            ),
        ];
        let deviation =
            |key, &value: &f64| (key, value, (1e-50..1e50).contains(&value), "give a number above 0");
        let bound = |key, &value: &f64| (key, value, !value.is_nan(), "give a number, or inf or -inf");
        let mut all = Vec::from(ranges);
        all.extend(self.sensor_noise.iter().map(|value| deviation("sensor_noise", value)));
        all.extend(self.model_drift.iter().map(|value| deviation("model_drift", value)));
        all.extend(self.min_reading.iter().map(|value| bound("min_reading", value)));
        all.extend(self.max_reading.iter().map(|value| bound("max_reading", value)));
        if let Some((key, value, _, remedy)) = all.into_iter().find(|(_, _, holds, _)| !holds) {
            return Err(Error::input(format!("{key} = {value}"), "this is out of range", remedy));
        }
        self.check_observer()?;
        self.of_stages().check()
    }

    fn check_observer(&self) -> Result<()> {
        let is_kalman = !self.sensor_noise.is_empty();
        if is_kalman && self.observer_gain != Self::default().observer_gain {
            let fault = "with `sensor_noise`, the Kalman filter finds its own gain";
            return Err(Error::input("observer_gain", fault, "leave it out, and tune `model_drift`"));
        }
        if !is_kalman && !self.model_drift.is_empty() {
            let fault = "only the Kalman filter uses this";
            return Err(Error::input("model_drift", fault, "give `sensor_noise` too, or leave it out"));
        }
        Ok(())
    }
}
