//! Reading and running a one-line formula once, against Rhai.

use std::fmt::Debug;
use std::hint::black_box;

use odc::{Engine, FromValue};

use crate::{Result, race};

const REPEATS: u32 = 10_000;

/// A formula in ODC and in Rhai, and its value. Where ODC has an exact decimal, Rhai has a float.
type Formula<T> = (&'static str, &'static str, T);

const fn in_both<T>(text: &'static str, value: T) -> Formula<T> {
    (text, text, value)
}

const ARITHMETIC: Formula<i64> = in_both("(price * quantity - discount) * 108 / 100 + 7", 979);
const SHORT: Formula<i64> = in_both("price + 1", 251);
const COMPARISONS: Formula<bool> = in_both("price > 100 && quantity <= 10 || discount == 0", true);
const CONDITIONAL: Formula<i64> =
    ("if (quantity > 3) price - discount else price", "if quantity > 3 { price - discount } else { price }", 150);
const CALLS: Formula<i64> = in_both("max(min(price, 200), abs(discount - 400))", 300);
const STRINGS: Formula<bool> = in_both(r#"tier + " customer" == "preferred customer""#, true);
const DECIMALS: Formula<f64> = in_both("price * 1.25 + 0.5", 313.0);

struct Rivals {
    engine: Engine,
    rhai: rhai::Engine,
    scope: rhai::Scope<'static>,
}

pub fn all() -> Result<()> {
    let mut rivals = Rivals::new()?;
    rivals.race("formula", ARITHMETIC);
    rivals.race("formula, short", SHORT);
    rivals.race("formula, comparisons", COMPARISONS);
    rivals.race("formula, conditional", CONDITIONAL);
    rivals.race("formula, calls", CALLS);
    rivals.race("formula, strings", STRINGS);
    rivals.race("formula, decimals", DECIMALS);

    let Rivals { engine, rhai, scope } = &mut rivals;
    macro_rules! in_turn {
        ($($formula:ident)*) => {{
            let count = [$($formula.0),*].len() as u32;
            let ours = || { $(in_odc(engine, &$formula);)* };
            race("varied formulas", REPEATS / count, count, ours, || { $(in_rhai(rhai, scope, &$formula);)* });
        }};
    }
    in_turn!(ARITHMETIC SHORT COMPARISONS CONDITIONAL CALLS STRINGS DECIMALS);
    Ok(())
}

impl Rivals {
    fn new() -> Result<Self> {
        let (mut engine, mut scope) = (Engine::new(), rhai::Scope::new());
        for (name, value) in [("price", 250_i64), ("quantity", 4), ("discount", 100)] {
            engine.set(name, value)?;
            scope.push(name, value);
        }
        engine.set("tier", "preferred")?;
        scope.push("tier", "preferred");
        Ok(Self { engine, rhai: rhai::Engine::new(), scope })
    }

    fn race<T: FromValue + Clone + PartialEq + Debug + 'static>(&mut self, name: &str, formula: Formula<T>) {
        let Self { engine, rhai, scope } = self;
        race(name, REPEATS, 1, || in_odc(engine, &formula), || in_rhai(rhai, scope, &formula));
    }
}

fn in_odc<T: FromValue + PartialEq + Debug>(engine: &mut Engine, (text, _, value): &Formula<T>) {
    assert_eq!(engine.eval::<T>(black_box(*text)).unwrap(), *value);
}

fn in_rhai<T: Clone + PartialEq + Debug + 'static>(
    rhai: &rhai::Engine,
    scope: &mut rhai::Scope,
    (_, text, value): &Formula<T>,
) {
    assert_eq!(rhai.eval_with_scope::<T>(scope, black_box(text)).unwrap(), *value);
}
