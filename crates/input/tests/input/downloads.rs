//! Tables over time in the layouts that people download, with made-up numbers.

use mipdeco_core::{Clock, Result};
use mipdeco_input::{Cycle, Directions, Horizon, Means, Roles, parse_date};

use crate::times::clock;
use crate::{assert_refused, file};

pub const BERLIN: Option<&str> = Some("Europe/Berlin");

/// What is asked of a table, in hours.
#[derive(Clone)]
pub struct Query {
    horizon: Horizon,
    pub directions: Directions,
}

pub fn steps(clock: Clock, hours: f64) -> Query {
    let horizon = Horizon { clock, end: hours, has_steps: true, must_be_covered: true };
    Query { horizon, directions: Directions { means: Means::Keys, ..Directions::default() } }
}

pub fn linear(clock: Clock, hours: f64) -> Query {
    let mut query = steps(clock, hours);
    query.horizon.has_steps = false;
    query
}

impl Query {
    pub fn with(mut self, change: impl FnOnce(&mut Directions)) -> Self {
        change(&mut self.directions);
        self
    }

    pub fn column(self, name: &str) -> Self {
        self.with(|it| it.columns = vec![name.to_owned()])
    }

    pub fn repeat(self, cycle: Cycle) -> Self {
        self.with(|it| it.repeat = Some(cycle))
    }

    /// The times with their values, and the note.
    pub fn read(&self, contents: impl AsRef<[u8]>) -> Result<(Vec<(f64, f64)>, String)> {
        let table = file(contents).table_for(&self.directions)?;
        let mut roles = Roles::new(&table, &self.directions)?;
        let time = roles.required_time()?;
        let value = roles.value()?;
        let history = roles.history(time, &[value], &self.horizon)?;
        Ok((history.times.into_iter().zip(history.values.concat()).collect(), roles.note().unwrap()))
    }

    #[track_caller]
    pub fn gives(&self, contents: impl AsRef<[u8]>, expected: &[(f64, f64)]) {
        let shown = String::from_utf8_lossy(contents.as_ref()).chars().take(400).collect::<String>();
        let (rows, _) = self.read(&contents).unwrap_or_else(|error| panic!("{shown}\n{error}"));
        assert_eq!(rows, expected, "{shown}");
    }

    #[track_caller]
    pub fn remarks(&self, text: &str, expected: &str) {
        let (_, note) = self.read(text).unwrap();
        assert!(note.contains(expected), "`{expected}` is not in: {note}");
    }
}

pub fn table(header: &str, times: &[&str]) -> String {
    let rows = times.iter().zip(1..).map(|(time, value)| format!("{time};{value}\n"));
    format!("{header};value\n{}", String::from_iter(rows))
}

pub const TWO_HOURS: [(f64, f64); 2] = [(0.0, 1.0), (1.0, 2.0)];

#[test]
fn a_zone_in_the_header_or_above_it_comes_before_the_problems() {
    let query = linear(clock("2024-11-05 09:00", BERLIN), 1.0);
    for header in [
        "time (UTC)",
        "time(UTC)",
        "Timestamp [GMT]",
        "time_utc",
        "time（UTC）",
        "utc_time",
        "HourUTC",
        "Date Time, GMT+00:00",
        "Time (YYYY-MM-DD hh:mm UTC)",
        "Time zone: UTC\ntime",
        "timezone;UTC\n\ntime",
        "Time zone;UTC\nInterval;60\ntime",
        "site;Time Zone;height\nA;0;12\ntime",
    ] {
        query.gives(table(header, &["2024-11-05 08:00", "2024-11-05 09:00"]), &TWO_HOURS);
    }
    let hours = ["2024-11-05 08:00", "2024-11-05 09:00"];
    query.gives(table("site;Time Zone;height\n-;h;m\nA;0;12\ntime", &hours), &TWO_HOURS);
    let indented =
        format!("site;height;tz;code\nA;12;UTC;B\n\n;;time;value\n;;{};1\n;;{};2", hours[0], hours[1]);
    query.gives(indented, &TWO_HOURS);
    query.gives(table("time (UTC-05:00)", &["2024-11-05 03:00", "2024-11-05 04:00"]), &TWO_HOURS);
    query.gives(table("time (Asia/Tokyo)", &["2024-11-05 17:00", "2024-11-05 18:00"]), &TWO_HOURS);
    let local = ["2024-11-05 09:00", "2024-11-05 10:00"];
    query.clone().with(|it| it.zone = "+01:00".parse().ok()).gives(table("time (UTC)", &local), &TWO_HOURS);
    query.remarks(&table("time (ship)", &local), "`ship` in the header is not understood");
    query.remarks(&table("Time zone: Eastern\ntime", &local), "`Eastern` above the header is not understood");
    linear(clock(local[0], None), 1.0).gives(table("time (UTC)", &local), &TWO_HOURS);
}

