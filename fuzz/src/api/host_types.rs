//! A type of the host's with every kind of operation. The global `gauge` holds one, whose level the model knows.

use odc::{Context, ErrorKind, Function, Host, HostMut, HostRef, HostType, Object, Operator, Result, Value};

use super::super::choices::Choices;
use super::expect::{fails, gives};

#[derive(PartialEq, PartialOrd)]
pub struct Gauge(pub i64);

pub fn register(context: &mut Context) -> Object {
    context.register_type(
        HostType::<Gauge>::new("Gauge")
            .getter("level", |gauge| gauge.0)
            .setter("level", |gauge: &mut Gauge, level: i64| gauge.0 = level)
            .index(|gauge: &Gauge, offset: u8| gauge.0 + i64::from(offset))
            .index_setter(|gauge: &mut Gauge, offset: u8, level: i64| gauge.0 = level - i64::from(offset))
            .operator(Operator::Add, |left: &Gauge, right: &Gauge| Host(Gauge(left.0.wrapping_add(right.0))))
            .negation(|gauge| Host(Gauge(gauge.0.wrapping_neg())))
            .ordering()
            .display(|gauge| format!("at {}", gauge.0))
            .iterator(|gauge| [gauge.0; 3])
            .method("during", |_: &mut Gauge, context: &mut Context, work: Function| work.call::<Value>(context, ())),
    );
    context.register_fn("pour", |mut to: HostMut<Gauge>, from: HostRef<Gauge>| to.0 = from.0);
    context.set("gauge", Host(Gauge(0))).unwrap();
    context.get("gauge").unwrap()
}

pub fn act(context: &mut Context, choices: &mut Choices<'_>, gauge: &Object, level: &mut i64) -> Result<()> {
    let new = choices.below(100) as i64;
    match choices.below(4) {
        0 => {
            let (text, times) = choices.pick(&[
                ("gauge.level", 1),
                ("gauge[2] - 2", 1),
                ("(gauge + gauge).level", 2),
                ("(-gauge).level", -1),
                ("(def () { my(sum = 0); for (item in gauge) sum += item; sum })()", 3),
                ("if (gauge <= gauge && gauge == -(-gauge)) gauge.level", 1),
            ]);
            gives(context.eval(text), *level * times)
        }
        1 => gives(context.display(gauge), format!("at {level}")),
        2 => {
            let clashes = [
                "pour(gauge, gauge)",
                "gauge.during(def () gauge.level)",
                "gauge.during(def () gauge[0] = 1)",
                "gauge.during(def () str(gauge))",
                "gauge.during(def () { for (item in gauge) {} })",
            ];
            fails(context.eval::<()>(choices.pick(&clashes)), ErrorKind::Host)
        }
        _ => {
            let result = match choices.below(3) {
                0 => context.eval(format!("gauge.level = {new}")),
                1 => context.eval(format!("gauge[1] = {new} + 1")),
                _ => gauge.set(context, "level", new),
            };
            settle(context, gauge, level, new, result.is_ok());
            gives(result, ())
        }
    }
}

/// Updates the model after a run that assigns `new`. One that did not finish may have got that far, or not.
pub fn settle(context: &Context, gauge: &Object, level: &mut i64, new: i64, has_finished: bool) {
    if has_finished || gauge.with(context, |gauge: &mut Gauge| gauge.0 == new).unwrap() {
        *level = new;
    }
}
