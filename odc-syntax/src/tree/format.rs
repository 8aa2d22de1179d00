//! How an f-string shows a value: all that may follow the `:` in `{price:>10,.2}`.
//!
//! A specification is fixed by the text of the program. Whether it suits the value is known only at run time.

use std::fmt::{self, Display, Formatter, Write};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FormatSpec {
    pub fill: char,
    /// Without one, numbers go to the right and all else to the left.
    pub align: Option<Align>,
    /// Whether a number that is not negative gets a `+`.
    pub has_plus: bool,
    /// Whether zeros go between the sign and the digits, in place of the fill.
    pub pads_with_zeros: bool,
    /// The least number of characters. Like `places`, it saturates, and the runtime refuses what is too large.
    pub width: usize,
    /// Whether commas separate the thousands.
    pub is_grouped: bool,
    pub places: Option<usize>,
    pub style: Option<Style>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    Center,
    Right,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Style {
    LowerHex,
    UpperHex,
    Binary,
    Octal,
    Exponent,
}

impl Align {
    pub const ALL: [Self; 3] = [Self::Left, Self::Center, Self::Right];

    pub fn symbol(self) -> char {
        match self {
            Self::Left => '<',
            Self::Center => '^',
            Self::Right => '>',
        }
    }
}

impl Style {
    pub const ALL: [Self; 5] = [Self::LowerHex, Self::UpperHex, Self::Binary, Self::Octal, Self::Exponent];

    pub fn symbol(self) -> char {
        match self {
            Self::LowerHex => 'x',
            Self::UpperHex => 'X',
            Self::Binary => 'b',
            Self::Octal => 'o',
            Self::Exponent => 'e',
        }
    }
}

impl Default for FormatSpec {
    /// Shows a value just as `str` does.
    fn default() -> Self {
        Self {
            fill: ' ',
            align: None,
            has_plus: false,
            pads_with_zeros: false,
            width: 0,
            is_grouped: false,
            places: None,
            style: None,
        }
    }
}

impl Display for FormatSpec {
    /// Writes it as it would stand after the `:`.
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if self.fill != ' ' {
            out.write_char(self.fill)?;
        }
        let flags = [self.align.map(Align::symbol), self.has_plus.then_some('+'), self.pads_with_zeros.then_some('0')];
        flags.into_iter().flatten().try_for_each(|flag| out.write_char(flag))?;
        if self.width > 0 {
            write!(out, "{}", self.width)?;
        }
        if self.is_grouped {
            out.write_char(',')?;
        }
        if let Some(places) = self.places {
            write!(out, ".{places}")?;
        }
        self.style.map_or(Ok(()), |style| out.write_char(style.symbol()))
    }
}
