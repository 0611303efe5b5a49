use mipdeco_core::{Clock, Date, Result};
use mipdeco_input::{DateOrder, Directions, Roles, parse_date, time_noise};

use crate::{assert_refused, file};

/// In hours from `start`, which lies in `zone` if there is one.
pub fn clock(start: &str, zone: Option<&str>) -> Clock {
    let (start, zone) =
        (parse_date(start).unwrap(), zone.map(|zone| zone.parse::<mipdeco_core::Zone>().unwrap()));
    let placed = zone
        .map(|zone| Date { microseconds: zone.instants(start.microseconds).unwrap()[0], zone: Some(zone) });
    Clock { unit: Some(3600.0), start: placed.or(Some(start)), zone }
}

fn read(text: &str, directions: &Directions, clock: &Clock) -> Result<Vec<f64>> {
    let table = file(text).table()?;
    let mut roles = Roles::new(&table, directions)?;
    let column = roles.required_time()?;
    roles.times(column, clock)
}

fn hours(cells: &[&str], clock: &Clock) -> Result<Vec<f64>> {
    read(&format!("when;value\n{};1\n", cells.join(";1\n")), &Directions::default(), clock)
}

#[test]
fn the_usual_spellings_of_a_date_agree() {
    let (naive, zoned) = (clock("2025-03-24", None), clock("2025-03-24T00:00Z", None));
    for spelling in [
        "2025-03-24 14:30",
        "2025-03-24T14:30:00.000",
        "2025/03/24 14:30:00",
        "20250324T143000",
        "24.03.2025 14:30",
        "24.3.25, 14:30:00",
        "3/24/2025 2:30 PM",
        "24/03/2025 14:30",
        "24-Mar-2025 14:30:00",
        "Mar 24 2025, 14:30",
        "Monday, March 24th, 2025 2:30 p.m.",
        "24 March 2025 14:30",
    ] {
        assert_eq!(hours(&[spelling], &naive).unwrap(), [14.5], "{spelling}");
    }
    for spelling in [
        "2025-03-24T14:30Z",
        "2025-03-24 15:30:00+01:00",
        "2025-03-24T09:30:00-0500",
        "2025-03-24 20:00 +05:30",
        "Mon, 24 Mar 2025 14:30:00 GMT",
        "2025-03-24 16:30+02",
        "2025-03-24T15:30:00+01:00[Europe/Berlin]",
    ] {
        assert_eq!(hours(&[spelling], &zoned).unwrap(), [14.5], "{spelling}");
    }
    let split = "Date,Time,T\n2025-03-24,23:00,1\n2025-03-25,00:00,1\n";
    for text in [split, &split.replace(',', " "), "Datum;Uhrzeit;T\n24.03.2025;23:00;1\n24.03.2025;24:00;1\n"]
    {
        assert_eq!(read(text, &Directions::default(), &naive).unwrap(), [23.0, 24.0], "{text}");
    }
}

#[test]
fn day_and_month_are_never_guessed() {
    let clock = clock("2025-02-01", None);
    assert_refused(
        hours(&["01/02/2025", "02/02/2025"], &clock),
        "could be 1 February 2025 or 2 January 2025",
    );
    assert_eq!(hours(&["01/02/2025", "13/02/2025"], &clock).unwrap(), [0.0, 288.0]);
    assert_eq!(hours(&["02/01/2025", "02/13/2025"], &clock).unwrap(), [0.0, 288.0]);
    assert_refused(
        hours(&["13/02/2025", "02/14/2025"], &clock),
        "line 3: `02/14/2025` in column `when` is no date",
    );
    assert_refused(hours(&["24/03/25"], &clock), "dates that have the year first");
    let said = Directions { date_order: Some(DateOrder::MonthFirst), ..Directions::default() };
    assert_eq!(read("t,a\n02/03/25,1", &said, &clock).unwrap(), [48.0]);
}

