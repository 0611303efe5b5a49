use std::collections::BTreeMap;

use mipdeco_core::Stage;
use parquet::file::metadata::KeyValue;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The version of the run folder's layout. It rises whenever an earlier release would misread what is written.
///
/// Format 2 added the quadratic's rounding errors. Format 3 has a `max_power` for each time step, and a column `step`
/// where data jump at a time level.
pub const FORMAT: u64 = 3;

/// The table that every stage has. It is small, so it tells cheaply whether the stage is current.
pub(crate) const SUMMARY: &str = "summary";
const KEY_PREFIX: &str = "mipdeco.";

/// A short hash of anything that can be written as JSON.
pub fn digest(value: &impl Serialize) -> String {
    let json = serde_json::to_vec(value).expect("mipdeco's types have string keys");
    blake3::hash(&json).to_hex()[..32].to_owned()
}

/// What every file of a stage says about it. Each field is a metadata entry `mipdeco.<field>` that holds JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// The [`FORMAT`] of the release that wrote the stage. The stages of one folder may differ in it.
    pub format: u64,
    /// The release that wrote the stage.
    pub version: String,
    /// The one whose subfolder the file belongs in.
    pub stage: Stage,
    /// Those that decide the result, and hashes of inputs from outside the folder.
    pub settings: Value,
    /// The ids of the stages from which this one was computed.
    pub inputs: BTreeMap<Stage, String>,
    /// A hash of the stage, its settings and its inputs: of the question that it answers.
    pub input_hash: String,
    /// A hash of the question and the answer.
    pub id: String,
    /// False if the clock or the user ended the work, so that a rerun may give more.
    pub complete: bool,
    /// Only the table `summary` has it, so equal results give equal files despite their timings.
    #[serde(default)]
    pub summary: Value,
    /// The names of the stage's tables.
    pub tables: Vec<String>,
}

impl Header {
    /// The header of a stage that is yet to be computed. `settings` also names inputs from outside the folder.
    pub fn new(stage: Stage, settings: Value, inputs: &[&Header]) -> Self {
        let inputs = inputs.iter().map(|input| (input.stage, input.id.clone())).collect();
        let input_hash = digest(&(stage, &settings, &inputs));
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            stage,
            settings,
            inputs,
            id: input_hash.clone(),
            input_hash,
            complete: true,
            summary: Value::Null,
            tables: Vec::new(),
        }
    }

    /// Makes the id depend on an answer that the question alone does not decide.
    pub fn answered_by(self, answer: &impl Serialize) -> Self {
        Self { id: digest(&(&self.input_hash, answer)), ..self }
    }

    pub(crate) fn to_metadata(&self, table: &str) -> Vec<KeyValue> {
        let Ok(Value::Object(mut fields)) = serde_json::to_value(self) else {
            unreachable!("a header is a JSON object")
        };
        if table != SUMMARY {
            fields.remove("summary");
        }
        fields.insert("table".to_owned(), table.into());
        fields
            .iter()
            .map(|(key, value)| KeyValue::new(format!("{KEY_PREFIX}{key}"), value.to_string()))
            .collect()
    }

    /// The entries of [`Self::to_metadata`], without their prefix.
    pub(crate) fn fields(metadata: &[KeyValue]) -> Map<String, Value> {
        let field = |entry: &KeyValue| {
            let value = serde_json::from_str(entry.value.as_ref()?).ok()?;
            Some((entry.key.strip_prefix(KEY_PREFIX)?.to_owned(), value))
        };
        metadata.iter().filter_map(field).collect()
    }
}
