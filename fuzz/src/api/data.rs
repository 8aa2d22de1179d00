//! Conversions and formulas: what goes into an engine comes back equal, and a mismatch is an error.

use std::collections::BTreeMap;
use std::fmt::Debug;

use odc::{Context, Decimal, ErrorKind, Exact, FromValue, IntoValue, Result, Value};

use super::super::choices::Choices;
use super::expect::{fails, gives};

const FLOATS: [f64; 7] = [0.0, -0.0, 0.1, 5e-324, f64::MAX, f64::NEG_INFINITY, f64::NAN];
const DECIMALS: [&str; 4] = ["0.10", "-19.99", "123456789012345.678", "0.000000000000000000000000000000000000000001"];

pub fn act(context: &mut Context, choices: &mut Choices<'_>, any: &Value) -> Result<()> {
    let (float, digits, small) = (choices.pick(&FLOATS), choices.pick(&DECIMALS), choices.below(9) as i64);
    let decimal: Decimal = digits.parse().unwrap();
    match choices.below(9) {
        0 => gives(context.call("same", (float,)).map(|back: f64| format!("{back:?}")), format!("{float:?}")),
        1 => gives(context.call("same", (decimal,)).map(|back: Decimal| back.to_string()), digits.into()),
        2 => round_trip(context, vec![None, Some(0), Some(small)]),
        3 => round_trip(context, (small, decimal, Some(digits.to_owned()), (true, 'é'))),
        4 => round_trip(context, BTreeMap::from([(digits.to_owned(), vec![small]), (String::new(), vec![])])),
        5 => fails(context.call::<Exact<i64>>("same", (float,)), ErrorKind::Type),
        6 => context.call::<Option<BTreeMap<String, (f64, Value)>>>("same", (any,)).map(drop),
        7 => {
            let formula = context.formula::<(i64, i64), i64>(&["x", "y"], "x * y - x");
            gives(formula.and_then(|formula| formula.call(context, (small, 7))), small * 6)
        }
        _ => {
            let (text, kind) = choices.pick(&[("x = 1", ErrorKind::Syntax), ("x + unknown", ErrorKind::Name)]);
            fails(context.formula::<(f64,), f64>(&["x"], text), kind)
        }
    }
}

fn round_trip<T: IntoValue + FromValue + Clone + Debug + PartialEq>(context: &mut Context, value: T) -> Result<()> {
    gives(context.call("same", (value.clone(),)), value)
}

#[cfg(feature = "serde")]
pub fn act_with_serde(context: &mut Context, choices: &mut Choices<'_>, any: &Value) -> Result<()> {
    use odc::Serde;

    let tree = json(choices, 3);
    match choices.below(4) {
        0 | 1 => round_trip(context, Serde(tree)),
        2 => fails(context.call::<Serde<Vec<(bool, u8)>>>("same", (Serde(vec![(tree, -1)]),)), ErrorKind::Type),
        // The value may be cyclic, or hold functions and the host's values.
        _ => context.call::<Serde<serde_json::Value>>("same", (any,)).map(drop),
    }
}

#[cfg(feature = "serde")]
fn json(choices: &mut Choices<'_>, depth: usize) -> serde_json::Value {
    let keys = ["", "n", "a key that is on the heap"];
    match choices.below(if depth == 0 { 5 } else { 8 }) {
        0 => ().into(),
        1 => choices.one_in(2).into(),
        2 => choices.pick(&[0, i64::MIN, i64::MAX]).into(),
        3 => choices.pick(&FLOATS).into(),
        4 => choices.pick(&keys).into(),
        5 => (0..choices.below(4)).map(|_| json(choices, depth - 1)).collect(),
        _ => keys[..choices.below(4)].iter().map(|&key| (key, json(choices, depth - 1))).collect(),
    }
}