#[test]
fn a_season_is_an_offset_and_in_doubt_out_of_season() {
    let autumn = ["2024-10-27 02:00 CEST", "2024-10-27 02:00 (CET)"];
    linear(clock("2024-10-27T00:00Z", None), 1.0).gives(table("time", &autumn), &TWO_HOURS);
    let july = linear(clock("2024-07-01 12:00", BERLIN), 1.0);
    let loose = table("time", &["2024-07-01 12:00 CET", "2024-07-01 13:00 CET"]);
    assert_refused(july.read(&loose), "could be at +01:00 or on the clocks of Europe/Berlin");
    july.clone().with(|it| it.zone = "Europe/Berlin".parse().ok()).gives(&loose, &TWO_HOURS);
    july.remarks(&table("time (CET)", &["2024-07-01 12:00", "2024-07-01 13:00"]), "follow the seasons");
    assert_refused(july.read(loose.replace("CET", "CST")), "several places use");
    assert_eq!(parse_date("2024-01-05 10:00 CET"), parse_date("2024-01-05T10:00+01:00"));
}

#[test]
fn a_unit_of_time_in_the_header_is_used_or_remarked_on() {
    let query = linear(Clock { unit: Some(3600.0), ..Clock::default() }, 1.0);
    for header in ["Time (msec)", "time_millis", "t [ms, relative]", "Time, ms", "Zeit/ms"] {
        query.gives(table(header, &["0", "3600000"]), &TWO_HOURS);
    }
    query.gives(table("Time (mm:ss)", &["00:00", "60:00"]), &TWO_HOURS);
    query.remarks(&table("Time (ticks)", &["0", "1"]), "`ticks` in the header is not understood");
}

#[test]
fn the_spellings_of_a_period_or_a_date_agree() {
    let query = steps(clock("2024-11-25 08:00", BERLIN), 1.5);
    for times in [
        ["25.11.2024 08:00 - 25.11.2024 09:00", "25.11.2024 09:00 - 25.11.2024 10:00"],
        [
            "25/11/2024 08:00:00 (CET) - 25/11/2024 09:00:00 (CET)",
            "25/11/2024 09:00:00 - 25/11/2024 10:00:00",
        ],
        ["25.11.2024 08:00-09:00", "25.11.2024 09:00-10:00"],
        ["2024-11-25 08:00-09:00", "2024-11-25 09:00-10:00"],
        ["2024-11-25 08:00–08:59", "2024-11-25 09:00–09:59"],
        ["2024-11-25T07:00Z/2024-11-25T08:00Z", "2024-11-25T08:00Z/PT1H"],
        ["2024-11-25 02:00-05:00", "2024-11-25 03:00-05:00"],
        ["20241125:0800", "20241125:0900"],
        ["2024-11-25T08", "2024-11-25T09"],
        ["2024112508", "2024112509"],
    ] {
        query.gives(table("time", &times), &TWO_HOURS);
    }
    for (header, times) in [
        ("Date;Time", ["25.11.2024;08:00-09:00", "25.11.2024;09:00-10:00"]),
        ("Year;Month;Day;Hour", ["2024;11;25;8", "2024;11;25;9"]),
        ("YEAR;MO;DY;Time", ["2024;11;25;08:00", "2024;11;25;09:00"]),
        ("date;hour;minute", ["2024-11-25;8;0", "2024-11-25;9;0"]),
    ] {
        query.gives(table(header, &times), &TWO_HOURS);
    }
    let overlapping = table("time", &["25.11.2024 08:00 - 10:00", "25.11.2024 09:00 - 10:00"]);
    assert_refused(
        query.read(overlapping),
        "line 3: `25.11.2024 09:00 - 10:00` in column `time` starts before",
    );
    assert_refused(
        query.read(table("time", &["25.11.2024 08:00 - 09:00"])),
        "to 2024-11-25 09:00:00+01:00, but",
    );
}

#[test]
fn an_offset_west_of_greenwich_is_no_period() {
    let spring = ["2024-03-10 01:00-05:00", "2024-03-10 03:00-04:00"];
    linear(clock("2024-03-10T06:00Z", None), 1.0).gives(table("time", &spring), &TWO_HOURS);
    let early = ["2024-11-25 04:00-05:00", "2024-11-25 05:00-05:00"];
    linear(clock("2024-11-25T09:00Z", None), 1.0).gives(table("time", &early), &TWO_HOURS);
}

