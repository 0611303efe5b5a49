//! `control --serve` as a real process, on a plant that is simulated and checked here.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Scratch, number, repository};

/// In quarter-hours.
const WEEK: usize = 7 * 96;
const MIN_UP: usize = 3;
const MIN_DOWN: usize = 2;
const MAX_UP: usize = 12;
/// In kilowatts.
const HEATERS: [f64; 2] = [3.0, 2.0];
const FUSE: f64 = 5.0;
/// The supply from 17:00 to 19:00, which only the forecasts know.
const EVENING: f64 = 3.0;

/// Two rooms, in hours. The table's weather is wrong, and the plant is leakier.
const HOUSE: &str = "time = { horizon = 168, steps = 672 }
    series.outdoor = { file = 'weather.csv', interpolation = 'linear' }
    objective = { final_weight = 0, state_weight = 1, state_target = 21 }
    schedule = { min_up = 0.75, min_down = 0.5, max_up = 3 }
    limits = [{ name = 'comfort', min = 19 }, { name = 'safety', max = 23, priority = 1 }]
    [system]
    dynamics = 'A.mtx'
    input = 'B.mtx'
    initial = 21
    source = ['0.03 * outdoor', '0.025 * outdoor']
    output_names = ['hall', 'den']
    [actuators]
    locations = [{ name = 'stove', intensity = 3 }, { name = 'panel', intensity = 2 }]
    max_power = 5";
const SERVE: &str = "control house.toml --look-ahead 5 --serve --state house.json --sensor-noise 0.1";

fn house() -> Scratch {
    let scratch = Scratch::new();
    let head = "%%MatrixMarket matrix array real general\n2 2";
    scratch.write("A.mtx", format!("{head}\n-0.08\n0.05\n0.05\n-0.075\n"));
    scratch.write("B.mtx", format!("{head}\n0.5\n0\n0\n0.6\n"));
    scratch.write("weather.csv", "t,outdoor\n0,15\n168,15\n");
    scratch.write("house.toml", HOUSE);
    scratch
}

fn outdoor(interval: usize) -> f64 {
    let hour = interval as f64 / 4.0;
    2.0 - 4.0 * (std::f64::consts::TAU * (hour - 4.0) / 24.0).cos() + 3.0 * (hour / 30.0).sin()
}

fn supply(interval: usize) -> f64 {
    if (68..76).contains(&(interval % 96)) { EVENING } else { FUSE }
}

/// In steps of a minute.
fn plant_after(mut rooms: [f64; 2], heat: [f64; 2], interval: usize) -> [f64; 2] {
    for _ in 0..15 {
        let [hall, den] = rooms;
        rooms[0] += (0.034 * (outdoor(interval) - hall) + 0.05 * (den - hall) + 0.5 * heat[0]) / 60.0;
        rooms[1] += (0.028 * (outdoor(interval) - den) + 0.05 * (hall - den) + 0.6 * heat[1]) / 60.0;
    }
    rooms
}

struct Served {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Served {
    fn start(scratch: &Scratch, line: &str) -> Self {
        let mut process = scratch.command(line).stdin(Stdio::piped()).spawn().unwrap();
        Self { answers: BufReader::new(process.stdout.take().unwrap()), process }
    }

    fn send(&mut self, line: &[u8]) {
        self.process.stdin.as_ref().unwrap().write_all(&[line, b"\n"].concat()).unwrap();
    }

