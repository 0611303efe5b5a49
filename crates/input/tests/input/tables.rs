use mipdeco_core::Result;
use mipdeco_input::Layout;

use crate::{assert_refused, cells, file, optional_numbers};

const EXPECTED: [[f64; 2]; 2] = [[0.0, 1.5], [-2.25, 4.0]];

fn x_and_value(contents: impl AsRef<[u8]>) -> Result<[Vec<f64>; 2]> {
    let table = file(contents).table()?;
    Ok([table.numbers(table.require("x")?)?, table.numbers(table.require("value")?)?])
}

#[test]
fn a_table_is_the_same_however_it_is_saved() {
    let texts = [
        "x,value\n0,-2.25\n1.5,4",
        "\u{FEFF}x,value\r\n0,-2.25\r\n1.5,4\r\n",
        "x,value\r0,-2.25\r1.5,4\r",
        "x;value\n0;-2,25\n1,5;4\n;\n",
        "sep=;\nx;value;\n0;-2.25;\n1.5;4;\n",
        "x\tvalue\n0\t-2,25\n1,5\t4\n",
        "x\t\tvalue\n0\t\t-2.25\n1.5\t\t4\n",
        "  x     value\n  0 \t -2,25\n1,5     4\n",
        "VALUE, X \n-2.25, 0\n\n   \n4, 1.5\n",
        "\"x\",\"value\"\n\"0\",\"-2,25\"\n\"1,5\",\"4\"\n",
        "Plate A, second run\n\nExported,2024\nx,value\n0,-2.25\n1.5,4\n",
        "My plate\nx value\n0 -2.25\n1.5 4\n",
        "Run 3 of 7\nx value\n0 -2.25\n1.5 4\n",
        "x,value\nm,K\n0,-2.25\n1.5,4\n",
        "x [m] value (K)\n0 -2.25\n1.5 4\n",
        "# made by savetxt\n# x value\n0 -2.25e0\n# a remark\n15D-1 4\n",
        ",x,value,note\n0,0,\u{2212}2.25,\"a, b\nc\"\n1,1.5,4,\n",
        "note,x,value\nfirst,0,-2.25\nsecond,1.5,4\n",
        "```csv\nx,value\n0,-2.25\n1.5,4\n```\n",
    ];
    for text in texts {
        assert_eq!(
            x_and_value(text).unwrap_or_else(|error| panic!("{text:?}: {error}")),
            EXPECTED,
            "{text:?}"
        );
    }
    let units = || "\u{FEFF}x\tvalue\r\n0\t-2.25\r\n1.5\t4".encode_utf16();
    let encoded: [Vec<u8>; 4] = [
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
        units().skip(1).flat_map(u16::to_le_bytes).collect(),
        b"x;value [\xB0C]\n0;-2,25\n1,5;4".to_vec(),
    ];
    encoded.iter().for_each(|bytes| assert_eq!(x_and_value(bytes).unwrap(), EXPECTED));
}

#[test]
fn faults_name_the_line_and_the_cause() {
    let cases = [
        ("x,value\n\n\n0,1\n\n1,about 2\n", "line 6: `about 2` in column `value`"),
        ("x,value\r\nca. 0,1\r\n1,2\r\n2,3", "line 2: `ca. 0`"),
        ("x,value\n#DIV/0!,#REF!\n1,2\n2,3", "line 2: `#DIV/0!`"),
        ("x,value\nn/a,n/a\n1,2\n2,3", "line 2: the value in column `x` is empty"),
        ("x,value\n0\n1,2\n2,3", "line 2: the value in column `value` is empty"),
        ("x,value\n0,inf\n", "line 2: the value in column `value` is infinite"),
        ("x,value\n0,1,5\n1,2,5\n", "line 2: the row has 3 cells"),
        ("x,value\n0,1\n1,2\n2,2,5\n", "line 4: the row has 3 cells"),
        ("x;value\n0;1.250\n0,5;2\n", "line 3: `0,5` has a comma but `1.250` in line 2"),
        ("x\tvalue\n0\t1,250\n", "line 2: the comma in `1,250` is ambiguous"),
        ("x;value\n0;1\n1;1.250,5\n", "line 3: `1.250,5`"),
        ("X,X,value\n0,1,2\n", "both named `x`"),
        ("a,b\n0,1\n", "the columns are a, b"),
        ("x,value\n", "no rows"),
        ("", "no rows"),
        ("PK\u{3}\u{4}\0\0", "damaged"),
    ];
    cases.iter().for_each(|(text, expected)| assert_refused(x_and_value(text), expected));
}

