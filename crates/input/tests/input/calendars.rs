//! Weekdays, hours that are named by their ends, and the parts of a date in further columns.

use mipdeco_input::Cycle;

use crate::assert_refused;
use crate::downloads::{BERLIN, TWO_HOURS, steps, table};
use crate::times::clock;

/// The values count the rows from 1.
fn hours_of(day: &str, hours: impl IntoIterator<Item = u32>) -> String {
    let times = Vec::from_iter(hours.into_iter().map(|hour| format!("{day};{hour}")));
    table("date;hour ending", &Vec::from_iter(times.iter().map(String::as_str)))
}

#[test]
fn weekdays_count_beside_hours_in_ranges_and_alone() {
    let from_friday = steps(clock("2024-05-03", BERLIN), 40.0).repeat(Cycle::Week);
    for text in [
        "day,hour,T\nMon,6,21\nFri,18,16",
        "day,hour,T\nFri,18,16\nMon,6,21",
        "weekday,time,T\n1,06:00,21\n5,18:00,16",
    ] {
        from_friday.gives(text, &[(-90.0, 21.0), (18.0, 16.0)]);
    }
    let ranges = "day,time,T\nMon-Fri,06:00,21\nMon-Fri,22:00,16\nweekend,08:00,19";
    from_friday.gives(ranges, &[(-2.0, 16.0), (6.0, 21.0), (22.0, 16.0), (32.0, 19.0)]);
    assert_refused(from_friday.clone().repeat(Cycle::Day).read(ranges), "another `repeat`");
    from_friday.gives("day,T\nMon,21\nSat,16", &[(-96.0, 21.0), (24.0, 16.0)]);
    assert_refused(from_friday.read("weekday,time,T\n0,06:00,21\n4,18:00,16"), "count from 1 for Monday");
}

#[test]
fn an_hour_that_is_named_by_its_end_holds_before_it() {
    let query = steps(clock("2024-05-03", BERLIN), 1.5);
    query.gives(hours_of("2024-05-03", 1..=5), &TWO_HOURS);
    query.gives(table("Day;Hour Ending", &["2024-05-03;01:00", "2024-05-03;02:00"]), &TWO_HOURS);
    let profile = String::from_iter((1..=24).map(|hour| format!("{hour},{hour}\n")));
    query.repeat(Cycle::Day).gives(format!("hour,price\n{profile}"), &TWO_HOURS);
}

#[test]
fn such_hours_pass_a_change_of_the_clocks_however_they_are_numbered() {
    let in_order = Vec::from_iter((0..6).map(|hour| (f64::from(hour), f64::from(hour + 1))));
    let chicago = Some("America/Chicago");
    for (day, zone, hours) in [
        ("2024-03-31", BERLIN, Vec::from_iter(1..=23)),
        ("2024-10-27", BERLIN, Vec::from_iter(1..=25)),
        ("2024-03-10", chicago, Vec::from_iter([1, 2].into_iter().chain(4..=24))),
        ("2024-03-10", chicago, Vec::from_iter([1].into_iter().chain(3..=24))),
        ("2024-11-03", chicago, Vec::from_iter([1, 2].into_iter().chain(2..=24))),
    ] {
        steps(clock(day, zone), 5.5).gives(hours_of(day, hours), &in_order);
    }
}

#[test]
fn no_part_of_a_date_is_dropped() {
    let half_past = steps(clock("2024-11-25 12:30", BERLIN), 1.5);
    for (header, times) in [
        ("date;hour;min", ["2024-11-25;12;30", "2024-11-25;13;30"]),
        ("date;time;half", ["2024-11-25;12:30;PM", "2024-11-25;01:30;PM"]),
        ("time;half", ["2024-11-25 12:30;p.m.", "2024-11-25 01:30;p.m."]),
        ("date;time;zone", ["2024-11-25;11:30;UTC", "2024-11-25;12:30;UTC"]),
        ("date;time;zone", ["2024-11-25;12:30;attic", "2024-11-25;13:30;attic"]),
        ("time", ["25.11.2024 12.30", "25.11.2024 13.30"]),
    ] {
        half_past.gives(table(header, &times), &TWO_HOURS);
    }
    let late = steps(clock("2024-11-25 22:00", BERLIN), 1.5);
    late.gives(table("date;Hours", &["25-11-2024;22 - 23", "25-11-2024;23 - 00"]), &TWO_HOURS);
    late.gives("date,hour,min,max,value\n2024-11-25,22,5,9,1\n2024-11-25,23,6,9,2", &TWO_HOURS);
}
