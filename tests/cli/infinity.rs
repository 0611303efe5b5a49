//! `inf`, wherever it means that there is no limit.

use crate::support::{PLATE, Scratch, assert_close};
use crate::time_data::{tank, with_matrices};

/// The tank aims at 100 with a heater of up to 9, so each degree that it is allowed counts.
fn eager(actuators: &str, rest: &str) -> String {
    let series = "series.cap = { file = 'cap.csv', interpolation = 'linear' }";
    let heater = format!("[actuators]\nintensity = {{ min = 0, max = 9 }}\n{actuators}");
    tank("0", &format!("{series}\nobjective.final_target = 100\n{heater}\n{rest}"))
}

fn with_cap() -> Scratch {
    let scratch = with_matrices();
    scratch.write("cap.csv", "t,y1\n0,12\n3,12\n4,inf\n5,inf\n");
    scratch
}

#[test]
fn a_bound_or_a_supply_may_be_absent_for_a_while() {
    let scratch = with_cap();
    for (actuators, rest, reached) in [
        ("", "[[limits]]\nmin = -inf\nmax = 'if(t > 3, inf, 12)'", 30.0),
        ("", "[[limits]]\nmax = 'cap'\nfrom = -inf\nto = 'inf'", 30.0),
        ("", "[[limits]]\nmax = { file = 'cap.csv' }", 30.0),
        ("max_power = 'if(t > 3, inf, 1)'", "", 31.0),
        ("groups = [{ locations = [1], max_power = 'cap - 11', max_active = inf }]", "", 23.0),
    ] {
        scratch.write("p.toml", eager(actuators, rest));
        let expected = f64::powi(100.0 - reached, 2);
        assert_close(&scratch.json("run p.toml --out run")["objective"], expected, 1e-6);
        // These read the problem back from the folder.
        assert_close(&scratch.json("search run")["objective"], expected, 1e-6);
        assert_eq!(scratch.json("evaluate run")["feasible"], true);
        scratch.json("report run");
        scratch.json("export run --out p.lp");
        let exported = std::fs::read_to_string(scratch.path("p.lp")).unwrap();
        assert!(!exported.contains("NaN") && !exported.contains("<= inf"), "{exported}");
        let applied = scratch.json("control p.toml --look-ahead 5 --out loop");
        assert_close(&applied["objective"], expected, 1e-6);
    }
}

#[test]
fn keys_that_are_infinite_throughout_change_nothing() {
    let scratch = Scratch::new();
    let free = PLATE.replace("active = 1", "");
    scratch.write("free.toml", &free);
    let keys = "active = inf\nmax_power = inf\ngroups = [{ locations = [1, 2], max_active = inf }]";
    let rest = "[schedule]\nmax_up = 'inf'\n[[limits]]\nname = 'open'\nmin = -inf\nmax = inf";
    scratch.write("open.toml", PLATE.replace("active = 1", keys) + rest);
    let open = scratch.json("run open.toml --out open");
    assert_close(
        &open["objective"],
        scratch.json("run free.toml --out free")["objective"].as_f64().unwrap(),
        1e-6,
    );
    assert!(open["notes"].to_string().contains("`open` has no effect"), "{open}");
    scratch.json("report open");
}

#[test]
fn infinity_is_refused_where_it_means_nothing() {
    let scratch = with_cap();
    let lawful = eager("", "[[limits]]\nmin = -inf\nmax = 50");
    for (from, to, words) in [
        ("min = -inf", "min = inf", ["limits[1].min", "-inf for no bound"]),
        ("max = 50", "max = 'inf - inf'", ["limits[1].max", "NaN"]),
        ("max = 50", "weight = inf", ["weight", "finite"]),
        ("max = 9", "max = inf", ["intensity.max", "the most that the device can deliver"]),
        ("[actuators]", "[actuators]\nmax_power = -inf", ["max_power", "at least 0"]),
        ("[actuators]", "[actuators]\nactive = inf\nbudget = 'exactly'", ["active", "at-most"]),
        ("source = 0", "source = 'cap'", ["system.source", "finite"]),
        ("final_target = 100", "price = inf", ["price", "finite"]),
    ] {
        // A finished run in the folder must not stand in for the changed problem.
        scratch.write("p.toml", &lawful);
        scratch.json("run p.toml --out run");
        scratch.write("p.toml", lawful.replace(from, to));
        scratch.refuses("run p.toml --out run", &words);
    }
    scratch.write("p.toml", PLATE.replace("diffusivity = 0.02", "diffusivity = 'if(u > 1, inf, 0.02)'"));
    scratch.refuses("run p.toml --out run", &["diffusivity", "infinite"]);
}
