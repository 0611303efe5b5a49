use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use mipdeco_input::InputFile;
use serde_json::Value;
use tempfile::TempDir;

/// Placement, and placement and operation, on grids that take milliseconds.
pub const PLACEMENT: &str = "D-IE-1-10-8-8-8-u-0-2-0-Pl";
pub const OPERATION: &str = "D-IE-1-10-8-8-4-u-0-1-0-PlOp";

/// Three heaters and six intervals. Sections can be appended.
pub const PLATE: &str = r#"
[time]
horizon = 6.0
steps = 12
control_intervals = 6

[heat]
size = [1.5, 1.0]
cells = [6, 4]
diffusivity = 0.02
initial = 0.0

[actuators]
locations = [[0.3, 0.3], [0.8, 0.6], [1.2, 0.4]]
variance = 0.02
active = 1
intensity = 1.0

[objective]
final_target = "4 * x"
final_weight = 1.0
state_weight = 0.1
"#;

/// Two rooms without losses, so that a kWh adds a kelvin. Write it with [`Scratch::with_rooms`].
const ROOMS: &str = r#"
time = { start = 2025-01-20T06:00:00, unit = "h", horizon = 4, steps = 8, control_intervals = 4 }

[system]
dynamics = "A.mtx"
input = "B.mtx"
initial = [10, 10]
output_names = ["hall", "study"]
temperature_unit = "°C"

[actuators]
locations = [{ name = "stove", intensity = 2 }, { name = "fan", intensity = 3 }]
power_unit = "kW"

[objective]
final_target = [14, 19]
price = "if(t < 2, 0.1, 0.2)"
"#;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// A temporary working directory for the binary. Command lines are split at spaces.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With a copy of a run folder in `tests/fixtures` as `run`.
    pub fn with_run(fixture: &str) -> Self {
        let scratch = Self::new();
        for stage in mipdeco::Stage::ALL.iter().map(|stage| stage.name()) {
            let copy = scratch.path("run").join(stage);
            fs::create_dir_all(&copy).unwrap();
            let files = fs::read_dir(repository("tests/fixtures").join(fixture).join(stage));
            for file in files.into_iter().flatten().map(Result::unwrap) {
                fs::copy(file.path(), copy.join(file.file_name())).unwrap();
            }
        }
        scratch
    }

    /// With `flat/problem.toml`, in whose text the first of each pair is replaced, and with that discretized in `run`.
    pub fn with_rooms(changes: &[(&str, &str)]) -> Self {
        let scratch = Self::new();
        let header = "%%MatrixMarket matrix coordinate real general";
        fs::create_dir(scratch.path("flat")).unwrap();
        scratch.write("flat/A.mtx", format!("{header}\n2 2 2\n1 1 -1e-30\n2 2 -1e-30\n"));
        scratch.write("flat/B.mtx", format!("{header}\n2 2 2\n1 1 1\n2 2 1\n"));
        let text = changes.iter().fold(ROOMS.to_owned(), |text, (old, new)| text.replace(old, new));
        scratch.write("flat/problem.toml", text);
        scratch.json("discretize flat/problem.toml --out run");
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mipdeco"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The JSON of a command that must end with this exit code.
    #[track_caller]
    pub fn json_with_code(&self, line: &str, code: i32) -> Value {
        parse(&self.command(line).arg("--json").output().unwrap(), code)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.json_with_code(line, 0)
    }

    /// What a command prints for people.
    pub fn text(&self, line: &str) -> String {
        String::from_utf8(self.command(line).output().unwrap().stdout).unwrap()
    }

    /// Checks that a command is refused as bad input, with all these words in the message.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &[&str]) {
        let reply = self.json_with_code(line, 2);
        let message = reply["error"].as_str().unwrap();
        assert!(
            words.iter().all(|word| message.contains(word)),
            "`{line}` should mention {words:?}: {message}"
        );
    }

    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let table = InputFile::read(&self.path(file)).unwrap().table().unwrap();
        table.numbers(table.require(name).unwrap()).unwrap()
    }

    /// The contents of all files in a run folder's stages.
    pub fn stage_files(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let entries =
            |path: PathBuf| fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
        let stages = entries(self.path(folder)).filter(|stage| !stage.ends_with(".mipdeco"));
        stages.flat_map(entries).map(|file| (file.clone(), fs::read(file).unwrap())).collect()
    }
}

#[track_caller]
pub fn parse(output: &Output, code: i32) -> Value {
    let (stdout, stderr) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert_eq!(output.status.code(), Some(code), "{stdout}{stderr}");
    serde_json::from_str(&stdout).unwrap()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
pub fn assert_close(value: &Value, expected: f64, tolerance: f64) {
    assert!((number(value) - expected).abs() <= tolerance * expected.abs(), "{value} is not {expected}");
}
