//! The oracle for the host's API: any calls in any order, on two engines that trade handles.

use std::sync::Arc;

use odc::{Config, Context, Engine, ErrorKind, Function, Host, HostType, List, Module, Script, Value};

use super::choices::Choices;

const NAMES: [&str; 4] = ["a", "b", "f", "len"];
const TEXTS: [&str; 16] = [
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

/// An engine, and what it must be holding.
struct Subject {
    engine: Engine,
    list: List,
    model: Vec<i128>,
}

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
        let foreign = subjects[1 - which].list.clone();
        let subject = &mut subjects[which];
        assert_eq!(foreign.len(&subject.engine).unwrap_err().kind(), ErrorKind::Type);
        match subject.act(choices, &scripts, &values) {
            Ok(value) if values.len() < 12 => values.push(value),
            Ok(value) => values[choices.below(12)] = value,
            Err(error) => assert!(!error.render().contains("panicked"), "{error:?}"),
        }
        assert_eq!(subject.list.to_vec::<i128>(&subject.engine).unwrap(), subject.model);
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
            context.eval::<Value>(TEXTS[which % 13]).unwrap_or(Value::Int(0))
        });
        let mut extra = Module::new();
        extra.register_fn("twice", |value: Value| vec![value.clone(), value]);
        engine.register_module("extra", extra);
        let list = List::new(&mut engine, [0; 0]).unwrap();
        Self { engine, list, model: Vec::new() }
    }

    fn act(&mut self, choices: &mut Choices<'_>, scripts: &[Script], values: &[Value]) -> odc::Result<Value> {
        let engine = &mut self.engine;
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
            (6, _) => self.list.push(engine, integer).map(|()| self.model.push(integer))?,
            (7, _) => assert_eq!(self.list.pop::<i128>(engine)?, self.model.pop()),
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
            (_, Value::Function(function)) => return function.call(engine, (second,)),
            (_, Value::Class(class)) => return class.instantiate(engine, (second,)).map(Value::Object),
            _ => engine.interrupt_handle().interrupt(),
        }
        Ok(second)
    }
}
