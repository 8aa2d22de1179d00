//! Calls of compiled functions and of the engine's helpers.
//!
//! Each call is a safepoint, and passes a root frame. Nothing unwinds: an error or a lazy deoptimisation comes back
//! as a marker in place of the result, on which the caller takes its side exit unless it expects an error.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::heap::{Boxed, Ref};
use odc_core::interpreter::Function;
use odc_core::interpreter::MOST_DIRECT_ARGUMENTS;
use odc_core::interpreter::shortcuts;
use odc_core::tiering::ExitReason;

use super::iteration::{Form, inline_forms};
use super::{CONTENTS, Lowering, WORD, Word};
use crate::ir::{Expected, Id, Target};

/// A root frame's values come after its parent and its count.
const ROOT_VALUES: i64 = 2 * WORD as i64;
const SHORTCUT_OPERANDS: usize = 3;

impl Lowering<'_> {
    pub(super) fn call(&mut self, node: Id, target: Target, gives: Expected) -> Word {
        let operands = &self.graph[node].operands[..];
        if let Target::Function(_) | Target::Value(..) = target {
            self.settle_fuel();
        }
        let result = match target {
            Target::Binary(op, kinds) => return self.operator(node, op, kinds, gives),
            Target::Function(function) => self.leaving(node, &|this| {
                let address = (function != this.request.function || this.request.loop_site.is_some())
                    .then(|| this.constant(function.address() as i64));
                let parameters: Vec<_> = operands.iter().map(|&operand| this.word(operand)).collect();
                this.call_function(node, address, &parameters)
            }),
            Target::Native(native) => self.looking_up(target, operands, &|this| this.native(node, native)),
            Target::Instruction(function, pc) => {
                self.looking_up(target, operands, &|this| this.instruction(node, function, pc))
            }
            Target::Value(function, pc) => self.leaving(node, &|this| this.call_value(node, function, pc)),
            Target::Unwind(function, pc) => {
                self.leaving(node, &|this| this.call_about(node, this.request.helpers.unwind, (function, pc), &[]))
            }
        };
        self.guard_result(node, result, gives)
    }

    fn native(&mut self, node: Id, native: Value) -> Word {
        let (operands, native) =
            (&self.graph[node].operands[..], native.native().expect("the builder has seen that it is one"));
        let shortcut = shortcuts::for_native(&native, operands.len()).map(|shortcut| shortcut as usize);
        self.by_shortcut(node, shortcut, None, &|this| {
            let (roots, count) = (this.root_frame(node, operands), this.constant(operands.len() as i64));
            let address = this.constant(native.address() as i64);
            this.call_helper(native.entry(), roots, &[address, count])
        })
    }

    /// Does the instruction at `pc` inline if it can, and else by a shortcut or by the engine.
    fn instruction(&mut self, node: Id, function: Ref<Function>, pc: u32) -> Word {
        let (instruction, operands) = (function.prototype.ops[pc as usize], &self.graph[node].operands[..]);
        let by_call = |this: &mut Self| {
            let (by_name, name) = shortcuts::for_member(&function, instruction).unzip();
            let shortcut = shortcuts::for_instruction(instruction).map(|shortcut| shortcut as usize);
            this.by_shortcut(node, shortcut.or(by_name), name.map(|name| name as i64), &|this| {
                this.perform(node, function, pc, operands)
            })
        };
        if let Some(entry) = self.likely_entry(&function, instruction) {
            return self.either(false, |this, other| [this.use_entry(operands, entry, other)], |this| [by_call(this)])
                [0];
        }
        let words: Vec<_> = operands.iter().map(|&operand| self.word(operand)).collect();
        self.first_of(&inline_forms(instruction, function.feedback(pc).left()), &words, &by_call)
    }

    /// The result of the first of `forms` that takes `words`, or else what is done `otherwise`.
    pub(super) fn first_of(&mut self, forms: &[Form], words: &[Word], otherwise: &dyn Fn(&mut Self) -> Word) -> Word {
        let Some((form, rest)) = forms.split_first() else { return otherwise(self) };
        self.either(false, |this, other| [form(this, words, other)], |this| [this.first_of(rest, words, otherwise)])[0]
    }

    /// Tries a `shortcut` on the operands of `node` and then `extra`. Without one, or if it declines, this makes `call`.
    pub(super) fn by_shortcut(
        &mut self,
        node: Id,
        shortcut: Option<usize>,
        extra: Option<i64>,
        call: &dyn Fn(&mut Self) -> Word,
    ) -> Word {
        let Some(shortcut) = shortcut else { return self.leaving(node, call) };
        let quickly = |this: &mut Self, declined| {
            let mut arguments = vec![this.constant(this.request.helpers.vm as i64)];
            for index in 0..SHORTCUT_OPERANDS {
                arguments.push(match this.graph[node].operands.get(index) {
                    Some(&operand) => this.word(operand),
                    None => this.constant(extra.unwrap_or(Value::NULL.bits())),
                });
            }
            let shortcut = this.constant(shortcut as i64);
            let result = this.call_address(shortcut, &arguments);
            let is_done = this.ins().icmp_imm_s(IntCC::NotEqual, result, Value::UNSET.bits());
            this.continue_if(is_done, declined);
            [result]
        };
        self.either(true, quickly, |this| [this.leaving(node, call)])[0]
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

    /// Exits unless `result` is as expected. No marker is a small integer, so one test serves for both.
    pub(super) fn guard_result(&mut self, node: Id, result: Word, gives: Expected) -> Word {
        let state = self.graph[node].state.expect("every call has a frame state");
        let exit = self.exit_block(state, Some(result).filter(|_| self.graph[state].reason == ExitReason::Result));
        let is_fine = match gives {
            Expected::Integer(guard) => self.is_integer(result, guard),
            Expected::ValueOrError => self.ins().icmp_imm_s(IntCC::NotEqual, result, Value::LAZY_DEOPT.bits()),
            Expected::Value => {
                let rest = self.ins().iadd_imm_s(result, -Value::MARKER_TAG);
                self.ins().band_imm_s(rest, Value::SCALAR_MASK)
            }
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
            let itself = self.imports.itself;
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
        self.either(false, plain, |this| this.either(false, bound, |this| [this.perform(node, function, pc, operands)]))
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

    fn perform(&mut self, node: Id, function: Ref<Function>, pc: u32, operands: &[Id]) -> Word {
        self.call_about(node, self.request.helpers.perform, (function, pc), operands)
    }

    /// Calls a `helper` that is told of an instruction.
    fn call_about(&mut self, node: Id, helper: usize, (function, pc): (Ref<Function>, u32), operands: &[Id]) -> Word {
        let (roots, function, pc) =
            (self.root_frame(node, operands), self.constant(function.address() as i64), self.constant(pc.into()));
        self.call_helper(helper, roots, &[function, pc])
    }

    /// Writes a root frame of `operands` and all that must outlive `node`, and gives its address.
    pub(super) fn root_frame(&mut self, node: Id, operands: &[Id]) -> Word {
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
