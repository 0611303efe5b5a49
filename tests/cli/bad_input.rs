//! The command line's manners.

use crate::support::{PLACEMENT, PLATE, Scratch};

#[test]
fn a_bad_problem_exits_2_with_the_key_and_creates_nothing() {
    let scratch = Scratch::new();
    for (good, bad, words) in [
        ("variance", "varaince", &["varaince", "variance"][..]),
        ("[1.5, 1.0]", "[-1.5, 1.0]", &["heat.size", "-1.5"]),
        ("steps = 12", "steps = 13", &["steps", "13"]),
        ("active = 1", "active = 4", &["active", "4"]),
        ("initial = 0.0", "initial = \"sqrt(x - 1)\"", &["heat.initial", "NaN"]),
        ("horizon = 6.0", "horizon = 600.0\nscheme = \"explicit-euler\"", &["steps", "stable"]),
    ] {
        scratch.write("plate.toml", PLATE.replace(good, bad));
        scratch.refuses("run plate.toml --out run", &[words, &["remedy"]].concat());
        assert!(!scratch.path("run").exists());
    }
}

#[test]
fn bad_and_idle_settings_exit_2() {
    let scratch = Scratch::new();
    for (flags, word) in [
        ("--gap -1e-3", "gap"),
        ("--gap nan", "gap"),
        ("--time-limit -1", "time_limit"),
        ("--threads 0", "threads"),
        ("--scheme maximal", "maximum"),
        ("--no-search --node-limit 5", "node_limit"),
        ("--sigma1 0.5", "--spatial"),
        ("--start missing.csv", "missing.csv"),
    ] {
        scratch.refuses(&format!("run {PLACEMENT} --out run {flags}"), &[word]);
    }
    scratch.write("file", "mine");
    scratch.refuses(&format!("run {PLACEMENT} --out file"), &["folder"]);
}

#[test]
fn init_writes_a_problem_that_runs_and_replaces_nothing() {
    let scratch = Scratch::new();
    scratch.json("init plate.toml");
    assert_eq!(scratch.json("run plate.toml --out run")["status"], "optimal");
    scratch.refuses("init plate.toml", &["exists"]);
}

#[test]
fn the_summary_is_on_stdout_and_a_closed_pipe_is_no_error() {
    let scratch = Scratch::new();
    let line = "run D-IE-1-10-32-32-4-u-0-2-0-Pl --out run";
    let output = scratch.command(line).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    for expected in ["optimal", "8772.94", "lower bound", "gap", "9 5 6 5", "controls.parquet"] {
        assert!(text.contains(expected), "{text}");
    }
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let closed = scratch.command(line).stdout(writer).output().unwrap();
    assert!(closed.status.success() && closed.stderr.is_empty() && output.stderr.is_empty());
}

#[test]
fn every_command_has_help_with_an_example() {
    let scratch = Scratch::new();
    let help = |line: &str| String::from_utf8(scratch.command(line).output().unwrap().stdout).unwrap();
    let overview = help("--help");
    let listed =
        overview.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands =
        Vec::from_iter(listed.filter_map(|line| line.split_whitespace().next()).filter(|&it| it != "help"));
    assert!(commands.contains(&"run"));
    for command in commands {
        assert!(help(&format!("{command} --help")).contains(&format!("\n  mipdeco {command} ")), "{command}");
    }
}
