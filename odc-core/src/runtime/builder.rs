//! Building a value from its parts, for a host that describes its data one part at a time.
//!
//! The parts of each open list or map wait on the runtime's stack of held values, so that it can be allocated at its
//! final size. A Rust struct names its fields with the same `&'static str`s every time, so their addresses find its
//! shape without a look at their text.

use foldhash::HashMap;
use odc_syntax::Outcome;

use super::{Runtime, lists, maps};
use crate::heap::{Form, Map, PIECE, Shape, Tracer, Value};

/// The cache starts again when it has this many shapes, since each choice of optional fields has its own.
const MOST_TEMPLATES: usize = 256;

/// The shapes of the host's structs.
#[derive(Default)]
pub(super) struct Templates {
    /// By the [`digest`] of their names.
    known: HashMap<usize, (Box<[&'static str]>, Shape)>,
    /// The fields of the structs that are open.
    names: Vec<&'static str>,
}

/// What a value's parts are given to. Whatever it still holds is let go when it is dropped, be that in a panic.
///
/// Each value that it gives is in no root, and must be pushed before anything else is allocated.
pub struct Builder<'a> {
    pub runtime: &'a mut Runtime,
    floor: Mark,
}

/// Where the parts of a list or a map start.
#[derive(Clone, Copy)]
pub struct Mark {
    values: usize,
    names: usize,
}

impl<'a> Builder<'a> {
    pub fn new(runtime: &'a mut Runtime) -> Self {
        let floor = Mark { values: runtime.held.len(), names: runtime.templates.names.len() };
        Self { runtime, floor }
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { values: self.runtime.held.len(), names: self.runtime.templates.names.len() }
    }

    /// Lets go of the parts since `mark`.
    #[inline]
    pub fn cut_back(&mut self, mark: Mark) {
        self.runtime.held.truncate(mark.values);
        self.runtime.templates.names.truncate(mark.names);
    }

    #[inline]
    pub fn push(&mut self, part: Value) -> Outcome<()> {
        self.runtime.hold(part).and_then(|()| self.runtime.budget.poll())
    }

    #[inline]
    pub fn push_field(&mut self, name: &'static str, value: Value) -> Outcome<()> {
        self.runtime.templates.names.push(name);
        self.runtime.hold(value)
    }

    /// The list of the parts since `mark`.
    #[inline]
    pub fn list(&mut self, mark: Mark) -> Outcome<Value> {
        lists::of_held(self.runtime, mark.values)
    }

    /// The map of the fields since `mark`.
    #[inline]
    pub fn record(&mut self, mark: Mark) -> Outcome<Value> {
        let record = match self.runtime.templates.find(mark.names) {
            Some(shape) => {
                self.runtime.make_room_for([Map::cell_size(shape.length())])?;
                self.runtime.heap.record(shape, &self.runtime.held[mark.values..])
            }
            None => self.first_record(mark)?,
        };
        self.cut_back(mark);
        Ok(record.value())
    }

    /// The map of the parts since `mark`, which are its keys and values in turn.
    pub fn map(&mut self, mark: Mark) -> Outcome<Value> {
        let (map, end) = (maps::new(self.runtime)?, self.runtime.held.len());
        self.runtime.hold(map.value())?;
        for position in (mark.values + 1..end).step_by(2) {
            let (key, value) = (self.runtime.held[position - 1], self.runtime.held[position]);
            self.runtime.budget.poll()?;
            maps::set_field(self.runtime, map, key, value)?;
        }
        self.cut_back(mark);
        Ok(map.value())
    }

    /// Makes a record field by field, and remembers its shape if it has one.
    #[cold]
    fn first_record(&mut self, mark: Mark) -> Outcome<Map> {
        let runtime = &mut *self.runtime;
        let names: Box<[_]> = runtime.templates.names[mark.names..].into();
        let map = maps::new(runtime)?;
        runtime.hold(map.value())?;
        for (position, name) in names.iter().enumerate() {
            let value = runtime.held[mark.values + position];
            maps::set_name(runtime, map, name, value)?;
        }
        if let Form::Record(shape) = map.form()
            && shape.length() == names.len()
        {
            if runtime.templates.known.len() == MOST_TEMPLATES {
                runtime.templates.known.clear();
            }
            runtime.templates.known.insert(digest(&names), (names, shape));
        }
        Ok(map)
    }
}

impl Drop for Builder<'_> {
    fn drop(&mut self) {
        self.cut_back(self.floor);
        self.runtime.held.shrink_to(PIECE);
    }
}

impl Templates {
    pub(super) fn trace(&self, tracer: &mut Tracer) {
        self.known.values().for_each(|(_, shape)| tracer.visit(shape.value()));
    }

    /// The shape for the fields from `start` on.
    #[inline]
    fn find(&self, start: usize) -> Option<Shape> {
        let names = &self.names[start..];
        let (known, shape) = self.known.get(&digest(names))?;
        let is_same = known.len() == names.len() && known.iter().zip(names).all(|(&a, &b)| std::ptr::eq(a, b));
        is_same.then_some(*shape)
    }
}

/// A number that differs for nearly all lists of names. Two that share one only take turns in the cache.
#[inline]
fn digest(names: &[&'static str]) -> usize {
    names.iter().fold(0, |digest, name| digest.rotate_left(7) ^ name.as_ptr().addr())
}
