//! The grammar, for winnow's operator-precedence parser. It reads as mathematics does:
//! `-x^2` is `-(x^2)`, `2^3^2` is `2^9`, and `0 < x < 1` holds between 0 and 1.

use mipdeco_input::{excerpt, nearest};
use winnow::ascii::{float, multispace0};
use winnow::combinator::{
    Infix, Prefix, alt, cut_err, delimited, expression, not, opt, peek, separated, terminated,
};
use winnow::error::{EmptyError, ErrMode};
use winnow::prelude::*;
use winnow::stream::Stateful;
use winnow::token::{one_of, take_while};

use super::operations::{Binary, CALENDAR, NAMES, Operation, Unary, Variable};
use crate::limits::{MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH};

/// What is wrong with a formula.
#[derive(Clone, Debug)]
pub(crate) struct Flaw {
    pub fault: String,
    pub remedy: String,
}

#[derive(Debug)]
struct Context<'a> {
    variables: &'a [&'a str],
    series: &'a [&'a str],
    /// Whether time 0 has a date.
    is_dated: bool,
    depth: usize,
    /// The cause of a failure that is not one of syntax.
    flaw: Option<Flaw>,
}

type Input<'a> = Stateful<&'a str, Context<'a>>;
type Parsed<T> = Result<T, ErrMode<EmptyError>>;

struct Term {
    program: Vec<Operation>,
    /// The right side of a comparison that another one may continue.
    compared: Option<Vec<Operation>>,
}

impl Term {
    fn new(operands: impl IntoIterator<Item = Term>, operation: Operation) -> Self {
        let mut programs = operands.into_iter().map(|term| term.program);
        let mut program = programs.next().unwrap_or_default();
        program.extend(programs.flatten().chain([operation]));
        Self { program, compared: None }
    }

    fn closed(program: Vec<Operation>) -> Self {
        Self { program, compared: None }
    }
}

pub(super) fn parse(
    text: &str,
    variables: &[&str],
    series: &[&str],
    is_dated: bool,
) -> Result<Vec<Operation>, Flaw> {
    if text.len() > MAX_EXPRESSION_LENGTH {
        return Err(too_long());
    }
    let lower = text.trim().to_lowercase().replace(['\u{2212}', '\u{2013}'], "-");
    let mut input =
        Input { input: &lower, state: Context { variables, series, is_dated, depth: 0, flaw: None } };
    match formula(&mut input) {
        Ok(term) if input.input.is_empty() => Ok(term.program),
        _ => Err(input.state.flaw.unwrap_or_else(|| syntax_flaw(input.input))),
    }
}

fn syntax_flaw(rest: &str) -> Flaw {
    let fault = match rest {
        "" => "the expression ends too early".to_owned(),
        _ => format!("the expression cannot be read from `{}` on", excerpt(rest)),
    };
    Flaw {
        fault,
        remedy: "write products with *, decimals with a point and no units, and check the parentheses"
            .to_owned(),
    }
}

fn too_long() -> Flaw {
    let remedy = format!("reduce it to {MAX_EXPRESSION_LENGTH} characters, or give the field as a file");
    Flaw { fault: "the expression is longer than the limit".to_owned(), remedy }
}

fn refuse<T>(input: &mut Input, fault: String, remedy: String) -> Parsed<T> {
    input.state.flaw = Some(Flaw { fault, remedy });
    Err(ErrMode::Cut(EmptyError))
}

/// Counts a level of the parser's recursion.
fn deepen(input: &mut Input) -> Parsed<()> {
    input.state.depth += 1;
    if input.state.depth <= MAX_EXPRESSION_DEPTH {
        return Ok(());
    }
    let remedy = format!("reduce its depth to {MAX_EXPRESSION_DEPTH} levels");
    refuse(input, "the expression is nested deeper than the limit".to_owned(), remedy)
}

/// Ends a level that an operator began.
fn surface<const N: usize>(input: &mut Input, operands: [Term; N], operation: Operation) -> Parsed<Term> {
    input.state.depth -= 1;
    Ok(Term::new(operands, operation))
}

/// Every token takes the spaces that follow it.
fn symbol<'a>(text: &'static str) -> impl Parser<Input<'a>, (), ErrMode<EmptyError>> {
    terminated(text, multispace0).void()
}

fn word<'a>(input: &mut Input<'a>) -> Parsed<&'a str> {
    let letters = (one_of(char::is_alphabetic), take_while(0.., is_letter_of_name));
    terminated(letters.take(), multispace0).parse_next(input)
}

