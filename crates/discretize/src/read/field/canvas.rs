//! The body as a field sees it: its bounds, and the names of its parts.

use mipdeco_core::Result;
use mipdeco_core::geometry::{AXES, Point};
use mipdeco_input::document::Entry;
use mipdeco_input::{excerpt, nearest};

use crate::read::quantities::Quantities;
use crate::read::surroundings::Surroundings;

#[derive(Clone, Debug)]
pub(crate) struct PartName {
    pub name: String,
    pub is_surface: bool,
}

impl PartName {
    fn kind(&self) -> &'static str {
        if self.is_surface { "side" } else { "part" }
    }
}

/// The body that fields lie in.
pub(crate) struct Canvas<'a> {
    pub dimension: usize,
    pub bounds: [Point; 2],
    /// The metres in its unit of length, if that is known.
    pub unit: Option<f64>,
    pub names: Vec<PartName>,
    pub is_mesh: bool,
    pub surroundings: &'a Surroundings,
}

impl Canvas<'_> {
    /// A point within the bounds.
    pub fn position(&self, entry: &Entry) -> Result<Vec<f64>> {
        let (position, [low, high]) =
            (entry.coordinates(self.dimension..=self.dimension, Entry::number)?, self.bounds);
        let margin = |axis: usize| 1e-9 * (high[axis] - low[axis]);
        if (0..self.dimension).all(|i| (low[i] - margin(i)..=high[i] + margin(i)).contains(&position[i])) {
            return Ok(position);
        }
        let span = |axis: usize| format!("{} from {} to {}", AXES[axis], low[axis] as f32, high[axis] as f32);
        let spans = Vec::from_iter((0..self.dimension).map(span));
        let key = if self.is_mesh { "scale" } else { "size" };
        Err(entry.error(
            "the position lies outside the body",
            format!("keep {}, or change heat.{key}", spans.join(" and ")),
        ))
    }

    /// A side and a part may share a name, and then `side group 1` and `part group 1` tell them apart.
    fn parts_called(&self, name: &str) -> Vec<usize> {
        let name = name.trim().to_lowercase();
        let own = |part: usize| self.names[part].name.trim().to_lowercase();
        let in_full = |part: usize| format!("{} {}", self.names[part].kind(), own(part));
        let found = Vec::from_iter((0..self.names.len()).filter(|&part| own(part) == name));
        if found.is_empty() && self.is_mesh {
            return (0..self.names.len()).filter(|&part| in_full(part) == name).collect();
        }
        found
    }

    /// Of a side and a part with one name, the one that suits the key. Where both could, a note says which it is.
    fn suiting(&self, name: &str, pair: [usize; 2], entry: &Entry) -> usize {
        let is_side = entry.key().starts_with("heat.boundary");
        let [chosen, other] =
            if self.names[pair[0]].is_surface == is_side { pair } else { [pair[1], pair[0]] };
        if is_side || !entry.key().starts_with("heat.") {
            let [chosen, other] = [chosen, other].map(|part| self.names[part].kind());
            let name = excerpt(name);
            let remark = format!(
                "`{name}` is taken for the {chosen} of that name; write \"{other} {name}\" for the {other}"
            );
            self.surroundings.journal.add([entry.place().note(&remark)]);
        }
        chosen
    }

    pub fn has_part(&self, name: &str) -> bool {
        !self.parts_called(name).is_empty()
    }

    /// The part that `entry` means by a name. If `is_surface` is given, only such parts count.
    pub fn part(&self, name: &str, is_surface: Option<bool>, entry: &Entry) -> Result<usize> {
        let fits = |part: &PartName| is_surface.is_none_or(|wanted| part.is_surface == wanted);
        let mut found = self.parts_called(name);
        found.retain(|&part| fits(&self.names[part]));
        let known = Vec::from_iter(self.names.iter().filter(|part| fits(part)).map(|part| &*part.name));
        let kind = if is_surface == Some(true) { "boundary" } else { "part of the body" };
        let remedy = match (&found[..], nearest(name, &known)) {
            (&[part], _) => return Ok(part),
            (&[one, other], _) if self.names[one].is_surface != self.names[other].is_surface => {
                return Ok(self.suiting(name, [one, other], entry));
            }
            ([_, _, ..], _) => {
                return Err(entry.error("several of the mesh's groups have this name", "rename one in Gmsh"));
            }
            _ if known.is_empty() => "the mesh names none: add physical groups in Gmsh".to_owned(),
            (_, Some(meant)) => format!("did you mean `{meant}`? The names are {}", known.join(", ")),
            (_, None) => format!("the names are {}", known.join(", ")),
        };
        Err(entry.error(format!("no {kind} has the name `{}`", excerpt(name)), remedy))
    }
}