#[test]
fn a_change_of_the_clocks_shifts_nothing() {
    let spring = ["2025-03-30 00:00", "2025-03-30 01:00", "2025-03-30 03:00", "2025-03-30 04:00"];
    let autumn = ["2025-10-26 01:00", "2025-10-26 02:00", "2025-10-26 02:00", "2025-10-26 03:00"];
    for cells in [spring, autumn] {
        assert_eq!(hours(&cells, &clock(cells[0], Some("Europe/Berlin"))).unwrap(), [0.0, 1.0, 2.0, 3.0]);
        assert_refused(hours(&cells, &clock(cells[0], None)), "the clocks changed");
    }
    let berlin = clock(spring[0], Some("Europe/Berlin"));
    assert_eq!(hours(&spring, &clock(spring[0], Some("UTC"))).unwrap(), [0.0, 1.0, 3.0, 4.0]);
    assert_eq!(hours(&["2025-03-30 01:00+01:00", "2025-03-30 03:00+02:00"], &berlin).unwrap(), [1.0, 2.0]);
    assert_refused(hours(&["2025-03-30 02:30"], &berlin), "skip that hour");
    assert_refused(hours(&spring, &clock("2025-03-30T00:00+01:00", None)), "has no time zone");
    assert_refused(hours(&["2025-03-30 01:00Z"], &clock(spring[0], None)), "`zone` under [time]");
    assert_refused(hours(&spring, &Clock::default()), "`start` under [time]");
    assert_eq!(berlin.date(2.0).unwrap().to_string(), "2025-03-30 03:00:00+02:00");
}

#[test]
fn durations_and_units_are_converted() {
    let hourly = Clock { unit: Some(3600.0), ..Clock::default() };
    for spelling in ["1 days 01:30:00", "P1DT1H30M", "PT91800S", "25:30:00", "1530 min", "1 day, 1:30:00"] {
        assert_eq!(hours(&[spelling], &hourly).unwrap(), [25.5], "{spelling}");
    }
    assert_refused(hours(&["01:30"], &hourly), "hours and minutes, or minutes and seconds");
    assert_refused(hours(&["01:30:00"], &clock("2025-03-24 06:00", None)), "could be a time of day");
    let plain = Directions::default();
    for text in
        ["t [min],a\n90,1", "Time (s),a\n5400,1", "time_s,a\n5400,1", "t,a\nmin,K\n90,1", "t,a\n1.5,1"]
    {
        assert_eq!(read(text, &plain, &hourly).unwrap(), [1.5], "{text}");
    }
    assert_eq!(read("t [min],a\n90,1", &plain, &Clock::default()).unwrap(), [90.0]);
    let unix = Directions { time_unit: Some(1.0), origin: parse_date("1970-01-01T00:00Z"), ..plain };
    assert_eq!(read("t,a\n1742826600,1", &unix, &clock("2025-03-24T00:00Z", None)).unwrap(), [14.5]);
}

#[test]
fn only_rounded_times_are_noisy() {
    let printed = |spell: &dyn Fn(f64) -> String| {
        Vec::from_iter((0..600).map(|k| spell(f64::from(k) / 60.0).parse::<f64>().unwrap()))
    };
    let spellings: [&dyn Fn(f64) -> String; 5] = [
        &|t| format!("{t:.6}"),
        &|t| format!("{t:.5e}"),
        &|t| format!("{t:.3}"),
        &|t| (t as f32).to_string(),
        &|t| f64::from(t as f32).to_string(),
    ];
    for times in spellings.map(printed) {
        let worst =
            times.windows(3).map(|three| (three[2] - three[0] - 2.0 / 60.0).abs()).fold(0.0, f64::max);
        assert!((worst..20.0 * worst).contains(&time_noise(&times)), "{worst} {}", time_noise(&times));
    }
    for typed in [&[0.0, 0.5, 2.0, 3.0][..], &[0.0, 60.0, 121.0], &[0.0, 0.03125, 0.0625], &[0.0, 1.25, 3.5]]
    {
        assert_eq!(time_noise(typed), 0.0);
    }
}
