//! Finding one string in another, in linear time and with polls, however long either is.

use std::hash::BuildHasher;

use memchr::memmem::Finder;
use odc_syntax::Outcome;

use crate::runtime::{Budget, Runtime};

/// How many places are tried between two polls. It is also the longest needle that `memchr` gets, which cannot poll.
const WINDOW: usize = 64 << 10;
/// The modulus of the rolling hash.
const PRIME: u64 = (1 << 61) - 1;

pub(super) struct Needle<'a> {
    bytes: &'a [u8],
    /// For all but one byte and very many.
    finder: Option<Finder<'a>>,
}

impl<'a> Needle<'a> {
    #[inline]
    pub fn new(text: &'a str) -> Self {
        let bytes = text.as_bytes();
        Self { bytes, finder: (bytes.len() != 1 && bytes.len() <= WINDOW).then(|| Finder::new(bytes)) }
    }

    /// The offset of its first occurrence. The caller pays for the search.
    #[inline]
    pub fn find(&self, runtime: &Runtime, text: &str) -> Outcome<Option<usize>> {
        let (text, mut start) = (text.as_bytes(), 0);
        if self.bytes.len() > WINDOW {
            // No script can know the base, and so none can make the hashes collide.
            return find_by_hash(&runtime.budget, runtime.hasher.hash_one(WINDOW) % PRIME, self.bytes, text);
        }
        while start + self.bytes.len() <= text.len() {
            runtime.budget.poll()?;
            let window = &text[start..text.len().min(start + WINDOW + self.bytes.len())];
            let found = self
                .finder
                .as_ref()
                .map_or_else(|| memchr::memchr(self.bytes[0], window), |finder| finder.find(window));
            if let Some(offset) = found {
                return Ok(Some(start + offset));
            }
            start += WINDOW;
        }
        Ok(None)
    }
}

/// Whether two runs of bytes of one length are equal.
pub(super) fn is_equal(budget: &Budget, left: &[u8], right: &[u8]) -> Outcome<bool> {
    for (left, right) in left.chunks(WINDOW).zip(right.chunks(WINDOW)) {
        budget.poll()?;
        if left != right {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The search of Karp and Rabin.
#[cold]
fn find_by_hash(budget: &Budget, base: u64, needle: &[u8], text: &[u8]) -> Outcome<Option<usize>> {
    let multiply_add = |left: u64, right: u64, addend: u64| {
        ((u128::from(left) * u128::from(right) + u128::from(addend)) % u128::from(PRIME)) as u64
    };
    // `weight` becomes what a byte has been multiplied by when it leaves the window.
    let (mut wanted, mut hash, mut weight) = (0, 0, 1);
    for (offset, &byte) in text.iter().enumerate() {
        budget.poll()?;
        hash = multiply_add(hash, base, byte.into());
        match needle.get(offset) {
            Some(&byte) => (wanted, weight) = (multiply_add(wanted, base, byte.into()), multiply_add(weight, base, 0)),
            None => hash = multiply_add(PRIME - weight, text[offset - needle.len()].into(), hash),
        }
        if let Some(start) = (offset + 1).checked_sub(needle.len())
            && hash == wanted
            && is_equal(budget, &text[start..=offset], needle)?
        {
            return Ok(Some(start));
        }
    }
    Ok(None)
}
