//! Where a program comes from: a file, a `-e` text or standard input.
//!
//! An input is only a name and bytes. How to decode and parse them is for the options to say.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::output;
use crate::status::Status;

pub const STANDARD_INPUT: &str = "<stdin>";

#[derive(Clone)]
pub enum Input {
    File(PathBuf),
    Text(String),
    Standard,
}

impl Input {
    pub fn named(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Standard } else { Self::File(path) }
    }

    /// What errors call it.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Text(_) => "<-e>".into(),
            Self::Standard => STANDARD_INPUT.into(),
        }
    }

    /// The folder in which its modules are looked for first.
    pub fn folder(&self) -> &Path {
        let parent = if let Self::File(path) = self { path.parent() } else { None };
        parent.filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// Its bytes: all of them, or enough to be over the limit on a source's size even in UTF-16.
    pub fn bytes(&self, max_source_size: usize) -> Result<Vec<u8>, Status> {
        let read = |reader: &mut dyn Read| {
            let mut bytes = Vec::new();
            reader
                .take((max_source_size as u64).saturating_mul(2).saturating_add(8))
                .read_to_end(&mut bytes)
                .map(|_| bytes)
        };
        let bytes = match self {
            Self::File(path) => File::open(path).and_then(|mut file| read(&mut file)),
            Self::Text(text) => Ok(text.clone().into()),
            Self::Standard => read(&mut io::stdin()),
        };
        bytes.map_err(|error| self.unusable("read", &error))
    }

    /// Reports that it could not be read or written.
    pub fn unusable(&self, action: &str, error: &io::Error) -> Status {
        output::complain(&format!("error: cannot {action} {}: {error}", self.name().escape_debug()));
        Status::Unusable
    }
}
