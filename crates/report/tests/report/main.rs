mod run;
mod sweep;

use std::collections::HashMap;

use mipdeco_report::Report;

const HOSTILE: &str = "=</script><img src=x onerror=alert(1)>\"'&\u{1}";

fn rows(report: &Report) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(&report.csv[..]).deserialize().map(Result::unwrap).collect()
}

fn figure_names(report: &Report) -> Vec<&str> {
    report.figures.iter().map(|(name, _)| name.as_str()).collect()
}

fn assert_text_stays_text(report: &Report) {
    assert!(report.page.contains("&lt;img src=x"));
    assert!(!report.page.contains("<img"));
    for (name, svg) in &report.figures {
        assert!(!svg.contains("</script") && !svg.contains('\u{1}'), "{name}");
    }
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&report.csv[..]);
    let cells: Vec<String> = reader.deserialize::<Vec<String>>().flat_map(Result::unwrap).collect();
    assert!(cells.contains(&format!("'{HOSTILE}")));
    assert!(cells.iter().all(|cell| !cell.starts_with('=')));
}
