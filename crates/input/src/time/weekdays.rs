//! The days of a week that a cell names.

use chrono::Weekday;

/// From `Mon`, `Mon-Fri`, `Sat, Sun` or `weekend`, each as the days since Monday. There is at least one.
pub(crate) fn days_of_the_week(text: &str) -> Option<Vec<u32>> {
    let spans = text.split([',', '/', '+', '&']).map(span).collect::<Option<Vec<_>>>()?;
    let days = |[first, last]: [u32; 2]| (0..=(last + 7 - first) % 7).map(move |later| (first + later) % 7);
    Some(spans.into_iter().flat_map(days).collect())
}

fn span(text: &str) -> Option<[u32; 2]> {
    let text = text.trim().to_lowercase();
    let day = |name: &str| name.trim().parse::<Weekday>().ok().map(|day| day.num_days_from_monday());
    match text.trim_end_matches('s') {
        "weekday" => Some([0, 4]),
        "weekend" => Some([5, 6]),
        "daily" => Some([0, 6]),
        _ => {
            let halves = text.split_once(['-', '–']).or(text.split_once(" to "));
            let (first, last) = halves.unwrap_or((&text, &text));
            Some([day(first)?, day(last)?])
        }
    }
}
