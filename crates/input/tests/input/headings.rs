//! Zones and units that stand within a name, above the header or in a column.

use mipdeco_core::Clock;
use mipdeco_input::{Cycle, Scale};

use crate::downloads::{BERLIN, TWO_HOURS, linear, steps, table};
use crate::times::clock;
use crate::{assert_refused, file};

#[test]
fn a_scale_of_temperature_is_found_wherever_it_stands() {
    let scale = |text: &str| file(text).table().unwrap().scale(1);
    for header in [
        "t,Temp°F",
        "t,Temp F",
        "t,AirTempF",
        "t,Roof °F max",
        "t,Roof (deg F mean)",
        "Unit: °F\nt,air",
        "t,air\n,F",
        "t,air\ns,F",
    ] {
        assert_eq!(scale(&format!("{header}\n0,41\n1,42")), Some(Scale::Fahrenheit), "{header}");
    }
    assert_eq!(scale("t,value,unit\n0,41,°F\n1,42,°F"), Some(Scale::Fahrenheit));
    for header in ["t,sensor F,b", "t,Temp F,Temp E", "t,air (0.1 °C),b", "t,rise (°F/h),b"] {
        assert_eq!(scale(&format!("{header}\n0,41,1\n1,42,1")), None, "{header}");
    }
    assert_refused(linear(Clock::default(), 1.0).read("t,value,unit\n0,41,°F\n1,5,°C"), "several units");
}

#[test]
fn a_zone_within_other_words_is_used_or_remarked_on() {
    let query = linear(clock("2024-11-05 09:00", BERLIN), 1.0);
    let utc = ["2024-11-05 08:00", "2024-11-05 09:00"];
    for header in ["stampUtc", "time.utc", "# All times are in UTC.\ntime", "Site: A, Timezone: UTC\ntime"] {
        query.gives(table(header, &utc), &TWO_HOURS);
    }
    for header in ["Time UTC + 3", "Time (local, GMT +3)", "Timezone (UTC offset): 3\ntime"] {
        query.gives(table(header, &["2024-11-05 11:00", "2024-11-05 12:00"]), &TWO_HOURS);
    }
    query.gives(table("time;tz", &["2024-11-05 08:00;UTC", "2024-11-05 04:00;EST"]), &TWO_HOURS);
    let local = ["2024-11-05 09:00", "2024-11-05 10:00"];
    query.gives(table("# Exported 2024-12-01 10:00 UTC\ntime", &local), &TWO_HOURS);
    for header in ["Time CST", "time_est", "Date Pacific Time", "# Times are not UTC\ntime"] {
        query.remarks(&table(header, &local), "is not understood");
    }
    let profile = steps(clock(local[0], BERLIN), 1.0).repeat(Cycle::Day);
    for header in ["time (CST)", "Time zone: Pacific\ntime"] {
        profile.remarks(&table(header, &["06:00", "18:00"]), "zone = ");
    }
}

#[test]
fn a_unit_of_time_may_end_the_name() {
    let hourly = Clock { unit: Some(3600.0), ..Clock::default() };
    let query = linear(hourly, 1.0).with(|it| it.time_column = Some("1".to_owned()));
    for header in ["ElapsedMin", "time-min", "time.minutes"] {
        query.gives(table(header, &["0", "60"]), &TWO_HOURS);
    }
}

#[test]
fn entities_are_not_merged_though_their_times_rise() {
    let query = linear(Clock::default(), 1.0);
    assert_refused(query.read("entity_id,t,value\na,0,1\nb,1,2"), "several sources");
    query.remarks("sensor,t,value\na,0,1\nb,1,2", "all rows are one series");
}
