//! The spelling of numbers, strings and the pieces of f-strings.
//!
//! The lexer only finds where a literal ends. Whether it is well formed is decided here, by the same functions that
//! give its value, so the parser and the resolver cannot disagree.

use std::borrow::Cow;
use std::str::Chars;

use super::scanner::{plain_digits, unsplice};
use crate::diagnostics::clip;
use crate::parser::{Numeral, SyntaxError, plain_twin};
use crate::tree::{Align, FormatSpec, Style};

/// A number's token as [`Numeral::scan`] takes it, without what desk mode allows in it.
pub fn plain_number(token: &str) -> Cow<'_, str> {
    if plain_digits(token) == token.len() {
        return token.into();
    }
    let text = unsplice(token);
    if text.is_ascii() { text } else { text.replace('−', "-").into() }
}

pub fn number_error(token: &str) -> Option<SyntaxError> {
    if plain_digits(token) == token.len() {
        return None;
    }
    let text = plain_number(token);
    if Numeral::scan(&text).is_some() {
        return None;
    }
    if let Some(digit) = text.chars().find(|&digit| digit.is_numeric() && plain_twin(digit).is_some()) {
        return Some(SyntaxError::stray(digit));
    }
    let help = match text.as_bytes() {
        [b'0', b'x' | b'o' | b'b', digits @ ..] if digits.iter().all(|&digit| digit == b'_') => {
            return Some(format!("`{}` has no digits", clip(&text)).into());
        }
        [b'0', b'x' | b'o' | b'b', ..] if text.contains('.') => "only a number in base ten can have a point",
        [b'0', b'x', ..] => "the digits after `0x` are `0` to `9` and `a` to `f`",
        [b'0', b'o', ..] => "the digits after `0o` are `0` to `7`",
        [b'0', b'b', ..] => "the digits after `0b` are `0` and `1`",
        [b'0', b'X' | b'O' | b'B', ..] => "the prefixes `0x`, `0o` and `0b` are in lower case",
        [.., b'0'..=b'9', b'e' | b'E'] => "an exponent needs its digits, as in `2e3`, and a product its `*`",
        [.., b'0'..=b'9', b'F'] => "a float ends in a lower-case `f`, and a product needs its `*`",
        _ if text
            .split_once('.')
            .is_some_and(|(before, _)| before.contains(['e', 'E']) && Numeral::scan(before).is_some()) =>
        {
            "an exponent is a whole number; write any other power with `^`, as in `10^2.5`"
        }
        _ => "a product needs its `*`, and a name cannot start with a digit",
    };
    Some(SyntaxError::from(format!("`{}` is not a number", clip(&text))).with_help(help))
}

/// The text that a string literal stands for.
pub fn unquote(literal: &str) -> Result<String, SyntaxError> {
    unquote_with(&unsplice(literal), escape)
}

/// The same, if that is just what stands between its quotes.
pub fn verbatim(literal: &str) -> Option<&str> {
    let inside = literal.strip_prefix('"')?.strip_suffix('"')?;
    (!inside.bytes().any(|byte| matches!(byte, b'"' | b'\\'))).then_some(inside)
}

