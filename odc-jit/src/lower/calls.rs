//! Calls of compiled functions and of the engine's helpers.
//!
//! Each call is a safepoint, and passes a root frame. Nothing unwinds: an error or a lazy deoptimisation comes back
//! as a marker in place of the result, on which the caller takes its side exit.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::heap::{Boxed, Ref};
use odc_core::interpreter::Function;
use odc_core::interpreter::MOST_DIRECT_ARGUMENTS;
use odc_core::tiering::ExitReason;
use odc_syntax::tree::BinaryOp;

use super::convention::signature;
use super::{CONTENTS, KIND, Lowering, WORD, Word};
use crate::ir::{Guard, Id, Range, Target};

/// A root frame's values come after its parent and its count.
const ROOT_VALUES: i64 = 2 * WORD as i64;

impl Lowering<'_> {
    pub(super) fn call(&mut self, node: Id, target: Target, guard: Option<Guard>) -> Word {
        let operands = &self.graph[node].operands[..];
        let helpers = self.request.helpers;
        let by_engine = |this: &mut Self, call: &dyn Fn(&mut Self) -> Word| {
            let result = this.leaving(node, call);
            this.guard_result(node, result, guard)
        };
        match target {
            Target::Function(function) => by_engine(self, &|this| {
                let address = (function != this.request.function || this.request.loop_site.is_some())
                    .then(|| this.constant(function.address() as i64));
                let parameters: Vec<_> = operands.iter().map(|&operand| this.word(operand)).collect();
                this.call_function(node, address, &parameters)
            }),
            Target::Native(native) => by_engine(self, &|this| {
                let native = native.native().expect("the builder has seen that it is one");
                let (roots, count) = (this.root_frame(node, operands), this.constant(operands.len() as i64));
                let address = this.constant(native.address() as i64);
                this.call_helper(native.entry(), roots, &[address, count])
            }),
            Target::Instruction(function, pc) => by_engine(self, &|this| this.perform(node, function, pc, operands)),
            Target::Value(function, pc) => by_engine(self, &|this| this.call_value(node, function, pc)),
            Target::Binary(op) => {
                let (left, right) = (self.word(operands[0]), self.word(operands[1]));
                let slowly = |this: &mut Self| {
                    [by_engine(this, &|this| {
                        let (roots, op) = (this.root_frame(node, operands), this.constant(op as i64));
                        this.call_helper(helpers.binary, roots, &[op, left, right])
                    })]
                };
                let has_fast_path = op.is_comparison()
                    || matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::And);
                if has_fast_path {
                    self.either(false, |this, slow| [this.try_inline(op, left, right, slow)], slowly)[0]
                } else {
                    slowly(self)[0]
                }
            }
        }
    }

    /// Calls a helper that can only fail or give its result.
    pub(super) fn call_or_fail(&mut self, node: Id, helper: usize, operands: &[Id], arguments: &[Word]) -> Word {
        let roots = self.root_frame(node, operands);
        let result = self.call_helper(helper, roots, arguments);
        self.exit_if(node, IntCC::Equal, result, Value::FAILED.bits());
        result
    }

    pub(super) fn call_helper(&mut self, helper: usize, roots: Word, arguments: &[Word]) -> Word {
        let (helper, vm) = (self.constant(helper as i64), self.constant(self.request.helpers.vm as i64));
        self.call_address(helper, &[&[vm, roots], arguments].concat())
    }

    pub(super) fn call_address(&mut self, address: Word, arguments: &[Word]) -> Word {
        let signature =
            self.builder.import_signature(signature(arguments.len(), self.builder.func.signature.call_conv));
        let call = self.ins().call_indirect(signature, address, arguments);
        self.builder.inst_results(call)[0]
    }

    /// Makes `call` with the engine's fuel and call depth up to date.
    fn leaving(&mut self, node: Id, call: &dyn Fn(&mut Self) -> Word) -> Word {
        let is_counted = self.request.settings.limits.call_depth.is_some() && self.graph[node].op.may_run_script();
        let frames = self.graph[node].state.filter(|_| is_counted).map(|state| self.graph.frames(state).count());
        // The frame of an OSR entry is the interpreter's, and is counted already.
        let calls = frames.map(|frames| frames as i64 - i64::from(self.request.loop_site.is_some()));
        self.store_fuel();
        calls.inspect(|&calls| self.add_depth(-calls));
        let result = call(self);
        calls.inspect(|&calls| self.add_depth(calls));
        self.load_fuel();
        result
    }

    /// Exits if `result` is a marker. No marker is a small integer, so one test serves for that guard too.
    fn guard_result(&mut self, node: Id, result: Word, guard: Option<Guard>) -> Word {
        let state = self.graph[node].state.expect("every call has a frame state");
        let exit = self.exit_block(state, Some(result).filter(|_| self.graph[state].reason == ExitReason::Result));
        let is_fine = if let Some(guard) = guard {
            self.is_integer(result, guard)
        } else {
            let rest = self.ins().iadd_imm_s(result, -Value::MARKER_TAG);
            self.ins().band_imm_s(rest, Value::SCALAR_MASK)
        };
        self.continue_if(is_fine, exit);
        result
    }

    /// Calls the function at `address`, or without one, the code that is being compiled.
    fn call_function(&mut self, node: Id, address: Option<Word>, parameters: &[Word]) -> Word {
        let is_direct = parameters.len() <= MOST_DIRECT_ARGUMENTS;
        // The callee roots its own parameters.
        let needs_frame = !is_direct || !self.live_pointers[node.index()].is_empty();
        let roots = if needs_frame {
            self.root_frame_of(node, if is_direct { &[] } else { parameters })
        } else {
            self.arguments[0]
        };
        let mut arguments = vec![roots, address.unwrap_or(roots)];
        if is_direct {
            arguments.extend(parameters);
        } else {
            arguments.push(self.ins().iadd_imm_s(roots, ROOT_VALUES));
        }
        let Some(address) = address else {
            let itself = self.itself;
            let call = self.ins().call(itself, &arguments);
            return self.builder.inst_results(call)[0];
        };
        let entry = self.load(address, Function::ENTRY);
        self.call_address(entry, &arguments)
    }

    fn call_value(&mut self, node: Id, function: Ref<Function>, pc: u32) -> Word {
        let Some((&callee, operands)) = self.graph[node].operands.split_last() else {
            unreachable!("a call has a callee")
        };
        let callee = self.word(callee);
        let arguments: Vec<_> = operands[1..].iter().map(|&operand| self.word(operand)).collect();
        // A script's function is called through its entry, and so is a bound method. The engine does the rest.
        let plain = |this: &mut Self, other| {
            let address = this.function_taking(callee, arguments.len(), other);
            [this.call_function(node, Some(address), &arguments)]
        };
        let bound = |this: &mut Self, other| {
            this.continue_if_boxed(callee, Boxed::BOUND, other);
            let (object, method) = (this.load(callee, CONTENTS), this.load(callee, CONTENTS + WORD));
            let address = this.function_taking(method, arguments.len(), other);
            [this.call_function(node, Some(address), &[&[object], &arguments[..]].concat())]
        };
        self.either(true, plain, |this| this.either(true, bound, |this| [this.perform(node, function, pc, operands)]))
            [0]
    }

    /// The address of `callee`, if it is a script's function with this arity. Otherwise this goes to `other`.
    fn function_taking(&mut self, callee: Word, arguments: usize, other: Block) -> Word {
        self.continue_if_boxed(callee, Boxed::FUNCTION, other);
        let address = self.load(callee, CONTENTS);
        let arity = self.load(address, Function::ARITY);
        let fits = self.ins().icmp_imm_s(IntCC::Equal, arity, arguments as i64);
        self.continue_if(fits, other);
        address
    }

    fn continue_if_boxed(&mut self, value: Word, kind: u64, other: Block) {
        let is_boxed = self.has_tag(value, Value::BOXED_TAG);
        self.continue_if(is_boxed, other);
        let actual = self.load(value, KIND);
        let is_that_kind = self.ins().icmp_imm_s(IntCC::Equal, actual, kind as i64);
        self.continue_if(is_that_kind, other);
    }

    fn perform(&mut self, node: Id, function: Ref<Function>, pc: u32, operands: &[Id]) -> Word {
        let (roots, function, pc) =
            (self.root_frame(node, operands), self.constant(function.address() as i64), self.constant(pc.into()));
        self.call_helper(self.request.helpers.perform, roots, &[function, pc])
    }

    /// The operation, where it needs no help. Otherwise this goes to `slow`.
    fn try_inline(&mut self, op: BinaryOp, left: Word, right: Word, slow: Block) -> Word {
        let either = self.ins().bor(left, right);
        let are_small = self.is_small(either);
        self.continue_if(are_small, slow);
        self.small_operation(op, [(left, Range::ANY), (right, Range::ANY)], Some(slow))
    }

    /// Writes a root frame of `operands` and all that must outlive `node`, and gives its address.
    fn root_frame(&mut self, node: Id, operands: &[Id]) -> Word {
        let operands: Vec<_> = operands.iter().map(|&operand| self.word(operand)).collect();
        self.root_frame_of(node, &operands)
    }

    fn root_frame_of(&mut self, node: Id, operands: &[Word]) -> Word {
        let live = self.live_pointers[node.index()].iter().filter_map(|live| self.words[live.index()]);
        let values: Vec<_> = operands.iter().copied().chain(live.filter(|word| !operands.contains(word))).collect();
        let count = self.constant(values.len() as i64);
        self.spill(&[&[self.arguments[0], count], &values[..]].concat())
    }
}
