/// A number as a file spells it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    pub value: f64,
    /// The decimal mark, if there is one.
    pub mark: Option<char>,
}

impl Number {
    /// Takes a decimal point or comma, a typographic minus, and Fortran's `D` exponent.
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(value) = text.parse() {
            return Some(Self { value, mark: text.contains('.').then_some('.') });
        }
        let mark = [',', '.'].into_iter().find(|&mark| text.contains(mark));
        if text.ends_with(',') || text.len() > 64 {
            return None;
        }
        let plain = |c| match c {
            ',' => '.',
            '\u{2212}' => '-',
            'd' | 'D' => 'e',
            _ => c,
        };
        text.chars().map(plain).collect::<String>().parse().ok().map(|value| Self { value, mark })
    }
}

/// Whether the mark in a number could as well separate thousands, as in `1,250`.
pub(crate) fn could_be_grouped(text: &str) -> bool {
    text.trim_start_matches(['-', '+']).split_once([',', '.']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && !rest.contains(['e', 'E'])
    })
}

/// Whether a cell is one of the ways in which programs write "no value".
pub(crate) fn is_missing(cell: &str) -> bool {
    ["", "nan", "na", "n/a", "#n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}
