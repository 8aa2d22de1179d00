//! The history file: one entry to a line, oldest first.
//!
//! After a line `#V2`, an entry's line breaks and backslashes are written `\n` and `\\`. Lines before it are
//! taken as they stand. The file is handled as bytes and each line is decoded on its own, so damage to one
//! entry affects no other. It is only ever appended to, or cut down to its newest lines, which keep their bytes.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::files;

/// How many entries are kept.
pub const LENGTH: usize = 10_000;
/// How many more the file may have, so that it is not rewritten at every start.
const SLACK: usize = 1_000;
/// How much of the end of a file is read, so that a huge one does not delay the prompt.
const MOST_BYTES: u64 = 16 << 20;
const HEADER: &[u8] = b"#V2";

pub struct HistoryFile {
    path: PathBuf,
    has_header: bool,
}

impl HistoryFile {
    /// The file that `ODC_HISTORY` names, or else one in the home folder, with its newest entries.
    pub fn open() -> Option<(Self, Vec<String>)> {
        let named = std::env::var_os("ODC_HISTORY").map(PathBuf::from);
        let path = named.or_else(|| Some(std::env::home_dir()?.join(".odc_history")))?;
        // A device or a named pipe might never answer, or never end.
        if fs::metadata(&path).is_ok_and(|metadata| !metadata.is_file()) {
            return None;
        }
        let (starts_with_header, bytes) = read_end(&path).unwrap_or_default();
        let lines: Vec<_> = bytes.split_inclusive(|&byte| byte == b'\n').collect();
        let (old, new) = lines.split_at(lines.len().saturating_sub(LENGTH));
        // A file that does not start as ours do may be something else, and is never cut.
        if starts_with_header && old.len() > SLACK {
            let _ = files::replace(&path, &[HEADER, b"\n", &new.concat()].concat());
        }
        let mut has_header = starts_with_header || old.iter().any(|line| is_header(line));
        let mut entries = Vec::new();
        for line in new {
            if is_header(line) {
                has_header = true;
            } else {
                entries.push(decode(line, has_header));
            }
        }
        Some((Self { path, has_header }, entries))
    }

    /// Adds an entry in one write, so that calculators that share the file do not mix their lines.
    pub fn append(&mut self, entry: &str) -> io::Result<()> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.read(true).append(true).create(true).open(&self.path)?;
        let (mut bytes, mut last) = (Vec::new(), [b'\n']);
        let is_empty = file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last)).is_err();
        if last != *b"\n" {
            bytes.push(b'\n');
        }
        if is_empty || !self.has_header {
            bytes.extend([HEADER, b"\n"].concat());
        }
        bytes.extend(entry.replace('\\', r"\\").replace('\n', r"\n").bytes().chain([b'\n']));
        file.write_all(&bytes)?;
        self.has_header = true;
        Ok(())
    }
}

/// Whether the file starts with the header, and the whole lines among its last [`MOST_BYTES`].
fn read_end(path: &Path) -> io::Result<(bool, Vec<u8>)> {
    let (mut file, mut start, mut end) = (File::open(path)?, Vec::new(), Vec::new());
    (&file).take(HEADER.len() as u64 + 2).read_to_end(&mut start)?;
    let skipped = file.metadata()?.len().saturating_sub(MOST_BYTES);
    file.seek(SeekFrom::Start(skipped))?;
    file.take(MOST_BYTES).read_to_end(&mut end)?;
    if skipped > 0 {
        end.drain(..end.iter().position(|&byte| byte == b'\n').map_or(end.len(), |at| at + 1));
    }
    Ok((start.split(|&byte| byte == b'\n').next().is_some_and(is_header), end))
}

fn is_header(line: &[u8]) -> bool {
    line.trim_ascii_end() == HEADER
}

/// Bytes that are not UTF-8 become U+FFFD, and so do control characters, which the terminal would obey.
fn decode(line: &[u8], is_escaped: bool) -> String {
    let text = String::from_utf8_lossy(line);
    let text = text.trim_end_matches(['\r', '\n']);
    let text = text.replace(|character: char| character.is_control() && character != '\t', "\u{fffd}");
    if !is_escaped {
        return text;
    }
    text.split(r"\\").map(|piece| piece.replace(r"\n", "\n")).collect::<Vec<_>>().join(r"\")
}
