//! Columns as messages list them.

/// A note names so many columns of one role.
const MOST_LISTED: usize = 6;

/// The first few columns with these labels.
pub(super) fn listed(labels: &[String], joint: &str) -> String {
    let more = labels.len().saturating_sub(MOST_LISTED);
    let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
    let plural = if labels.len() > 1 && joint == ", " { "s" } else { "" };
    format!("column{plural} {}{rest}", labels[..labels.len() - more].join(joint))
}
