//! An experiment's file, and what `--set` changes in it.

use std::path::{Path, PathBuf};

use mipdeco_core::Result;
use mipdeco_input::InputFile;

use crate::study::{Choice, Study};
use crate::{document, list, method};

const MAX_BYTES: u64 = 4 << 20;

pub struct Experiment {
    pub title: String,
    /// What the paths of problem files are relative to.
    pub base_dir: PathBuf,
    pub studies: Vec<Study>,
}

impl Experiment {
    /// Reads an experiment file or a plain list of problems, whichever the contents are.
    pub fn read(path: &Path) -> Result<Self> {
        let file = InputFile::read_at_most(path, MAX_BYTES)?;
        let text = file.text()?.content;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_toml =
            text.lines().any(|line| line.split('#').next().is_some_and(|code| code.contains(['=', '['])));
        let (title, studies) = if is_toml {
            document::read(&text, file.name())?
        } else {
            (None, vec![list::read(&text, file.name(), &stem)?])
        };
        let base_dir = path.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self { title: title.unwrap_or_else(|| stem.into_owned()), base_dir, studies })
    }

    /// Applies `KEY=VALUE`: a setting to all methods, a problem's key to all studies, a parameter to those that have it.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let choice = Choice::from_assignment(assignment)?;
        let has_key = |study: &Study| study.parameters.iter().any(|parameter| parameter.key == choice.key);
        let mut known = method::keys();
        if choice.is_problem_key() || self.studies.iter().any(has_key) {
            let studies = self.studies.iter_mut().filter(|study| choice.is_problem_key() || has_key(study));
            studies.for_each(|study| choice.replace_in(&mut study.parameters));
        } else if known.contains(&choice.key) {
            self.studies
                .iter_mut()
                .flat_map(|study| &mut study.methods)
                .for_each(|method| choice.replace_in(method));
        } else {
            known.extend(
                self.studies
                    .iter()
                    .flat_map(|study| &study.parameters)
                    .map(|parameter| parameter.key.clone()),
            );
            known.sort();
            known.dedup();
            return Err(choice.unknown_among(&known));
        }
        Ok(())
    }
}
