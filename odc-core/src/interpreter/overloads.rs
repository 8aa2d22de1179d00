//! Operators, subscripts and loops, where an operand may be the host's value.
//!
//! Each function asks the operand's type first, and leaves all else to the runtime. The type's closures are native
//! functions, but take no fuel and are no part of a call stack, as the operations that they stand for.

use odc_syntax::Outcome;
use odc_syntax::tree::{BinaryOp, UnaryOp};

use super::Vm;
use crate::heap::{HostClass, Operation, Value};
use crate::runtime::{elements, operators};

#[inline]
pub(crate) fn binary(vm: &mut Vm, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
    if left.opaque().or(right.opaque()).is_some() {
        return binary_of_host(vm, op, left, right);
    }
    operators::binary(vm, op, left, right)
}

fn binary_of_host(vm: &mut Vm, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
    // Desk mode spells the same two operators differently.
    let operation = Operation::Binary(if op == BinaryOp::TrueDivide {
        BinaryOp::Divide
    } else if op == BinaryOp::TruePower {
        BinaryOp::Power
    } else {
        op
    });
    for owner in [left, right] {
        if let Some(result) = overloaded(vm, owner, operation, &[left, right])? {
            return Ok(result);
        }
    }
    operators::binary(vm, op, left, right)
}

pub(super) fn unary(vm: &mut Vm, op: UnaryOp, operand: Value) -> Outcome<Value> {
    let result = if op == UnaryOp::Negate { overloaded(vm, operand, Operation::Negate, &[operand])? } else { None };
    result.map_or_else(|| operators::unary(vm, op, operand), Ok)
}

#[inline]
pub(super) fn get_element(vm: &mut Vm, owner: Value, index: Value, is_update: bool) -> Outcome<Value> {
    overloaded(vm, owner, Operation::GetElement, &[owner, index])?
        .map_or_else(|| elements::get(vm, owner, index, is_update), Ok)
}

#[inline]
pub(super) fn set_element(vm: &mut Vm, owner: Value, index: Value, value: Value) -> Outcome<()> {
    overloaded(vm, owner, Operation::SetElement, &[owner, index, value])?
        .map_or_else(|| elements::set(vm, owner, index, value), |_| Ok(()))
}

/// The stamp of a loop over the host's value is the list of its items.
pub(super) fn iterate(vm: &mut Vm, source: Value) -> Outcome<Value> {
    overloaded(vm, source, Operation::Iterate, &[source])?.map_or_else(|| elements::iterate(source), Ok)
}

/// The result of the first of `owner`'s closures for `operation` that takes these operands.
#[inline(always)]
fn overloaded(vm: &mut Vm, owner: Value, operation: Operation, operands: &[Value]) -> Outcome<Option<Value>> {
    owner.host_class().map_or(Ok(None), |class| call_overload(vm, &class, operation, operands))
}

fn call_overload(vm: &mut Vm, class: &HostClass, operation: Operation, operands: &[Value]) -> Outcome<Option<Value>> {
    let overloads = class.operations.iter().filter(|&&(other, _)| other == operation);
    for native in overloads.filter_map(|(_, native)| native.native()) {
        let result = native.call(vm, operands)?;
        if result != Value::UNSET {
            return Ok(Some(result));
        }
    }
    Ok(None)
}
