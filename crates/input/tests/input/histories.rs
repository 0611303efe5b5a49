//! The rows that a horizon needs: several sensors, gaps, faults elsewhere, and profiles that hold or repeat.

use mipdeco_core::Clock;
use mipdeco_input::{Cycle, Directions, parse_date};

use crate::assert_refused;
use crate::downloads::{linear, steps};
use crate::times::clock;

fn pick(column: &str, label: &str) -> impl FnOnce(&mut Directions) {
    move |it| it.selection = Some(vec![(column.to_owned(), label.to_owned())])
}

#[test]
fn several_sensors_are_never_one_series_without_a_word() {
    let query = linear(clock("2024-05-01T00:00Z", None), 1.0);
    let [a0, b0, a1, b1] = [("a", 3, "00:00"), ("b", 20, "00:10"), ("a", 4, "01:00"), ("b", 21, "01:10")]
        .map(|(name, state, time)| format!("sensor.{name},{state},2024-05-01T{time}:00.000Z\n"));
    let header = "entity_id,state,last_changed\n";
    for rows in [[&a0, &b0, &a1, &b1], [&a0, &a1, &b0, &b1]] {
        let text = format!("{header}{}", String::from_iter(rows.map(String::as_str)));
        assert_refused(query.read(&text), "where = { entity_id = \"sensor.a\" }");
        query.clone().with(pick("entity_id", "sensor.a")).gives(&text, &[(0.0, 3.0), (1.0, 4.0)]);
        assert_refused(query.clone().with(pick("entity_id", "a")).read(&text), "one of sensor.a, sensor.b");
    }
    let plain = linear(Clock::default(), 1.0);
    let numbered = "t,sensor_id,value\n0,7,1\n0.5,8,5\n1,7,2\n";
    assert_refused(plain.read(numbered), "several sources");
    plain.clone().with(pick("sensor_id", "7")).gives(numbered, &[(0.0, 1.0), (1.0, 2.0)]);
    plain
        .clone()
        .with(|it| it.selection = Some(Vec::new()))
        .gives(numbered, &[(0.0, 1.0), (0.5, 5.0), (1.0, 2.0)]);
    plain.remarks("t,band,price\n0,night,1\n0.5,day,5\n1,night,1\n", "all rows are one series");
    assert_refused(plain.read("t,Raum,T\n0,a,1\n0,b,5\n1,a,1\n1,b,5\n"), "where = { Raum = \"a\" }");
}

#[test]
fn a_state_is_a_value_though_it_is_whole() {
    let query = linear(Clock::default(), 1.0);
    query.gives("time,state\n0,3\n1,4", &[(0.0, 3.0), (1.0, 4.0)]);
    assert_refused(query.read("t,state,battery\n0,3,0.9\n1,4,0.8"), "`state` or `battery`");
}

#[test]
fn an_index_without_a_name_is_read_or_offered() {
    let query = linear(Clock::default(), 1.5);
    query.gives(",0\n0.0,3\n1.5,4", &[(0.0, 3.0), (1.5, 4.0)]);
    assert_refused(
        query.read(",price\n0,3\n2,4"),
        "if the index in column 1 is the time, add time_column = \"1\"",
    );
}

#[test]
fn gaps_are_bridged_up_to_the_stated_length() {
    let hourly = Clock { unit: Some(3600.0), ..Clock::default() };
    let text = "t,T\n-1,0\n0,unavailable\n1,4\n2,\n3,unknown\n4,10\n";
    let most = |hours: f64| move |it: &mut Directions| it.max_gap = Some(hours);
    assert_refused(linear(hourly, 4.0).read(text), "max_gap = \"1 h\"");
    assert_refused(
        linear(hourly, 4.0).with(most(1.0)).read(text),
        "line 5: the value in column `T` is empty",
    );
    let line = [(0.0, 2.0), (1.0, 4.0), (2.0, 6.0), (3.0, 8.0), (4.0, 10.0)];
    linear(hourly, 4.0).with(most(2.0)).gives(text, &line);
    linear(hourly, 4.0).with(most(2.0)).remarks(text, "bridged 2 gaps of up to 2 h");
    steps(hourly, 3.0).with(most(1.0)).gives(text, &[(0.0, 0.0), (1.0, 4.0), (2.0, 4.0)]);
    assert_refused(linear(hourly, 1.0).with(most(9.0)).read("t,T\n0,\n1,4"), "no row before it");
    assert_refused(linear(hourly, 2.0).with(most(9.0)).read("t,T\n0,1\n1,4 °C\n2,3"), "`4 °C`");
    let periods = "time,price\n00:00-01:00,1\n01:30-03:00,2\n";
    assert_refused(steps(hourly, 3.0).read(periods), "max_gap = \"30 min\"");
    steps(hourly, 3.0).with(most(0.5)).gives(periods, &[(0.0, 1.0), (1.0, 1.0), (1.5, 2.0)]);
}

