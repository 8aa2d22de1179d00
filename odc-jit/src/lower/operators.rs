//! The general form of a binary operator, which has a result for operands of any kind.
//!
//! It tries the inline forms for the kinds that were met, then the engine's shortcut, and then the engine itself.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::interpreter::{Kinds, shortcuts};
use odc_syntax::tree::BinaryOp;

use super::{Lowering, Word};
use crate::ir::{Expected, Id, Range};

/// The operands that an inline form takes.
#[derive(Clone, Copy)]
enum Form {
    Small,
    Floats,
    Decimals,
    Strings,
}

/// A binary operator with its operands, and the kinds that those have had.
#[derive(Clone, Copy)]
struct Operation {
    node: Id,
    op: BinaryOp,
    words: [Word; 2],
    kinds: [Kinds; 2],
    gives: Expected,
}

impl Lowering<'_> {
    pub(super) fn operator(&mut self, node: Id, op: BinaryOp, kinds: [Kinds; 2], gives: Expected) -> Word {
        let words = [0, 1].map(|side| self.word(self.graph[node].operands[side]));
        let is_simple = op.is_comparison() || matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply);
        let has_small_form = !matches!(op, BinaryOp::Power | BinaryOp::TruePower | BinaryOp::TrueDivide);
        let (met, may_give_any) = (kinds[0] | kinds[1], !matches!(gives, Expected::Integer(_)));
        let forms = [
            (Form::Small, has_small_form && kinds.iter().all(|kinds| kinds.overlaps(Kinds::SMALL))),
            (Form::Floats, met.overlaps(Kinds::FLOAT) && (is_simple || op == BinaryOp::Divide) && may_give_any),
            (Form::Decimals, met.overlaps(Kinds::DECIMAL) && is_simple && may_give_any),
            (Form::Strings, met.overlaps(Kinds::STRINGS) && op.is_equality()),
        ];
        let forms: Vec<_> = forms.into_iter().filter_map(|(form, applies)| applies.then_some(form)).collect();
        self.in_forms(&forms, Operation { node, op, words, kinds, gives })
    }

    fn in_forms(&mut self, forms: &[Form], operation: Operation) -> Word {
        let Operation { op, words, kinds, .. } = operation;
        let Some((&form, rest)) = forms.split_first() else { return self.by_engine(operation) };
        let inline = |this: &mut Self, other| {
            [match form {
                Form::Small => this.on_small(op, words, other),
                Form::Floats => this.on_floats(op, words, other),
                Form::Decimals => this.decimal_operation(op, words, kinds, other),
                Form::Strings => this.string_equality(op, words, other),
            }]
        };
        let is_all_inline = (kinds[0] | kinds[1]).are_within(Kinds::SMALL | Kinds::FLOAT | Kinds::TINY_STRING);
        self.either(rest.is_empty() && is_all_inline, inline, |this| [this.in_forms(rest, operation)])[0]
    }

    fn by_engine(&mut self, Operation { node, op, words, kinds, gives }: Operation) -> Word {
        // The shortcut would only decline to make a large integer, a string or a list.
        let met = kinds[0] | kinds[1];
        let is_hopeless =
            met.overlaps(Kinds::BIG) || (op == BinaryOp::Add && met.overlaps(Kinds::STRINGS | Kinds::LIST));
        let shortcut = (!is_hopeless).then_some(shortcuts::binary as *const () as usize);
        let result = self.by_shortcut(node, shortcut, Some(op as i64), &|this| {
            let (roots, op) = (this.root_frame(node, &this.graph[node].operands), this.constant(op as i64));
            this.call_helper(this.request.helpers.binary, roots, &[op, words[0], words[1]])
        });
        self.guard_result(node, result, gives)
    }

    fn on_small(&mut self, op: BinaryOp, [left, right]: [Word; 2], other: Block) -> Word {
        let either = self.ins().bor(left, right);
        let are_small = self.is_small(either);
        self.continue_if(are_small, other);
        let condition = if matches!(op, BinaryOp::Divide | BinaryOp::Remainder) {
            Some((IntCC::SignedGreaterThan, 0))
        } else {
            matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight).then_some((IntCC::UnsignedLessThan, 64))
        };
        if let Some((code, bound)) = condition {
            let is_usual = self.ins().icmp_imm_s(code, right, Value::from(bound).bits());
            self.continue_if(is_usual, other);
        }
        self.small_operation(op, [(left, Range::ANY), (right, Range::ANY)], Some(other))
    }

    /// At least one operand must be a float.
    fn on_floats(&mut self, op: BinaryOp, words: [Word; 2], other: Block) -> Word {
        let tags = self.ins().bor(words[0], words[1]);
        let has_other = self.ins().band_imm_s(tags, 1);
        self.continue_if(has_other, other);
        let floats = words.map(|word| self.as_exact_float(word, other));
        if op.is_comparison() {
            let holds = self.float_comparison(op, floats[0], floats[1]);
            return self.boolean(holds);
        }
        let result = self.float_arithmetic(op, floats);
        self.float_in_word(result, other)
    }
}
