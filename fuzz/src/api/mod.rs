//! The oracle for the host's API: any calls in any order, on two engines that trade handles.

mod data;
mod expect;
#[cfg(feature = "async")]
mod futures;
mod host_types;

use std::collections::BTreeMap;
use std::sync::Arc;

use odc::{Config, Context, Engine, ErrorKind, Function, Host, HostType, List, Map, Module, Object, Script, Value};

use self::expect::{fails, gives};
use self::host_types::Gauge;
use super::choices::Choices;

const NAMES: [&str; 4] = ["a", "b", "f", "len"];
const TEXTS: [&str; 20] = [
    "b = #{n: 0.5f, m: [1.25, null, a]}",
    "a = gauge + gauge; [-a, str(a)]",
    "try { throw([a]) } catch (e) { b = e }",
    "def (x) b = [x, b]",
    "[a, b, [a]]",
    "def f(x) if (x == 0) a else [x, b]",
    "def f(x) { for (my(i); i < 9; i += 1) b = [i, x]; back(len, b) }",
    "class K { val n; init(n) { this.n = n } val m(x) this.n = x } K",
    "a = new K(b)",
    "a.m",
    "f",
    "f(f(a))",
    "2^70 * a",
    "str([a, b]) + \"x\"",
    "a = [0]; a[0] = a",
    "b = token(); b.count()",
    "import extra; twice(a)",
    "def f(x) back(f, x); f(1)",
    "for (i = 0; i < 30; i += 1) { b = nested(i); f(b) }",
    "while (1) a = [a, list(300)]",
];

const PRELUDE: &str = "
    mark = 0;
    def same(x) x;
    def sum_later(n) { my(sum = 0); for (my(i = 0); i < n; i += 1) sum += later(2); sum }";

/// An engine, and what it must be holding.
struct Subject {
    engine: Engine,
    model: Model,
}

/// Handles that no script can reach or replace, each with what it must hold.
struct Model {
    list: List,
    elements: Vec<i128>,
    map: Map,
    entries: BTreeMap<i128, Option<u8>>,
    gauge: Object,
    level: i64,
    /// The global `mark`, which isolations restore and freezing protects from scripts.
    mark: usize,
    is_frozen: bool,
    /// The innermost state that is lent, if any.
    tally: Option<usize>,
    #[cfg(feature = "async")]
    leaks_left: usize,
}

/// State that is lent. It is on the heap, where a sanitizer notices a late use.
struct Tally(Box<usize>);

/// Its clones are the values that the engines have not dropped yet.
struct Token(Arc<()>);

pub fn follows_its_model(bytes: &[u8]) {
    let (choices, token) = (&mut Choices::new(bytes), Arc::new(()));
    let mut subjects = [Subject::new(choices, &token), Subject::new(choices, &token)];
    let scripts = TEXTS.map(|text| Script::compile(text).unwrap());
    let mut values = vec![Value::Int(0), Value::Int(i64::MIN), Value::from("text")];
    while !choices.is_spent() {
        let which = choices.below(2);
        if choices.one_in(40) {
            subjects[which] = Subject::new(choices, &token);
        }
        let foreign = subjects[1 - which].model.list.clone();
        let subject = &mut subjects[which];
        assert_eq!(foreign.len(&subject.engine).unwrap_err().kind(), ErrorKind::Type);
        if choices.one_in(40) {
            subject.engine.freeze();
            subject.model.is_frozen = true;
        }
        match subject.model.act(&mut subject.engine, choices, &scripts, &values) {
            Ok(value) if values.len() < 12 => values.push(value),
            Ok(value) => values[choices.below(12)] = value,
            Err(error) => assert!(!error.render().contains("panicked"), "{error:?}"),
        }
        subject.model.check(&subject.engine);
    }
    for mut subject in subjects {
        assert_eq!(subject.engine.eval::<i64>("6 * 7").unwrap(), 42);
    }
    assert_eq!(Arc::strong_count(&token), 1, "a host value outlived its engine");
}

