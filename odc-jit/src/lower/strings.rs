//! Lengths, characters and equality of strings.
//!
//! A string in the word has its bytes after its first, which holds its length. A short one in a cell is laid out the
//! same way over three words. Both are padded with zeros, so they are worked on a word at a time.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData};
use odc_core::Value;
use odc_core::heap::{Boxed, LongText};
use odc_syntax::tree::BinaryOp;

use super::conditions::condition_code;
use super::{CONTENTS, KIND, Lowering, WORD, Word};
use crate::ir::Id;

/// The first byte of a string of one byte.
const ONE_BYTE: i64 = Value::TINY_TAG | 1 << Value::TINY_LENGTH_SHIFT;
/// The top bit of each byte.
const TOP_BITS: i64 = 0x8080_8080_8080_8080_u64 as i64;
const BYTE: i64 = u8::BITS as i64;

impl Lowering<'_> {
    pub(super) fn string_length(&mut self, string: Word) -> Word {
        let of_long = |this: &mut Self, other| {
            this.continue_if_boxed(string, Boxed::LONG_TEXT, other);
            [this.load(string, CONTENTS + LongText::CHARACTERS)]
        };
        let of_tiny = |this: &mut Self, other| {
            let (length, bytes) = this.tiny_parts(string, other);
            [this.less_continuations(length, &[bytes])]
        };
        let of_short = |this: &mut Self| {
            let (length, words) = this.short_parts(string);
            [this.less_continuations(length, &words)]
        };
        let [characters] = self.either(false, of_long, |this| this.either(false, of_tiny, of_short));
        self.ins().iadd(characters, characters)
    }

    pub(super) fn string_rank(&mut self, string: Word) -> Word {
        let reversed = self.ins().bswap(string);
        let length_last = self.ins().rotl_imm_s(reversed, BYTE);
        let halved = self.ins().ushr_imm_s(length_last, 1);
        self.ins().band_imm_s(halved, !1)
    }

    pub(super) fn ascii_code(&mut self, node: Id) -> Word {
        let string = self.word(self.graph[node].operands[0]);
        // A string of one byte is ASCII.
        let is_one_byte = self.has_bits(string, i64::from(u8::MAX), ONE_BYTE);
        self.exit_unless(node, is_one_byte);
        self.ins().ushr_imm_s(string, BYTE - 1)
    }

    pub(super) fn ascii_string(&mut self, code: Word) -> Word {
        let shifted = self.ins().ishl_imm_s(code, BYTE - 1);
        self.ins().iadd_imm_s(shifted, ONE_BYTE)
    }

    /// It goes to `other` unless one operand is a string in the word, or both are short strings.
    pub(super) fn string_equality(&mut self, op: BinaryOp, strings: [Word; 2], other: Block) -> Word {
        let of_tiny = |this: &mut Self, neither| {
            let [left, right] = strings.map(|string| this.is_tiny_string(string));
            let has_tiny = this.ins().bor(left, right);
            this.continue_if(has_tiny, neither);
            [this.ins().bxor(strings[0], strings[1])]
        };
        let [difference] = self.either(false, of_tiny, |this| {
            strings.into_iter().for_each(|string| this.continue_if_boxed(string, Boxed::SHORT_TEXT, other));
            let [first, second, third] = [0, 1, 2].map(|index| {
                let [left, right] = strings.map(|string| this.load(string, CONTENTS + index * WORD));
                this.ins().bxor(left, right)
            });
            let so_far = this.ins().bor(first, second);
            [this.ins().bor(so_far, third)]
        });
        let holds = self.ins().icmp_imm_s(condition_code(op), difference, 0);
        self.boolean(holds)
    }

    /// `[string, stamp, cursor]`
    pub(super) fn has_character(&mut self, words: &[Word], other: Block) -> Word {
        self.continue_if_string(words[0], other);
        let length = self.string_length(words[0]);
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, words[2], length);
        self.boolean(is_within)
    }

    /// `[string, index]`, for an ASCII string in the word.
    pub(super) fn tiny_character(&mut self, words: &[Word], other: Block) -> Word {
        let (length, bytes) = self.tiny_parts(words[0], other);
        self.continue_if_ascii(&[bytes], other);
        let position = self.position_within(words[1], length, other);
        let distance = self.ins().ishl_imm_s(position, i64::from(BYTE.ilog2()));
        let shifted = self.ins().ushr(bytes, distance);
        let byte = self.ins().band_imm_s(shifted, i64::from(u8::MAX));
        self.of_byte(byte)
    }

    /// The same for a short one.
    pub(super) fn short_character(&mut self, words: &[Word], other: Block) -> Word {
        self.continue_if_boxed(words[0], Boxed::SHORT_TEXT, other);
        let (length, parts) = self.short_parts(words[0]);
        self.continue_if_ascii(&parts, other);
        let position = self.position_within(words[1], length, other);
        self.character_at(words[0], position, CONTENTS + 1)
    }

    /// The same for a long one.
    pub(super) fn long_character(&mut self, words: &[Word], other: Block) -> Word {
        self.continue_if_boxed(words[0], Boxed::LONG_TEXT, other);
        let [length, characters] =
            [LongText::LENGTH, LongText::CHARACTERS].map(|offset| self.load(words[0], CONTENTS + offset));
        let is_ascii = self.ins().icmp(IntCC::Equal, length, characters);
        self.continue_if(is_ascii, other);
        let position = self.position_within(words[1], length, other);
        let buffer = self.load(words[0], CONTENTS + LongText::BUFFER);
        self.character_at(buffer, position, LongText::BYTES)
    }

    pub(super) fn continue_if_string(&mut self, value: Word, other: Block) {
        const _: () = assert!(Boxed::SHORT_TEXT | 1 == Boxed::LONG_TEXT, "one test finds both kinds of string");
        let tiny = |this: &mut Self, boxed| {
            let is_tiny = this.is_tiny_string(value);
            this.continue_if(is_tiny, boxed);
            []
        };
        self.either(false, tiny, |this| {
            let is_boxed = this.has_tag(value, Value::BOXED_TAG);
            this.continue_if(is_boxed, other);
            let kind = this.load(value, KIND);
            let is_text = this.has_bits(kind, !1, Boxed::SHORT_TEXT as i64);
            this.continue_if(is_text, other);
            []
        });
    }

    /// The length and the bytes of a string in the word. It goes to `other` for any other value.
    fn tiny_parts(&mut self, string: Word, other: Block) -> (Word, Word) {
        let is_tiny = self.is_tiny_string(string);
        self.continue_if(is_tiny, other);
        let first = self.ins().band_imm_s(string, i64::from(u8::MAX));
        (self.ins().ushr_imm_s(first, i64::from(Value::TINY_LENGTH_SHIFT)), self.ins().ushr_imm_s(string, BYTE))
    }

    /// The length and the words of a short string. The length is among those, and looks like an ASCII byte.
    fn short_parts(&mut self, string: Word) -> (Word, [Word; 3]) {
        let words = [0, 1, 2].map(|index| self.load(string, CONTENTS + index * WORD));
        (self.ins().band_imm_s(words[0], i64::from(u8::MAX)), words)
    }

    /// `length`, less the bytes in `words` that continue a character. Those start with the bits 10.
    fn less_continuations(&mut self, length: Word, words: &[Word]) -> Word {
        let of_ascii = |this: &mut Self, other| {
            this.continue_if_ascii(words, other);
            [length]
        };
        self.either(true, of_ascii, |this| {
            [words.iter().fold(length, |rest, &word| {
                let (tops, seconds) = (this.ins().band_imm_s(word, TOP_BITS), this.ins().iadd(word, word));
                let continuations = this.ins().band_not(tops, seconds);
                let count = this.ins().popcnt(continuations);
                this.ins().isub(rest, count)
            })]
        })[0]
    }

    fn continue_if_ascii(&mut self, words: &[Word], other: Block) {
        let all = words[1..].iter().fold(words[0], |all, &word| self.ins().bor(all, word));
        let is_ascii = self.has_bits(all, TOP_BITS, 0);
        self.continue_if(is_ascii, other);
    }

    /// The position that `index` stands for. It goes to `other` unless that is a small integer below `length`.
    fn position_within(&mut self, index: Word, length: Word, other: Block) -> Word {
        // The tag of any other value becomes the top bit.
        let position = self.ins().rotr_imm_s(index, 1);
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, position, length);
        self.continue_if(is_within, other);
        position
    }

    fn character_at(&mut self, base: Word, position: Word, offset: i32) -> Word {
        let address = self.ins().iadd(base, position);
        let byte = self.ins().uload8(I64, MemFlagsData::new().with_notrap(), address, offset);
        self.of_byte(byte)
    }

    fn of_byte(&mut self, byte: Word) -> Word {
        let shifted = self.ins().ishl_imm_s(byte, BYTE);
        self.ins().iadd_imm_s(shifted, ONE_BYTE)
    }
}
