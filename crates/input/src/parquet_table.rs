use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use bytes::Bytes;
use mipdeco_core::{Error, Result};
use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use crate::layout::Encoded;
use crate::table::{Column, check_size, no_rows};
use crate::{Layout, Table};

thread_local! {
    static EXPECTS_PANIC: Cell<bool> = const { Cell::new(false) };
}

/// Runs a decoder that may panic on a damaged file, as Parquet's does. A panic gives `None` and prints nothing.
fn without_panic<T>(decode: impl FnOnce() -> T) -> Option<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !EXPECTS_PANIC.get() {
                usual(info);
            }
        }));
    });
    let before = EXPECTS_PANIC.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    EXPECTS_PANIC.set(before);
    outcome.ok()
}

pub(crate) fn read(origin: &str, bytes: Bytes) -> Result<Table> {
    without_panic(|| decode(origin, bytes))
        .unwrap_or_else(|| Err(damaged(origin, "its data are inconsistent")))
}

fn damaged(origin: &str, cause: impl std::fmt::Display) -> Error {
    let fault = format!("this Parquet file is cut short, damaged or of an unsupported kind ({cause})");
    Error::input(origin, fault, "write it again, with Snappy, Zstandard, gzip, LZ4 or no compression")
}

fn decode(origin: &str, bytes: Bytes) -> Result<Table> {
    let reader = SerializedFileReader::new(bytes).map_err(|e| damaged(origin, e))?;
    let metadata = reader.metadata().file_metadata();
    let fields = metadata.schema().get_fields();
    let names: Vec<String> = fields.iter().map(|field| field.name().trim().to_owned()).collect();
    check_size(origin, usize::try_from(metadata.num_rows()).unwrap_or(usize::MAX), names.len())?;
    let kinds = Vec::from_iter(fields.iter().map(|field| unread_kind(field)));
    let wanted = fields.iter().zip(&kinds).filter(|(_, kind)| kind.is_none()).map(|(field, _)| field.clone());
    let projection = Type::group_type_builder(metadata.schema().name()).with_fields(wanted.collect()).build();
    let records = projection.and_then(|projection| reader.get_row_iter(Some(projection)));
    let (mut columns, mut rows) = (vec![Column::default(); names.len()], 0);
    for record in records.map_err(|e| damaged(origin, e))? {
        let record = record.map_err(|e| damaged(origin, e))?;
        rows += 1;
        check_size(origin, rows, names.len().max(1))?;
        let mut cells = record.get_column_iter().map(|(_, cell)| cell);
        for (column, kind) in columns.iter_mut().zip(&kinds) {
            match kind {
                Some(kind) => column.push_word(kind),
                None => append(column, cells.next().unwrap_or(&Field::Null)),
            }
        }
    }
    // pandas stores a frame's index under such a name.
    let (names, columns): (Vec<_>, Vec<_>) =
        names.into_iter().zip(columns).filter(|(name, _)| !name.starts_with("__index_level_")).unzip();
    if rows == 0 || names.is_empty() {
        return Err(no_rows(origin));
    }
    Ok(Table {
        origin: origin.to_owned(),
        headings: vec![names],
        columns,
        lines: Vec::new(),
        layout: Layout::Parquet,
    })
}

/// What a column holds, unless that is numbers or text. Times count in units that a problem does not know.
fn unread_kind(field: &Type) -> Option<&'static str> {
    let info = field.get_basic_info();
    if field.is_group() || info.repetition() == Repetition::REPEATED {
        return Some("a list or record");
    }
    match (info.logical_type_ref(), field.get_physical_type()) {
        (Some(LogicalType::Date | LogicalType::Time(_) | LogicalType::Timestamp(_)), _)
        | (_, Physical::INT96) => Some("a date or time"),
        (Some(LogicalType::Decimal(_) | LogicalType::Float16), _) => None,
        (_, Physical::FIXED_LEN_BYTE_ARRAY) if field.get_precision() <= 0 => Some("binary data"),
        _ => None,
    }
}

fn append(column: &mut Column, cell: &Field) {
    match (number(cell), cell) {
        (Some(value), _) => column.values.push(value),
        (None, Field::Str(text)) => column.push_word(text),
        (None, other) => column.push_word(&other.to_string()),
    }
}

fn number(cell: &Field) -> Option<f64> {
    Some(match *cell {
        Field::Null => f64::NAN,
        Field::Bool(flag) => u8::from(flag).into(),
        Field::Byte(value) => value.into(),
        Field::Short(value) => value.into(),
        Field::Int(value) => value.into(),
        Field::Long(value) => value as f64,
        Field::UByte(value) => value.into(),
        Field::UShort(value) => value.into(),
        Field::UInt(value) => value.into(),
        Field::ULong(value) => value as f64,
        Field::Float16(value) => value.into(),
        Field::Float(value) => value.into(),
        Field::Double(value) => value,
        Field::Decimal(ref decimal) => {
            // Two's complement, the most significant byte first.
            let sign = if *decimal.data().first()? < 0x80 { 0.0 } else { -1.0 };
            let whole = decimal.data().iter().fold(sign, |whole, &byte| 256.0 * whole + f64::from(byte));
            whole / 10f64.powi(decimal.scale())
        }
        Field::Str(ref text) => text.trim().parse().ok()?,
        _ => return None,
    })
}

pub(crate) fn encode(header: Option<&[String]>, columns: &[Vec<f64>]) -> Encoded {
    let table = columns.iter().enumerate().fold(mipdeco_store::Table::new(), |table, (index, values)| {
        let name = header.and_then(|names| names.get(index).cloned());
        let name = name.unwrap_or_else(|| format!("column_{}", index + 1));
        table.optional_floats(&name, values.iter().map(|&value| (!value.is_nan()).then_some(value)))
    });
    Ok(table.into_parquet()?)
}