#[test]
fn without_a_header_no_row_is_lost() {
    let table = file("A longer title\n0 0.5\n1 0.25\n2\n").table().unwrap();
    assert_eq!(table.header(), None);
    assert_eq!(table.numbers(0).unwrap(), [0.0, 1.0, 2.0]);
    assert_eq!(optional_numbers(&table, 1), [Some(0.5), Some(0.25), None]);
    assert_eq!(file("78 -12 -25\n").table().unwrap().width(), 3);
    assert_refused(file("zero,0.5\n1,0.25\n2,0\n").table().unwrap().numbers(0), "line 1: `zero`");
    assert_eq!(file("time,1,2\n0,0.5,0.5\n1,1,0\n").table().unwrap().header().unwrap(), ["time", "1", "2"]);
}

#[test]
fn a_single_column_may_have_decimal_commas() {
    for text in ["value\n1.5\n2.25", "value\n1,5\n2,25", "value\n\"1,5\"\n\"2,25\""] {
        assert_eq!(file(text).table().unwrap().numbers(0).unwrap(), [1.5, 2.25], "{text}");
    }
    assert_eq!(file("t,on\n1,5\n2,25").table().unwrap().width(), 2);
}

#[test]
fn a_table_is_written_back_as_it_came() {
    for text in ["\u{FEFF}t;on\r\n0,5;1\r\n1e-9;\r\n", "t on\n0.5 1\n2 0\n", "0.5\t1\n2\t0\n"] {
        let table = file(text).table().unwrap();
        assert_eq!(
            table.layout().encode(table.header(), &[table.copy(0), table.copy(1)]).unwrap(),
            text.as_bytes()
        );
    }
    let names = ["x", "value"].map(String::from);
    let parquet = Layout::Parquet.encode(Some(&names), &cells(&EXPECTED.map(Vec::from))).unwrap();
    assert_eq!(x_and_value(parquet).unwrap(), EXPECTED);
}

/// Written by PyArrow. It has `Value` (float32), `count` (int16), `X` and `note` (strings), `price` (decimal),
/// `when` (timestamp in nanoseconds), `tags` (list) and `on` (boolean).
pub fn parquet_sample() -> Vec<u8> {
    include_bytes!("samples/sample.parquet").to_vec()
}

#[test]
fn parquet_columns_of_any_numeric_type_are_read() {
    assert_eq!(x_and_value(parquet_sample()).unwrap(), EXPECTED);
    let table = file(parquet_sample()).table().unwrap();
    assert_eq!(optional_numbers(&table, 1), [Some(7.0), None]);
    assert_refused(table.numbers(1), "row 2");
    assert_refused(table.numbers(3), "`a` in column `note`");
    assert_eq!(table.numbers(4).unwrap(), [-1234.5, 0.25]);
    assert_refused(table.numbers(5), "a date or time");
    assert_refused(table.numbers(6), "a list or record");
    assert_eq!(table.numbers(7).unwrap(), [1.0, 0.0]);
}

#[test]
fn parquet_that_is_cut_short_anywhere_is_refused() {
    let whole = parquet_sample();
    (4..whole.len()).for_each(|length| assert_refused(file(&whole[..length]).table(), "cut short"));
}
