//! `equal`, which compares by content.
//!
//! It is the algorithm of Hopcroft and Karp for automata. Two containers are taken for equal as soon as their
//! comparison starts, and are joined in a union-find forest. Any difference ends the whole comparison, so that is never
//! wrong for long. There are fewer joins than containers, which makes the time about linear with cycles and sharing.

use foldhash::HashMap;
use odc_syntax::Outcome;

use crate::heap::{PIECE, Value};
use crate::runtime::budget::Tally;
use crate::runtime::{Arguments, Runtime, maps, operators};

/// What comparing two parts counts for as work.
const PART_BYTES: usize = 32;
/// What a pair of containers may take in the forest and on the stack, while those grow.
const PAIR_BYTES: usize = 96;

#[derive(Default)]
struct Forest {
    parents: HashMap<Value, Value>,
}

pub(super) fn equal(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (mut left, mut right) = (arguments.values[0], arguments.values[1]);
    let (mut forest, mut tally) = (Forest::default(), Tally::default());
    // The pairs of containers that are being compared, each with the position that is next.
    let mut open = Vec::new();
    loop {
        tally.add(&mut runtime.budget, PART_BYTES)?;
        if !are_alike(left, right) {
            if !operators::is_equal(runtime, left, right)? {
                return Ok(Value::FALSE);
            }
        } else if forest.join(left, right) {
            if forest.parents.len().is_multiple_of(PIECE) {
                runtime.make_transient_room(forest.parents.len() * PAIR_BYTES)?;
            }
            open.push((left, right, 0));
        }
        (left, right) = loop {
            let Some((left, right, next)) = open.last_mut() else { return Ok(Value::TRUE) };
            match next_parts(runtime, *left, *right, next)? {
                Some((left, Some(right))) => break (left, right),
                Some((_, None)) => return Ok(Value::FALSE),
                None => open.pop(),
            };
        };
    }
}

/// Whether they are containers that can differ only in their parts.
fn are_alike(left: Value, right: Value) -> bool {
    let declared_class = |value: Value| {
        let class = value.object()?.class();
        Some(class.class()?.original).filter(|&original| original != Value::ZERO).or(Some(class))
    };
    left.list().zip(right.list()).is_some_and(|(left, right)| left.length() == right.length())
        || left.map().zip(right.map()).is_some_and(|(left, right)| left.length() == right.length())
        || declared_class(left).is_some_and(|class| declared_class(right) == Some(class))
}

/// The next part of `left`, with its counterpart in `right` unless that is a map without the key.
fn next_parts(
    runtime: &mut Runtime,
    left: Value,
    right: Value,
    next: &mut usize,
) -> Outcome<Option<(Value, Option<Value>)>> {
    let position = left.map().map_or(*next, |map| map.seek(*next));
    *next = position + 1;
    if let Some((left, right)) = left.map().zip(right.map()) {
        return left.entry(position).map(|(key, value)| Ok((value, maps::get(runtime, right, key)?))).transpose();
    }
    let part = |container: Value| match container.object() {
        Some(object) => (position < container.class_of()?.fields.len()).then(|| object.field(position as u32)),
        None => Some(container.list()?.elements().get(position)?.get()),
    };
    Ok(part(left).map(|left| (left, part(right))))
}

impl Forest {
    /// Puts both in one tree, and says whether they were in two.
    fn join(&mut self, left: Value, right: Value) -> bool {
        let (left, right) = (self.root(left), self.root(right));
        left != right && self.parents.insert(left, right).is_none()
    }

    /// It halves the path on its way.
    fn root(&mut self, mut node: Value) -> Value {
        while let Some(&parent) = self.parents.get(&node) {
            let Some(&grandparent) = self.parents.get(&parent) else { return parent };
            self.parents.insert(node, grandparent);
            node = grandparent;
        }
        node
    }
}
