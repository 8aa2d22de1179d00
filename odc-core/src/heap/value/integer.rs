//! Integers that are not small. Each integer has one form, the smallest that it fits.

use std::borrow::Cow;
use std::mem::ManuallyDrop;

use dashu_int::{IBig, Word};

use crate::heap::{Block, Boxed, Heap, Value};

/// dashu keeps up to this many words in the integer itself.
const INLINE_WORDS: usize = 2;

/// An integer whose words are in a buffer of the heap. It is never changed or dropped, so dashu only reads them.
pub struct BigInteger(ManuallyDrop<IBig>);

impl BigInteger {
    /// The size of the buffer for a copy of `integer`.
    pub(crate) fn buffer_size(integer: &IBig) -> usize {
        let words = integer.as_sign_words().1;
        if words.len() > INLINE_WORDS { size_of_val(words) } else { 0 }
    }

    pub(super) fn mark(&self) {
        let words = self.0.as_sign_words().1;
        if words.len() > INLINE_WORDS {
            Block::mark(words.as_ptr().addr());
        }
    }
}

impl std::ops::Deref for BigInteger {
    type Target = IBig;

    fn deref(&self) -> &IBig {
        &self.0
    }
}

impl Heap {
    #[inline]
    pub(crate) fn int128(&mut self, integer: i128) -> Value {
        Value::try_small(integer)
            .unwrap_or_else(|| self.boxed(Boxed::Int128 { low: integer as u64, high: (integer >> 64) as i64 }))
    }

    pub(crate) fn uint128(&mut self, integer: u128) -> Value {
        match i128::try_from(integer) {
            Ok(signed) => self.int128(signed),
            Err(_) => self.boxed(Boxed::Big(BigInteger(ManuallyDrop::new(integer.into())))),
        }
    }

    /// The value of `integer`, unless the system refuses the memory.
    pub(crate) fn integer(&mut self, integer: &IBig) -> Option<Value> {
        if let Ok(integer) = i128::try_from(integer) {
            return Some(self.int128(integer));
        }
        let (sign, words) = integer.as_sign_words();
        let copy = if words.len() > INLINE_WORDS {
            let buffer = std::ptr::with_exposed_provenance_mut::<Word>(self.buffer(size_of_val(words))?.address);
            // SAFETY: the buffer is new and large enough, and lives as long as the cell that marks it. This
            // constructor, which dashu's macros use, asks only that the result is neither changed nor dropped.
            unsafe {
                buffer.copy_from_nonoverlapping(words.as_ptr(), words.len());
                IBig::from_static_words(sign, std::slice::from_raw_parts(buffer, words.len()))
            }
        } else {
            integer.clone()
        };
        Some(self.boxed(Boxed::Big(BigInteger(ManuallyDrop::new(copy)))))
    }
}

impl Value {
    #[inline]
    pub(crate) fn try_small(integer: i128) -> Option<Self> {
        i64::try_from(integer).ok().and_then(Self::from_small)
    }

    #[inline]
    pub fn as_i128(self) -> Option<i128> {
        self.small().map(i128::from).or_else(|| {
            let &Boxed::Int128 { low, high } = self.boxed()? else { return None };
            Some(i128::from(high) << 64 | i128::from(low))
        })
    }

    pub fn as_u128(self) -> Option<u128> {
        if let Some(Boxed::Big(big)) = self.boxed() {
            (&**big).try_into().ok()
        } else {
            self.as_i128()?.try_into().ok()
        }
    }

    /// An integer of any size. A large one is borrowed from the heap.
    pub fn integer(&self) -> Option<Cow<'_, IBig>> {
        if let Some(Boxed::Big(big)) = self.boxed() {
            return Some(Cow::Borrowed(big));
        }
        self.as_i128().map(|integer| Cow::Owned(integer.into()))
    }
}
