//! Showing and comparing the host's values, as their types define that.

use std::panic::{AssertUnwindSafe, catch_unwind};

use odc_syntax::diagnostics::{Fault, Outcome, clip};
use odc_syntax::tree::BinaryOp;

use crate::heap::Value;

/// The text of `value`, if it is the host's and its type gives it one.
pub(super) fn text_of(value: Value) -> Outcome<Option<String>> {
    let Some(class) = value.host_class() else { return Ok(None) };
    class.show.as_ref().map(|show| catching("showing", value, || show(value))).transpose()
}

/// Whether the comparison `op` holds, if both values are of one type of the host's that defines it.
pub(super) fn compare(op: BinaryOp, left: Value, right: Value) -> Outcome<Option<bool>> {
    let Some(class) = left.host_class().filter(|_| op.is_comparison()) else { return Ok(None) };
    catching("comparing", left, || match (&class.equal, &class.order) {
        (Some(equal), _) if op.is_equality() => Ok(equal(left, right)?.map(|equal| equal == (op == BinaryOp::Equal))),
        (_, Some(order)) if !op.is_equality() => {
            Ok(order(left, right)?.map(|ordering| ordering.is_some_and(|ordering| op.holds(ordering))))
        }
        _ => Ok(None),
    })
}

/// What a message calls `value`. For the host's values, the type says more than the kind.
pub(crate) fn describe(value: Value) -> String {
    let class = value.class_of().filter(|_| value.host_class().is_some());
    class.map_or_else(|| value.kind().to_string(), |class| format!("an object of `{}`", clip(&class.name)))
}

fn catching<T>(doing: &str, value: Value, work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(Fault::from_panic(&format!("{doing} {}", describe(value)), &*panic)))
}
