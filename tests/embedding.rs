//! Calling ODC from Rust: values, handles and scripts.

mod support;

use odc::{BigInt, Class, Config, Engine, ErrorKind, FromValue, Function, List, Object, Script, Value, ValueRef};
use support::{failure, in_each_tier, in_each_tier_with};

#[test]
fn the_types_cross_threads() {
    fn sends<T: Send>() {}
    fn is_shared<T: Clone + Send + Sync + 'static>() {}
    sends::<(Engine, odc::Module)>();
    is_shared::<(Script, odc::Error, odc::InterruptHandle, Value, odc::TypedFunction<(i64,), i64>)>();
}

#[test]
fn a_program_has_the_value_of_its_last_expression_line() {
    in_each_tier(|engine| {
        assert_eq!(engine.eval::<Vec<i64>>("1; [2]; def f() 3; class C {};;").unwrap(), [2]);
        assert_eq!(engine.eval::<i64>("x = 4").unwrap(), 4);
        assert_eq!(engine.eval::<i64>("def g() 3").unwrap(), 0);
        assert_eq!(engine.eval::<i64>("").unwrap(), 0);
    });
}

#[test]
fn integers_convert_exactly_or_not_at_all() {
    in_each_tier(|engine| {
        macro_rules! round_trip {
            ($($type:ty)*) => {$(
                for value in [<$type>::MIN, <$type>::MAX] {
                    engine.set("n", value).unwrap();
                    assert_eq!(engine.get::<$type>("n").unwrap(), value);
                    assert_eq!(engine.eval::<String>("str(n)").unwrap(), value.to_string());
                }
                assert_eq!(engine.eval::<$type>("n + 1").unwrap_err().kind(), ErrorKind::Type);
            )*};
        }
        round_trip!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
        let error = engine.eval::<u8>("-1").unwrap_err();
        assert_eq!(error.message(), "the result must be an integer that fits `u8`, but is the integer -1");

        let large: BigInt = engine.eval("-(7^100)").unwrap();
        assert_eq!(BigInt::from_le_bytes(&large.to_le_bytes()), large.to_string().parse().unwrap());
        engine.set("large", &large).unwrap();
        assert!(engine.eval::<bool>("large == -(7^100)").unwrap());
    });
}

