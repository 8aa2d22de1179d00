//! `--fmt`: files are rewritten in place, and standard input is filtered.
//!
//! A file is touched only if it parses and its layout changes. One bad file does not stop the others.

use odc::Source;

use crate::input::Input;
use crate::options::Options;
use crate::status::Status;
use crate::{files, output};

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
    let format_bytes = if options.is_desk { odc::desk::format_bytes } else { Source::format_bytes };
    let new = format_bytes(&input.name(), &old, options.encoding).map_err(|error| {
        output::report(&error);
        Status::Failed
    })?;
    match input {
        _ if options.check && new != old => {
            output::complain(&format!("{} is not formatted", input.name()));
            return Err(Status::Failed);
        }
        _ if options.check => {}
        Input::File(path) if new != old => {
            files::replace(path, &new).map_err(|error| input.unusable("write", &error))?
        }
        Input::File(_) => {}
        Input::Standard | Input::Text(_) => output::write(&new),
    }
    Ok(())
}
