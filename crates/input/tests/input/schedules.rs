//! Tables that have words for values, and whose users have neither keys nor flags.

use mipdeco_core::Result;
use mipdeco_input::{Directions, Roles};

use crate::downloads::BERLIN;
use crate::times::clock;
use crate::{assert_refused, file};

/// The hours since the day on which Berlin's clocks go back, and the note.
fn hours(text: &str) -> Result<(Vec<f64>, String)> {
    let table = file(text).table()?;
    let directions = Directions::default();
    let mut roles = Roles::new(&table, &directions)?;
    let column = roles.required_time()?;
    let times = roles.times(column, &clock("2024-10-27", BERLIN))?;
    Ok((times, roles.note().unwrap()))
}

#[test]
fn dated_rows_need_no_number() {
    for text in [
        "date,location,state\n2024-10-27 00:00,east wing,on\n2024-10-27 01:00,east wing,off",
        "Logger 7\nserial,1234\n\ndate,hall,attic\n2024-10-27 00:00,on,off\n2024-10-27 01:00,off,off",
        "location,date,time,state\nhall,2024-10-27,00:00,on\nhall,2024-10-27,01:00,off",
    ] {
        for separator in [",", ";", "\t", "|"] {
            let text = text.replace(',', separator);
            assert_eq!(hours(&text).unwrap().0, [0.0, 1.0], "{text}");
        }
    }
    assert_eq!(hours("date hall\n2024-10-27 00:00 on\n2024-10-27 01:00 off").unwrap().0, [0.0, 1.0]);
    assert_refused(hours("location,state\nhall,on"), "no rows");
}

#[test]
fn a_remedy_asks_only_for_a_change_of_the_table() {
    let refusal = hours("time,hall\n00:30,on\n01:00,off").unwrap_err().to_string();
    assert!(refusal.contains("the heading `time [h]`") && !refusal.contains("`file`"), "{refusal}");
    assert_eq!(hours("time [h],hall\n00:30,on\n01:00,off").unwrap().0, [0.5, 1.0]);
    assert_refused(hours("time,hall\n2024-10-27 00:00 CST,on"), "each date's offset");
}

#[test]
fn a_time_that_the_clocks_show_twice_is_remarked_on() {
    let (times, note) = hours("time,hall\n2024-10-27 00:00,on\n2024-10-27 02:30,off").unwrap();
    assert_eq!(times, [0.0, 2.5]);
    assert!(note.contains("line 3 twice, and the first is taken"), "{note}");
    let (times, note) = hours(
        "time,hall\n2024-10-27 02:30,on\n2024-10-27 02:15,off\n2024-10-27 03:00,on\n2024-10-27 04:00,on",
    )
    .unwrap();
    assert_eq!(times, [2.5, 3.25, 4.0, 5.0]);
    assert!(!note.contains("twice"), "{note}");
}
