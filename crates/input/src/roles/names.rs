//! What programs and people call their columns. A bare name is in lower case, without its unit.

use crate::heading::Heading;

pub(super) const TIMES: [&str; 4] = ["t", "time", "times", "t_start"];
/// These name the time only if none of the above does.
pub(super) const FURTHER_TIMES: [&str; 9] =
    ["timestamp", "time stamp", "datetime", "date", "elapsed", "elapsed time", "tout", "zeit", "datum"];

/// The numbers of a date that is spread over columns.
pub(super) const DATE_PARTS: [&[&str]; 3] =
    [&["year", "yr", "yyyy", "jahr"], &["month", "mo", "mon", "monat"], &["day", "dy", "dd", "tag"]];
/// Those of its time, with their seconds.
pub(super) const TIME_PARTS: [(&[&str], f64); 3] = [
    (&["hour", "hr", "hh", "stunde", "hour ending", "hour_ending", "hourending"], 3_600.0),
    (&["minute", "minutes", "mn", "min"], 60.0),
    (&["second", "seconds", "sec", "sekunde"], 1.0),
];

/// As COMSOL, ParaView and Fluent write them.
pub(super) const COORDINATES: [[&str; 5]; 3] = [
    ["x", "points:0", "points_0", "coordinates:0", "x-coordinate"],
    ["y", "points:1", "points_1", "coordinates:1", "y-coordinate"],
    ["z", "points:2", "points_2", "coordinates:2", "z-coordinate"],
];

pub(super) fn is_hour(name: &str) -> bool {
    TIME_PARTS[0].0.contains(&name)
}

/// Of a time at which a row's period ends.
pub(super) fn is_ending(name: &str) -> bool {
    let stem = name.strip_suffix("ending").map(|stem| stem.trim_end_matches([' ', '_', '-']));
    stem.is_some_and(|stem| ["hour", "interval", "period", "time"].contains(&stem))
}

pub(super) fn is_weekday(name: &str) -> bool {
    ["weekday", "dayofweek", "dow", "wochentag"].contains(&&*name.replace([' ', '_'], ""))
}

pub(super) fn is_zone(name: &str) -> bool {
    ["zone", "tz", "timezone", "utcoffset", "zeitzone"].contains(&&*name.replace([' ', '_'], ""))
}

/// What pandas and R call an index that has no name.
pub(super) fn is_none(name: &str) -> bool {
    name.is_empty() || name.starts_with("unnamed: ") || name.starts_with("__index_level_")
}

/// Of a column that may number a vector's entries.
pub(super) fn is_entry(name: &str) -> bool {
    let stem =
        ["number", "index", "id", "nr", "no"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
    ["node", "nodes", "state", "output", "dof", "entry", "point"]
        .contains(&stem.trim_end_matches([' ', '_', '-']))
}

/// Of a column that tells which sensor a row is from.
pub(super) fn is_source(name: &str) -> bool {
    let stem = ["id", "name"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
    let sources = [
        "entity", "sensor", "device", "channel", "station", "tag", "topic", "meter", "probe", "field",
        "variable", "series", "metric", "item",
    ];
    sources.contains(&stem.trim_matches([' ', '_', '-']))
}

pub(super) fn is_index(name: &str) -> bool {
    let names = [
        "index", "idx", "id", "i", "n", "no", "nr", "number", "row", "line", "level_0", "sample", "record",
        "scan",
    ];
    is_entry(name) || names.contains(&name.trim_end_matches('.')) || name == "#"
}

/// Of a counter that may be a time too.
pub(super) fn is_step(name: &str) -> bool {
    ["k", "step", "interval"].contains(&name)
}

/// Of a column that tells where or when the values hold.
pub(super) fn is_aside(name: &str, is_constant: bool) -> bool {
    COORDINATES.as_flattened().contains(&name)
        || name.starts_with("vtk")
        || is_constant && ["time", "timestep", "block name"].contains(&name)
}

pub(super) fn is_remark(name: &str) -> bool {
    ["comment", "note", "remark", "description", "label"].iter().any(|word| name.starts_with(word))
}

/// Whether a heading promises numbers.
pub(super) fn is_value(heading: &str) -> bool {
    let heading = Heading::parse(heading);
    let name = heading.name.to_lowercase();
    heading.unit().is_some()
        || ["t", "u", "value"].contains(&&*name)
        || name.starts_with("temp")
        || name.ends_with(|c: char| c.is_ascii_digit()) && !is_remark(&name)
}

/// Whether text is a number with a unit or thousands separators, or a spreadsheet's error.
pub(super) fn is_faulty_number(text: &str) -> bool {
    let digits = text.trim_end_matches(['°', 'C', 'K', 'F', 'W', '%', ' ']);
    let is_numeric = digits.chars().all(|c| c.is_ascii_digit() || "+-.,' ".contains(c));
    text.starts_with('#') && text.ends_with(['!', '?'])
        || is_numeric && digits.contains(|c: char| c.is_ascii_digit())
}
