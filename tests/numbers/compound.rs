use std::collections::{BTreeMap, HashMap};

use odc::{Config, Context, Engine, Error, ErrorKind, FromValue, Function, Map, Value, ValueKind, ValueRef};

use crate::{mismatch, stressed};

#[test]
fn maps_and_tuples_are_copied_both_ways() {
    type Stock = BTreeMap<String, (f64, Vec<Option<String>>)>;
    let stock: Stock =
        (0..20).map(|n| (format!("article {n}"), (1e300, vec![Some("a long name".into()), None]))).collect();
    let mut engine = stressed();
    engine.set("stock", &stock).unwrap();
    assert_eq!(engine.get::<Stock>("stock").unwrap(), stock);
    engine.register_fn("invert", |map: HashMap<String, i64>| {
        map.into_iter().map(|(k, v)| (v, k)).collect::<HashMap<_, _>>()
    });
    assert_eq!(engine.eval::<String>("invert(#{a: 1, b: 2})[2]").unwrap(), "b");
    assert_eq!(engine.set("bad", HashMap::from([((1, 2), 3)])).unwrap_err().message(), "a list cannot be a key");
}

#[test]
fn a_mismatch_names_its_part() {
    assert_eq!(
        mismatch::<HashMap<String, (i64, i64)>>(r#"#{at: [1, "2"]}"#),
        "element 1 of `at` of the result must be an integer, but is a string"
    );
    assert_eq!(
        mismatch::<HashMap<String, i64>>("#{7: 1}"),
        "a key of the result must be a string, but is the integer 7"
    );
    assert_eq!(mismatch::<(i64, i64)>("[1, 2, 3]"), "the result must be a list of 2, but is a list of 3");
}

#[test]
fn copies_of_cyclic_and_shared_maps_are_bounded() {
    struct Tree(#[allow(dead_code, reason = "only its making is tested")] HashMap<String, Tree>);
    impl FromValue for Tree {
        fn from_value(value: ValueRef<'_>) -> odc::Result<Self> {
            value.to().map(Self)
        }
    }
    let mut engine = Engine::with_config(Config::new().memory_limit(1 << 20));
    for text in ["m = #{}; m.m = m; m", "m = #{}; for (i in 0..30) m = #{a: m, b: m}; m"] {
        assert_eq!(engine.eval::<Tree>(text).map(drop).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn a_handle_is_the_map_itself() {
    let mut engine = stressed();
    let Value::Map(map) = engine.eval("m = #{name: null, 1.0: 2}; m").unwrap() else { panic!() };
    map.set(&mut engine, "a longer key", "a longer value").unwrap();
    assert_eq!(map.get::<Option<i64>>(&mut engine, "name").unwrap(), Some(None));
    assert!(map.contains_key(&mut engine, 1).unwrap() && !map.contains_key(&mut engine, "1").unwrap());
    assert!(map.remove::<String>(&mut engine, 1).is_err());
    assert_eq!(map.remove::<i64>(&mut engine, 1).unwrap(), Some(2));
    assert_eq!(map.keys::<String>(&engine).unwrap(), ["name", "a longer key"]);
    assert_eq!(engine.eval::<String>(r#"m["a longer key"]"#).unwrap(), "a longer value");
    assert_eq!(map.len(&Engine::new()).unwrap_err().kind(), ErrorKind::Type);
    assert_eq!(Map::empty(&mut engine).unwrap().len(&engine).unwrap(), 0);
}

#[test]
fn a_record_is_read_from_a_map_or_an_object() {
    #[derive(Debug, PartialEq)]
    struct Record(ValueKind, Vec<String>, i64, bool);
    impl FromValue for Record {
        fn from_value(value: ValueRef<'_>) -> odc::Result<Self> {
            Ok(Self(value.kind(), value.field_names()?, value.field("len")?, value.has_field("note")))
        }
    }
    let mut engine = Engine::new();
    let read = engine.eval::<Vec<Record>>("class P { val len; val note() 1 } [#{len: 3, 7: 0, note: 1}, new P()]");
    let (map, object) = (vec!["len".into(), "note".into()], vec!["len".into()]);
    assert_eq!(read.unwrap(), [Record(ValueKind::Map, map, 3, true), Record(ValueKind::Object, object, 0, false)]);
    assert_eq!(engine.eval::<Record>("#{}").unwrap_err().message(), r#"the map has no key "len""#);
}

#[test]
fn a_thrown_value_reaches_the_host_and_passes_through_it() {
    let mut engine = stressed();
    engine.register_fn("run", |context: &mut Context, f: Function| f.call::<Value>(context, ()));
    let error = engine.eval::<()>(r#"run(def () throw([404, "no such page"]))"#).unwrap_err();
    engine.collect_garbage();
    assert_eq!(error.thrown(&engine).unwrap(), Some((404, "no such page".to_owned())));
    assert_eq!(error.thrown::<Value>(&Engine::new()).unwrap_err().kind(), ErrorKind::Type);
    let again = engine.eval::<()>("try { 1 / 0 } catch (e) { throw(e) }").unwrap_err();
    assert_eq!(again.thrown::<Value>(&engine).unwrap(), None);
}

#[test]
fn no_script_catches_an_abort() {
    let mut engine = Engine::new();
    engine.register_fn("fail", |fatal: bool| {
        Err::<(), _>(if fatal { Error::abort("gone") } else { Error::host("busy") })
    });
    assert_eq!(engine.eval::<String>("try { fail(false) } catch (e) { e.message }").unwrap(), "busy");
    assert_eq!(engine.eval::<()>("try { fail(true) } catch { 0 }").unwrap_err().kind(), ErrorKind::Host);
}
