use std::cell::Cell;

use odc::{Config, Engine, Error, ErrorKind, Host, HostType, Object, Operator};

use crate::support::{failure, in_each_tier, in_each_tier_with};
use crate::{hot, message};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Pair(f64, f64);

struct Bag(Vec<i64>);

fn with_types(engine: &mut Engine) {
    let outside = || Error::new(ErrorKind::Index, "outside the bag");
    engine.register_fn("pair", |x: f64, y: f64| Host(Pair(x, y)));
    engine.register_fn("bag", |items: &[i64]| Host(Bag(items.to_vec())));
    engine.register_type(
        HostType::<Pair>::new("Pair")
            .getter("x", |pair| pair.0)
            .getter("y", |pair| pair.1)
            .setter("x", |pair: &mut Pair, x: f64| pair.0 = x)
            .operator(Operator::Add, |a: &Pair, b: &Pair| Host(Pair(a.0 + b.0, a.1 + b.1)))
            .operator(Operator::Multiply, |a: &Pair, b: &Pair| a.0 * b.0 + a.1 * b.1)
            .operator(Operator::Multiply, |a: &Pair, k: f64| Host(Pair(a.0 * k, a.1 * k)))
            .operator(Operator::Divide, |k: f64, a: &Pair| Host(Pair(k / a.0, k / a.1)))
            .operator(Operator::Add, |label: &str, a: &Pair| format!("{label}{}", a.0))
            .negation(|pair| Host(Pair(-pair.0, -pair.1)))
            .ordering()
            .display(|pair| format!("({} {})", pair.0, pair.1)),
    );
    engine.register_type(
        HostType::<Bag>::new("Bag")
            .getter("x", |bag| bag.0.len())
            .method("add", |bag: &mut Bag, item: i64| bag.0.push(item))
            .index(move |bag: &Bag, index: usize| bag.0.get(index).copied().ok_or_else(outside))
            .index_setter(move |bag: &mut Bag, index: usize, item: i64| {
                bag.0.get_mut(index).map(|slot| *slot = item).ok_or_else(outside)
            })
            .operator(Operator::Add, |pair: &Pair, bag: &Bag| pair.0 + bag.0.len() as f64)
            .iterator(|bag| bag.0.clone().into_iter().map(|item| format!("item number {item}"))),
    );
}

fn shown(engine: &mut Engine, expression: &str) -> String {
    engine.eval(hot(&format!("str({expression})"))).unwrap()
}

#[test]
fn properties_are_read_and_assigned() {
    in_each_tier(|engine| {
        with_types(engine);
        engine.eval::<()>("p = pair(0, 1e300f)").unwrap();
        assert_eq!(shown(engine, "[p.x, { p.x += 1; p.x }, p.y]"), "[39.0, 40.0, 1e300]");
        let pair: Object = engine.get("p").unwrap();
        pair.set(engine, "x", 7).unwrap();
        assert_eq!(pair.get::<f64>(engine, "x").unwrap(), 7.0);

        assert_eq!(message(engine, "p.y = 1", ErrorKind::Type), "`y` of an object of `Pair` can only be read");
        assert_eq!(message(engine, "p.x = []", ErrorKind::Type), "`Pair.x` must be a number, but is a list");
        failure(engine, "p.z", ErrorKind::Member);
    });
}

