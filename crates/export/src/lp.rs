//! CPLEX's LP format. Sums are broken into short lines, as readers limit a line's length.

use std::fmt::Display;
use std::io::{Result, Write};

use mipdeco_program::{Domain, Program, Sense};

const TERMS_A_LINE: usize = 4;

pub(crate) fn write(program: Program, out: &mut impl Write) -> Result<()> {
    let Program { variables, rows, products } = program;
    write!(out, "Minimize\n cost:")?;
    // Every variable is listed here, so that readers number them as they do from MPS.
    write_sum(out, variables.iter().map(|variable| (variable.cost, variable.name)))?;
    let mut products = products.filter(|(_, _, value)| *value != 0.0).peekable();
    if products.peek().is_some() {
        write!(out, "\n   + [")?;
        let product = |(i, j, value): (usize, usize, f64)| {
            let first = variables[i].name;
            let second = variables[j].name;
            (2.0 * value, if i == j { format!("{first} ^2") } else { format!("{first} * {second}") })
        };
        write_sum(out, products.map(product))?;
        write!(out, " ] / 2")?;
    }
    writeln!(out, "\nSubject To")?;
    for row in &rows {
        write!(out, " {}:", row.name)?;
        write_sum(out, row.terms.iter().map(|&(variable, value)| (value, variables[variable].name)))?;
        let sense = match row.sense {
            Sense::AtMost => "<=",
            Sense::Equal => "=",
            Sense::AtLeast => ">=",
        };
        writeln!(out, " {sense} {:?}", row.bound)?;
    }
    writeln!(out, "Bounds")?;
    for variable in &variables {
        match variable.domain {
            Domain::Binary => {}
            Domain::Free => writeln!(out, " {} free", variable.name)?,
            Domain::Between(least, most) => writeln!(out, " {least:?} <= {} <= {most:?}", variable.name)?,
        }
    }
    writeln!(out, "Binaries")?;
    for variable in variables.iter().filter(|variable| variable.domain == Domain::Binary) {
        writeln!(out, " {}", variable.name)?;
    }
    writeln!(out, "End")
}

fn sign(value: f64) -> char {
    if value < 0.0 { '-' } else { '+' }
}

fn write_sum(out: &mut impl Write, terms: impl Iterator<Item = (f64, impl Display)>) -> Result<()> {
    for (index, (value, name)) in terms.enumerate() {
        let gap = if index > 0 && index % TERMS_A_LINE == 0 { "\n   " } else { " " };
        write!(out, "{gap}{} {:?} {name}", sign(value), value.abs())?;
    }
    Ok(())
}
