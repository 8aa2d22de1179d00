//! The shapes of records, and the transitions between them.
//!
//! Each shape but the empty one is its parent's keys and one more. The table of transitions holds no shape alive, and is
//! bounded, since scripts choose the keys. A map that finds no transition gets a hash table instead.

use foldhash::HashMap;

use crate::bytecode::{LONGEST_RECORD_KEY, MOST_RECORD_KEYS};
use crate::heap::{Heap, Shape, ShortText, Tracer, Value};

/// With their keys, this many take about a megabyte at the most.
const MOST_SHAPES: usize = 2048;
/// They are searched one by one.
const MOST_CHILDREN: usize = 64;
/// The cache of transitions has two to the power of this many entries.
const CACHE_BITS: u32 = 8;

#[derive(Default)]
pub(crate) struct Shapes {
    /// It is made when it is first needed, and then kept.
    empty: Option<Shape>,
    children: HashMap<Value, Vec<Shape>>,
    /// The parent of each shape. A live shape keeps its ancestors alive, so that it can be found again.
    parents: HashMap<Value, Shape>,
    /// The transitions that were followed lately, each where its parent and key hash to. It is empty until then.
    cache: Vec<Option<Transition>>,
}

#[derive(Clone, Copy)]
struct Transition {
    parent: Shape,
    key: ShortText,
    child: Shape,
}

impl Shapes {
    /// This never collects, and neither does anything else here.
    pub fn empty(&mut self, heap: &mut Heap) -> Shape {
        *self.empty.get_or_insert_with(|| heap.short_list(&[]))
    }

    /// The shape that has `key` after the keys of `parent`, if it exists.
    #[inline(always)]
    pub fn follow(&mut self, parent: Shape, key: &str) -> Option<Shape> {
        let Some(short) = ShortText::new(key) else { return self.find(parent, key) };
        // The hash needs no seed: keys that collide only take turns in the cache.
        let [first, second, third] = short.words();
        let hash = (parent.value().bits() as u64 ^ first ^ second ^ third).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let index = (hash >> (u64::BITS - CACHE_BITS)) as usize;
        match self.cache.get(index) {
            Some(Some(known)) if known.parent == parent && known.key == short => Some(known.child),
            Some(_) | None => self.find_and_cache(parent, key, index),
        }
    }

    fn find_and_cache(&mut self, parent: Shape, key: &str, index: usize) -> Option<Shape> {
        let child = self.find(parent, key)?;
        self.cache.resize(1 << CACHE_BITS, None);
        self.cache[index] = ShortText::new(key).map(|key| Transition { parent, key, child });
        Some(child)
    }

    fn find(&self, parent: Shape, key: &str) -> Option<Shape> {
        let tiny = Value::tiny_text(key);
        let is_key = |other: Value| tiny.map_or_else(|| other.text() == Some(key), |tiny| other == tiny);
        let ends_with_key = |child: &Shape| child.elements().last().is_some_and(|last| is_key(last.get()));
        self.children.get(&parent.value())?.iter().copied().find(ends_with_key)
    }

    /// The shape that has `key` after the keys of `parent`, which is made if the bounds allow.
    /// `key` must be a string that `parent` does not have.
    pub fn extend(&mut self, heap: &mut Heap, parent: Shape, key: Value) -> Option<Shape> {
        let text = key.text().filter(|text| text.len() <= LONGEST_RECORD_KEY && parent.length() < MOST_RECORD_KEYS)?;
        self.find(parent, text).or_else(|| {
            let siblings = self.children.get(&parent.value()).map_or(0, Vec::len);
            (self.parents.len() < MOST_SHAPES && siblings < MOST_CHILDREN).then(|| {
                let keys: Vec<_> = parent.elements().iter().map(|key| key.get()).chain([key]).collect();
                let child = heap.short_list(&keys);
                self.children.entry(parent.value()).or_default().push(child);
                self.parents.insert(child.value(), parent);
                child
            })
        })
    }

    /// The shape for a literal. Past the bounds it is one that nothing else shares, which its text has paid for.
    pub fn of_literal(&mut self, heap: &mut Heap, keys: &[Value]) -> Shape {
        let empty = self.empty(heap);
        let shared = keys.iter().try_fold(empty, |parent, &key| self.extend(heap, parent, key));
        shared.unwrap_or_else(|| heap.short_list(keys))
    }

    /// Shows the tracer the ancestors of the shapes that it has marked.
    pub(super) fn trace(&self, tracer: &mut Tracer) {
        self.empty.inspect(|empty| tracer.visit(empty.value()));
        for &shape in self.parents.keys().filter(|&&shape| Heap::survives(shape)) {
            let ancestors = std::iter::successors(self.parents.get(&shape), |parent| self.parents.get(&parent.value()));
            ancestors
                .take_while(|ancestor| !Heap::survives(ancestor.value()))
                .for_each(|ancestor| tracer.visit(ancestor.value()));
        }
    }

    pub(super) fn sweep(&mut self) {
        for entry in &mut self.cache {
            entry.take_if(|known| !Heap::survives(known.child.value()));
        }
        self.parents.retain(|&shape, _| Heap::survives(shape));
        self.children.retain(|_, children| {
            children.retain(|child| Heap::survives(child.value()));
            !children.is_empty()
        });
    }
}
