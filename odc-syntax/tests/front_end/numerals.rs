//! Numbers as literals, `int(s)`, `decimal(s)` and `float(s)` all read them.

use odc_syntax::ErrorKind;
use odc_syntax::parser::{Number, parse_number};

fn number(text: &str) -> Option<Number> {
    parse_number(text, 1 << 24).unwrap()
}

#[test]
fn integers_have_four_bases() {
    for (text, value) in
        [("7", 7), (" -12\n", -12), ("+1__0_", 10), ("0xfF", 255), ("-0o17", -15), ("0b_1", 1), ("0x1f", 31)]
    {
        assert_eq!(number(text), Some(Number::Integer(value.into())), "{text}");
    }
}

#[test]
fn decimals_keep_their_places() {
    let decimals = [
        ("1.50", 150, 2),
        (".5", 5, 1),
        ("5.", 5, 0),
        ("1e3", 1000, 0),
        ("1.e3", 1000, 0),
        ("-2.5E-3", -25, 4),
        ("1_000.2_5", 100_025, 2),
        ("1.25e+1", 125, 1),
        ("0.00", 0, 2),
        ("0e99999999999999999999999", 0, 0),
    ];
    for (text, digits, places) in decimals {
        assert_eq!(number(text), Some(Number::Decimal { digits: digits.into(), places }), "{text}");
    }
}

#[test]
fn floats_are_the_nearest_double() {
    for (text, value) in
        [("1f", 1.0), ("0.1f", 0.1), ("-0f", -0.0), ("1_0.e-1f", 1.0), ("1e99999999999f", f64::INFINITY)]
    {
        assert!(matches!(number(text), Some(Number::Float(found)) if found.to_bits() == value.to_bits()), "{text}");
    }
}

#[test]
fn malformed_text_is_no_number() {
    let texts = "|-|.|e3|.e3|1e|1e+|_1|1._5|5.f|f|1ff|--1|- 1|1 2|1,5|1.2.3|0x|0x_|0x1.8|0o8|0b2|inf|NaN|１|12 apples";
    texts.split('|').for_each(|text| assert_eq!(number(text), None, "{text}"));
}

#[test]
fn digits_and_places_count_against_the_limit() {
    for text in ["3e38", "1e-38", "340282366920938463463374607431768211455"] {
        assert!(parse_number(text, 128).is_ok(), "{text}");
    }
    for text in ["4e38", "1e-39", "0e-39", "340282366920938463463374607431768211456", "1e999999999999999999999"] {
        assert_eq!(parse_number(text, 128).unwrap_err().kind, ErrorKind::Limit, "{text}");
    }
}
