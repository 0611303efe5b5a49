use crate::text::excerpt;

/// The candidate that is spelled most like `word`.
pub fn nearest<'a>(word: &str, candidates: &[&'a str]) -> &'a str {
    let word = excerpt(word);
    let likeness = |candidate: &str| {
        let shares_a_part =
            word.len() > 2 && candidate.len() > 2 && (candidate.contains(&word) || word.contains(candidate));
        strsim::normalized_damerau_levenshtein(&word, candidate) + if shares_a_part { 0.3 } else { 0.0 }
    };
    candidates.iter().rev().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}

/// The remedy for a key that is not among the `valid` ones.
pub fn did_you_mean(unknown: &str, valid: &[&str]) -> String {
    format!("did you mean `{}`? The keys here are {}", nearest(unknown, valid), valid.join(", "))
}
