use mipdeco_core::{Error, Result};

use super::{Roles, names};

impl Roles<'_> {
    /// The columns of the coordinates in a body of this dimension. A solid's table may lack `z`. `None` if the table
    /// does not say which they are, as a bare matrix does not.
    ///
    /// # Errors
    ///
    /// If a column that the user has named is absent or taken, or if it is ambiguous which are meant.
    pub fn coordinates(&mut self, dimension: usize) -> Result<Option<Vec<usize>>> {
        let sheet = self.sheet;
        let is_plain = sheet.header().is_none() && sheet.width() == dimension + 1;
        let found = (0..dimension).map(|axis| self.coordinate(axis, is_plain)).collect::<Result<Vec<_>>>()?;
        let columns = match found[..] {
            [None] => return Ok(None),
            [Some(x)] => vec![x],
            [Some(x), Some(y), Some(z)] if sheet.spread(z) > 1e-6 * sheet.spread(x).max(sheet.spread(y)) => {
                vec![x, y, z]
            }
            _ => return Ok(self.in_a_plane()?.map(Vec::from)),
        };
        columns
            .into_iter()
            .zip(["x", "y", "z"])
            .map(|(column, role)| self.give(column, role).map(Some))
            .collect()
    }

    /// Without a header, the columns count only if they `are_in_order`.
    fn coordinate(&self, axis: usize, are_in_order: bool) -> Result<Option<usize>> {
        let sheet = self.sheet;
        let names = &names::COORDINATES[axis];
        Ok(match [&self.directions.x_column, &self.directions.y_column, &None][axis] {
            Some(word) => Some(sheet.named(word)?),
            None if sheet.header().is_none() => are_in_order.then_some(axis),
            None => sheet.find(names[0])?.or(self.called(names)),
        })
    }

    fn in_a_plane(&mut self) -> Result<Option<[usize; 2]>> {
        let sheet = self.sheet;
        let is_in_plane =
            sheet.width() == 3 || sheet.width() == 4 && sheet.is_constant(2) && !sheet.is_constant(0);
        let (Some(x), Some(y)) = (self.coordinate(0, is_in_plane)?, self.coordinate(1, is_in_plane)?) else {
            return Ok(None);
        };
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
