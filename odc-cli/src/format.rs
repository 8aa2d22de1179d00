//! `--fmt`: files are rewritten in place, and standard input is filtered.
//!
//! A file is touched only if it parses and its layout changes. One bad file does not stop the others.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use odc::Source;
use tempfile::NamedTempFile;

use crate::input::Input;
use crate::options::Options;
use crate::output;
use crate::status::Status;

pub fn run(options: &Options) -> Status {
    let statuses = options.inputs.iter().map(|input| format(input, options).err().unwrap_or(Status::Success));
    let status = statuses.max().unwrap_or(Status::Success);
    output::flush();
    status
}

fn format(input: &Input, options: &Options) -> Result<(), Status> {
    let old = input.bytes(options.max_source_size)?;
    if old.len() > options.max_source_size {
        output::complain(&format!("error[limit]: {} is larger than the limit for a source", input.name()));
        return Err(Status::Failed);
    }
    let new = Source::format_bytes(&input.name(), &old, options.encoding).map_err(|error| {
        output::report(&error);
        Status::Failed
    })?;
    match input {
        _ if options.check && new != old => {
            output::complain(&format!("{} is not formatted", input.name()));
            return Err(Status::Failed);
        }
        _ if options.check => {}
        Input::File(path) if new != old => replace(path, &new).map_err(|error| input.unusable("write", &error))?,
        Input::File(_) => {}
        Input::Standard | Input::Text(_) => output::write(&new),
    }
    Ok(())
}

/// Whatever happens, the file holds all of its old contents or all of the new. A link stays a link.
fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let path = fs::canonicalize(path)?;
    let metadata = fs::metadata(&path)?;
    if !metadata.is_file() || metadata.permissions().readonly() {
        return Err(io::Error::other("it is not a file that may be changed"));
    }
    let mut file = NamedTempFile::new_in(path.parent().unwrap_or(Path::new(".")))?;
    file.write_all(contents)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away. Anyone else ends up owning it, as with most editors.
        let _ = fchown(file.as_file(), Some(metadata.uid()), Some(metadata.gid()));
    }
    file.as_file().set_permissions(metadata.permissions())?;
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}
