use std::collections::HashSet;

use odc::{BigInt, Config, Decimal, Engine, ErrorKind, Exact, Value};

use crate::{mismatch, stressed};

fn decimal(text: &str) -> Decimal {
    text.parse().unwrap()
}

#[test]
fn a_decimal_keeps_its_places_through_an_engine() {
    let mut engine = stressed();
    for text in ["0.00", "-1.50", "1000", "123456789012345678901234567890123456789012345.678", &format!("0.{:040}", 7)]
    {
        engine.set("x", decimal(text)).unwrap();
        assert_eq!(engine.eval::<Decimal>("x").unwrap().to_string(), text);
        assert_eq!(engine.eval::<Value>("x").unwrap(), Value::Decimal(decimal(text)));
    }
    assert_eq!(engine.eval::<(Decimal, Decimal)>("[7, 0.1f]").unwrap(), (7.into(), decimal("0.1")));
    assert_eq!(mismatch::<Decimal>("1f / 0"), "the result must be a finite number, but is a float");
    assert_eq!(mismatch::<i64>("2.0"), "the result must be an integer, but is a decimal");
}

#[test]
fn decimals_compare_and_hash_by_value() {
    let equal = ["1.5", "1.50", "+15e-1", "0.0", "-0", "100", "1e2", "100.000"].map(decimal);
    assert_eq!(HashSet::from(equal).len(), 3);
    assert!(["-2", "-1.99", "0", "1e-30", "0.1", "0.11", "2"].map(decimal).is_sorted_by(|left, right| left < right));
}

#[test]
fn a_decimal_is_formatted_and_taken_apart() {
    let price = Decimal::new(-1995, 3);
    assert_eq!(
        format!("{price:>8}|{price:08}|{price:.2}|{price:.4}|{price:?}"),
        "  -1.995|-001.995|-2.00|-1.9950|-1.995"
    );
    assert_eq!((price.digits(), price.places(), price.to_f64()), (BigInt::from(-1995), 3, -1.995));
    for bad in ["", "1,5", "1.5f", "$5", "1.2.3"] {
        assert_eq!(bad.parse::<Decimal>().unwrap_err().kind(), ErrorKind::Syntax, "{bad}");
    }
    assert_eq!("1e-999999999".parse::<Decimal>().unwrap_err().kind(), ErrorKind::Limit);
    let mut small = Engine::with_config(Config::new().integer_size_limit(128));
    assert_eq!(small.set("x", decimal("1e-100")).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn floats_come_from_any_number() {
    let mut engine = stressed();
    let floats: Vec<f64> = engine.eval("[1, 0.1, 2.5f, 10^30, 10^400, true, 1e-300f]").unwrap();
    assert_eq!(floats, [1.0, 0.1, 2.5, 1e30, f64::INFINITY, 1.0, 1e-300]);
    engine.register_fn("hypot", f64::hypot);
    assert_eq!(engine.eval::<Value>("hypot(3, 4.0)").unwrap(), Value::from(5.0));
    engine.set("x", [-0.0, 1e300]).unwrap();
    assert_eq!(engine.eval::<String>("str(x)").unwrap(), "[-0.0, 1e300]");
    assert_eq!(mismatch::<f64>(r#""1.5""#), "the result must be a number, but is a string");
}

#[test]
fn there_is_one_nan() {
    let mut engine = Engine::new();
    for text in ["0f / 0", "-(0f / 0)"] {
        assert_eq!(engine.eval::<f64>(text).unwrap().to_bits(), f64::NAN.to_bits());
        assert_eq!(engine.eval::<f32>(text).unwrap().to_bits(), f32::NAN.to_bits());
        assert_eq!(engine.eval::<Value>(text).unwrap(), Value::from(-f64::NAN));
    }
}

#[test]
fn a_single_float_is_rounded_once() {
    let mut engine = Engine::new();
    for near in ["16777217", "16777217.000000000001", "16777218.999999999999", "-16777217.000000000001", "0.1", "1e39"]
    {
        assert_eq!(engine.eval::<f32>(near).unwrap(), near.parse::<f32>().unwrap(), "{near}");
    }
}

#[test]
fn booleans_and_null_remember_what_they_are() {
    let mut engine = Engine::new();
    engine.set("given", (true, false, None::<i64>, Some(0), ())).unwrap();
    let kinds: Vec<String> = (0..5).map(|index| engine.eval(format!("type(given[{index}])")).unwrap()).collect();
    assert_eq!(kinds, ["bool", "bool", "null", "integer", "integer"]);
    assert_eq!(engine.eval::<Vec<Option<i64>>>("given").unwrap(), [Some(1), Some(0), None, Some(0), Some(0)]);
    assert_eq!(engine.eval::<Vec<Value>>("given").unwrap(), [1, 0, 0, 0, 0].map(Value::Int));
    assert_eq!(mismatch::<String>("null"), "the result must be a string, but is null");
}

#[test]
fn an_exact_conversion_takes_one_kind() {
    assert_eq!(Engine::new().eval::<Exact<bool>>("1 > 2").unwrap(), Exact(false));
    assert_eq!(mismatch::<Exact<bool>>("403"), "the result must be `true` or `false`, but is the integer 403");
    assert_eq!(mismatch::<Exact<i64>>("true"), "the result must be an integer, but is a boolean");
    assert_eq!(mismatch::<Exact<Decimal>>("1f"), "the result must be a decimal, but is a float");
}

#[test]
fn a_character_is_a_string_of_one() {
    let mut engine = Engine::new();
    engine.set("face", '😀').unwrap();
    assert_eq!(engine.eval::<char>("face").unwrap(), '😀');
    assert_eq!(mismatch::<char>(r#""é!""#), "the result must be a string of one character, but is one of 2");
}

#[test]
fn the_scale_belongs_to_the_engine() {
    let mut engine = Engine::with_config(Config::new().scale(3));
    assert_eq!(engine.eval::<String>("s = str(2.0 / 3); set_scale(5); s").unwrap(), "0.667");
    assert_eq!(engine.set_scale(0).unwrap_err().kind(), ErrorKind::Arithmetic);
    assert_eq!(engine.set_scale(usize::MAX).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(engine.scale(), 5);
    let scale_of = |places| Engine::with_config(Config::new().scale(places).integer_size_limit(128)).scale();
    assert_eq!([0, usize::MAX].map(scale_of), [1, 38]);
}

#[cfg(feature = "rust_decimal")]
#[test]
fn rust_decimal_is_never_rounded() {
    let mut engine = Engine::new();
    engine.register_fn("double", |price: rust_decimal::Decimal| price + price);
    assert_eq!(engine.eval::<String>("str(double(-1.25))").unwrap(), "-2.50");
    assert_eq!(engine.eval::<String>(format!("str(double(1.5{:040}))", 0)).unwrap(), "3.0");
    for too_fine_or_large in ["1e-29", "2^96"] {
        assert!(mismatch::<rust_decimal::Decimal>(too_fine_or_large).contains("at most 96 bits and 28 places"));
    }
}
