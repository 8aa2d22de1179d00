//! Finding one string in another, in linear time and with polls, however long either is.

use std::cell::OnceCell;
use std::hash::BuildHasher;

use memchr::memmem::Finder;
use odc_syntax::Outcome;

use crate::runtime::{Budget, Runtime, scan};

/// How many places are tried between two polls. It is also the longest needle that `memchr` gets, which cannot poll.
const WINDOW: usize = 64 << 10;
/// Within so many bytes, a plain search is over before one with vectors has been set up.
const NEAR: usize = 64;
/// The modulus of the rolling hash.
const PRIME: u64 = (1 << 61) - 1;

pub(super) struct Needle<'a> {
    bytes: &'a [u8],
    /// It is made when a search first goes far, unless the needle is one byte or very many.
    finder: OnceCell<Finder<'a>>,
}

impl<'a> Needle<'a> {
    #[inline]
    pub fn new(text: &'a str) -> Self {
        Self { bytes: text.as_bytes(), finder: OnceCell::new() }
    }

    /// The offset of its first occurrence. The caller pays for the search.
    #[inline(always)]
    pub fn find(&self, runtime: &Runtime, text: &str) -> Outcome<Option<usize>> {
        let (text, near) = (text.as_bytes(), text.len().min(NEAR));
        let found = match *self.bytes {
            [] => Some(0),
            [byte] => scan::position(&text[..near], |word| scan::equal_to(word, byte)),
            [_, _, ..] if near == text.len() => self.find_near(text),
            [_, _, ..] => None,
        };
        if found.is_some() || near == text.len() { Ok(found) } else { self.find_far(runtime, text) }
    }

    fn find_near(&self, text: &[u8]) -> Option<usize> {
        let mut start = 0;
        loop {
            start += scan::position(&text[start..], |word| scan::equal_to(word, self.bytes[0]))?;
            if text.get(start..start + self.bytes.len())?.iter().zip(self.bytes).all(|(byte, own)| byte == own) {
                return Some(start);
            }
            start += 1;
        }
    }

    fn find_far(&self, runtime: &Runtime, text: &[u8]) -> Outcome<Option<usize>> {
        if self.bytes.len() > WINDOW {
            // No script can know the base, and so none can make the hashes collide.
            return find_by_hash(&runtime.budget, runtime.hasher.hash_one(WINDOW) % PRIME, self.bytes, text);
        }
        let mut start = 0;
        while start + self.bytes.len() <= text.len() {
            runtime.budget.poll()?;
            let window = &text[start..text.len().min(start + WINDOW + self.bytes.len())];
            let found = match *self.bytes {
                [byte] => memchr::memchr(byte, window),
                _ => self.finder.get_or_init(|| Finder::new(self.bytes)).find(window),
            };
            if let Some(offset) = found {
                return Ok(Some(start + offset));
            }
            start += WINDOW;
        }
        Ok(None)
    }
}

/// Whether two runs of bytes of one length are equal.
#[inline]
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
