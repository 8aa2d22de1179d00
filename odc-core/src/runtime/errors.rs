//! `throw` and `catch`: errors as values.
//!
//! A `catch` gets a map that describes its error. The engine remembers the error itself for as long as that map lives,
//! so that throwing the map throws the error again, with its kind, its place and its calls.

use std::sync::Arc;

use foldhash::HashMap;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::source::{Place, Position};

use super::handles::Root;
use super::{Runtime, display, strings};
use crate::heap::{Heap, Map, Shape, Tracer, Value};

/// The keys of a caught error. Each is a string that needs no allocation.
const KEYS: [&str; 5] = ["kind", "message", "line", "column", "value"];

/// The errors that have been caught, by their maps.
#[derive(Default)]
pub(super) struct Caught {
    errors: HashMap<Value, Original>,
    shape: Option<Shape>,
    /// Where the errors since the last sweep are, by the address of their source and their offset in it. Those errors
    /// keep the sources alive, so no address is used again meanwhile.
    positions: HashMap<(usize, u32), Position>,
    /// Seldom is more than one error under way, and that one needs no handle: its payload is a clone of `ticket`, and
    /// `under_way` is a root for as long as there is such a clone.
    ticket: Arc<Ticket>,
    under_way: Value,
}

#[derive(Default)]
struct Ticket;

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
    let (mut fault, thrown) = match value.map().and_then(|_| runtime.caught.errors.get(&value)) {
        Some(original) => (original.fault.clone(), original.thrown),
        None => (Fault::new(ErrorKind::Thrown, display::text_of(runtime, value, 10)?), value),
    };
    if runtime.caught.is_ticket_out() {
        fault.payload = Some(Arc::new(runtime.handles.root(thrown)));
    } else {
        runtime.caught.under_way = thrown;
        fault.payload = Some(runtime.caught.ticket.clone());
    }
    Ok(fault)
}

/// What a script has thrown with `fault`, if that was in this engine.
pub fn thrown(runtime: &Runtime, fault: &Fault) -> Option<Value> {
    let payload = fault.payload.as_deref()?;
    if std::ptr::addr_eq(payload, Arc::as_ptr(&runtime.caught.ticket)) {
        return Some(runtime.caught.under_way);
    }
    runtime.handles.value_of(payload.downcast_ref::<Root>()?).ok()
}

/// The map that a `catch` gets for `fault`.
pub(crate) fn catch(runtime: &mut Runtime, mut fault: Fault) -> Outcome<Value> {
    let size = fault.size() + size_of_val(&fault.trace[..]) + 2 * size_of::<(Value, Original)>();
    runtime.budget.work(fault.message.len())?;
    runtime.make_room(size)?;
    let thrown = thrown(runtime, &fault).unwrap_or(Value::NULL);
    let shape = *runtime.caught.shape.get_or_insert_with(|| {
        runtime.shapes.of_literal(&mut runtime.heap, &KEYS.map(|key| Value::tiny_text(key).unwrap_or_default()))
    });
    let message = strings::from_parts(runtime, &[&fault.message])?;
    let kind = runtime.holding(message, |runtime| {
        let kind = strings::from_parts(runtime, &[fault.kind.name()])?;
        runtime.holding(kind, |runtime| runtime.make_room_for([Map::cell_size(KEYS.len())])).map(|()| kind)
    })?;

    // Nothing fails or collects from here on, so the error is kept whenever its position is.
    let position = fault.place.as_ref().map(|place| runtime.caught.position_of(place));
    let (line, column) = position.map_or((0, 0), |position| (position.line, position.column));
    let values = [kind, message, Value::from_count(line), Value::from_count(column), thrown];
    let error = runtime.heap.record(shape, &values).value();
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
        if self.is_ticket_out() {
            tracer.visit(self.under_way);
        }
        let alive = self.errors.iter().filter(|&(&map, _)| Heap::survives(map));
        alive.for_each(|(_, original)| tracer.visit(original.thrown));
    }

    /// Forgets the errors whose maps have died, and gives their size.
    pub(super) fn sweep(&mut self) -> usize {
        let size = self.errors.extract_if(|&map, _| !Heap::survives(map)).map(|(_, original)| original.size).sum();
        self.errors.shrink_to(2 * self.errors.len().max(1024));
        self.positions.clear();
        self.positions.shrink_to(1024);
        size
    }

    fn is_ticket_out(&self) -> bool {
        Arc::strong_count(&self.ticket) > 1
    }

    /// Counting lines and columns would take longer than all the rest of a `catch`.
    fn position_of(&mut self, place: &Place) -> Position {
        *self.positions.entry((Arc::as_ptr(&place.source).addr(), place.span.start)).or_insert_with(|| place.position())
    }
}
