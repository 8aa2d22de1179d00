//! Floats, with their boxing and unboxing.
//!
//! Only instructions that every machine has, and that cannot trap, are used. All else calls the engine's own `libm`,
//! so every tier gives the same bits.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{AbiParam, Block, InstBuilder, MemFlagsData, Signature};
use odc_core::Value;
use odc_core::heap::Boxed;
use odc_core::interpreter::shortcuts;
use odc_core::runtime::numbers::LARGEST_PLAIN_FLOAT;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::{CONTENTS, Lowering, Word};
use crate::ir::{Id, Kind, Op};

impl Lowering<'_> {
    /// On x86-64, Cranelift moves a scalar constant over from an integer register, which is slower than the load that it
    /// makes for a vector.
    pub(super) fn float_constant(&mut self, float: f64) -> Word {
        if float.to_bits() == 0 || !cfg!(target_arch = "x86_64") {
            return self.ins().f64const(float);
        }
        let bytes = self.builder.func.dfg.constants.insert(u128::from(float.to_bits()).to_le_bytes()[..].into());
        let vector = self.ins().vconst(F64X2, bytes);
        self.ins().extractlane(vector, 0)
    }

    /// `UnboxFloat` or `ToFloat`.
    pub(super) fn unbox_float(&mut self, node: Id) -> Word {
        let (operand, converts) = (self.graph[node].operands[0], self.graph[node].op == Op::ToFloat);
        let value = self.word(operand);
        let from_small = |this: &mut Self| {
            let integer = this.untag(value);
            this.ins().fcvt_from_sint(F64, integer)
        };
        if converts && self.graph.kind(operand) == Kind::Small {
            return from_small(self);
        }
        let from_word = |this: &mut Self, other| {
            let is_inline = this.has_tag(value, Value::FLOAT_TAG);
            this.continue_if(is_inline, other);
            let bits = this.float_bits(value);
            [this.ins().bitcast(F64, MemFlagsData::new(), bits)]
        };
        let from_cell = |this: &mut Self| {
            let exit = this.exit_of(node);
            this.continue_if_boxed(value, Boxed::FLOAT, exit);
            [this.ins().load(F64, MemFlagsData::trusted(), value, CONTENTS)]
        };
        let from_integer = |this: &mut Self, other| {
            let is_small = this.is_small(value);
            this.continue_if(is_small, other);
            [from_small(this)]
        };
        let by_engine = |this: &mut Self| {
            let (helper, float) = (this.constant(shortcuts::to_float as *const () as i64), this.spill(&[value]));
            let is_done = this.call_address(helper, &[value, float]);
            this.exit_unless(node, is_done);
            [this.ins().load(F64, MemFlagsData::trusted(), float, 0)]
        };
        if converts {
            self.either(false, from_word, |this| this.either(true, from_integer, by_engine))[0]
        } else {
            self.either(true, from_word, from_cell)[0]
        }
    }

    pub(super) fn exact_float(&mut self, node: Id) -> Word {
        let (value, exit) = (self.word(self.graph[node].operands[0]), self.exit_of(node));
        self.as_exact_float(value, exit)
    }

    /// The float that `value` equals. It goes to `other` unless that is a float, or an integer of 53 bits, in the word.
    pub(super) fn as_exact_float(&mut self, value: Word, other: Block) -> Word {
        const LIMIT: i64 = 2 << f64::MANTISSA_DIGITS;
        // Each of these has none of the bits of its mask set if the word is of its kind, and the tags rule out both.
        let (shifted, untagged) =
            (self.ins().iadd_imm_s(value, LIMIT), self.ins().iadd_imm_s(value, -Value::FLOAT_TAG));
        let no_integer = self.ins().band_imm_s(shifted, !(2 * LIMIT - 2));
        let no_float = self.ins().band_imm_s(untagged, Value::TAG_MASK);
        let neither = self.ins().umin(no_integer, no_float);
        let is_either = self.ins().icmp_imm_s(IntCC::Equal, neither, 0);
        self.continue_if(is_either, other);
        let integer = self.untag(value);
        let converted = self.ins().fcvt_from_sint(F64, integer);
        let (of_integer, of_float) = (self.ins().bitcast(I64, MemFlagsData::new(), converted), self.float_bits(value));
        let is_small = self.is_small(value);
        let bits = self.ins().select(is_small, of_integer, of_float);
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    pub(super) fn box_float(&mut self, node: Id) -> Word {
        let float = self.word(self.graph[node].operands[0]);
        let in_cell = |this: &mut Self, used_up| {
            // Stores of floats have no barrier, so where there are generations the engine makes each cell an old one.
            let barrier = this.load_at(this.request.helpers.barrier);
            let has_one_generation = this.ins().icmp_imm_s(IntCC::Equal, barrier, 0);
            this.continue_if(has_one_generation, used_up);
            let (cell, kind) = (this.take_cell(size_of::<Boxed>(), used_up), this.constant(Boxed::FLOAT as i64));
            [this.fill(cell, &[kind, float], Value::BOXED_TAG)]
        };
        let by_engine = |this: &mut Self| {
            let bits = this.ins().bitcast(I64, MemFlagsData::new(), float);
            [this.call_or_fail(node, this.request.helpers.box_float, &[], &[bits])]
        };
        self.either(true, |this, slow| [this.float_in_word(float, slow)], |this| this.either(true, in_cell, by_engine))
            [0]
    }

    /// The value of `float`. It goes to `other` if that needs a cell.
    pub(super) fn float_in_word(&mut self, float: Word, other: Block) -> Word {
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), float);
        let negated = self.constant(-Value::FLOAT_OFFSET);
        let shifted = self.ins().isub(bits, negated);
        let word = self.ins().rotl_imm_s(shifted, i64::from(Value::FLOAT_ROTATION));
        let fits = self.has_tag(word, Value::FLOAT_TAG);
        self.continue_if(fits, other);
        word
    }

    fn float_bits(&mut self, value: Word) -> Word {
        // As a subtraction, the constant is an operand in memory and needs no instruction of its own.
        let rotated = self.ins().rotr_imm_s(value, i64::from(Value::FLOAT_ROTATION));
        let offset = self.constant(Value::FLOAT_OFFSET);
        self.ins().isub(rotated, offset)
    }

    pub(super) fn float_arithmetic(&mut self, op: BinaryOp, [left, right]: [Word; 2]) -> Word {
        match op {
            BinaryOp::Add => self.ins().fadd(left, right),
            BinaryOp::Subtract => self.ins().fsub(left, right),
            BinaryOp::Multiply => self.ins().fmul(left, right),
            BinaryOp::Divide | BinaryOp::TrueDivide => self.ins().fdiv(left, right),
            BinaryOp::Remainder | BinaryOp::Power | BinaryOp::TruePower => {
                self.call_on_floats(shortcuts::float_operator(op), [left, right])
            }
            BinaryOp::ShiftLeft
            | BinaryOp::ShiftRight
            | BinaryOp::And
            | BinaryOp::Or
            | BinaryOp::Xor
            | BinaryOp::Less
            | BinaryOp::LessOrEqual
            | BinaryOp::Greater
            | BinaryOp::GreaterOrEqual
            | BinaryOp::Equal
            | BinaryOp::NotEqual => unreachable!("{op:?} gives no float"),
        }
    }

    /// Of all comparisons, only `!=` holds for NaN.
    pub(super) fn float_comparison(&mut self, op: BinaryOp, left: Word, right: Word) -> Word {
        let codes = [
            (BinaryOp::Less, FloatCC::LessThan),
            (BinaryOp::LessOrEqual, FloatCC::LessThanOrEqual),
            (BinaryOp::Greater, FloatCC::GreaterThan),
            (BinaryOp::GreaterOrEqual, FloatCC::GreaterThanOrEqual),
            (BinaryOp::Equal, FloatCC::Equal),
            (BinaryOp::NotEqual, FloatCC::NotEqual),
        ];
        let (_, code) = codes.into_iter().find(|&(other, _)| other == op).expect("it is a comparison");
        self.ins().fcmp(code, left, right)
    }

    pub(super) fn float_function(&mut self, builtin: Builtin, operands: &[Id]) -> Word {
        let floats = [self.word(operands[0]), self.word(operands[operands.len() - 1])];
        match shortcuts::float_function(builtin) {
            Some(function) => self.call_on_floats(function, floats),
            None if builtin == Builtin::Abs => self.ins().fabs(floats[0]),
            None => self.ins().sqrt(floats[0]),
        }
    }

    /// It cuts towards zero, and corrects that by what was lost, which is exact.
    pub(super) fn float_to_small(&mut self, node: Id, builtin: Builtin) -> Word {
        let float = self.word(self.graph[node].operands[0]);
        let (size, largest) = (self.ins().fabs(float), self.float_constant(LARGEST_PLAIN_FLOAT));
        let fits = self.ins().fcmp(FloatCC::LessThan, size, largest);
        self.exit_unless(node, fits);
        let cut = self.ins().fcvt_to_sint_sat(I64, float);
        let corrections = [
            (Builtin::Floor, FloatCC::LessThan, 0.0, -1),
            (Builtin::Ceil, FloatCC::GreaterThan, 0.0, 1),
            (Builtin::Round, FloatCC::LessThanOrEqual, -0.5, -1),
            (Builtin::Round, FloatCC::GreaterThanOrEqual, 0.5, 1),
        ];
        let mut integer = cut;
        for (_, code, bound, step) in corrections.into_iter().filter(|correction| correction.0 == builtin) {
            let whole = self.ins().fcvt_from_sint(F64, cut);
            let (lost, bound) = (self.ins().fsub(float, whole), self.float_constant(bound));
            let (is_off, corrected) = (self.ins().fcmp(code, lost, bound), self.ins().iadd_imm_s(cut, step));
            integer = self.ins().select(is_off, corrected, integer);
        }
        self.ins().iadd(integer, integer)
    }

    fn call_on_floats(&mut self, function: usize, floats: [Word; 2]) -> Word {
        let (float, call_conv) = (AbiParam::new(F64), self.builder.func.signature.call_conv);
        let signature =
            self.builder.import_signature(Signature { params: vec![float; 2], returns: vec![float], call_conv });
        let function = self.constant(function as i64);
        let call = self.ins().call_indirect(signature, function, &floats);
        self.builder.inst_results(call)[0]
    }
}
