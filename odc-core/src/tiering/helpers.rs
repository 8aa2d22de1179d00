//! The functions of the engine that compiled code calls, and the addresses that it embeds.
//!
//! Each goes through [`serve`], which keeps the caller's roots, catches panics and turns errors into markers.

use std::ptr::from_mut;

use odc_syntax::tree::BinaryOp;

use super::cache::CodeCache;
use super::compiler::Helpers;
use super::deoptimize::deoptimize;
use crate::heap::{Boxed, Ref, Value};
use crate::interpreter::{Function, Vm, overloads, read_root_frame, serve, unwind_compiled};
use crate::runtime::{integers, lists, maps, numbers};

pub(super) fn of(vm: &mut Vm) -> Helpers {
    Helpers {
        vm: from_mut(vm).expose_provenance(),
        fuel: from_mut(&mut vm.budget.fuel).expose_provenance(),
        scale: from_mut(&mut vm.scale).expose_provenance(),
        depth_left: from_mut(&mut vm.stack().depth_left).expose_provenance(),
        stack_limit: std::sync::Arc::as_ptr(&vm.budget.signal).expose_provenance(),
        #[cfg(feature = "async")]
        yield_if_asked: vm.may_yield().then_some(yield_if_asked as *const () as usize),
        #[cfg(not(feature = "async"))]
        yield_if_asked: None,
        barrier: vm.heap.barrier_address(),
        exit: exit as *const () as usize,
        binary: binary as *const () as usize,
        perform: perform as *const () as usize,
        unwind: unwind as *const () as usize,
        allocate: allocate as *const () as usize,
        push: push as *const () as usize,
        box_u128: box_u128 as *const () as usize,
        box_i128: box_i128 as *const () as usize,
        box_float: box_float as *const () as usize,
        extend: extend as *const () as usize,
    }
}

#[cfg(feature = "async")]
unsafe extern "C" fn yield_if_asked(vm: usize, roots: usize) -> Value {
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, |vm| vm.yield_if_asked().map(|()| Value::ZERO)) }
}

unsafe extern "C" fn exit(vm: usize, roots: usize, id: u64, words: *const Value) -> Value {
    let leave = |vm: &mut Vm| {
        let code = CodeCache::of(vm).code((id >> 32) as u32);
        let exit = &code.compiled.exits[id as u32 as usize];
        // SAFETY: the code has written as many words as its exit says.
        deoptimize(vm, &code, exit, unsafe { std::slice::from_raw_parts(words, exit.words) })
    };
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, leave) }
}

unsafe extern "C" fn binary(vm: usize, roots: usize, op: BinaryOp, left: Value, right: Value) -> Value {
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, |vm| overloads::binary(vm, op, left, right)) }
}

unsafe extern "C" fn perform(vm: usize, roots: usize, function: &Function, pc: u32) -> Value {
    // SAFETY: compiled code passes its own engine, and a root frame that it has just written.
    unsafe { serve(vm, roots, |vm| vm.perform(Ref::to(function), pc, read_root_frame(&roots).1)) }
}

unsafe extern "C" fn unwind(vm: usize, roots: usize, function: &Function, pc: u32) -> Value {
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, |vm| unwind_compiled(vm, function, pc)) }
}

unsafe extern "C" fn allocate(vm: usize, roots: usize, size: usize) -> Value {
    // A cell's address is even, so it passes for an integer until it is filled.
    let allocate = |vm: &mut Vm| vm.make_room_for([size]).map(|()| Value::from_even_bits(vm.heap.cell(size) as i64));
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, allocate) }
}

unsafe extern "C" fn push(vm: usize, roots: usize) -> Value {
    let push =
        |vm: &mut Vm, operands: &[Value]| operands[0].list().map_or(Ok(()), |list| lists::push(vm, list, operands[1]));
    // SAFETY: compiled code passes its own engine, and a root frame that it has just written.
    unsafe { serve(vm, roots, |vm| push(vm, read_root_frame(&roots).1).map(|()| Value::ZERO)) }
}

unsafe extern "C" fn box_u128(vm: usize, roots: usize, low: u64, high: u64) -> Value {
    let box_u128 = |vm: &mut Vm| {
        vm.make_room_for([size_of::<Boxed>()]).map(|()| vm.heap.uint128(u128::from(high) << 64 | u128::from(low)))
    };
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, box_u128) }
}

unsafe extern "C" fn box_i128(vm: usize, roots: usize, low: u64, high: i64) -> Value {
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, |vm| integers::from_i128(vm, i128::from(high) << 64 | i128::from(low))) }
}

unsafe extern "C" fn box_float(vm: usize, roots: usize, bits: u64) -> Value {
    // SAFETY: compiled code passes its own engine and roots.
    unsafe {
        serve(vm, roots, |vm| numbers::from_float(vm, f64::from_bits(bits)).inspect(|&float| vm.heap.tenure(float)))
    }
}

unsafe extern "C" fn extend(vm: usize, roots: usize, shape: Value) -> Value {
    let extend = |vm: &mut Vm, operands: &[Value]| {
        operands[0].map().map_or(Ok(()), |map| maps::extend(vm, map, shape, operands[1]))
    };
    // SAFETY: compiled code passes its own engine, and a root frame that it has just written.
    unsafe { serve(vm, roots, |vm| extend(vm, read_root_frame(&roots).1).map(|()| Value::ZERO)) }
}

/// The slow case of the write barrier.
pub extern "C" fn remember(owner: Value, value: Value) -> Value {
    owner.will_hold(value);
    value
}
