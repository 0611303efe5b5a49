use mipdeco_core::{Error, Result};

use super::{Roles, names};

impl Roles<'_> {
    /// The columns of `x` and `y`. `None` if the table does not say which they are, as a bare matrix does not.
    pub fn coordinates(&mut self) -> Result<Option<[usize; 2]>> {
        let sheet = self.sheet;
        let is_in_plane =
            sheet.width() == 3 || sheet.width() == 4 && sheet.is_constant(2) && !sheet.is_constant(0);
        let mut found = Vec::new();
        for (axis, word) in [&self.directions.x_column, &self.directions.y_column].into_iter().enumerate() {
            found.extend(match word {
                Some(word) => Some(sheet.named(word)?),
                None if sheet.header().is_none() => is_in_plane.then_some(axis),
                None => sheet.find(names::COORDINATES[axis][0])?.or(self.called(&names::COORDINATES[axis])),
            });
        }
        let [x, y] = found[..] else { return Ok(None) };
        let columns = [self.give(x, "x")?, self.give(y, "y")?];
        let unnamed =
            (sheet.header().is_none() && sheet.width() == 4 && columns == [0, 1] && is_in_plane).then_some(2);
        // Alone beside x and y, a column z is the value, as in a surface plot.
        let Some(z) = self.called(&names::COORDINATES[2]).or(unnamed).filter(|&z| self.candidates() != [z])
        else {
            return Ok(Some(columns));
        };
        let [along_x, along_y, along_z] = [x, y, z].map(|column| sheet.spread(column));
        if along_z <= 1e-6 * along_x.max(along_y) {
            self.give(z, "a constant z")?;
        } else if self.chosen.is_empty()
            && self.directions.y_column.is_none()
            && sheet.find("value")?.is_none()
        {
            let fault =
                format!("column {} varies, so it is a third coordinate or else the value", sheet.label(z));
            let remedy =
                "export a plane cut; name its axes with `x_column` and `y_column`, or the values' `column`";
            return Err(Error::input(sheet.origin(), fault, remedy));
        }
        Ok(Some(columns))
    }
}
