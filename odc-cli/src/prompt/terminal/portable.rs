//! The terminal outside Unix, with the interface of `unix.rs`.
//!
//! Here the editor finds the console and marks pastes by itself. It cannot be made to read ahead, so a
//! paste that is not marked is taken as typing.

use std::io::{self, Write};

pub struct Terminal;

/// No setting is changed, so there is none to put back.
pub struct Unchanged;

impl Terminal {
    pub fn open() -> io::Result<Self> {
        Ok(Self)
    }

    pub fn is_dumb(&self) -> bool {
        false
    }

    pub fn show(&self, text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn wait_for_answers(&self) {}

    pub fn discard_input(&self) {}

    pub fn mark_pastes(&self, _: bool) {}

    pub fn draw(&self) -> io::Result<Unchanged> {
        Ok(Unchanged)
    }

    pub fn peek(&self) -> io::Result<Unchanged> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn wait_for_keys(&self, _: bool) {}

    pub fn has_input_now(&self) -> bool {
        false
    }

    pub fn has_input_soon(&self) -> bool {
        false
    }

    pub fn read_plain_line(&self) -> rustyline::Result<String> {
        Err(io::Error::from(io::ErrorKind::Unsupported).into())
    }
}