/// What [`unquote`] gives, for a language whose only escapes are `\n`, `\t`, `\\` and `\"`.
pub fn unquote_basic(literal: &str) -> Result<String, SyntaxError> {
    unquote_with(literal, |letter, _| {
        basic_escape(letter).ok_or_else(|| no_escape(letter, r#"the escapes are `\n`, `\t`, `\\` and `\"`"#))
    })
}

/// The text that a piece of an f-string between its fields stands for.
pub fn format_text(piece: &str) -> Result<String, SyntaxError> {
    let (piece, mut text) = (unsplice(piece), String::new());
    let mut characters = piece.chars();
    while let Some(character) = characters.next() {
        text.push(match character {
            '\\' => escape(characters.next().ok_or_else(never_closed)?, &mut characters)?,
            '{' | '}' if characters.next() != Some(character) => {
                let error = SyntaxError::from(format!("this f-string has a `{character}` that closes nothing"));
                return Err(error.with_help("write `{{` and `}}` for braces that are part of the text"));
            }
            plain => plain,
        });
    }
    Ok(text)
}

/// What a field's `:` and the text after it ask for.
pub fn format_spec(token: &str) -> Result<FormatSpec, SyntaxError> {
    let token = unsplice(token);
    let (mut rest, mut spec) = (&token[1..], FormatSpec::default());

    // Any character is a fill if an alignment follows it.
    let align = |symbol: Option<char>| Align::ALL.into_iter().find(|align| Some(align.symbol()) == symbol);
    let mut characters = rest.chars();
    if let Some(fill) = characters.next().filter(|_| align(characters.clone().next()).is_some()) {
        (spec.fill, rest) = (fill, characters.as_str());
    }
    spec.align = Align::ALL.into_iter().find(|align| take(&mut rest, align.symbol()));
    spec.has_plus = take(&mut rest, '+');
    spec.pads_with_zeros = take(&mut rest, '0');
    spec.width = take_count(&mut rest).unwrap_or(0);
    spec.is_grouped = take(&mut rest, ',');
    let has_point = take(&mut rest, '.');
    spec.places = has_point.then(|| take_count(&mut rest)).flatten();
    spec.style = Style::ALL.into_iter().find(|style| take(&mut rest, style.symbol()));
    if rest.is_empty() && has_point == spec.places.is_some() {
        return Ok(spec);
    }

    let help = match rest {
        "f" | "d" | "s" => "leave the letter out, as in `{x:8}` or `{x:.2}`",
        "%" => "write a percentage as `{x * 100:.1}%`",
        _ if rest.starts_with('#') => "write the prefix as text, as in `0x{n:x}`",
        _ if rest.starts_with('{') => "a width or a count of places is written as a number, and cannot be computed",
        _ => "the order is fill and `<` `^` `>`, then `+`, `0`, width, `,`, `.places` and one of `x X b o e`",
    };
    Err(SyntaxError::from(format!("`{}` is not a format", clip(&token))).with_help(help))
}

pub fn never_closed() -> SyntaxError {
    SyntaxError::from("this string is never closed")
        .with_help(r#"a string ends with `"` on its own line; `\n` starts a new one"#)
}

/// Gives the character that a backslash, a letter and perhaps more of the text stand for.
type Escape = fn(char, &mut Chars<'_>) -> Result<char, SyntaxError>;

fn unquote_with(literal: &str, escape: Escape) -> Result<String, SyntaxError> {
    let (mut text, mut characters) = (String::new(), literal.chars());
    characters.next();
    while let Some(character) = characters.next() {
        text.push(match character {
            '"' => return Ok(text),
            '\\' => match characters.next() {
                Some(letter) => escape(letter, &mut characters)?,
                None => break,
            },
            plain => plain,
        });
    }
    let curly_quote = literal.chars().find(|&character| plain_twin(character) == Some('"'));
    Err(curly_quote.map_or_else(never_closed, SyntaxError::stray))
}

fn basic_escape(letter: char) -> Option<char> {
    match letter {
        'n' => Some('\n'),
        't' => Some('\t'),
        '\\' | '"' => Some(letter),
        _ => None,
    }
}

fn escape(letter: char, rest: &mut Chars<'_>) -> Result<char, SyntaxError> {
    match letter {
        'r' => Ok('\r'),
        '0' => Ok('\0'),
        'u' => code_point(rest),
        '{' | '}' => Err(no_escape(letter, "a brace needs no escape, but an f-string doubles it: `{{` and `}}`")),
        _ => basic_escape(letter)
            .ok_or_else(|| no_escape(letter, r#"the escapes are `\n`, `\r`, `\t`, `\0`, `\\`, `\"` and `\u{1F600}`"#)),
    }
}

/// Reads what follows `\u`.
fn code_point(characters: &mut Chars<'_>) -> Result<char, SyntaxError> {
    let braced = characters.as_str().strip_prefix('{').and_then(|inside| inside.split_once('}'));
    let is_code =
        |digits: &str| (1..=6).contains(&digits.len()) && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    let Some((digits, rest)) = braced.filter(|(digits, _)| is_code(digits)) else {
        let error = SyntaxError::from(r"`\u` needs one to six hexadecimal digits in braces");
        return Err(error.with_help(r"write `\u{e9}` for `é`"));
    };
    *characters = rest.chars();
    u32::from_str_radix(digits, 16).ok().and_then(char::from_u32).ok_or_else(|| {
        SyntaxError::from(format!("`\\u{{{digits}}}` is not a character"))
            .with_help("code points go up to `10FFFF`, and leave out `D800` to `DFFF`")
    })
}

fn no_escape(letter: char, help: &str) -> SyntaxError {
    SyntaxError::from(format!("`\\{letter}` is not an escape")).with_help(help)
}

fn take(rest: &mut &str, symbol: char) -> bool {
    rest.strip_prefix(symbol).map(|after| *rest = after).is_some()
}

fn take_count(rest: &mut &str) -> Option<usize> {
    let digits;
    (digits, *rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX))
}
