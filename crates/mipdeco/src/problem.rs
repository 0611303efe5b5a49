use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::Path;

use mipdeco_core::{Error, Result};

/// A checked problem, with the contents of the files that it refers to.
#[derive(Clone, Debug)]
pub struct Problem(pub(crate) mipdeco_discretize::Problem);

impl Problem {
    /// From the path of a problem file, or else from the name of a thesis instance.
    pub fn load(path_or_instance_name: impl AsRef<Path>) -> Result<Self> {
        let path = path_or_instance_name.as_ref();
        match path.to_str() {
            Some(text) => mipdeco_discretize::Problem::load(text).map(Self),
            None => mipdeco_discretize::Problem::from_file(path).map(Self),
        }
    }

    /// From the text of a problem file. `origin` names it in messages, and its paths are relative to `base`.
    pub fn from_toml(text: &str, origin: &str, base: &Path) -> Result<Self> {
        mipdeco_discretize::Problem::from_toml(text, origin, base).map(Self)
    }

    /// For the Python package, whose users never see the text.
    #[doc(hidden)]
    pub fn from_generated(text: &str) -> Result<Self> {
        mipdeco_discretize::Problem::from_generated("problem", text, "problem").map(Self)
    }

    /// The instance's name, or the file's without its folder and extension.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// Writes a commented problem file to start from. It never replaces a file.
    pub fn write_template(path: &Path) -> Result<()> {
        let created =
            path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| File::create_new(path));
        let written = created.and_then(|mut file| file.write_all(mipdeco_discretize::TEMPLATE.as_bytes()));
        written.map_err(|source| match source.kind() {
            ErrorKind::AlreadyExists if path.exists() => Error::input(
                path.display().to_string(),
                "the file exists",
                "choose another name, or remove it",
            ),
            _ => Error::io("write", path, source),
        })
    }
}
