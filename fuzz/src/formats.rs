//! The oracles for the formats in f-strings, such as `{price:>10,.2}`.

use odc::ErrorKind;

use super::choices::Choices;
use super::json::{assert_within_limits, engine_with, with_point};

#[rustfmt::skip]
const VALUES: &[&str] = &[
    "0", "-1234567", "2^200", "true", "-0.005", "1e-40", "999.995", "0.1f", "-0f", "1e300f", "5e-324f", "0f / 0f", "-1f / 0f",
    "text", r#""語é""#, "[1.50, null]", "#{a: 1f}", "len",
];

/// Any text, as the format of any value, gives a string or a plain error, within the limits.
pub fn any_format_is_safe(bytes: &[u8]) {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(24)]);
    // These would end the format, and let the rest be any program.
    let format = text.replace(['{', '}', '"', '\n', '\r'], "");
    let mut engine = engine_with(&text);
    for value in VALUES {
        if let Err(error) = engine.eval::<String>(format!(r#"f"{{({value}):{format}}}""#)) {
            let kinds = [ErrorKind::Syntax, ErrorKind::Type, ErrorKind::Arithmetic, ErrorKind::Limit];
            assert!(kinds.contains(&error.kind()), "{value} as {format:?}: {error:?}");
        }
        assert_within_limits(&engine);
    }
}

/// The value and the format that `bytes` choose give what a model does, which works on machine integers.
pub fn follows_its_model(bytes: &[u8]) {
    let choices = &mut Choices::new(bytes);
    let mut engine = engine_with("");
    for _ in 0..8 {
        let (value, format, expected) = if choices.one_in(5) { string(choices) } else { number(choices) };
        let text = format!(r#"f"{{({value}):{format}}}""#);
        assert_eq!(engine.eval::<String>(text.as_str()).map_err(|error| error.to_string()), Ok(expected), "{text}");
    }
}

/// A fill and an alignment, either of which may be left out, and a width.
struct Padding {
    prefix: &'static str,
    width: usize,
}

impl Padding {
    fn choose(choices: &mut Choices<'_>) -> Self {
        let prefix = choices.pick(&["", "", "<", ">", "^", "*<", "0>", "語^", "<>", ":^"]);
        Self { prefix, width: choices.pick(&[1, 2, 7, 8, 13, 24, 60]) }
    }

    fn apply(&self, text: &str, usual_alignment: char) -> String {
        let (mut prefix, width) = (self.prefix.chars().rev(), self.width);
        // No value has a `~`, which stands for the fill because Rust takes that only from a literal.
        let padded = match prefix.next().unwrap_or(usual_alignment) {
            '<' => format!("{text:~<width$}"),
            '^' => format!("{text:~^width$}"),
            _ => format!("{text:~>width$}"),
        };
        padded.replace('~', &prefix.next().unwrap_or(' ').to_string())
    }
}

/// A value in source, a format, and the result.
type Example = (String, String, String);

fn string(choices: &mut Choices<'_>) -> Example {
    let text: String = (0..choices.below(12)).map(|_| choices.pick(&["a", " ", "é", "😀", "{", "}", ":"])).collect();
    let padding = Padding::choose(choices);
    (format!("\"{text}\""), format!("{}{}", padding.prefix, padding.width), padding.apply(&text, '<'))
}

fn number(choices: &mut Choices<'_>) -> Example {
    let length = choices.pick(&[1, 3, 4, 7, 16, 19, 25]);
    let mut digits = (0..length).fold(0_u128, |digits, _| digits * 10 + choices.pick(&[0, 1, 4, 5, 5, 9, 9]));
    let (mut places, is_negative) = (choices.pick(&[0, 0, 1, 2, 3, 9]), choices.one_in(2));
    let value = format!("{}{}", if is_negative { "-" } else { "" }, with_point(&digits.to_string(), places as usize));

    let mut ending = String::new();
    let magnitude = if places == 0 && choices.one_in(3) {
        let radixes = [
            ("x", format!("{digits:x}")),
            ("X", format!("{digits:X}")),
            ("o", format!("{digits:o}")),
            ("b", format!("{digits:b}")),
        ];
        let (letter, magnitude) = choices.pick(&radixes);
        ending += letter;
        magnitude
    } else {
        let is_grouped = choices.one_in(3);
        ending += if is_grouped { "," } else { "" };
        if choices.one_in(2) {
            // Halves go away from zero.
            let (unit, wanted) = (10_u128.pow(places), choices.pick(&[0, 1, 2, 5]));
            (digits, places) = ((digits * 10_u128.pow(wanted) + unit / 2) / unit, wanted);
            ending += &format!(".{wanted}");
        }
        let plain = with_point(&digits.to_string(), places as usize);
        if is_grouped { grouped(plain) } else { plain }
    };

    let (padding, plus) = (Padding::choose(choices), choices.pick(&["", "", "+"]));
    let (sign, width) = (if is_negative && digits != 0 { "-" } else { plus }, padding.width);
    // Rust has no `,`, and so does not say whether zeros in front are grouped.
    if !ending.contains(',') && choices.one_in(4) {
        let expected = format!("{sign}{magnitude:0>0$}", width - sign.len());
        return (value, format!("{}{plus}0{width}{ending}", padding.prefix), expected);
    }
    (value, format!("{}{plus}{width}{ending}", padding.prefix), padding.apply(&format!("{sign}{magnitude}"), '>'))
}

fn grouped(mut plain: String) -> String {
    let point = plain.find('.').unwrap_or(plain.len());
    for position in (1..point).rev().skip(2).step_by(3) {
        plain.insert(position, ',');
    }
    plain
}
