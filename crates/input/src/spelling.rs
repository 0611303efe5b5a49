use crate::text::excerpt;

/// The candidate that `word` is a slip of the pen for, or a whole part of, if there is one.
pub fn nearest<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase().replace(['-', ' '], "_");
    let slips = |candidate: &str| strsim::damerau_levenshtein(&word, &candidate.to_lowercase());
    let is_part = |part: &str, whole: &str| {
        part.len() > 3 && (whole.starts_with(part) || whole.split('_').any(|own| own == part))
    };
    let is_near = |candidate: &&str| {
        let is_slip = slips(candidate) <= (word.len().max(candidate.len()) / 4).max(1) && candidate.len() > 1;
        is_slip || is_part(&word, candidate) || is_part(candidate, &word)
    };
    candidates.iter().copied().filter(is_near).min_by_key(|candidate| slips(candidate))
}

/// The remedy for a key that is not among the `valid` ones.
pub fn did_you_mean(unknown: &str, valid: &[&str]) -> String {
    match nearest(unknown, valid) {
        Some(meant) => format!("did you mean `{meant}`? The keys here are {}", valid.join(", ")),
        None => format!("remove it, or use one of the keys here: {}", valid.join(", ")),
    }
}
