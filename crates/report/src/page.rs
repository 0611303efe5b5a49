//! What the pages of runs and sweeps share.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::chart::Chart;
use crate::frame::{self, Row};
use crate::{Fallible, format};
use polars_core::prelude::DataFrame;

/// Makes the browser refuse any request, whatever the page holds.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// The most rows that a table on a page shows. The results table has them all.
pub const MOST_ROWS: usize = 200;

pub fn document(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { (title) " · mipdeco" }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                main { h1 { (title) } (body) }
                footer { "Made by mipdeco " (env!("CARGO_PKG_VERSION")) "." }
            }
        }
    };
    page.into_string()
}

/// The headline numbers. Those without a value are left out.
pub fn facts(facts: &[(&str, Option<String>)]) -> Markup {
    html! {
        dl.facts {
            @for (name, value) in facts {
                @if let Some(value) = value { div { dt { (name) } dd { (value) } } }
            }
        }
    }
}

pub struct Figure {
    /// The file's name, without its extension.
    pub name: String,
    pub caption: String,
    pub svg: String,
}

impl Figure {
    pub fn new(name: &str, caption: &str, chart: &Chart) -> Fallible<Self> {
        Ok(Self { name: name.to_owned(), caption: caption.to_owned(), svg: chart.to_svg(caption)? })
    }
}

impl maud::Render for Figure {
    fn render(&self) -> Markup {
        html! {
            figure id=(self.name) {
                (PreEscaped(&self.svg))
                figcaption { (self.caption) " " code { "figures/" (self.name) ".svg" } }
            }
        }
    }
}

/// How a page shows a column of a table.
#[derive(Clone, Copy)]
pub enum Cell {
    Text,
    Number(fn(f64) -> String),
}

impl Cell {
    fn of(self, row: Row, column: &str) -> Markup {
        html! {
            @match self {
                Self::Text => td { (format::label(row.text(column).unwrap_or_default(), 400)) },
                Self::Number(show) => td.number.published[column.starts_with("published")] {
                    (row.number(column).map(show).unwrap_or_default())
                },
            }
        }
    }
}

/// Shows those of the columns, each a heading and a name, that hold any value.
pub fn listing(table: &DataFrame, columns: &[(&str, &str, Cell)]) -> Markup {
    let columns: Vec<_> = columns.iter().filter(|(_, name, _)| frame::has(table, name)).collect();
    html! {
        div.scroll { table {
            thead { tr {
                @for (heading, _, cell) in &columns { th.number[matches!(cell, Cell::Number(_))] { (heading) } }
            } }
            tbody {
                @for row in frame::rows(table).take(MOST_ROWS) {
                    tr { @for (_, name, cell) in &columns { (cell.of(row, name)) } }
                }
            }
        } }
        @if table.height() > MOST_ROWS {
            p.note { "These are the first " (MOST_ROWS) " of " (table.height()) " rows. " code { "results.csv" } " has all." }
        }
    }
}