    fn ask(&mut self, line: impl AsRef<[u8]>) -> Value {
        self.send(line.as_ref());
        let mut answer = String::new();
        self.answers.read_line(&mut answer).unwrap();
        serde_json::from_str(&answer).unwrap()
    }
}

/// By SIGKILL, where there are signals.
impl Drop for Served {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// The rules as they are worded. The first run or rest has no known start, and the last no end.
fn check_rules(heat: &[[f64; 2]]) {
    for (interval, own) in heat.iter().enumerate() {
        assert!(own[0] + own[1] <= supply(interval), "the supply in interval {interval}");
    }
    for (heater, power) in HEATERS.into_iter().enumerate() {
        let spells = Vec::from_iter(heat.chunk_by(|a, b| a[heater] == b[heater]));
        assert!(spells.len() > 50);
        for (at, spell) in spells.iter().enumerate() {
            let is_on = spell[0][heater] != 0.0;
            assert!(!is_on || spell[0][heater] == power && spell.len() <= MAX_UP);
            let is_whole = at > 0 && at + 1 < spells.len();
            assert!(
                !is_whole || spell.len() >= if is_on { MIN_UP } else { MIN_DOWN },
                "heater {heater}, spell {at}"
            );
        }
    }
}

#[test]
fn a_week_with_noise_a_dead_sensor_and_kills_breaks_no_rule() {
    let scratch = house();
    let mut served = Served::start(&scratch, SERVE);
    let mut random = Rng::with_seed(7);
    let mut rooms = [20.0, 20.5];
    let mut applied: Vec<[f64; 2]> = Vec::new();
    for interval in 0..WEEK {
        // Twelve even draws are nearly Gaussian.
        let [hall, den] = rooms.map(|room| room + 0.1 * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0));
        let outputs = match interval {
            200..260 => json!({ "hall": hall, "den": 1372 }),
            260..340 => json!([hall, null]),
            340..400 => json!({ "hall": hall }),
            _ => json!({ "hall": hall, "den": den }),
        };
        let mut request = json!({ "interval": interval + 1, "outputs": outputs });
        if interval % 24 == 0 {
            request["series"] = json!({ "outdoor": Vec::from_iter((interval..interval + 48).map(outdoor)) });
            request["max_power"] = Vec::from_iter((interval..interval + 96).map(supply)).into();
        }
        let line = request.to_string();
        // Killed at work or before it, and after an answer that is then lost.
        let lost = (330..350).contains(&interval).then(|| {
            let lost = (interval % 2 == 0).then(|| served.ask(&line));
            served.send(line.as_bytes());
            served.process.kill().unwrap();
            served.process.wait().unwrap();
            served = Served::start(&scratch, SERVE);
            lost
        });
        let answer = served.ask(&line);
        assert!(lost.flatten().is_none_or(|lost| lost == answer));
        assert_eq!(answer["interval"], interval + 1, "{answer}");
        assert_eq!(answer["missing"] == json!(["den"]), (200..400).contains(&interval), "{answer}");
        applied.push([0, 1].map(|heater| number(&answer["intensities"][heater])));
        rooms = plant_after(rooms, applied[interval], interval);
        assert!(rooms.iter().all(|room| (19.0..=23.0).contains(room)), "interval {interval}: {rooms:?}");
    }
    check_rules(&applied);
    assert!(served.ask("{}")["error"].as_str().unwrap().contains("horizon has ended"));
    drop(served.process.stdin.take());
    assert!(served.process.wait().unwrap().success());
}

#[test]
fn a_bad_line_gets_an_error_and_changes_nothing() {
    let scratch = house();
    let mut served = Served::start(&scratch, SERVE);
    assert_eq!(
        served.ask(r#"{"outputs": [NaN, 20], "limits": {"safety": {"max": Infinity}}}"#)["missing"],
        json!(["hall"])
    );
    let saved = std::fs::read(scratch.path("house.json")).unwrap();
    let cases: [(&[u8], &str); 10] = [
        (b"", "no JSON"),
        (b"\xff{", "no JSON"),
        (b"[20, 21]", "an object"),
        (br#"{"output": [20, 21]}"#, "did you mean `outputs`"),
        (br#"{"outputs": ["20", 21]}"#, "a number, or null"),
        (br#"{"outputs": [20, 21], "state": [20, 21]}"#, "one of the two"),
        (br#"{"price": [1, null]}"#, "price"),
        (br#"{"applied": [1.5, 0]}"#, "location stove"),
        (br#"{"applied": [3, 2], "outputs": [20]}"#, "give 2"),
        (br#"{"interval": 5}"#, "the next interval to decide is 2"),
    ];
    for (line, words) in cases {
        let answer = served.ask(line);
        assert!(answer["error"].as_str().unwrap().contains(words), "{answer}");
        assert_eq!(answer["next_interval"], 2);
    }
    assert_eq!(std::fs::read(scratch.path("house.json")).unwrap(), saved);
    scratch.refuses(SERVE, &["another controller"]);
    // A run that was forced on a heater must be finished, however warm the rooms are.
    let forced =
        served.ask(r#"{"applied": {"intensities": [0, 0], "on": [false, false]}, "state": [22, 22]}"#);
    assert_eq!(forced["on"], json!([false, false]));
    assert_eq!(served.ask(r#"{"applied": [3, 0], "state": [22, 22]}"#)["on"], json!([true, false]));
}

#[test]
fn a_state_file_that_is_not_this_problems_is_refused_and_kept() {
    let scratch = house();
    for foreign in ["notes", include_str!("../fixtures/controller-1.json")] {
        scratch.write("house.json", foreign);
        scratch.refuses(SERVE, &["house.json", "move it away"]);
        assert_eq!(std::fs::read_to_string(scratch.path("house.json")).unwrap(), foreign);
    }
    scratch.refuses("control house.toml --look-ahead 2 --state house.json --out run", &["--state"]);
    scratch.refuses("control house.toml --look-ahead 2 --sensor-noise 0.1 --out run", &["observe"]);
}

/// `controller-2.json` is the state file after `SECOND_VERSION`, which uses all that its version has added.
#[test]
fn a_controller_that_was_saved_in_version_2_goes_on_as_it_was() {
    const SECOND_VERSION: [&str; 2] = [
        r#"{"outputs": {"hall": 20.2}, "series": {"outdoor": [-4, -5]}, "max_power": [5, 5, 3]}"#,
        r#"{"outputs": {"hall": 20.3}}"#,
    ];
    let next = r#"{"outputs": [20.6, 20.1]}"#;
    let scratch = house();
    let mut fresh = Served::start(&scratch, &SERVE.replace("house.json", "fresh.json"));
    SECOND_VERSION.iter().for_each(|line| _ = fresh.ask(line));
    std::fs::copy(repository("tests/fixtures/controller-2.json"), scratch.path("house.json")).unwrap();
    let mut restored = Served::start(&scratch, SERVE);
    assert_eq!(restored.ask(r#"{"interval": 2}"#)["missing"], json!(["den"]));
    let [ours, theirs] = [&mut restored, &mut fresh].map(|served| served.ask(next));
    assert_eq!(ours["plan"], theirs["plan"]);
    assert!((number(&ours["objective"]) / number(&theirs["objective"]) - 1.0).abs() < 1e-6);
}

#[test]
fn a_line_of_the_state_file_that_a_kill_has_cut_short_does_not_count() {
    let scratch = house();
    let mut served = Served::start(&scratch, SERVE);
    let answers = [20.0, 20.1, 20.2].map(|reading| served.ask(format!(r#"{{"outputs": [{reading}, 20]}}"#)));
    served.process.kill().unwrap();
    served.process.wait().unwrap();
    let saved = std::fs::read_to_string(scratch.path("house.json")).unwrap();
    scratch.write("house.json", &saved[..saved.len() - 2]);
    let mut restored = Served::start(&scratch, SERVE);
    assert_eq!(restored.ask(r#"{"interval": 2}"#), answers[1]);
    assert_eq!(restored.ask(r#"{"outputs": [20.2, 20]}"#)["plan"], answers[2]["plan"]);
}

#[test]
fn a_restart_with_another_start_is_refused() {
    let scratch = house();
    let from = |start: &str| HOUSE.replace("time = { ", &format!("time = {{ start = {start}, unit = 'h', "));
    scratch.write("house.toml", from("2025-01-20T00:00:00"));
    let mut served = Served::start(&scratch, SERVE);
    served.ask("{}");
    served.process.kill().unwrap();
    served.process.wait().unwrap();
    scratch.write("house.toml", from("2025-01-20T06:00:00"));
    scratch.refuses(SERVE, &["house.json", "time.start"]);
}
