use std::collections::BTreeMap;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use odc::{BigInt, Config, Decimal, Engine, ErrorKind, Serde};
use serde::de::DeserializeOwned;
use serde::ser::{Error as _, SerializeSeq};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value as Json, json};

use crate::hot;
use crate::support::{assert_usable, in_each_tier};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Order {
    customer: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    coupon: Option<String>,
    lines: Vec<Line>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Line {
    price: Decimal,
    count: u8,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Event {
    Nothing,
    Wrapped(Option<char>),
    Tuple(i8, String),
    Record { a_rather_long_name: f64, unit: () },
}

fn order(lines: u8, coupon: Option<&str>) -> Order {
    let lines = (0..lines).map(|count| Line { price: Decimal::new(1990, 2), count }).collect();
    Order { customer: "a customer with a long name".into(), coupon: coupon.map(String::from), lines }
}

fn stressed() -> Engine {
    Engine::with_config(Config::new().gc_stress(true))
}

fn round_trip<T: Serialize + DeserializeOwned>(engine: &mut Engine, value: &T) -> T {
    engine.set("value", Serde(value)).unwrap();
    engine.get::<Serde<T>>("value").unwrap().0
}

fn mismatch<T: DeserializeOwned + Debug>(text: &str) -> String {
    let error = Engine::new().eval::<Serde<T>>(text).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Type, "{error}");
    error.message().to_owned()
}

#[test]
fn a_struct_goes_in_and_comes_out() {
    in_each_tier(|engine| {
        engine.register_fn("fetch", |i: u8| Serde(order(i % 4, i.is_multiple_of(2).then_some("a spring coupon"))));
        engine.register_fn("count", |Serde(order): Serde<Order>| order.lines.len());
        assert_eq!(engine.eval::<usize>(hot("count(fetch(i))")).unwrap(), 3);

        let rule = "class Line { val count; val price } def sum(order) {
            my(all = new Line());
            for (line in order.lines) { all.price += line.price * line.count; all.count += line.count; }
            all
        }";
        engine.eval::<()>(rule).unwrap();
        for _ in 0..4 {
            let Serde(all): Serde<Line> = engine.call("sum", (Serde(&order(10, None)),)).unwrap();
            assert_eq!((all.price.to_string(), all.count), ("895.50".into(), 45));
        }
    });
}

#[test]
fn values_have_the_shape_that_serde_json_gives() {
    let events = vec![
        Event::Nothing,
        Event::Wrapped(Some('é')),
        Event::Wrapped(None),
        Event::Tuple(-1, "a string on the heap".into()),
        Event::Record { a_rather_long_name: 1e300, unit: () },
    ];
    let value = (events, BTreeMap::from([(-3, u64::MAX)]), BTreeMap::from([(true, 0.5_f32)]));
    let mut engine = stressed();
    assert_eq!(round_trip(&mut engine, &value), value);
    assert_eq!(engine.get::<Serde<Json>>("value").unwrap().0, serde_json::to_value(&value).unwrap());
}