#[test]
fn a_site_that_has_read_a_property_reads_anything_else() {
    in_each_tier(|engine| {
        with_types(engine);
        let text = "class P { val x } def read(o) o.x; def bump(o) o.x += 1;
            for (i in 0..1200) { read(pair(i, 0)); bump(pair(i, 0)); }
            str([read(bag(1, 2)), read(#{x: 3}), read(new P()), bump(#{}), read(pair(4, 0))])";
        assert_eq!(engine.eval::<String>(text).unwrap(), "[2, 3, 0, 1, 4.0]");
        let error = failure(engine, "read(1)", ErrorKind::Type);
        assert_eq!(
            error.call_stack().iter().map(|frame| frame.function()).collect::<Vec<_>>(),
            ["read", "<top level>"]
        );

        engine.register_type(HostType::<Pair>::new("Pair").getter("x", |_| "anew"));
        assert_eq!(engine.eval::<String>("read(pair(1, 2))").unwrap(), "anew");
    });
}

#[test]
fn no_read_is_cached_hoisted_or_removed() {
    struct Clock(Cell<i64>);
    let tick = |clock: &Clock| clock.0.replace(clock.0.get() + 1);
    in_each_tier(|engine| {
        engine.register_type(
            HostType::new("Clock")
                .getter("now", tick)
                .index(move |clock: &Clock, _: i64| tick(clock))
                .operator(Operator::Add, move |clock: &Clock, _: i64| tick(clock))
                .negation(tick)
                .display(move |clock| tick(clock).to_string()),
        );
        for read in ["c.now", "c[0]", "(c + 1)", "(-c)", "int(str(c))"] {
            engine.set("clock", Host(Clock(Cell::new(0)))).unwrap();
            let text = format!(
                "def f(c) {{ my(s = 0); for (i in 0..1500) {{ {read}; s += {read} - {read}; }} [s, c.now] }} f(clock)"
            );
            assert_eq!(engine.eval::<(i64, i64)>(text).unwrap(), (-1500, 4500), "{read}");
        }
    });
}

#[test]
fn operators_take_the_value_on_either_side() {
    in_each_tier(|engine| {
        with_types(engine);
        engine.eval::<()>("p = pair(1, 2)").unwrap();
        assert_eq!(
            shown(engine, r#"[p + p, p * p, p * i, 2 / p, -p, "x" + p, p + bag(1), f"{p:>7}"]"#),
            r#"[(2 4), 5.0, (39 78), (2 1), (-1 -2), "x1", 2.0, "  (1 2)"]"#
        );
        assert_eq!(message(engine, "2 * p", ErrorKind::Type), "cannot apply `*` to an integer and an object of `Pair`");
        // Code that was compiled for numbers meets the host's value.
        let text = "def twice(a) -(a + a); for (i in 0..1200) twice(i); str(twice(p))";
        assert_eq!(engine.eval::<String>(text).unwrap(), "(-2 -4)");
    });
}

#[test]
fn comparisons_go_by_content_within_one_type() {
    in_each_tier(|engine| {
        with_types(engine);
        engine.set("nan", Host(Pair(f64::NAN, 0.0))).unwrap();
        engine.eval::<()>("p = pair(1, 2)").unwrap();
        assert_eq!(shown(engine, "[p == pair(1, 2), p != p, p < pair(1, 3), p >= pair(2, 0)]"), "[1, 0, 1, 0]");
        assert_eq!(
            shown(engine, "[nan == nan, nan != nan, nan <= nan, p == 1, p == bag(), bag() == bag()]"),
            "[0, 1, 0, 0, 0, 0]"
        );
        assert_eq!(shown(engine, "[[p].contains(pair(1, 2)), equal([p], [pair(1, 2)])]"), "[1, 1]");
        failure(engine, "p < bag()", ErrorKind::Type);
    });
}

#[test]
fn elements_are_read_assigned_and_gone_through() {
    in_each_tier(|engine| {
        with_types(engine);
        engine.eval::<()>("b = bag(0, 5)").unwrap();
        assert_eq!(shown(engine, "{ b[0] += 2; b[0] + b[1] }"), "85");
        assert_eq!(message(engine, "b[2]", ErrorKind::Index), "outside the bag");
        assert_eq!(message(engine, "b[[]]", ErrorKind::Type), "the index of `Bag` must be an integer, but is a list");
        assert_eq!(
            message(engine, "b[0] = []", ErrorKind::Type),
            "an element of `Bag` must be an integer, but is a list"
        );
        failure(engine, "for (x in pair(1, 2)) 0", ErrorKind::Type);

        let walk = "{ my(all = []); my(c = bag(7, i)); for (k, x in c) { c.add(k); all.push([k, x]); } for (x in c) all.push(x[12..]); all }";
        assert_eq!(shown(engine, walk), r#"[[0, "item number 7"], [1, "item number 39"], "7", "39", "0", "1"]"#);
    });
}

#[test]
fn endless_items_reach_the_memory_limit() {
    struct Naturals;
    let mut engine = Engine::with_config(Config::new().memory_limit(1 << 20));
    engine.register_type(HostType::<Naturals>::new("Naturals").iterator(|_| 0_i64..));
    engine.set("all", Host(Naturals)).unwrap();
    failure(&mut engine, "for (n in all) 0", ErrorKind::Limit);
}

#[test]
fn each_tier_takes_the_same_fuel() {
    let mut used = Vec::new();
    in_each_tier_with(
        |config| config.fuel(1 << 20),
        |engine| {
            with_types(engine);
            engine.eval::<()>(hot("{ my(p = -pair(i, 1) * 2); p.x += bag(1)[0]; for (x in bag(1, 2)) p.y }")).unwrap();
            used.push(engine.fuel_used());
        },
    );
    assert!(used.iter().all(|fuel| *fuel == used[0]), "{used:?}");
}

#[test]
fn a_panic_is_a_host_error_that_ends_the_borrow() {
    struct Fuse(i64);
    impl Fuse {
        fn check(&self) -> i64 {
            assert!(self.0 < 30, "blown");
            self.0
        }
    }
    impl PartialEq for Fuse {
        fn eq(&self, other: &Self) -> bool {
            self.check() == other.0
        }
    }
    in_each_tier(|engine| {
        engine.register_type(
            HostType::new("Fuse")
                .getter("load", Fuse::check)
                .setter("load", |fuse: &mut Fuse, load: i64| fuse.0 = load)
                .negation(Fuse::check)
                .equality()
                .iterator(|fuse| [fuse.check()])
                .display(|fuse| fuse.check().to_string()),
        );
        engine.set("f", Host(Fuse(0))).unwrap();
        for action in ["f.load", "-f", "f == f", "str([f])", "for (x in f) 0"] {
            let error = failure(engine, hot(&format!("{{ f.load = i; {action} }}")), ErrorKind::Host);
            assert!(error.message().contains("Fuse") && error.message().ends_with("panicked: blown"), "{error}");
        }
    });
}
