//! EPW and TMY3, two formats of weather whose rules stand in their manuals and not in their files. Both keep standard
//! time, date each row by the end of its hour, and have numbers that stand for no value.

use mipdeco_core::Zone;

use super::records::Record;
use crate::time::offset_zone;

const NONE: f64 = f64::INFINITY;
/// Each column's name, and the number from which on a value is missing.
const EPW_COLUMNS: [(&str, f64); 35] = [
    ("year", NONE),
    ("month", NONE),
    ("day", NONE),
    ("hour", NONE),
    ("minute", NONE),
    ("flags", NONE),
    ("dry bulb (°C)", 99.9),
    ("dew point (°C)", 99.9),
    ("relative humidity (%)", 999.0),
    ("pressure (Pa)", 999_999.0),
    ("extraterrestrial horizontal (Wh/m²)", 9_999.0),
    ("extraterrestrial normal (Wh/m²)", 9_999.0),
    ("infrared (Wh/m²)", 9_999.0),
    ("global horizontal (Wh/m²)", 9_999.0),
    ("direct normal (Wh/m²)", 9_999.0),
    ("diffuse horizontal (Wh/m²)", 9_999.0),
    ("global illuminance (lx)", 999_900.0),
    ("direct illuminance (lx)", 999_900.0),
    ("diffuse illuminance (lx)", 999_900.0),
    ("zenith luminance (cd/m²)", 9_999.0),
    ("wind direction (°)", 999.0),
    ("wind speed (m/s)", 999.0),
    ("total sky cover", 99.0),
    ("opaque sky cover", 99.0),
    ("visibility (km)", 9_999.0),
    ("ceiling height (m)", 99_999.0),
    ("weather observation", NONE),
    ("weather codes", NONE),
    ("precipitable water (mm)", 999.0),
    ("aerosol optical depth", 0.999),
    ("snow depth (cm)", 999.0),
    ("days since snow", 99.0),
    ("albedo", 999.0),
    ("precipitation (mm)", 999.0),
    ("precipitation period (h)", 99.0),
];
const TMY3_MISSING: f64 = -9_900.0;

#[derive(Clone, Copy)]
enum Format {
    Epw { header_line: usize, is_hourly: bool },
    Tmy3,
}

#[derive(Clone, Copy)]
pub(super) struct Weather {
    format: Format,
    pub zone: Zone,
}

fn number(record: &Record, column: usize) -> Option<f64> {
    record.cells.get(column)?.parse().ok()
}

impl Weather {
    /// From a file's first rows.
    pub fn recognise(rows: &[Record]) -> Option<Self> {
        let [first, second, ..] = rows else { return None };
        if first.cells[0] == "LOCATION" {
            let periods = rows.iter().find(|row| row.cells[0] == "DATA PERIODS")?;
            let format = Format::Epw { header_line: periods.line, is_hourly: number(periods, 2)? == 1.0 };
            return Some(Self { format, zone: offset_zone(number(first, 8)?)? });
        }
        let is_tmy3 = second.cells.iter().take(2).eq(["Date (MM/DD/YYYY)", "Time (HH:MM)"]);
        let zone = offset_zone(number(first, 3)?).filter(|_| is_tmy3 && first.cells.len() >= 7)?;
        Some(Self { format: Format::Tmy3, zone })
    }

    /// A row as a plain table would have it, if it would.
    pub fn plain(self, mut record: Record) -> Option<Record> {
        let Format::Epw { header_line, is_hourly } = self.format else {
            record.cells.iter_mut().filter(|cell| cell.parse() == Ok(TMY3_MISSING)).for_each(set_missing);
            return Some(record);
        };
        if record.line <= header_line {
            let names = EPW_COLUMNS.iter().map(|(name, _)| (*name).to_owned());
            return (record.line == header_line).then(|| Record::new(record.line, names.collect()));
        }
        for (cell, (_, missing)) in record.cells.iter_mut().zip(EPW_COLUMNS) {
            if cell.parse().is_ok_and(|value: f64| value >= missing) {
                set_missing(cell);
            }
        }
        // Hour 1 starts at midnight. An hourly file has the minute 60 or 0, and means the same by both.
        if let (Some(hour), Some(minute)) = (number(&record, 3), number(&record, 4)) {
            record.cells[3] = (hour - 1.0).to_string();
            record.cells[4] = if is_hourly || minute == 0.0 { 60.0 } else { minute }.to_string();
        }
        Some(record)
    }
}

fn set_missing(cell: &mut String) {
    "NaN".clone_into(cell);
}
