//! Free MPS, with fields in the columns of fixed MPS as long as the names fit, since some readers guess the kind.

use std::io::{Result, Write};

use mipdeco_program::{Domain, Program, Sense};

const OBJECTIVE: &str = "cost";

pub(crate) fn write(program: Program, out: &mut impl Write) -> Result<()> {
    writeln!(out, "NAME          mipdeco\nROWS\n N  {OBJECTIVE}")?;
    for row in &program.rows {
        let sense = match row.sense {
            Sense::AtMost => 'L',
            Sense::Equal => 'E',
            Sense::AtLeast => 'G',
        };
        writeln!(out, " {sense}  {}", row.name)?;
    }
    write_columns(&program, out)?;
    writeln!(out, "RHS")?;
    for row in program.rows.iter().filter(|row| row.bound != 0.0) {
        writeln!(out, "    rhs       {:8}  {:?}", row.name, row.bound)?;
    }
    write_bounds(&program, out)?;
    // The section holds one triangle of Q in ½·xᵀQ x.
    let mut products = program.products.filter(|(_, _, value)| *value != 0.0).peekable();
    if products.peek().is_some() {
        writeln!(out, "QUADOBJ")?;
    }
    for (i, j, value) in products {
        let [first, second] = [i.min(j), i.max(j)].map(|index| program.variables[index].name);
        writeln!(out, "    {first:8}  {second:8}  {:?}", if i == j { 2.0 * value } else { value })?;
    }
    writeln!(out, "ENDATA")
}

fn write_columns(program: &Program, out: &mut impl Write) -> Result<()> {
    let mut columns = vec![Vec::new(); program.variables()];
    for (index, row) in program.rows.iter().enumerate() {
        row.terms.iter().for_each(|&(variable, value)| columns[variable].push((index, value)));
    }
    writeln!(out, "COLUMNS")?;
    let mut columns = program.variables.iter().zip(columns);
    let binaries = program.variables.iter().take_while(|variable| variable.domain == Domain::Binary).count();
    for (marker, count) in [("INTORG", binaries), ("INTEND", usize::MAX)] {
        writeln!(out, "    {marker}    'MARKER'                 '{marker}'")?;
        for (variable, column) in columns.by_ref().take(count) {
            if variable.cost != 0.0 || column.is_empty() {
                writeln!(out, "    {:8}  {OBJECTIVE:8}  {:?}", variable.name, variable.cost)?;
            }
            for (row, value) in column {
                writeln!(out, "    {:8}  {:8}  {value:?}", variable.name, program.rows[row].name)?;
            }
        }
    }
    Ok(())
}

fn write_bounds(program: &Program, out: &mut impl Write) -> Result<()> {
    writeln!(out, "BOUNDS")?;
    for variable in &program.variables {
        let name = variable.name;
        match variable.domain {
            Domain::Binary => writeln!(out, " BV bound     {name}"),
            Domain::Free => writeln!(out, " FR bound     {name}"),
            Domain::Between(least, most) if least == most => {
                writeln!(out, " FX bound     {name:8}  {least:?}")
            }
            Domain::Between(least, most) => {
                writeln!(out, " LO bound     {name:8}  {least:?}\n UP bound     {name:8}  {most:?}")
            }
        }?;
    }
    Ok(())
}
