//! What a task's locations are called in a table, so that the writer and the reader agree.

use mipdeco_core::{Budget, Task};

/// Words that name another column, or that a spreadsheet or a data frame takes for a value.
const RESERVED: [&str; 20] = [
    "t", "time", "times", "t_start", "t_end", "date", "interval", "location", "true", "false", "inf",
    "infinity", "nan", "na", "n/a", "null", "none", "on", "off", "index",
];

/// The headings of the locations' columns.
#[derive(Clone, Debug)]
pub struct Headings {
    /// Each location's name. One that would not stay text, or would clash, is wrapped: `location 2 (=A1)`.
    pub intensities: Vec<String>,
    /// `NAME on`, for each location that can be on at no intensity, if a rule or the budget tells that from off.
    pub states: Vec<Option<String>>,
}

impl Headings {
    /// For the task's locations, in their order.
    pub fn of(task: &Task) -> Self {
        let names = Vec::from_iter(task.actuators.iter().map(|it| it.name.to_lowercase()));
        let heading = |location: usize| {
            let name = &task.actuators[location].name;
            let own = &names[location];
            let clashes = |(other, name): (usize, &String)| {
                other != location && (name == own || own.strip_suffix(" on") == Some(name))
            };
            let number = location + 1;
            if *name == number.to_string() {
                format!("location {number}")
            } else if stays_text(own) && !names.iter().enumerate().any(clashes) {
                name.clone()
            } else {
                format!("location {number} ({})", name.replace(char::is_control, " "))
            }
        };
        let intensities = Vec::from_iter((0..task.locations()).map(heading));
        let states = task.actuators.iter().zip(&intensities).map(|(actuator, heading)| {
            (actuator.least_load() == 0.0 && idling_matters(task)).then(|| format!("{heading} on"))
        });
        Self { states: states.collect(), intensities }
    }

    /// The location that a user's text names: by its heading, its name or its number, or else in another letter case.
    pub(super) fn find(&self, task: &Task, text: &str) -> Option<usize> {
        let spellings = |location: usize| {
            let name = task.actuators[location].name.trim();
            [self.intensities[location].clone(), name.to_owned(), format!("location {}", location + 1)]
        };
        let only = |is_same: &dyn Fn(&str) -> bool| {
            let mut found = (0..task.locations()).filter(|&it| spellings(it).iter().any(|own| is_same(own)));
            found.next().filter(|_| found.next().is_none())
        };
        let exact = self.intensities.iter().position(|heading| heading == text);
        let lower = text.to_lowercase();
        exact.or_else(|| only(&|own| own == text)).or_else(|| only(&|own| own.to_lowercase() == lower))
    }
}

/// Whether a heading, in lower case, belongs to a column that says when.
pub(super) fn is_reserved(heading: &str) -> bool {
    RESERVED.contains(&heading.split(['[', '(']).next().unwrap_or_default().trim())
}

fn stays_text(name: &str) -> bool {
    // The letters e and d may be an exponent's.
    let has_a_word = name.contains(|c: char| c.is_alphabetic() && !"ed".contains(c));
    let is_plain = name.starts_with(char::is_alphabetic) || name.starts_with(char::is_numeric) && has_a_word;
    is_plain
        && !name.ends_with(|c: char| c.is_whitespace() || c == '"')
        && !name.contains(char::is_control)
        && !name.starts_with("location ")
        && !is_reserved(name)
}

/// Whether to be on at no intensity differs from being off.
fn idling_matters(task: &Task) -> bool {
    let supply = &task.supply;
    !task.rules.is_empty()
        || matches!(task.budget, Budget::Exactly(_))
        || !supply.required.is_empty()
        || supply.groups.iter().any(|group| group.min_active > 0)
}
