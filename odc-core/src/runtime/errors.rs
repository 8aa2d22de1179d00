//! `throw` and `catch`: errors as values.
//!
//! A `catch` gets a map that describes its error. The engine remembers the error itself for as long as that map lives,
//! so that throwing the map throws the error again, with its kind, its place and its calls.

use std::sync::Arc;

use foldhash::HashMap;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::handles::Root;
use super::{Runtime, display, maps, strings};
use crate::heap::{Heap, Shape, Tracer, Value};

/// The keys of a caught error. Each is a string that needs no allocation.
const KEYS: [&str; 5] = ["kind", "message", "line", "column", "value"];

/// The errors that have been caught, by their maps.
#[derive(Default)]
pub(super) struct Caught {
    errors: HashMap<Value, Original>,
    shape: Option<Shape>,
}

struct Original {
    /// It has no root for what was thrown, which may hold the map in turn.
    fault: Fault,
    thrown: Value,
    size: usize,
}

/// Whether a script may catch `fault`. It may not outlast a limit, or go on after its host has failed for good.
pub(crate) fn is_catchable(fault: &Fault) -> bool {
    !fault.is_fatal && !matches!(fault.kind, ErrorKind::Limit | ErrorKind::Interrupted)
}

/// The error for `throw(value)`.
pub(super) fn throw(runtime: &mut Runtime, value: Value) -> Outcome<Fault> {
    let (mut fault, thrown) = match runtime.caught.errors.get(&value) {
        Some(original) => (original.fault.clone(), original.thrown),
        None => (Fault::new(ErrorKind::Thrown, display::text_of(runtime, value, 10)?), value),
    };
    fault.payload = Some(Arc::new(runtime.handles.root(thrown)));
    Ok(fault)
}

/// What a script has thrown with `fault`, if that was in this engine.
pub fn thrown(runtime: &Runtime, fault: &Fault) -> Option<Value> {
    runtime.handles.value_of(fault.payload.as_deref()?.downcast_ref::<Root>()?).ok()
}

/// The map that a `catch` gets for `fault`.
pub(crate) fn catch(runtime: &mut Runtime, mut fault: Fault) -> Outcome<Value> {
    let size = fault.size() + size_of_val(&fault.trace[..]) + 2 * size_of::<(Value, Original)>();
    runtime.budget.work(fault.message.len())?;
    runtime.make_room(size)?;
    let thrown = thrown(runtime, &fault).unwrap_or(Value::NULL);
    let position = fault.place.as_ref().map(|place| place.position());
    let (line, column) = position.map_or((0, 0), |position| (position.line, position.column));

    let keys = KEYS.map(|key| Value::tiny_text(key).unwrap_or_default());
    let shape = *runtime.caught.shape.get_or_insert_with(|| runtime.shapes.of_literal(&mut runtime.heap, &keys));
    let values = [Value::ZERO, Value::ZERO, Value::from_count(line), Value::from_count(column), thrown];
    let error = maps::record(runtime, shape, &values)?;
    for (position, text) in [fault.kind.name(), &fault.message].into_iter().enumerate() {
        let text = runtime.holding(error, |runtime| strings::from_parts(runtime, &[text]))?;
        error.map().inspect(|map| map.set(position, text));
    }

    fault.payload = None;
    runtime.heap.charge(size);
    runtime.caught.errors.insert(error, Original { fault, thrown, size });
    Ok(error)
}

impl Caught {
    /// What was thrown, if `error` is the map of a caught error.
    pub(super) fn thrown_with(&self, error: Value) -> Option<Value> {
        self.errors.get(&error).map(|original| original.thrown)
    }

    /// Shows the tracer what was thrown with each error whose map it has marked.
    pub(super) fn trace(&self, tracer: &mut Tracer) {
        self.shape.inspect(|shape| tracer.visit(shape.value()));
        let alive = self.errors.iter().filter(|&(&map, _)| Heap::survives(map));
        alive.for_each(|(_, original)| tracer.visit(original.thrown));
    }

    /// Forgets the errors whose maps have died, and gives their size.
    pub(super) fn sweep(&mut self) -> usize {
        let size = self.errors.extract_if(|&map, _| !Heap::survives(map)).map(|(_, original)| original.size).sum();
        self.errors.shrink_to(2 * self.errors.len().max(1024));
        size
    }
}