fn operator<'a>(input: &mut Input<'a>) -> Parsed<&'a str> {
    let signs = alt((alt(("**", "<=", ">=", "==", "!=", "&&", "||")), one_of(|_| true).take()));
    alt((word, terminated(signs, multispace0))).parse_next(input)
}

fn formula(input: &mut Input) -> Parsed<Term> {
    deepen(input)?;
    let term = cut_err(expression(operand).prefix(prefix).infix(infix)).parse_next(input)?;
    input.state.depth -= 1;
    Ok(Term::closed(term.program))
}

fn prefix<'a>(input: &mut Input<'a>) -> Parsed<Prefix<Input<'a>, Term, ErrMode<EmptyError>>> {
    let prefix = match peek(operator).parse_next(input)? {
        "not" => Prefix(30, |input, a| surface(input, [a], Operation::Unary(Unary::Not))),
        "!" => Prefix(70, |input, a| surface(input, [a], Operation::Unary(Unary::Not))),
        "-" => Prefix(70, |input, a| surface(input, [a], Operation::Unary(Unary::Negate))),
        "+" => Prefix(70, |input, a| {
            surface(input, [Term::closed(vec![Operation::Number(0.0)]), a], Operation::Binary(Binary::Add))
        }),
        _ => return Err(ErrMode::Cut(EmptyError)),
    };
    (operator, deepen).parse_next(input)?;
    Ok(prefix)
}

fn infix<'a>(input: &mut Input<'a>) -> Parsed<Infix<Input<'a>, Term, ErrMode<EmptyError>>> {
    fn apply(a: Term, function: Binary, b: Term) -> Parsed<Term> {
        Ok(Term::new([a, b], Operation::Binary(function)))
    }
    Ok(match operator(input)? {
        "or" | "||" | "|" => Infix::Left(10, |_, a, b| apply(a, Binary::Or, b)),
        "and" | "&&" | "&" => Infix::Left(20, |_, a, b| apply(a, Binary::And, b)),
        "<" => Infix::Left(40, |input, a, b| compare(input, a, Binary::Less, b)),
        "<=" | "≤" => Infix::Left(40, |input, a, b| compare(input, a, Binary::LessOrEqual, b)),
        ">" => Infix::Left(40, |input, a, b| compare(input, a, Binary::Greater, b)),
        ">=" | "≥" => Infix::Left(40, |input, a, b| compare(input, a, Binary::GreaterOrEqual, b)),
        "==" => Infix::Left(40, |input, a, b| compare(input, a, Binary::Equal, b)),
        "!=" => Infix::Left(40, |input, a, b| compare(input, a, Binary::Unequal, b)),
        "+" => Infix::Left(50, |_, a, b| apply(a, Binary::Add, b)),
        "-" => Infix::Left(50, |_, a, b| apply(a, Binary::Subtract, b)),
        "*" | "·" => Infix::Left(60, |_, a, b| apply(a, Binary::Multiply, b)),
        "/" => Infix::Left(60, |_, a, b| apply(a, Binary::Divide, b)),
        "%" => Infix::Left(60, |_, a, b| apply(a, Binary::Modulo, b)),
        "^" | "**" => {
            deepen(input)?;
            Infix::Right(80, |input, a, b| surface(input, [a, b], Operation::Binary(Binary::Power)))
        }
        _ => return Err(ErrMode::Backtrack(EmptyError)),
    })
}

/// `a < b < c` is `a < b and b < c`.
fn compare(input: &mut Input, mut left: Term, comparison: Binary, right: Term) -> Parsed<Term> {
    let compared = Some(right.program.clone());
    let comparison = Operation::Binary(comparison);
    let term = match left.compared.take() {
        Some(middle) => Term::new(
            [left, Term::new([Term::closed(middle), right], comparison)],
            Operation::Binary(Binary::And),
        ),
        None => Term::new([left, right], comparison),
    };
    // A chain repeats its middle, so nested chains double at each level.
    if term.program.len() > 2 * MAX_EXPRESSION_LENGTH {
        let Flaw { fault, remedy } = too_long();
        return refuse(input, fault, remedy);
    }
    Ok(Term { compared, ..term })
}

fn operand(input: &mut Input) -> Parsed<Term> {
    let digits = (peek(one_of(('0'..='9', '.'))), float, multispace0);
    let number = digits.map(|(_, value, _)| Term::new([], Operation::Number(value)));
    alt((number, delimited(symbol("("), formula, cut_err(symbol(")"))), named)).parse_next(input)
}

