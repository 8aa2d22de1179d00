//! The general form of a binary operator, which has a result for operands of any kind.
//!
//! It tries the inline forms for the kinds that were met, then the engine's shortcut, and then the engine itself.

use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::interpreter::Kinds;
use odc_core::tiering::shortcuts;
use odc_syntax::tree::BinaryOp;

use super::conditions::condition_code;
use super::{Lowering, Word};
use crate::ir::{Guard, Id, Range};

impl Lowering<'_> {
    pub(super) fn operator(&mut self, node: Id, op: BinaryOp, kinds: [Kinds; 2], guard: Option<Guard>) -> Word {
        let (operands, met) = (&self.graph[node].operands[..], kinds[0] | kinds[1]);
        let words = [self.word(operands[0]), self.word(operands[1])];
        let is_simple = op.is_comparison() || matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply);

        // The shortcut would only decline to make a large integer or a string.
        let is_hopeless = met.overlaps(Kinds::BIG) || (op == BinaryOp::Add && met.overlaps(Kinds::STRINGS));
        let by_engine = |this: &mut Self| {
            let shortcut = (!is_hopeless).then_some(shortcuts::binary as *const () as usize);
            let result = this.by_shortcut(node, shortcut, Some(op as i64), &|this| {
                let (roots, op) = (this.root_frame(node, operands), this.constant(op as i64));
                this.call_helper(this.request.helpers.binary, roots, &[op, words[0], words[1]])
            });
            [this.guard_result(node, result, guard)]
        };
        let unless_small = |this: &mut Self| {
            if is_simple && met.overlaps(Kinds::DECIMAL) && guard.is_none() {
                this.either(true, |this, slow| [this.decimal_operation(op, words, kinds, slow)], by_engine)
            } else if op.is_equality() && met.overlaps(Kinds::TINY_STRING) {
                this.either(false, |this, slow| [this.tiny_equality(op, words, slow)], by_engine)
            } else {
                by_engine(this)
            }
        };
        // Two small integers record no kinds, so only a constant rules them out.
        let may_be_small = words.iter().all(|&word| self.known(word).is_none_or(|bits| bits & 1 == 0));
        if may_be_small && (is_simple || op == BinaryOp::And) {
            self.either(false, |this, slow| [this.on_small(op, words, slow)], unless_small)[0]
        } else {
            unless_small(self)[0]
        }
    }

    fn on_small(&mut self, op: BinaryOp, [left, right]: [Word; 2], slow: Block) -> Word {
        let either = self.ins().bor(left, right);
        let are_small = self.is_small(either);
        self.continue_if(are_small, slow);
        self.small_operation(op, [(left, Range::ANY), (right, Range::ANY)], Some(slow))
    }

    /// A string in the value word equals only its own word.
    fn tiny_equality(&mut self, op: BinaryOp, words: [Word; 2], slow: Block) -> Word {
        let [left, right] = words.map(|word| self.is_tiny_string(word));
        let has_tiny = self.ins().bor(left, right);
        self.continue_if(has_tiny, slow);
        let holds = self.ins().icmp(condition_code(op), words[0], words[1]);
        self.boolean(holds)
    }
}