impl Subject {
    fn new(choices: &mut Choices<'_>, token: &Arc<()>) -> Self {
        let config = Config::new()
            .fuel(400)
            .memory_limit(512 << 10)
            .jit_threshold(choices.pick(&[1000, 0, 3]))
            .gc_stress(choices.one_in(2));
        let (mut engine, token) = (Engine::with_config(config), Arc::clone(token));
        engine.register_type(HostType::new("Token").method("count", |token: &Token| Arc::strong_count(&token.0) > 1));
        engine.register_fn("token", move || Host(Token(Arc::clone(&token))));
        engine.register_fn("back", |context: &mut Context, callee: Function, value: Value| {
            callee.call::<Value>(context, (value,))
        });
        engine.register_fn("nested", |context: &mut Context, which: usize| {
            context.eval::<Value>(TEXTS[which % 17]).unwrap_or(Value::Int(0))
        });
        let mut extra = Module::new();
        extra.register_fn("twice", |value: Value| vec![value.clone(), value]);
        engine.register_module("extra", extra);
        let list = List::new(&mut engine, [0; 0]).unwrap();
        engine.register_fn("tally", |tally: &mut Tally| {
            *tally.0 += 1;
            *tally.0
        });
        #[cfg(feature = "async")]
        futures::register(&mut engine);
        engine.eval::<()>(PRELUDE).unwrap();
        let model = Model {
            list,
            elements: Vec::new(),
            map: Map::empty(&mut engine).unwrap(),
            entries: BTreeMap::new(),
            gauge: host_types::register(&mut engine),
            level: 0,
            mark: 0,
            is_frozen: false,
            tally: None,
            #[cfg(feature = "async")]
            leaks_left: 3,
        };
        Self { engine, model }
    }
}

impl Model {
    /// This only reads, so a leaked run is still there for the next action to meet.
    fn check(&self, engine: &Context) {
        assert_eq!(self.list.to_vec::<i128>(engine).unwrap(), self.elements);
        assert_eq!(BTreeMap::from_iter(self.map.entries(engine).unwrap()), self.entries);
        assert_eq!(self.gauge.with(engine, |gauge: &mut Gauge| gauge.0).unwrap(), self.level);
        assert_eq!(engine.get::<usize>("mark").unwrap(), self.mark);
        assert_eq!(engine.state::<Tally>().map(|tally| *tally.0), self.tally);
    }

