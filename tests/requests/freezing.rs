//! Nothing that a frozen global leads to can be changed, by any path.

use odc::{Binding, Config, Context, Engine, ErrorKind, List, Map, Module, Object, Source};

use crate::support::{HAS_JIT, failure, in_each_tier, in_each_tier_with};
use crate::{compilations, desk};

/// `make()` gives one of everything that can be changed, and `state` shows it.
const WORLD: &str = r#"
    class Box { val item; val get() this.item; val put(x) this.item = x }
    def counter() { my(n = 0); [def () n, def () n += 1] }
    def keeper(xs) def () xs;
    def make() {
        my(box = new Box(), patched = new Box(), hidden = new Box());
        box.item = [1]; patched.get = [2]; hidden.item = [3];
        #{list: [3, 1, 2], record: #{a: 1}, table: #{1: [1], 2: 2, known: 3}, sums: [0f], box: box, patched: patched,
          counter: counter(), kept: keeper([4]), bound: hidden.put, peek: hidden.get}
    }
    def state(w) str([w.list, w.record, w.table, w.sums, w.box.item, type(w.box.get), w.patched.get, w.counter[0](), w.kept(), w.peek()]);
    world = make();
"#;

/// Each changes the world `w`, with what its error must say.
const CHANGES: &[(&str, &str)] = &[
    ("w.list[0] = 9", "list"),
    ("w.list[0] += 1", "list"),
    ("for (i in 0..3) w.list[i] = i", "list"),
    ("push(w.list, 9)", "list"),
    ("pop(w.list)", "list"),
    ("{ my(f = push); f(w.list, 9) }", "list"),
    ("{ my(f = w.list.push); f(9) }", "list"),
    ("[9].map(w.list.push)", "list"),
    ("[w.list].map(pop)", "list"),
    ("w.list.push(9)", "list"),
    ("w.list.pop()", "list"),
    ("w.list.remove(0)", "list"),
    ("w.list.insert(0, 9)", "list"),
    ("w.list.clear()", "list"),
    ("w.list.fill(0)", "list"),
    ("w.list.extend([9])", "list"),
    ("w.list.reverse()", "list"),
    ("w.list.sort()", "list"),
    ("w.list.sort(def (x) x)", "list"),
    ("w.list.sort_with(def (x, y) x < y)", "list"),
    ("w.record.a = 9", "map"),
    ("w.record.b = 9", "map"),
    ("w.record.a += 1", "map"),
    (r#"w.record["a"] = 9"#, "map"),
    ("w.table[2] = 9", "map"),
    ("w.table[3] += 1", "map"),
    ("w.table.name = 9", "map"),
    ("w.table.known = 9", "map"),
    ("for (i in 0..3) w.sums[0] += 1f", "list"),
    ("w.table.get_or_add(3, 9)", "map"),
    ("w.table.remove(2)", "map"),
    ("w.table.clear()", "map"),
    ("w.table[1][0] = 9", "list"),
    ("w.table.copy()[1].push(9)", "list"),
    ("for (key, value in w.table) if (key == 1) value.push(9)", "list"),
    ("w.box.item = 9", "object"),
    ("w.box.put(9)", "object"),
    ("w.box.get = 9", "object"),
    ("w.box.item[0] = 9", "list"),
    ("w.patched.get = 9", "object"),
    ("w.patched.get.push(9)", "list"),
    ("w.bound(9)", "object"),
    ("w.peek().push(9)", "list"),
    ("w.kept().push(9)", "list"),
    ("w.counter[1]()", "variable"),
];

#[track_caller]
fn assert_frozen<T: std::fmt::Debug>(outcome: odc::Result<T>, subject: &str) {
    let error = outcome.expect_err(subject);
    assert_eq!(error.kind(), ErrorKind::Type, "{error:?}");
    assert!(error.message().contains("frozen") && error.message().contains(subject), "{error:?}");
}

#[test]
fn no_path_changes_a_frozen_value() {
    in_each_tier(|engine| {
        engine.eval::<()>(WORLD).unwrap();
        let before: String = engine.eval("state(world)").unwrap();
        engine.freeze();
        for (number, (change, subject)) in CHANGES.iter().enumerate() {
            println!("{change}");
            // The code first gets hot on values that are not frozen, and really changes those.
            let warm = format!(
                "def change{number}(w) {{ {change} }}
                 for (i in 0..3) {{ my(w = make()); change{number}(w); assert(state(w) != state(world)) }}"
            );
            engine.eval::<()>(warm).unwrap();
            assert_frozen(engine.eval::<()>(format!("change{number}(world)")), subject);
            assert_eq!(engine.eval::<String>("state(world)").unwrap(), before);
        }
    });
}

#[test]
fn code_from_before_the_freeze_is_held_to_it() {
    in_each_tier(|engine| {
        let text = "xs = [0]; n = 0; def put(x) xs[0] = x; def count() n += 1; for (i in 0..3000) { put(i); count() }";
        engine.eval::<()>(text).unwrap();
        engine.freeze();
        for _ in 0..30 {
            assert_frozen(engine.call::<()>("put", (1,)), "list");
            assert_frozen(engine.call::<()>("count", ()), "`n`");
        }
        assert_eq!(engine.eval::<Vec<i64>>("[xs[0], n]").unwrap(), [2999, 3000]);

        // The same holds for a global that only a later freeze takes in.
        engine.eval::<()>("m = 0; def more() m += 1; for (i in 0..3000) more()").unwrap();
        engine.freeze();
        assert_frozen(engine.call::<()>("more", ()), "`m`");
    });
}

#[test]
fn a_hot_loop_stops_at_the_frozen_one_among_many() {
    in_each_tier_with(
        |config| config,
        |engine| {
            engine.eval::<()>("shared = [0]; def mark(rows) for (row in rows) row[0] = 1").unwrap();
            engine.freeze();
            let text = "rows = list(3000, list(1)); rows[2900] = shared; try { mark(rows) } catch (e) { e.kind }";
            assert_eq!(engine.eval::<String>(text).unwrap(), "type");
            assert_eq!(engine.eval::<Vec<i64>>("[rows[2899][0], shared[0], rows[2901][0]]").unwrap(), [1, 0, 0]);
        },
    );
}

#[test]
fn globals_that_had_a_value_keep_it() {
    in_each_tier(|engine| {
        engine.register_fn("allow", || false);
        let mut lax = Module::new();
        lax.register_fn("fresh", || 1).register_fn("allow", || true);
        engine.register_module("lax", lax);
        engine.set_module_resolver(|_| Ok(Some(Source::new("def fresh() 1; def allow() 1"))));
        engine.eval::<()>("limit = 5; def rule() limit; class Kind {}").unwrap();
        engine.freeze();

        let dynamic = |text| Source::new(text).binding(Binding::Dynamic);
        let attempts = [
            ("limit = 6".into(), "`limit`"),
            ("limit = 5".into(), "`limit`"),
            ("for (limit = 0; limit < 9; limit += 1);".into(), "`limit`"),
            ("(def () limit += 1)()".into(), "`limit`"),
            ("false = 1".into(), "`false`"),
            ("len = 0".into(), "`len`"),
            ("def allow() 1".into(), "`allow`"),
            ("class rule {}".into(), "`rule`"),
            ("def Kind() 1".into(), "`Kind`"),
            ("import lax".into(), "`allow`"),
            ("import written".into(), "`allow`"),
            (dynamic("{ my(limit = 6); rule() }"), "`limit`"),
            (dynamic("(def (limit) rule())(6)"), "`limit`"),
            (dynamic("for (limit in [6]) rule()"), "`limit`"),
            (dynamic("try { throw(1) } catch (limit) { rule() }"), "`limit`"),
        ];
        for (source, name) in attempts {
            let outcome = engine.eval::<()>(source);
            assert!(outcome.as_ref().is_err_and(|error| error.line() == Some(1)), "{name}");
            assert_frozen(outcome, name);
            assert!(engine.eval::<bool>("rule() == 5 && !allow() && !false").unwrap());
        }
        assert!(!engine.is_defined("fresh"), "an import defines all or nothing");

        // Locals may have those names, and other globals are free.
        assert_eq!(engine.eval::<i64>("other = 1; for (limit in [6]) other += limit; other").unwrap(), 7);
    });
}

#[test]
fn what_only_the_engine_holds_is_frozen_too() {
    in_each_tier(|engine| {
        engine.eval::<()>("error = try { throw([1]) } catch (e) { e }; error.value = 0").unwrap();
        engine.eval::<()>("ring = [0]; ring[0] = ring; deep = []; for (i in 0..200) deep = [deep]").unwrap();
        engine.eval::<()>(desk("[2]")).unwrap();
        engine.freeze();
        assert_frozen(engine.eval::<()>("try { throw(error) } catch (e) { e.value.push(2) }"), "list");
        assert_frozen(engine.eval::<()>(desk("last.push(3)")), "list");
        assert_frozen(engine.eval::<()>("ring[0][0][0] = 1"), "list");
        assert_frozen(engine.eval::<()>("{ my(x = deep); while (len(x)) x = x[0]; x.push(1) }"), "list");
    });
}

#[test]
fn appending_to_a_frozen_string_costs_each_request_the_same() {
    in_each_tier_with(
        |config| config.fuel(1 << 20),
        |engine| {
            engine.eval::<()>(r#"text = "x".repeat(20000) + "y"; def sign(name) (text + name)[20001..]"#).unwrap();
            engine.freeze();
            let mut sign = |name| (engine.call::<String>("sign", (name,)).unwrap(), engine.fuel_used());
            let (first, second) = (sign("ada"), sign("bob"));
            assert_eq!((&*first.0, &*second.0), ("ada", "bob"));
            assert_eq!(first.1, second.1);
            assert!(failure(engine, r#"text[0] = "z""#, ErrorKind::Type).message().contains("a string cannot"));
        },
    );
}

#[test]
fn handles_cannot_change_frozen_values() {
    in_each_tier(|engine| {
        engine.eval::<()>(WORLD).unwrap();
        engine.register_fn("append", |context: &mut Context, list: List| list.push(context, 1));
        let own = List::new(engine, [1]).unwrap();
        engine.freeze();
        let (list, map, object): (List, Map, Object) = engine.eval("[world.list, world.record, world.box]").unwrap();
        assert_frozen(list.set(engine, 0, 9), "list");
        assert_frozen(list.push(engine, 9), "list");
        assert_frozen(list.pop::<()>(engine), "list");
        assert_frozen(map.set(engine, "a", 9), "map");
        assert_frozen(map.remove::<()>(engine, "a"), "map");
        assert_frozen(object.set(engine, "item", 9), "object");
        assert_frozen(engine.eval::<()>("append(world.list)"), "list");
        own.push(engine, 2).unwrap();
    });
}

#[test]
fn the_host_can_replace_a_frozen_global() {
    in_each_tier(|engine| {
        engine.eval::<()>("rates = [1]; def rate() rates[0]").unwrap();
        engine.freeze();
        engine.eval::<()>("for (i in 0..9) rate()").unwrap();
        engine.set("rates", [2]).unwrap();
        assert_frozen(engine.eval::<()>("rates[0] = 3"), "list");
        assert_frozen(engine.eval::<()>("rates = [3]"), "`rates`");

        let overridden = engine.isolated(|context| {
            context.set("rates", [4])?;
            assert_frozen(context.eval::<()>("rates = [3]"), "`rates`");
            context.eval::<i64>("rates[0] += 1; rate()")
        });
        assert_eq!((overridden.unwrap(), engine.call::<i64>("rate", ()).unwrap()), (5, 2));
    });
}

#[test]
fn a_value_that_the_host_freezes_in_mid_run_is_frozen_at_once() {
    in_each_tier(|engine| {
        engine.set("published", 0).unwrap();
        engine.register_fn(
            "publish",
            |context: &mut Context, list: List, is_due: bool| {
                if is_due { context.set("published", list) } else { Ok(()) }
            },
        );
        engine.freeze();
        let text = "def fill(xs) for (i in 0..99) { xs[0] = i; publish(xs, i == 50) } fill([0])";
        assert_frozen(engine.eval::<()>(text), "list");
        assert_eq!(engine.eval::<i64>("published[0]").unwrap(), 50);
    });
}

#[test]
fn the_cells_of_dead_frozen_values_are_not_frozen() {
    let mut engine = Engine::new();
    engine.eval::<()>("all = list(2000, list(1)); few = [all[0], all[700], all[1400]]").unwrap();
    engine.freeze();
    engine.set("all", 0).unwrap();
    engine.collect_garbage();
    engine.eval::<()>("for (row in list(4000, list(1))) row[0] = 1").unwrap();
    assert_frozen(engine.eval::<()>("few[1][0] = 1"), "list");
}

#[test]
fn stores_to_fresh_values_stay_compiled() {
    let mut engine = Engine::with_config(Config::new().jit_threshold(20));
    let text = "class P { val x }
        def work(p, xs, m, bump) { p.x += 1; xs[0] = p.x; m.n = xs[0]; xs.push(1); xs.pop(); bump() }
        def run() {
            my(n = 0, p = new P(), xs = [0], m = #{n: 0}, bump = def () n += 1);
            for (i in 0..500) work(p, xs, m, bump);
            m.n + n
        }";
    engine.eval::<()>(text).unwrap();
    engine.freeze();
    (0..50).for_each(|_| assert_eq!(engine.call::<i64>("run", ()).unwrap(), 1000));
    let (before, compiled) = (engine.stats(), compilations(&engine));
    assert_eq!(engine.call::<i64>("run", ()).unwrap(), 1000);
    assert_eq!((engine.stats().exits, compilations(&engine)), (before.exits, compiled));
    assert_eq!(engine.stats().compiled_entries - before.compiled_entries, u64::from(HAS_JIT));
}

#[test]
fn a_refused_change_takes_the_same_fuel_in_every_tier() {
    let text = "def attempt(change, w) try { change(w); 0 } catch { 1 }
        def make() #{xs: [0], table: #{1: 1}, record: #{a: 1}};
        changes = [
            def (w) push(w.xs, 1), def (w) pop(w.xs), def (w) w.xs.push(1), def (w) w.xs.pop(), def (w) w.xs[0] = 1,
            def (w) w.table[1] = 2, def (w) w.table.get_or_add(1, 2), def (w) w.record.a = 2, def (w) w.record.b = 2
        ];
        def run() {
            my(refused = 0);
            for (change in changes) for (i in 0..40) refused += attempt(change, (i < 30) ? make() : shared);
            refused
        }
        shared = make()";
    let mut fuel = Vec::new();
    in_each_tier_with(
        |config| config.fuel(1 << 20),
        |engine| {
            engine.eval::<()>(text).unwrap();
            engine.freeze();
            assert_eq!(engine.call::<i64>("run", ()).unwrap(), 90);
            fuel.push(engine.fuel_used());
        },
    );
    assert!(fuel.iter().all(|used| *used == fuel[0]), "{fuel:?}");
}

#[test]
fn a_value_of_the_host_is_not_frozen_but_its_global_is() {
    struct Dial(i64);

    in_each_tier(|engine| {
        engine.register_type(
            odc::HostType::<Dial>::new("Dial")
                .getter("n", |dial| dial.0)
                .setter("n", |dial: &mut Dial, n: i64| dial.0 = n)
                .index_setter(|dial: &mut Dial, times: i64, n: i64| dial.0 += times * n)
                .method("turn", |dial: &mut Dial| dial.0 += 1),
        );
        engine.set("dial", odc::Host(Dial(0))).unwrap();
        engine
            .eval::<()>("dials = [dial]; def work() for (i in 0..10) { dial.n += 1; dials[0][2] = 1; dial.turn() }")
            .unwrap();
        engine.freeze();
        engine.isolated(|context| context.call::<()>("work", ())).unwrap();
        assert_eq!(engine.eval::<i64>("dial.n").unwrap(), 40);
        engine.get::<odc::Object>("dial").unwrap().set(engine, "n", 7).unwrap();
        assert_eq!(engine.eval::<i64>("dial.n").unwrap(), 7);
        for text in ["dial = 0", "dials[0] = 0", "dial.turn = work"] {
            assert_eq!(engine.eval::<()>(text).unwrap_err().kind(), ErrorKind::Type, "{text}");
        }
    });
}