#[test]
fn a_fault_counts_only_where_the_horizon_needs_its_row() {
    let rows = ["00:00,1", "01:00,2", "02:00,3", "03:00,4", "04:00,5", "05:00,6"];
    let with_fault = |at: usize, fault: &str| {
        let mut lines = Vec::from_iter(rows.map(|row| format!("2024-05-01 {row}")));
        lines.insert(at, fault.to_owned());
        format!("time,value\n{}", lines.join("\n"))
    };
    let query = linear(clock("2024-05-01 02:00", None), 1.0);
    for fault in ["2024-05-32 00:30,9", "reset,9", ",9", "2024-05-01 00:00,9", "2042-05-01 00:30,9"] {
        for at in [1, 5] {
            query.gives(with_fault(at, fault), &[(0.0, 3.0), (1.0, 4.0)]);
        }
        assert!(query.read(with_fault(3, fault)).is_err_and(|error| error.is_bad_input()), "{fault}");
    }
    assert_refused(query.read(with_fault(6, "2024-05-01 02:30,9")), "out of order");
    let last_step = steps(clock("2024-05-01 05:00", None), 1.0);
    assert_refused(last_step.read(with_fault(6, "2024-05-01 5.30,9")), "line 8");
}

#[test]
fn a_list_of_changes_can_hold_to_the_end() {
    let text = "t,price\n0,3\n6,5\n7,2";
    assert_refused(steps(Clock::default(), 20.0).read(text), "hold_last = true");
    assert_refused(steps(Clock::default(), 48.0).read(text), "repeat = 24");
    let holds = |it: &mut Directions| it.holds_last = true;
    steps(Clock::default(), 20.0).with(holds).gives(text, &[(0.0, 3.0), (6.0, 5.0), (7.0, 2.0)]);
    linear(Clock::default(), 20.0)
        .with(holds)
        .gives(text, &[(0.0, 3.0), (6.0, 5.0), (7.0, 2.0), (20.0, 2.0)]);
    let twice = [(0.0, 3.0), (6.0, 5.0), (7.0, 2.0), (10.0, 3.0), (16.0, 5.0)];
    steps(Clock::default(), 16.5).repeat(Cycle::Every(10.0)).gives(text, &twice);
    assert_refused(steps(Clock::default(), 9.0).repeat(Cycle::Every(6.5)).read(text), "past the first cycle");
    assert_refused(steps(Clock::default(), 9.0).repeat(Cycle::Day).read(text), "how long a day is");
}

#[test]
fn a_daily_profile_follows_the_wall_clock() {
    // The clocks go forward in the night after this noon, so 06:00 is 17 hours later.
    let query = steps(clock("2024-03-30 12:00", Some("Europe/Berlin")), 36.0);
    let expected = [(-6.0, 3.0), (10.0, 1.0), (17.0, 3.0), (33.0, 1.0)];
    assert_refused(query.read("time,price\n06:00,3\n22:00,1"), "repeat = \"day\"");
    for text in [
        "time,price\n06:00,3\n22:00,1",
        "time,price\n22:00-06:00,1\n06:00-22:00,3",
        "hour,price\n6,3\n22,1",
        "time,price\n2023-07-01 06:00,3\n2023-07-01 22:00,1\n2023-07-02 06:00,3",
    ] {
        query.clone().repeat(Cycle::Day).gives(text, &expected);
    }
    let counted = "t,price\n6,3\n22,1";
    assert_refused(query.clone().repeat(Cycle::Day).read(counted), "origin = ");
    query.repeat(Cycle::Day).with(|it| it.origin = parse_date("2024-03-31")).gives(counted, &expected);
}

#[test]
fn a_weekly_profile_starts_on_any_day() {
    let from_friday = steps(clock("2024-05-03", None), 100.0);
    let expected = [(-90.0, 21.0), (18.0, 16.0), (78.0, 21.0)];
    for text in [
        "time,T\nMon 06:00,21\nFri 18:00,16",
        "day,time,T\nMonday,06:00,21\nFriday,18:00,16",
        "time,T\n2024-01-01 06:00,21\n2024-01-05 18:00,16",
    ] {
        assert_refused(from_friday.read(text), "repeat = \"week\"");
        from_friday.clone().repeat(Cycle::Week).gives(text, &expected);
    }
    assert_refused(from_friday.repeat(Cycle::Week).read("time,T\n06:00,21\n18:00,16"), "names no day");
}