#[test]
fn a_cached_shape_outlives_its_records() {
    let mut engine = stressed();
    for coupon in [None, Some("spring"), None] {
        assert_eq!(round_trip(&mut engine, &order(2, coupon)), order(2, coupon));
        engine.eval::<()>(r#"value = 0; others = [["a long string", 1], [2, 3, 4], #{x: 1, y: 2}]"#).unwrap();
    }
}

#[test]
fn json_comes_back_equal() {
    let wide: Json = (0..50).map(|n| (format!("a long key {n}"), json!([n, "a long value"]))).collect();
    let value =
        json!({"": [true, false, null, 0, 1, -1, 1.0, 0.1, i64::MIN, u64::MAX], "wide": wide, "empty": [{}, []]});
    let mut engine = stressed();
    assert_eq!(round_trip(&mut engine, &value), value);
    let Serde(read): Serde<Json> = engine.eval("#{1: 1.5, big: 2^70, yes: 2 > 1}").unwrap();
    assert_eq!(read, json!({"1": 1.5, "big": 2_f64.powi(70), "yes": true}));
}

#[test]
fn exact_numbers_keep_every_digit() {
    let digits = "1234567890".repeat(6);
    let numbers: (Decimal, Decimal, BigInt, i128) =
        (format!("-0.{digits}").parse().unwrap(), 5.into(), digits.parse().unwrap(), i128::MIN);
    let mut engine = stressed();
    assert_eq!(format!("{:?}", round_trip(&mut engine, &numbers)), format!("{numbers:?}"));
    assert_eq!(
        engine.eval::<Vec<String>>("value.map(def (x) type(x))").unwrap(),
        ["decimal", "decimal", "integer", "integer"]
    );
    for text in ["0", "-0.05", "19.90", "9007199254740991", "-99999999999999999.9", "0.0000000000000000000000000001"] {
        assert_eq!(round_trip(&mut engine, &text.parse::<Decimal>().unwrap()).to_string(), text);
    }
    let json = serde_json::to_string(&numbers).unwrap();
    assert_eq!(serde_json::from_str::<(Decimal, Decimal, BigInt, i128)>(&json).unwrap(), numbers);
    assert_eq!(serde_json::from_str::<Decimal>("19.99").unwrap().to_string(), "19.99");
}

#[test]
fn a_mismatch_names_its_path() {
    let order = |line| format!(r#"#{{customer: "", lines: [#{{price: 1, count: 1}}, {line}]}}"#);
    for (line, message) in [
        ("#{price: [], count: 1}", "`lines[1].price` of the result must be a number, but is a list"),
        ("#{price: 1, count: true}", "`lines[1].count` of the result must be an integer, but is a boolean"),
        (
            "#{price: 1, count: 256}",
            "`lines[1].count` of the result must be an integer that fits `u8`, but is the integer 256",
        ),
        ("#{price: 1}", "`lines[1]` of the result has no field `count`"),
        ("null", "`lines[1]` of the result must be a map, but is null"),
    ] {
        assert_eq!(mismatch::<Order>(&order(line)), message);
    }
    assert_eq!(mismatch::<bool>("403"), "the result must be `true` or `false`, but is the integer 403");
    assert_eq!(mismatch::<(u8, u8)>("[1, 2, 3]"), "the result must be a list of 2, but has a length of 3");
    assert_eq!(mismatch::<Json>(r#"#{"a b": [len]}"#), r#"`["a b"][0]` of the result must be data, but is a function"#);
    assert_eq!(
        mismatch::<Event>("#{Tuple: [1, 2]}"),
        "`Tuple[1]` of the result must be a string, but is the integer 2"
    );
    let error = Engine::new().set("bad", Serde([BTreeMap::from([((1, 2), 3)])])).unwrap_err();
    assert_eq!(error.message(), "a key of `[0]` of the value must be a string or a number, but is a list");
}

#[test]
fn depth_and_cycles_are_errors_on_a_small_stack() {
    struct Nested(usize);
    impl Serialize for Nested {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_seq(self.0.checked_sub(1).map(Nested))
        }
    }
    #[derive(Debug, Deserialize)]
    struct Endless(#[expect(dead_code, reason = "it is never made")] Option<Box<Endless>>);

    let test = || {
        let mut engine = Engine::new();
        engine.set("deep", Serde(Nested(255))).unwrap();
        assert!(engine.get::<Serde<Json>>("deep").unwrap().0.is_array());
        assert_eq!(engine.set("deeper", Serde(Nested(256))).unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(engine.set("deeper", Serde(Nested(usize::MAX))).unwrap_err().kind(), ErrorKind::Limit);
        engine.eval::<()>("cycle = #{}; cycle.next = [cycle]").unwrap();
        assert_eq!(engine.get::<Serde<Json>>("cycle").unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(engine.eval::<Serde<Endless>>("1").unwrap_err().kind(), ErrorKind::Limit);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(test).unwrap().join().unwrap();
}

/// A sequence that never ends, and calls a function before each element.
struct Endless<F>(F);

impl<F: Fn(usize)> Serialize for Endless<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..).inspect(|&index| self.0(index)).map(|_| "a string on the heap"))
    }
}

#[test]
fn copies_are_within_the_limits() {
    let mut engine = Engine::with_config(Config::new().memory_limit(1 << 20));
    let shared = engine.eval::<Serde<Json>>("a = []; for (i in 0..40) a = [a, a]; a");
    assert_eq!(shared.unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(engine.set("endless", Serde(Endless(|_| ()))).unwrap_err().kind(), ErrorKind::Limit);
    let handle = engine.interrupt_handle();
    let stopped = engine.call::<()>("len", (Serde(Endless(|_| handle.interrupt())),));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn a_panic_leaves_nothing_held() {
    let mut engine = Engine::with_config(Config::new().memory_limit(1 << 20));
    for _ in 0..10 {
        let bomb = Serde(Endless(|index| assert!(index < 8000)));
        assert!(catch_unwind(AssertUnwindSafe(|| engine.set("bomb", bomb))).is_err());
    }
    assert_usable(&mut engine);
}

#[test]
fn a_part_whose_error_is_ignored_is_left_out() {
    struct Failing;
    impl Serialize for Failing {
        fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(S::Error::custom("no"))
        }
    }
    struct Lenient;
    impl Serialize for Lenient {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let mut list = serializer.serialize_seq(None)?;
            assert!(list.serialize_element(&(1, 2, Failing)).is_err());
            list.serialize_element(&3)?;
            list.end()
        }
    }
    assert_eq!(stressed().display(Serde(Lenient)).unwrap(), "[3]");
}