#[test]
fn other_values_convert_both_ways() {
    in_each_tier(|engine| {
        let rows = vec![vec!["a".to_owned(), "a string that is longer than a cell".to_owned()], vec![]];
        engine.set("rows", rows.clone()).unwrap();
        assert_eq!(engine.get::<Vec<Vec<String>>>("rows").unwrap(), rows);
        engine.set("yes", true).unwrap();
        engine.set("nothing", ()).unwrap();
        assert_eq!(engine.eval::<Vec<bool>>("[yes, nothing, []]").unwrap(), [true, false, true]);

        let error = engine.eval::<Vec<Vec<i64>>>(r#"[[1], [2, "x"]]"#).unwrap_err();
        assert_eq!(error.message(), "element 1 of element 1 of the result must be an integer, but is a string");
        let values: Vec<Value> = engine.eval(r#"class C {} [2^62, 2^63, "s", [], new C(), abs, C]"#).unwrap();
        assert!(matches!(values[..4], [Value::Int(_), Value::BigInt(_), Value::String(_), Value::List(_)]));
        assert!(matches!(values[4..], [Value::Object(_), Value::Function(_), Value::Class(_)]));
        assert_eq!(
            engine.display(values).unwrap(),
            r#"[4611686018427387904, 9223372036854775808, "s", [], C{}, <function abs>, <class C>]"#
        );
    });
}

#[test]
fn text_stays_text() {
    in_each_tier(|engine| {
        engine.set("name", "\"); print(1); (\"").unwrap();
        assert_eq!(engine.eval::<String>("name").unwrap(), "\"); print(1); (\"");
    });
}

#[test]
fn calling_never_runs_the_top_level_again() {
    in_each_tier(|engine| {
        engine.eval::<()>("runs += 1; def f(n) n + runs").unwrap();
        let f = engine.function::<(i64,), i64>("f").unwrap();
        for n in 0..1500 {
            assert_eq!((f.call(engine, (n,)).unwrap(), engine.call("f", (n,)).unwrap()), (n + 1, n + 1));
        }
        assert_eq!(f.call(engine, (i64::MAX - 1,)).unwrap(), i64::MAX);
        assert_eq!(f.call(engine, (i64::MAX,)).unwrap_err().kind(), ErrorKind::Type);
        assert_eq!(engine.call::<i64>("f", (1, 2)).unwrap_err().kind(), ErrorKind::Arity);
    });
}

#[test]
fn a_handle_keeps_calling_its_own_definition() {
    in_each_tier(|engine| {
        engine.eval::<()>("def f() 1").unwrap();
        let old = engine.function::<(), i64>("f").unwrap();
        engine.eval::<()>("def f() 2").unwrap();
        engine.collect_garbage();
        assert_eq!((old.call(engine, ()).unwrap(), engine.call("f", ()).unwrap()), (1, 2));
    });
}

#[test]
fn a_callee_and_its_arguments_outlive_the_conversion_of_later_ones() {
    /// Takes the callee from its global, and collects.
    struct Meddler;

    impl odc::IntoValue for Meddler {
        fn into_value(self, context: &mut odc::Context) -> odc::Result<ValueRef<'_>> {
            context.set("join", 0)?;
            context.collect_garbage();
            " and the third".into_value(context)
        }
    }

    in_each_tier(|engine| {
        for calls_before in 0..5 {
            engine.eval::<()>("def join(a, b, c) a + str(b) + c").unwrap();
            for _ in 0..calls_before {
                assert_eq!(
                    engine.call::<String>("join", ["the first", ", ", "the last"]).unwrap(),
                    "the first, the last"
                );
            }
            let joined: String = engine.call("join", ("the first, ", vec![2], Meddler)).unwrap();
            assert_eq!(joined, "the first, [2] and the third");
        }
    });
}

#[test]
fn an_undefined_name_gets_a_suggestion() {
    in_each_tier(|engine| {
        engine.eval::<()>("def factorial(n) 1; number = 3").unwrap();
        let error = engine.call::<i64>("factorail", (1,)).unwrap_err();
        assert_eq!((error.kind(), error.message()), (ErrorKind::Name, "`factorail` is not defined"));
        assert_eq!(error.help(), Some("did you mean `factorial`?"));
        assert_eq!(failure(engine, "factorail(1)", ErrorKind::Type).help(), error.help());
        assert_eq!(engine.function::<(), ()>("number").unwrap_err().kind(), ErrorKind::Type);
        assert_eq!(engine.get::<i64>("nothing").unwrap(), 0);
    });
    in_each_tier_with(
        |config| config.strict(true),
        |engine| assert_eq!(engine.get::<i64>("nothing").unwrap_err().kind(), ErrorKind::Name),
    );
}

#[test]
fn setting_a_global_reaches_code_that_took_it_for_a_constant() {
    in_each_tier(|engine| {
        engine.eval::<()>("rate = 2; def f(n) n * rate; for (i = 0; i < 3000; i += 1) f(i)").unwrap();
        engine.set("rate", 3).unwrap();
        assert_eq!(engine.call::<i64>("f", (5,)).unwrap(), 15);
    });
}

#[test]
fn the_host_builds_reads_and_changes_lists() {
    in_each_tier(|engine| {
        let list = List::new(engine, ["a", "b"]).unwrap();
        (0..100).for_each(|n| list.push(engine, vec![n]).unwrap());
        list.set(engine, 0, &list).unwrap();
        engine.eval::<()>("def last(l) pop(l[0])[0]").unwrap();
        assert_eq!(engine.call::<i64>("last", (&list,)).unwrap(), 99);
        assert_eq!((list.len(engine).unwrap(), list.get::<List>(engine, 0).unwrap()), (101, list.clone()));
        assert_eq!(list.get::<i64>(engine, usize::MAX).unwrap_err().kind(), ErrorKind::Index);
        assert_eq!(list.pop::<String>(engine).unwrap_err().kind(), ErrorKind::Type);
        assert_eq!(list.pop::<Vec<i64>>(engine).unwrap(), Some(vec![98]));
    });
}

#[test]
fn the_host_makes_objects_and_calls_their_methods() {
    in_each_tier(|engine| {
        let class: Class =
            engine.eval("class P { val x; val y; init(x) { this.x = x } val sum(k) this.x + this.y + k } P").unwrap();
        let point = class.instantiate(engine, (1,)).unwrap();
        point.set(engine, "y", 1_i128 << 70).unwrap();
        assert_eq!(point.call::<i128>(engine, "sum", (2,)).unwrap(), (1 << 70) + 3);
        assert_eq!(point.get::<Function>(engine, "sum").unwrap().call::<i128>(engine, [0]).unwrap(), (1 << 70) + 1);
        assert_eq!(
            (point.class_name(engine).unwrap(), point.field_names(engine).unwrap()),
            ("P".into(), vec!["x".into(), "y".into()])
        );
        assert_eq!(point.get::<i64>(engine, "z").unwrap_err().kind(), ErrorKind::Member);
        assert_eq!(class.instantiate(engine, ()).unwrap_err().kind(), ErrorKind::Arity);
    });
}

#[test]
fn a_handle_is_refused_by_another_engine() {
    let (mut own, mut other) = (Engine::new(), Engine::new());
    let (list, object): (List, Object) = (own.eval("[1]").unwrap(), own.eval("class C { val a } new C()").unwrap());
    let function = own.function::<(i64,), i64>("abs").unwrap();
    drop(own);
    let errors = [
        list.len(&other).err(),
        other.set("x", &list).err(),
        object.get::<()>(&mut other, "a").err(),
        function.call(&mut other, (1,)).err(),
    ];
    assert!(errors.iter().all(|error| error.as_ref().unwrap().message() == "this handle belongs to another engine"));
}

#[test]
fn globals_are_listed() {
    in_each_tier(|engine| {
        engine.eval::<()>("b = only_read; def a() 1; len = 2").unwrap();
        assert_eq!(engine.globals(), ["a", "b", "len"]);
        assert!(engine.is_defined("print") && !engine.is_defined("only_read"));
    });
}

#[test]
fn a_script_tells_which_globals_it_uses() {
    let script = Script::compile("def fee(n) { my(k = rate); n * k } total += fee(max(price, 1)); done = 1").unwrap();
    assert_eq!(script.globals_read(), ["fee", "max", "price", "rate", "total"]);
    assert_eq!(script.globals_assigned(), ["done", "fee"]);
    assert_eq!(script.inputs(), ["max", "price", "rate", "total"]);
}

#[test]
fn one_script_runs_on_many_engines_and_stays_compiled() {
    let script = Script::compile("def f(n) n * n; f(x)").unwrap();
    std::thread::scope(|scope| {
        for (tier, config) in support::tiers() {
            let (script, mut engine) = (&script, Engine::with_config(config));
            scope.spawn(move || {
                for x in 0..2000 {
                    engine.set("x", x).unwrap();
                    assert_eq!(engine.run::<i64>(script).unwrap(), x * x);
                }
                assert_eq!(engine.stats().functions_compiled, u64::from(support::HAS_JIT && tier != "off"));
            });
        }
    });
}

#[test]
fn an_engine_with_machine_code_moves_between_threads() {
    let mut engine = Engine::with_config(Config::new().jit_threshold(1));
    engine.eval::<()>("def down(n) if (n) 1 + down(n - 1) else 0").unwrap();
    for _ in 0..3 {
        engine = std::thread::spawn(move || {
            assert_eq!(engine.call::<i64>("down", (5000,)).unwrap(), 5000);
            engine
        })
        .join()
        .unwrap();
    }
}

#[test]
fn a_recursive_conversion_stops_at_a_cycle() {
    #[derive(Debug)]
    struct Tree(#[allow(dead_code)] Vec<Tree>);

    impl FromValue for Tree {
        fn from_value(value: ValueRef<'_>) -> odc::Result<Self> {
            value.to().map(Self)
        }
    }
    let convert = || Engine::new().eval::<Tree>("a = [0]; a[0] = a; a").unwrap_err().kind();
    assert_eq!(
        std::thread::Builder::new().stack_size(128 << 10).spawn(convert).unwrap().join().unwrap(),
        ErrorKind::Limit
    );
}

#[test]
fn an_error_keeps_what_was_assigned_before_it() {
    in_each_tier(|engine| {
        failure(engine, "l = list(2000); for (i = 0; ; i += 1) { sum += i; l[i] = i; }", ErrorKind::Index);
        assert_eq!(engine.eval::<Vec<i64>>("[i, sum, l[1999]]").unwrap(), [2000, 2_001_000, 1999]);
    });
}

#[test]
fn an_error_undoes_dynamic_bindings() {
    in_each_tier(|engine| {
        let text =
            "x = 1; def inner(x) 10 / x; def outer(x) { my(y = x); inner(y - 1) } for (i = 3000; ; i -= 1) outer(i)";
        failure(engine, odc::Source::new(text).binding(odc::Binding::Dynamic), ErrorKind::Arithmetic);
        assert_eq!((engine.get::<i64>("x").unwrap(), engine.is_defined("y")), (1, false));
    });
}
