//! A schedule in a few lines. It is given as each interval's active locations, counted from 1.

use std::collections::BTreeSet;

use mipdeco::Wording;

const RUNS_A_LINE: usize = 16;
const LINES_OF_RUNS: usize = 4;
const SPANS_A_LINE: usize = 8;
const LOCATIONS_SHOWN: usize = 24;

/// With a line for each location if the problem has `names` or a clock, and else in runs.
pub fn over_time(intervals: &[Vec<usize>], names: &[String], wording: &Wording) -> Vec<String> {
    let length = wording.horizon() / intervals.len() as f64;
    if names.is_empty() && !wording.has_clock() {
        let mut lines = in_runs(intervals);
        lines.push(format!("in intervals of length {}", wording.duration(length)));
        return lines;
    }
    let used = intervals.iter().flatten().map(|number| number - 1);
    let listed = BTreeSet::from_iter(used.chain((0..names.len()).filter(|_| names.len() <= LOCATIONS_SHOWN)));
    let width = listed.iter().map(|&it| wording.location(it).chars().count()).max().unwrap_or(0);
    let mut is_whole = listed.len() <= LOCATIONS_SHOWN;
    let mut lines = Vec::from_iter(listed.is_empty().then(|| "all off".to_owned()));
    for &location in listed.iter().take(LOCATIONS_SHOWN) {
        let on = Vec::from_iter((0..intervals.len()).filter(|&it| intervals[it].contains(&(location + 1))));
        let span = |run: &[usize]| [run[0], run[run.len() - 1] + 1].map(|end| end as f64 * length);
        let spans = Vec::from_iter(on.chunk_by(|a, b| a + 1 == *b).map(span));
        let text = match spans.len() {
            0 => "off".to_owned(),
            1..=SPANS_A_LINE => format!("on {}", wording.spans(&spans)),
            count => format!(
                "on {} and {} more times",
                wording.spans(&spans[..SPANS_A_LINE - 1]),
                count + 1 - SPANS_A_LINE
            ),
        };
        is_whole &= spans.len() <= SPANS_A_LINE;
        lines.push(format!("{:<width$}  {text}", wording.location(location)));
    }
    lines.extend((!is_whole).then(|| "… `export` writes all of it".to_owned()));
    lines
}

/// `9 5×3 2+4 off`: location 9, then 5 for three intervals, then 2 and 4 together, then none.
pub fn in_runs(intervals: &[Vec<usize>]) -> Vec<String> {
    let run = |run: &[Vec<usize>]| {
        let active = Vec::from_iter(run[0].iter().map(usize::to_string)).join("+");
        let active = if active.is_empty() { "off".to_owned() } else { active };
        if run.len() == 1 { active } else { format!("{active}×{}", run.len()) }
    };
    let runs = Vec::from_iter(intervals.chunk_by(|a, b| a == b).map(run));
    let mut lines = Vec::from_iter(runs.chunks(RUNS_A_LINE).take(LINES_OF_RUNS).map(|runs| runs.join(" ")));
    let is_whole = runs.len() <= RUNS_A_LINE * LINES_OF_RUNS;
    lines.extend((!is_whole).then(|| format!("… the file has all {} intervals", intervals.len())));
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_intervals_make_a_run() {
        assert_eq!(in_runs(&[vec![1], vec![1, 2], vec![], vec![3], vec![3]]), ["1 1+2 off 3×2"]);
    }
}