#[test]
fn market_periods_pass_both_changes_of_the_clocks() {
    let prices = |day: &str, rows: &[(u32, &str)]| {
        let line = |(hour, price): &(u32, &str)| {
            format!("\"{day} {hour:02}:00 - {day} {:02}:00\",\"{price}\",\"EUR\"\n", hour + 1)
        };
        let header = "\"MTU (CET/CEST)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|AT\"";
        format!("{header}\n{}", String::from_iter(rows.iter().map(line)))
    };
    let expected = [(0.0, 5.0), (1.0, 6.0), (2.0, -7.0)];
    let spring = prices("31.03.2024", &[(0, "5"), (1, "6"), (2, ""), (3, "-7"), (4, "-")]);
    steps(clock("2024-03-30T23:00Z", None), 3.0).gives(spring, &expected);
    let autumn = prices("27.10.2024", &[(1, "4"), (2, "5"), (2, "6"), (3, "-7")]);
    steps(clock("2024-10-27T00:00Z", None), 3.0).gives(autumn, &expected);
}

#[test]
fn details_above_the_header_and_legends_below_are_no_data() {
    let query = linear(clock("2024-07-05T06:00Z", None), 1.0);
    let meteo = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n\
                 47.1,15.4,350.0,3600,Europe/Vienna,GMT+1\n\n\
                 time,temperature_2m (°C),rain (mm)\n2024-07-05T07:00,1,0\n2024-07-05T08:00,2,0\n\n\
                 time,sum (mm)\n2024-07-05,3\n2024-07-06,4\n2024-07-07,5\n";
    query.clone().column("temperature_2m").gives(meteo, &TWO_HOURS);
    query.clone().column("sum").gives(meteo, &[(-7.0, 3.0), (17.0, 4.0)]);
    let pvgis = "Latitude (decimal degrees): 47.100\nmonth,year\n1,2011\n2,2009\n3,2024\ntime(UTC),T2m,RH\n\
                 20240705:0500,0,70\n20240705:0600,1,70\n20240705:0700,2,70\n\nT2m: air (degree Celsius)\n";
    query.clone().column("T2m").gives(pvgis, &TWO_HOURS);
    let hourly = "Radiation database:\tPVGIS-SARAH\n\ntime,T2m\n20240705:0600,1\n20240705:0700,2\n";
    query.gives(hourly, &TWO_HOURS);
    let hobo = "\"Plot Title: 77\"\n\"#\",\"Date Time, GMT-04:00\",\"Temp, °F (LGR S/N: 77)\",\"Stopped\"\n\
                1,07/05/24 02:00:00 AM,1,\n2,07/05/24 03:00:00 AM,2,\n3,07/25/24 03:10:00 AM,,Logged\n";
    let month_first = |it: &mut Directions| it.date_order = Some(mipdeco_input::DateOrder::MonthFirst);
    query.clone().column("Temp").with(month_first).gives(hobo, &TWO_HOURS);
    let campbell = "TOA5,7,CR1000,12\nTIMESTAMP,RECORD,Air\nTS,RN,Deg F\n,,Avg\n\
                    2024-07-05 06:00:00,7,1\n2024-07-05 07:00:00,8,2\nTotal,,3\n";
    linear(clock("2024-07-05 06:00", None), 1.0).column("Air").gives(campbell, &TWO_HOURS);
    for logger in [hobo, campbell] {
        assert_eq!(file(logger).table().unwrap().scale(2), Some(mipdeco_input::Scale::Fahrenheit));
    }
}

#[test]
fn channels_may_be_named_by_number() {
    let dated = linear(clock("2024-07-05", None), 1.0);
    for header in ["time,204,117", "Stamp,204,117", "Logger,A,B\nDate/Time,204,117", ",204,117"] {
        let text = format!("{header}\n2024-07-05 00:00,9,1\n2024-07-05 01:00,9,2\n");
        dated.clone().column("117").gives(text, &TWO_HOURS);
    }
    linear(Clock::default(), 1.0).column("117").gives("t,204,117\n0,9,1\n1,9,2", &TWO_HOURS);
    assert_eq!(file("# t = 0.5\n0 1 2\n1 1 3\n").table().unwrap().header(), None);
}

