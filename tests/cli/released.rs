//! The releases' command lines keep working. A record has a release's flags for each command, and its JSON for each of
//! a series of command lines.

use serde_json::Value;

use crate::support::{Scratch, assert_close, repository};

const FIRST: &str = "tests/fixtures/released.json";
/// The problems beside it use every key that this release knows.
const SECOND: &str = "tests/fixtures/release-2/interface.json";

fn read_record(path: &str) -> Value {
    serde_json::from_slice(&std::fs::read(repository(path)).unwrap()).unwrap()
}

/// Every field is still there, with a value of the same type.
fn assert_covers(now: &Value, then: &Value, place: &str) {
    assert_eq!(std::mem::discriminant(now), std::mem::discriminant(then), "{place}");
    for (key, value) in then.as_object().into_iter().flatten() {
        assert_covers(now.get(key).unwrap_or_else(|| panic!("{place} has lost {key}")), value, key);
    }
    now.get(0).into_iter().zip(then.get(0)).for_each(|(now, then)| assert_covers(now, then, place));
}

fn assert_has_flags(record: &Value) {
    for (command, flags) in record["flags"].as_object().unwrap() {
        let help = Scratch::new().command(&format!("{command} -h")).output().unwrap().stdout;
        let help = String::from_utf8(help).unwrap().replace('\n', " ");
        for (flag, default) in flags.as_object().unwrap() {
            let (_, after) =
                help.split_once(&format!(" {flag} ")).unwrap_or_else(|| panic!("{command} {flag}"));
            let own = after.split("      --").next().unwrap();
            assert!(
                default.as_str().is_none_or(|it| own.contains(&format!("[default: {it}]"))),
                "{command} {flag}"
            );
        }
    }
}

fn replay_calls(record: &Value, scratch: &Scratch) {
    for call in record["calls"].as_array().unwrap() {
        let line = call["line"].as_str().unwrap();
        let then = &call["reply"];
        let now = scratch.json_with_code(line, call["code"].as_i64().unwrap() as i32);
        assert_covers(&now, then, line);
        // The value of a relaxation with constraints, or of its rounding, is the method's and not the problem's.
        if call["may_improve"] == true {
            continue;
        }
        assert_eq!([&now["status"], &now["kind"]], [&then["status"], &then["kind"]], "{line}");
        if let Some(objective) = then["objective"].as_f64() {
            assert_close(&now["objective"], objective, 1e-6);
        }
    }
}

#[test]
fn every_released_flag_exists_with_its_default() {
    assert_has_flags(&read_record(FIRST));
    assert_has_flags(&read_record(SECOND));
}

#[test]
fn the_first_releases_command_lines_give_their_fields_and_values() {
    let scratch = Scratch::new();
    scratch.write("relaxed.csv", "t,a,b\n0,0.9,0.1\n1,0.4,0.6\n2,0.1,0.9\n4,,\n");
    scratch.write("list.txt", "D-IE-1-10-8-8-4-u-0-2-0-Pl\nmissing.toml\n");
    replay_calls(&read_record(FIRST), &scratch);
}

#[test]
fn the_second_releases_problems_and_command_lines_give_their_fields_and_values() {
    let scratch = Scratch::new();
    for file in std::fs::read_dir(repository("tests/fixtures/release-2")).unwrap().map(Result::unwrap) {
        scratch.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    replay_calls(&read_record(SECOND), &scratch);
}

/// `tests/fixtures/sweep-1` is what the release's `sweep sweep-1.toml` wrote, and `sweep-1.csv` its report's table.
#[test]
fn a_released_sweep_is_resumed_and_gives_the_same_table() {
    let (scratch, fixtures) = (Scratch::new(), repository("tests/fixtures"));
    std::fs::create_dir_all(scratch.path("out/cases")).unwrap();
    let cases = std::fs::read_dir(fixtures.join("sweep-1/cases")).unwrap().map(|file| file.unwrap().path());
    for file in cases.chain([fixtures.join("sweep-1/sweep.json")]) {
        std::fs::copy(&file, scratch.path("out").join(file.strip_prefix(fixtures.join("sweep-1")).unwrap()))
            .unwrap();
    }
    scratch.json("report out");
    let [now, then] =
        [scratch.path("out/report/results.csv"), fixtures.join("sweep-1.csv")].map(std::fs::read_to_string);
    assert_eq!(now.unwrap(), then.unwrap());
    let resumed = scratch.json(&format!("sweep {} --out out", fixtures.join("sweep-1.toml").display()));
    assert_eq!((&resumed["skipped"], &resumed["cases"]), (&6.into(), &6.into()));
}

#[test]
fn one_package_has_a_binary_so_that_an_install_from_git_needs_no_name() {
    let mut cargo = std::process::Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--format-version", "1"]).current_dir(repository(""));
    let workspace: Value = serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    let targets =
        workspace["packages"].as_array().unwrap().iter().flat_map(|it| it["targets"].as_array().unwrap());
    let binaries = Vec::from_iter(targets.filter(|it| it["kind"][0] == "bin").map(|it| &it["name"]));
    assert_eq!(binaries, ["mipdeco"]);
}
