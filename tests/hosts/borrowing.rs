use std::panic::{AssertUnwindSafe, catch_unwind};

use odc::{Context, Engine, ErrorKind, FromValue, Function, Host, HostMut, HostRef, HostType, TypedFunction, ValueRef};

use crate::support::{failure, in_each_tier};
use crate::{hot, message};

struct Tank(i64);

#[derive(Default)]
struct Log(Vec<i64>);

fn with_tanks(engine: &mut Engine) {
    engine.register_fn("tank", |litres: i64| Host(Tank(litres)));
    engine
        .register_fn("total", |a: HostRef<Tank>, b: HostRef<Tank>, more: &[i64]| a.0 + b.0 + more.iter().sum::<i64>());
    engine.register_type(
        HostType::new("Tank")
            .getter("litres", |tank: &Tank| tank.0)
            .method("same", |tank: &Tank, other: HostRef<Tank>| tank.0 == other.0)
            .method("pour", |from: &mut Tank, mut to: HostMut<Tank>| (from.0, to.0) = (from.0 - 1, to.0 + 1))
            .method("log", |tank: &Tank, log: &mut Log, extra: i64| log.0.push(tank.0 + extra))
            .method("look", |_: &Tank, context: &mut Context, f: Function| f.call::<i64>(context, ()))
            .method("lock", |_: &mut Tank, context: &mut Context, f: Function| f.call::<i64>(context, ())),
    );
    engine.eval::<()>("a = tank(50); b = tank(0)").unwrap();
}

#[test]
fn only_a_mutable_borrow_clashes() {
    in_each_tier(|engine| {
        with_tanks(engine);
        assert_eq!(engine.eval::<i64>(hot("{ a.pour(b); total(b, b, 1, 1) + a.same(a) }")).unwrap(), 83);
        assert_eq!(engine.eval::<i64>(hot("a.look(def () a.litres)")).unwrap(), 10);
        for clash in ["a.pour(a)", "a.lock(def () a.litres)", "a.look(def () b.pour(a))"] {
            assert_eq!(message(engine, clash, ErrorKind::Host), "this `Tank` is already in use");
        }
        assert_eq!(
            message(engine, "total(a, 1)", ErrorKind::Type),
            "argument 2 of `total` must be the host's `Tank`, but is an integer"
        );
        assert_eq!(
            message(engine, "total(a)", ErrorKind::Arity),
            "`total` takes at least 2 arguments, but was given 1"
        );
        assert_eq!(engine.eval::<i64>("a.pour(b); a.litres").unwrap(), 9);
    });
}

#[test]
fn lent_state_hides_the_owned_until_the_loan_ends() {
    in_each_tier(|engine| {
        with_tanks(engine);
        engine.set_state(Log::default());
        let (mut outer, mut inner) = (Log::default(), Log::default());
        engine.lend_state(&mut outer, |context| {
            context.lend_state(&mut inner, |context| context.eval::<()>(hot("b.log(i)"))).unwrap();
            context.eval::<()>("a.log(1)").unwrap();
        });
        assert!(catch_unwind(AssertUnwindSafe(|| engine.lend_state(&mut outer, |_| panic!()))).is_err());
        engine.eval::<()>("a.log(2)").unwrap();
        assert_eq!((inner.0, outer.0), (Vec::from_iter(0..40), vec![51]));
        assert_eq!(engine.take_state::<Log>().unwrap().0, [52]);
    });
}

#[test]
fn missing_state_is_named_whatever_the_arguments_are() {
    in_each_tier(|engine| {
        with_tanks(engine);
        engine.register_fn("fill", |tank: &mut Tank, litres: i64| tank.0 += litres);
        engine.register_fn("again", |_: &mut Engine| ());
        for call in ["fill(a, 1)", "fill(a)", "fill(1)"] {
            let error = failure(engine, call, ErrorKind::Host);
            assert!(error.message().starts_with("the engine has no state of the type"), "{error}");
            assert!(error.help().unwrap().contains("write `HostMut<Tank>`"), "{error}");
        }
        assert!(failure(engine, "again()", ErrorKind::Host).help().unwrap().contains("`&mut Context`"));
        engine.set_state(Tank(0));
        failure(engine, "fill(a, 1)", ErrorKind::Arity);
    });
}

#[test]
fn strings_are_borrowed() {
    struct Rules {
        length: TypedFunction<(&'static str,), usize>,
    }
    let mut engine = Engine::new();
    engine.register_fn("tidy", odc::borrowing(|s: &str| s.trim()));
    engine.eval::<()>("def length(s) len(tidy(s))").unwrap();
    let rules = Rules { length: engine.function("length").unwrap() };
    let text = String::from("  four ");
    assert_eq!(rules.length.call(&mut engine, (text.as_str(),)).unwrap(), 4);
}

#[test]
fn a_hosts_own_reference_is_still_converted() {
    struct Unit(i64);
    impl FromValue for &'static Unit {
        fn from_value(_: ValueRef<'_>) -> odc::Result<Self> {
            Ok(&Unit(7))
        }
    }
    let mut engine = Engine::new();
    engine.register_fn("size", |unit: &'static Unit| unit.0);
    assert_eq!(engine.eval::<i64>("size(0)").unwrap(), 7);
}
