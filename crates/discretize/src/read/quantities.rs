//! The numbers and formulas of a problem file.

use std::sync::Arc;

use mipdeco_core::Result;
use mipdeco_input::document::Entry;
use toml::Value;

use crate::expression::Expression;
use crate::limits::MAX_MAGNITUDE;
use crate::sampling::timetable::Timetable;

pub(crate) trait Quantities {
    /// A finite number, which may be written as an expression without variables.
    fn number(&self) -> Result<f64>;
    /// The same, or `inf` or `-inf`.
    fn extended_number(&self) -> Result<f64>;
    /// A number that it is safe to divide by.
    fn positive(&self) -> Result<f64>;
    fn non_negative(&self) -> Result<f64>;
    /// A whole number from `least` to `limit`.
    fn count(&self, least: usize, limit: usize) -> Result<usize>;
    /// A number, or an expression in these variables. With `t` among them, it may use the series. Whoever samples it
    /// checks its range.
    fn expression(&self, variables: &[&str], timetable: &Arc<Timetable>) -> Result<Expression>;
}

impl Quantities for Entry<'_> {
    fn number(&self) -> Result<f64> {
        match self.extended_number()? {
            number if number.is_finite() => Ok(number),
            _ => Err(self
                .error("the value is not finite, and this key cannot be left open", "write a finite number")),
        }
    }

    fn extended_number(&self) -> Result<f64> {
        let number = match self.value {
            Value::Integer(number) => *number as f64,
            Value::Float(number) => *number,
            Value::String(_) => self.expression(&[], &Arc::default())?.at_time(0.0),
            _ => return Err(self.expected("a number")),
        };
        if number.abs() <= MAX_MAGNITUDE || number.is_infinite() {
            return Ok(number);
        }
        Err(self.error(
            "the value is not finite, or too large",
            format!("write a number within ±{MAX_MAGNITUDE:e}"),
        ))
    }

    fn positive(&self) -> Result<f64> {
        match self.number()? {
            number if number >= MAX_MAGNITUDE.recip() => Ok(number),
            number if number > 0.0 => Err(self.error("the value is too small", "choose other units")),
            _ => Err(self.error("the value is not positive", "write a number above 0")),
        }
    }

    fn non_negative(&self) -> Result<f64> {
        let number = self.number()?;
        if number >= 0.0 { Ok(number) } else { Err(self.error("the value is negative", "write 0 or more")) }
    }

    fn count(&self, least: usize, limit: usize) -> Result<usize> {
        let number = self.number()?;
        if number.fract() != 0.0 || number < least as f64 {
            let fault =
                if number < least as f64 { "the value is too small" } else { "the value is not whole" };
            return Err(self.error(fault, format!("write a whole number of at least {least}")));
        }
        if number > limit as f64 {
            return Err(self.error("the value is past the limit", format!("reduce it to at most {limit}")));
        }
        Ok(number as usize)
    }

    fn expression(&self, variables: &[&str], timetable: &Arc<Timetable>) -> Result<Expression> {
        match self.value {
            Value::String(text) => {
                let expression = Expression::parse(text, variables, timetable)
                    .map_err(|flaw| self.error(flaw.fault, flaw.remedy))?;
                if expression.depends_on_temperature() && expression.mentions_infinity() {
                    return Err(
                        self.error("a law in u cannot be infinite", "write a finite number for `inf`")
                    );
                }
                Ok(expression)
            }
            _ => self.extended_number().map(Expression::constant),
        }
    }
}
