//! Heat that passes to the ambient, through a side or all over a thin body.

use mipdeco_core::Result;
use mipdeco_input::document::Entry;
use serde::Serialize;

use crate::read::field::{Canvas, Field};

/// Heat that flows at `coefficient·(ambient − u)`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Exchange {
    pub coefficient: Field,
    pub ambient: Field,
}

impl Exchange {
    pub fn read(entry: &Entry, canvas: &Canvas) -> Result<Self> {
        let section = entry.section(&["coefficient", "ambient"])?;
        let field = |key| Field::read_in(&section.require(key)?, canvas, &["t", "u"]);
        Ok(Self { coefficient: field("coefficient")?, ambient: field("ambient")? })
    }
}
