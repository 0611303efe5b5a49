//! A body's simulated temperatures, for ParaView.

use std::path::Path;

use mipdeco_core::{Error, Monitor, Result};
use mipdeco_evaluate::Snapshot;
use mipdeco_export::vtk::{self, Shape};
use mipdeco_store::write_atomically;

use super::exported::Exported;
use crate::contents::Contents;

/// A series `part.pvd` lists the files `part/0000.vtu` and so on, which are numbered by their time levels.
pub(super) fn write(
    contents: &Contents,
    file: &Path,
    is_series: bool,
    monitor: &Monitor,
) -> Result<Exported> {
    let system = &contents.system()?.system;
    let name = file.display().to_string();
    let remedy = "read its states from evaluate/snapshots.parquet";
    let mesh = system
        .mesh
        .as_ref()
        .ok_or_else(|| Error::input(&name, "a matrix model has no shape to draw", remedy))?;
    let mut snapshots = contents.over_time("snapshots")?;
    let shape = Shape::new(&mesh.geometry).map_err(|source| Error::io("write", file, source))?;
    let write = |file: &Path, Snapshot { level, values, .. }: &Snapshot| {
        let mut fields = vec![("temperature", values.clone())];
        if let Some(target) = system.target_field(*level) {
            fields.push((
                "difference",
                values.iter().zip(&target).map(|(value, target)| value - target).collect(),
            ));
            fields.push(("target", target));
        }
        monitor.check().and_then(|()| write_atomically(file, |sink| shape.write(&fields, sink)))
    };
    if is_series {
        let folder = file.file_stem().unwrap_or_default().to_string_lossy();
        let mut listed = Vec::new();
        for snapshot in &snapshots {
            let relative = format!("{folder}/{:04}.vtu", snapshot.level);
            write(&file.with_file_name(&relative), snapshot)?;
            listed.push((snapshot.time, relative));
        }
        write_atomically(file, |sink| vtk::write_series(&listed, sink))?;
    } else {
        snapshots.drain(..snapshots.len() - 1);
        write(file, &snapshots[0])?;
    }
    Ok(Exported { snapshots: snapshots.len(), ..Exported::to(file) })
}
