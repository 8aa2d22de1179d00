//! The oracles for `parse_json` and `to_json`.
//!
//! Arbitrary text is held against `serde_json`, which knows what is JSON but keeps only a float's worth of digits.
//! Digits, order and escapes are held against generated documents, each of which comes with the text that it must
//! be written back as.

use odc::{Config, Engine, ErrorKind, Jit};
use serde_json::Value as Json;

use super::choices::Choices;

const MEMORY: usize = 4 << 20;
/// Below `serde_json`'s own limit, so that it can read all that we write.
const NESTING: usize = 100;

/// An engine with small limits, in which `text` is a global.
pub(super) fn engine_with(text: &str) -> Engine {
    let config = Config::new().jit(Jit::Off).fuel(100_000).memory_limit(MEMORY).integer_size_limit(1 << 14);
    let mut engine = Engine::with_config(config.nesting_limit(NESTING).gc_stress(text.len().is_multiple_of(4)));
    engine.set("text", text).unwrap();
    engine
}

pub(super) fn assert_within_limits(engine: &Engine) {
    assert!(engine.memory_used() < MEMORY + (1 << 20));
}

/// Says whether the bytes were JSON.
pub fn agrees_with_a_reference(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let mut engine = engine_with(&text);
    let ours = engine.eval::<String>("value = parse_json(text); to_json(value)");
    assert_within_limits(&engine);
    let theirs = serde_json::from_str::<Json>(text.strip_prefix('\u{feff}').unwrap_or(&text));
    let compact = match ours {
        Ok(compact) => compact,
        Err(error) if error.kind() == ErrorKind::Limit => return false,
        Err(error) => {
            assert!(theirs.is_err(), "{text:?} is JSON, but: {error}");
            assert!(error.kind() == ErrorKind::Type && error.message().contains("line "), "{error:?}");
            return false;
        }
    };
    match theirs {
        Ok(theirs) => {
            let ours = serde_json::from_str(&compact);
            assert!(
                ours.map_or_else(|error| is_beyond_floats(&error), |ours| is_close(&ours, &theirs)),
                "{text:?} became {compact}"
            );
        }
        Err(error) => assert!(is_beyond_floats(&error), "{text:?} was taken for JSON, but: {error}"),
    }
    match engine
        .eval::<bool>("again = parse_json(to_json(value, 3)); equal(again, value) && to_json(again) == to_json(value)")
    {
        Ok(is_same) => assert!(is_same, "{text:?} changes on its way round"),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{error:?}"),
    }
    true
}

fn is_beyond_floats(error: &serde_json::Error) -> bool {
    error.to_string().contains("number out of range")
}

/// Whether they are equal, but for the last bits of numbers, which the reference rounds by how they are spelled.
fn is_close(ours: &Json, theirs: &Json) -> bool {
    match (ours, theirs) {
        (Json::Number(ours), Json::Number(theirs)) => {
            let [ours, theirs] = [ours, theirs].map(|number| number.as_f64().unwrap());
            (ours - theirs).abs() <= theirs.abs() * 1e-14 + f64::MIN_POSITIVE
        }
        (Json::Array(ours), Json::Array(theirs)) => {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(ours, theirs)| is_close(ours, theirs))
        }
        (Json::Object(ours), Json::Object(theirs)) => {
            ours.len() == theirs.len()
                && ours.iter().all(|(key, ours)| theirs.get(key).is_some_and(|theirs| is_close(ours, theirs)))
        }
        _ => ours == theirs,
    }
}

/// Reads the document that `bytes` choose, and expects every digit, character and key back, in order.
pub fn keeps_a_document(bytes: &[u8]) {
    let Document { text, compact } = Document::from_bytes(bytes);
    let written = engine_with(&text).eval::<String>("to_json(parse_json(text))");
    assert_eq!(written.map_err(|error| error.to_string()), Ok(compact), "from {text}");
}

/// A value as someone might have written it, and as `to_json` must.
#[derive(Default)]
pub struct Document {
    pub text: String,
    compact: String,
}