    fn act(
        &mut self,
        engine: &mut Context,
        choices: &mut Choices<'_>,
        scripts: &[Script],
        values: &[Value],
    ) -> odc::Result<Value> {
        let (any, small) = (choices.pick(values), choices.below(4));
        // Up to three actions in a scope. The last one's error leaves it.
        let several = |model: &mut Self, engine: &mut Context, choices: &mut Choices<'_>| {
            let mut result = Ok(Value::Int(0));
            for _ in 0..small {
                result = model.act(engine, choices, scripts, values);
                model.check(engine);
            }
            result
        };
        match choices.below(24) {
            0 | 1 => data::act(engine, choices, &any)?,
            2 | 3 => host_types::act(engine, choices, &self.gauge, &mut self.level)?,
            4 => self.act_on_map(engine, choices)?,
            5 | 6 => {
                let mark = self.mark;
                let result = engine.isolated(|engine| several(self, engine, choices));
                self.mark = mark;
                return result;
            }
            7 => {
                let outer = self.tally.replace(0);
                let mut tally = Tally(Box::new(0));
                let result = engine.lend_state(&mut tally, |engine| several(self, engine, choices));
                assert_eq!(std::mem::replace(&mut self.tally, outer), Some(*tally.0));
                return result;
            }
            8 => match &mut self.tally {
                Some(tally) => gives(engine.call("tally", ()), *tally + 1).map(|()| *tally += 1)?,
                None => fails(engine.call::<()>("tally", ()), ErrorKind::Host)?,
            },
            9 if choices.one_in(2) => gives(engine.set("mark", small), ()).map(|()| self.mark = small)?,
            9 if self.is_frozen => fails(engine.eval::<()>("mark = 9"), ErrorKind::Type)?,
            9 => gives(engine.eval::<()>("mark += 1"), ()).map(|()| self.mark += 1)?,
            #[cfg(feature = "serde")]
            10 | 11 => data::act_with_serde(engine, choices, &any)?,
            #[cfg(feature = "async")]
            12..=14 => {
                let fate = futures::Fate::choose(choices, &mut self.leaks_left);
                if choices.one_in(3) {
                    futures::run_any(engine, fate, choices.pick(&TEXTS))?;
                } else {
                    futures::act(engine, choices, fate, &self.gauge, &mut self.level)?;
                }
            }
            _ => return self.act_on_values(engine, choices, scripts, values),
        }
        Ok(any)
    }

    fn act_on_map(&mut self, engine: &mut Context, choices: &mut Choices<'_>) -> odc::Result<()> {
        let (key, value) = (choices.pick(&[0, -1, 1 << 62, i128::MIN]), choices.pick(&[None, Some(0), Some(7)]));
        let held = self.entries.get(&key).copied();
        match choices.below(4) {
            0 => gives(self.map.get(engine, key), held),
            1 => gives(self.map.remove(engine, key), held).map(|()| _ = self.entries.remove(&key)),
            _ => gives(self.map.set(engine, key, value), ()).map(|()| _ = self.entries.insert(key, value)),
        }
    }

    /// Uses the globals and handles that scripts change at will, so that most results are unknown.
    fn act_on_values(
        &mut self,
        engine: &mut Context,
        choices: &mut Choices<'_>,
        scripts: &[Script],
        values: &[Value],
    ) -> odc::Result<Value> {
        let (name, first, second) = (choices.pick(&NAMES), choices.pick(values), choices.pick(values));
        let integer = choices.pick(&[0, -1, 1 << 62, i128::MIN, i128::MAX]);
        match (choices.below(14), first) {
            (0 | 1, _) => return engine.eval(choices.pick(&TEXTS)),
            (2, _) => return engine.run(&scripts[choices.below(scripts.len())]),
            (3, _) => return engine.get(name),
            (4, first) => return engine.call(name, &[first, second.clone()][..choices.below(3)]),
            (5, first) => {
                engine.set(name, &first)?;
                assert_eq!(engine.get::<Value>(name)?, first);
            }
            (6, _) => self.list.push(engine, integer).map(|()| self.elements.push(integer))?,
            (7, _) => assert_eq!(self.list.pop::<i128>(engine)?, self.elements.pop()),
            (8, _) => engine.collect_garbage(),
            (9, _) => engine.register_fn(name, |values: &[Value]| values.to_vec()),
            (10, first) => return engine.display(vec![first, second]).map(Value::String),
            (_, Value::List(list)) if choices.one_in(2) => list.set(engine, choices.below(3), &second)?,
            (_, Value::List(list)) => return list.to_vec::<Vec<Value>>(engine).and_then(|_| list.get(engine, 0)),
            (_, Value::Object(object)) if choices.one_in(2) => {
                object.set(engine, choices.pick(&["n", "m", "count"]), &second)?
            }
            (_, Value::Object(object)) => {
                return object.call(engine, "m", (second,)).or_else(|_| object.get(engine, "count"));
            }
            (_, Value::Map(map)) if choices.one_in(2) => map.set(engine, &second, &second)?,
            (_, Value::Map(map)) => return map.remove(engine, "m").map(|removed| removed.unwrap_or(second)),
            (_, Value::Function(function)) => return function.call(engine, (second,)),
            (_, Value::Class(class)) => return class.instantiate(engine, (second,)).map(Value::Object),
            _ => engine.interrupt_handle().interrupt(),
        }
        Ok(second)
    }
}