/// Hours 1 to 24 of days that are given as year, month and day. The dry bulb counts the rows, and the 30th is missing.
pub fn epw(days: &[[u32; 3]]) -> String {
    let mut text = "LOCATION,Town,-,XYZ,test,1,40.0,-75.0,-5.0,9\nDESIGN CONDITIONS,0\nGROUND TEMPERATURES,1,.5,,,,3,4\n\
                    COMMENTS 1,\"a, b\"\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
        .to_owned();
    for (row, (&[year, month, day], hour)) in
        (1..).zip(days.iter().flat_map(|day| (1..=24).map(move |it| (day, it))))
    {
        let dry_bulb = if row == 30 { 99.9 } else { f64::from(row) };
        text += &format!("{year},{month},{day},{hour},{},?9,{dry_bulb}{}\n", row % 2 * 60, ",0".repeat(28));
    }
    text
}

#[test]
fn files_of_weather_keep_standard_time_and_date_an_hour_by_its_end() {
    let summer = clock("2023-07-01 03:00", Some("America/New_York"));
    let weather = epw(&[[2023, 7, 1], [2023, 7, 2]]);
    linear(summer, 1.0).column("dry bulb").gives(&weather, &[(0.0, 2.0), (1.0, 3.0)]);
    steps(summer, 1.5).column("7").gives(&weather, &[(0.0, 3.0), (1.0, 4.0)]);
    assert_refused(
        linear(summer, 40.0).column("dry bulb").read(&weather),
        "line 35: the value in column `dry bulb",
    );
    let tmy3 = "1,\"TOWN\",PA,-5.0,40.0,-75.0,9\nDate (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C),Wspd (m/s)\n\
                07/01/2023,02:00,1,-9900\n07/01/2023,03:00,2,4\n";
    linear(summer, 1.0).column("Dry-bulb").gives(tmy3, &TWO_HOURS);
    assert_refused(linear(summer, 1.0).column("Wspd").read(tmy3), "line 3");
    let ending = table("date;hour", &["2023-07-01;23", "2023-07-01;24", "2023-07-02;1"]);
    steps(clock("2023-07-01 22:00", None), 1.5).gives(ending, &TWO_HOURS);
}

#[test]
fn a_typical_year_is_read_in_any_year() {
    let weather = epw(&[[1996, 2, 28], [2011, 3, 1]]).replace("99.9", "30");
    let query = |start: &str| linear(clock(start, Some("-05:00")), 2.0).column("dry bulb");
    for start in ["2025-02-28 23:00", "2005-02-28 23:00"] {
        assert_refused(query(start).read(&weather), "repeat = \"year\"");
    }
    let into_march = [(0.0, 23.0), (1.0, 24.0), (2.0, 25.0)];
    for start in ["2025-02-28 23:00", "2028-02-29 23:00"] {
        query(start).repeat(Cycle::Year).gives(&weather, &into_march);
    }
    query("2028-02-29 01:00").repeat(Cycle::Year).gives(&weather, &[(0.0, 1.0), (1.0, 2.0), (2.0, 3.0)]);
    let back_in_time = epw(&[[2011, 2, 28], [1996, 3, 1]]).replace("99.9", "30");
    query("2025-02-28 23:00").repeat(Cycle::Year).gives(back_in_time, &into_march);
    assert_refused(query("2025-06-01").repeat(Cycle::Year).read(&weather), "no row follows");
}

#[test]
fn a_spreadsheets_filled_down_times_are_read_as_they_show() {
    let query = steps(clock("2024-11-25 08:00", None), 1.5);
    query.gives(table("time", &["2024-11-25 08:00:00.004", "2024-11-25 09:00:00.005"]), &TWO_HOURS);
    query.gives(table("time", &["2024-11-25 07:59:59.999", "2024-11-25 08:59:59.999"]), &TWO_HOURS);
    let jitter = table("time", &["2024-11-25 08:00:00", "2024-11-25 09:00:00.18"]);
    query.gives(jitter, &[(0.0, 1.0), (3600.18 / 3600.0, 2.0)]);
    let night = steps(clock("2024-11-25 23:00", None), 2.5);
    for times in [
        ["2024-11-25;23:00:00", "2024-11-26;24:00:00", "2024-11-26;25:00:00"],
        ["2024-11-25;23:00:00", "2024-11-25;24:00:00", "2024-11-26;01:00:00"],
        ["2024-11-25;23:00:00", "2024-11-25;24:00:00", "2024-11-25;25:00:00"],
    ] {
        night.gives(table("Date;Time", &times), &[(0.0, 1.0), (1.0, 2.0), (2.0, 3.0)]);
    }
}