impl Document {
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self::value(&mut Choices::new(bytes), 4)
    }

    fn value(choices: &mut Choices<'_>, depth: usize) -> Self {
        let Self { text, compact } = match choices.below(if depth == 0 { 5 } else { 12 }) {
            0 => {
                let word = choices.pick(&["null", "true", "false"]);
                Self { text: word.into(), compact: word.into() }
            }
            1 | 2 => Self::number(choices),
            3 | 4 => Self::string(choices, 30),
            5..8 => Self::array(choices, depth - 1),
            _ => Self::object(choices, depth - 1),
        };
        let [before, after] = [(); 2].map(|()| choices.pick(&["", "", " ", "\n\t", "\r\n"]));
        Self { text: format!("{before}{text}{after}"), compact }
    }

    fn array(choices: &mut Choices<'_>, depth: usize) -> Self {
        let (texts, compacts): (Vec<_>, Vec<_>) =
            (0..choices.below(5)).map(|_| Self::value(choices, depth)).map(|item| (item.text, item.compact)).unzip();
        Self { text: format!("[{}]", texts.join(",")), compact: format!("[{}]", compacts.join(",")) }
    }

    /// Keys are short, so that they repeat. The last value of a key stands where the key first did.
    fn object(choices: &mut Choices<'_>, depth: usize) -> Self {
        let (mut texts, mut entries) = (Vec::new(), Vec::<(String, String)>::new());
        let (count, depth) = if choices.one_in(16) { (80, 0) } else { (choices.below(5), depth) };
        for _ in 0..count {
            let (key, value) = (Self::string(choices, 3), Self::value(choices, depth));
            texts.push(format!("{}:{}", key.text, value.text));
            match entries.iter_mut().find(|(known, _)| *known == key.compact) {
                Some(entry) => entry.1 = value.compact,
                None => entries.push((key.compact, value.compact)),
            }
        }
        let compacts: Vec<_> = entries.iter().map(|(key, value)| format!("{key}:{value}")).collect();
        Self { text: format!("{{{}}}", texts.join(",")), compact: format!("{{{}}}", compacts.join(",")) }
    }

    fn string(choices: &mut Choices<'_>, longest: usize) -> Self {
        const CHARACTERS: &[char] = &[
            'a', 'b', '1', ' ', '"', '\\', '/', '\n', '\t', '\r', '\0', '\u{1f}', '\u{7f}', 'é', '語', '\u{2028}', '😀',
        ];
        let (mut text, mut content) = (String::new(), String::new());
        for _ in 0..choices.below(longest) {
            let character = choices.pick(CHARACTERS);
            content.push(character);
            if choices.one_in(4) {
                text.extend(character.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04X}")));
            } else {
                let quoted = Json::from(character.to_string()).to_string();
                text += &quoted[1..quoted.len() - 1];
            }
        }
        Self { text: format!("\"{text}\""), compact: Json::from(content).to_string() }
    }

    fn number(choices: &mut Choices<'_>) -> Self {
        let mut digits = |lengths: &[usize]| -> String {
            (0..choices.pick(lengths)).map(|_| choices.pick(&['0', '0', '1', '4', '7', '9', '9'])).collect()
        };
        let (whole, fraction) =
            (without_leading_zeros(&digits(&[1, 3, 16, 19, 20, 60])), digits(&[0, 0, 1, 2, 28, 29]));
        let (sign, exponent) = (choices.pick(&["", "-"]), choices.pick(&[0, 0, 0, 1, 2, 30, -1, -3, -30]));
        let mut text = format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." });
        if exponent != 0 {
            text += &if choices.one_in(2) { format!("e{exponent}") } else { format!("E{exponent:+03}") };
        }
        let places = fraction.len() as isize - exponent;
        let digits = whole + &fraction + &"0".repeat((-places).max(0) as usize);
        let is_zero = digits.bytes().all(|digit| digit == b'0');
        Self {
            text,
            compact: format!("{}{}", if is_zero { "" } else { sign }, with_point(&digits, places.max(0) as usize)),
        }
    }
}

fn without_leading_zeros(digits: &str) -> String {
    format!("{:0>1}", digits.trim_start_matches('0'))
}

/// The plain text of the number that has these digits, of which the last `places` follow the point.
pub(super) fn with_point(digits: &str, places: usize) -> String {
    let digits = format!("{digits:0>places$}");
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{}{}{fraction}", without_leading_zeros(whole), if places == 0 { "" } else { "." })
}