/// A variable, a constant or a call.
fn named(input: &mut Input) -> Parsed<Term> {
    not(word.verify(|word: &str| word == "not")).parse_next(input)?;
    let name = word(input)?;
    let operation = look_up(input, name)?;
    if matches!(operation, Operation::Variable(Variable::Series(_) | Variable::Hour | Variable::Weekday)) {
        opt((symbol("("), symbol("t"), symbol(")"))).parse_next(input)?;
    }
    if operation.arity() == 0 {
        return Ok(Term::new([], operation));
    }
    let call = delimited(symbol("("), separated(1.., formula, symbol(",")), cut_err(symbol(")")));
    let mut arguments: Vec<Term> = opt(call).parse_next(input)?.unwrap_or_default();
    while matches!(operation, Operation::Binary(Binary::Min | Binary::Max)) && arguments.len() > 2 {
        let last_two = arguments.split_off(arguments.len() - 2);
        arguments.push(Term::new(last_two, operation));
    }
    if arguments.len() != operation.arity() {
        let example = ["a", "b", "c"][..operation.arity()].join(", ");
        return refuse(
            input,
            format!("`{name}` has the wrong number of arguments"),
            format!("write {name}({example})"),
        );
    }
    Ok(Term::new(arguments, operation))
}

fn look_up(input: &mut Input, name: &str) -> Parsed<Operation> {
    let Context { variables, series, is_dated, .. } = input.state;
    let usable = if variables.contains(&"t") { series } else { &[] };
    let calendar = CALENDAR.map(|(known, _)| known);
    let calendar = if is_dated && variables.contains(&"t") { &calendar[..] } else { &[] };
    let allowed = match variables {
        [] => "write a number, or an expression without variables".to_owned(),
        _ => format!("the variables here are {}", [variables, calendar, usable].concat().join(", ")),
    };
    if let Some(index) = usable.iter().position(|known| *known == name) {
        return Ok(Operation::Variable(Variable::Series(index)));
    } else if series.contains(&name) {
        return refuse(
            input,
            format!("this value cannot depend on time, as the series `{name}` does"),
            allowed,
        );
    }
    match CALENDAR.iter().find(|(known, _)| *known == name) {
        Some((_, variable)) if calendar.contains(&name) => return Ok(Operation::Variable(*variable)),
        Some(_) if variables.contains(&"t") => {
            let fault = format!("`{name}` needs the date of time 0");
            return refuse(
                input,
                fault,
                "add `start` under [time], and `zone` if the clocks change".to_owned(),
            );
        }
        Some(_) => {
            return refuse(input, format!("this value cannot depend on time, as `{name}` does"), allowed);
        }
        None => {}
    }
    match NAMES.iter().find(|(known, _)| *known == name) {
        Some((_, Operation::Variable(_))) if !variables.contains(&name) => {
            refuse(input, format!("this value cannot depend on `{name}`"), allowed)
        }
        Some((_, operation)) => Ok(*operation),
        // Not among the reserved names, since a series may have it.
        None if name == "inf" => Ok(Operation::Number(f64::INFINITY)),
        None => {
            let is_call = input.starts_with('(');
            let functions =
                NAMES.iter().filter(|(_, known)| is_call && known.arity() > 0).map(|(known, _)| *known);
            let names = Vec::from_iter(functions.chain(usable.iter().chain(calendar).copied()));
            let remedy = if input.starts_with('.') {
                "write functions without a prefix, and a file as { file = \"…\" }".to_owned()
            } else if let Some(meant) = nearest(name, &names) {
                format!("did you mean `{meant}`?")
            } else if is_call {
                format!("use one of {}", names.join(", "))
            } else {
                allowed
            };
            refuse(input, format!("`{}` is not a known name", excerpt(name)), remedy)
        }
    }
}

fn is_letter_of_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Whether a formula could use this name, and has no meaning for it yet.
pub(crate) fn is_free_name(name: &str) -> bool {
    let is_taken = ["and", "or", "not"].contains(&name) || NAMES.iter().any(|(known, _)| *known == name);
    name.starts_with(char::is_alphabetic) && name.chars().all(is_letter_of_name) && !is_taken
}

pub(crate) fn mentions(formula: &str, name: &str) -> bool {
    formula.to_lowercase().split(|letter| !is_letter_of_name(letter)).any(|word| word == name)
}
