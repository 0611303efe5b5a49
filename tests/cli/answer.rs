//! What the terminal and the page say in words, against values worked out by hand.

use std::fs;

use serde_json::json;

use crate::support::{PLATE, Scratch, repository};

const LIMITS: (&str, &str) = (
    "[objective]",
    "[[limits]]\nname = 'cool'\noutputs = ['hall']\nmax = 14.5\n\
     [[limits]]\nname = 'warm'\noutputs = ['study']\nmin = 15\nfrom = 2\n[objective]",
);

/// The text of the page of `run`, with a bar between its elements.
fn page(scratch: &Scratch) -> String {
    scratch.json("report run");
    let page = fs::read_to_string(scratch.path("run/report/index.html")).unwrap().replace('\u{a0}', " ");
    let texts = page.split('<').filter_map(|part| part.split_once('>')).map(|(_, text)| text.trim());
    Vec::from_iter(texts.filter(|text| !text.is_empty())).join("|")
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in:\n{text}");
    }
}

#[test]
fn the_terminal_speaks_in_names_dates_and_units() {
    let scratch = Scratch::with_rooms(&[LIMITS, ("0.1, 0.2", "0.1, 0.1 * (t + 0.5)")]);
    assert_says(
        &scratch.text("run flat/problem.toml --out run"),
        &[
            "problem      flat\n",
            "stove  on 20 Jan 06:00–08:00\n",
            "fan    on 20 Jan 06:00–09:00\n",
            "13 kWh, which costs 1.90",
            "5 kW, first at 20 Jan 06:00",
            "cool: met with 0.5 K to spare (at most 14.5 °C at hall, 20 Jan 08:00)",
        ],
    );
}

#[test]
fn the_page_opens_with_the_answer_and_ends_with_the_solver() {
    let scratch = Scratch::with_rooms(&[LIMITS, ("0.1, 0.2", "0.1, 0.1 * (t + 0.5)")]);
    scratch.json("run flat/problem.toml --out run");
    let page = page(&scratch);
    let (answer, _) = page.split_once("Over time").unwrap();
    assert_says(
        answer,
        &[
            "meets every limit and obeys every rule.|It is proven to be the best for this model.",
            "Time to temperature|3 h|until the mean is within 0.33 K of 16.5 °C",
            "Energy|13 kWh",
            "Cost of energy|1.90",
            "Peak power|5 kW",
            "warm|met|1 K|at least 15 °C|study|20 Jan 08:00",
            "stove|1|2 h|50%|4 kWh|0.4",
            "fan|1|3 h|75%|9 kWh|1.50",
        ],
    );
    assert!(!answer.contains("Objective"));
}

#[test]
fn a_schedule_that_fails_says_where_and_by_how_much() {
    let rules = ("[system]", "schedule = { min_up = 2 }\n[system]");
    let scratch = Scratch::with_rooms(&[LIMITS, rules]);
    // The hall ends at 16 and the study at 13, which is 2 above and 6 below their targets.
    scratch.write("given.csv", "time,stove,fan\n0,1,0\n1,1,1\n2,1,0\n3,0,0\n");
    let broken = [
        "min_up at 20 Jan 08:00, fan",
        "the limit cool, in 4 time steps between 20 Jan 08:00 and 20 Jan 10:00",
    ];
    let text = scratch.text("evaluate run --controls given.csv");
    assert_says(&text, &broken);
    assert_says(&text, &["cool: BROKEN by 1.5 K"]);
    let page = page(&scratch);
    assert_says(&page, &broken);
    assert_says(
        &page,
        &[
            "The schedule of given.csv breaks 2 limits.",
            "Error at the end|4.5 K|root mean square; at worst 6 K",
            "Time to temperature|not reached",
            "warm|broken|by 2 K",
        ],
    );
}

#[test]
fn the_largest_error_is_found_between_the_snapshots() {
    let scratch = Scratch::with_rooms(&[(
        "final_target = [14, 19]",
        "final_weight = 0\nstate_weight = 1\nstate_target = '10 + t'",
    )]);
    // The study is 2 K ahead after an hour, and level with its target at the end.
    scratch.write("given.csv", "time,stove,fan\n0,1,3\n1,1,0\n2,0,0\n3,0,1\n");
    scratch.json("evaluate run --controls given.csv --snapshots 2");
    assert_says(&page(&scratch), &["Error at the end|0 K", "at worst 2 K, at 20 Jan 07:00"]);
}

#[test]
fn a_limit_on_a_surface_is_drawn_with_its_worst_point() {
    let scratch = Scratch::new();
    let mould = repository("data/problems/mould");
    fs::copy(mould.join("mould.msh"), scratch.path("mould.msh")).unwrap();
    let limit = "[[limits]]\nname = 'skin'\nregion = 'cavity'\nmax = 500";
    scratch.write("mould.toml", fs::read_to_string(mould.join("problem.toml")).unwrap() + limit);
    scratch.json("discretize mould.toml --out run");
    scratch.write("given.csv", "time,location,state\n0,inner left,on\n600,inner left,off\n");
    let hottest = scratch.json("evaluate run --controls given.csv --snapshots 2")["limits"][0]["value"]
        .as_f64()
        .unwrap();
    assert_says(&page(&scratch), &["Energy|0.05 kWh"]);
    let figure = fs::read_to_string(scratch.path("run/report/figures/region-1.svg")).unwrap();
    assert_says(
        &figure,
        &["skin, t = 10 min", &format!(">{} °C<", (100.0 * hottest).round() / 100.0), "data:image/png"],
    );
}

#[test]
fn units_are_reported_and_a_contradiction_is_refused() {
    let scratch = Scratch::with_rooms(&[]);
    let units = json!({ "length": null, "temperature": "°C", "intensity": "kW", "power": "kW" });
    assert_eq!(scratch.json("run flat/problem.toml --out run")["units"], units);
    let text = fs::read_to_string(scratch.path("flat/problem.toml")).unwrap();
    scratch.write("flat/problem.toml", text.replace("kW", "MW"));
    assert_eq!(scratch.json("run flat/problem.toml --out run")["units"]["power"], "MW");

    let physical = PLATE.replace("diffusivity = 0.02", "conductivity = 1\nheat_capacity = 50\nthickness = 1");
    scratch.write("plate.toml", physical.replace("active = 1", "power_unit = 'kW'"));
    scratch.refuses("discretize plate.toml --out plate", &["power_unit", "watts"]);
}
