//! What the class of a host's type has besides methods: properties, operators and the like.
//!
//! None of these closures can reach the engine. Compiled code relies on that: it takes an operator, a subscript, a
//! member read or a step of a loop for something that changes no global and no other value of a script's.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashMap;
use odc_syntax::Outcome;
use odc_syntax::tree::BinaryOp;

use crate::heap::{Ref, Tracer, Value};

pub type Show = Box<dyn Fn(Value) -> Outcome<String> + Send>;
/// It gives `None` if the two are of different types.
pub type Compare<T> = Box<dyn Fn(Value, Value) -> Outcome<Option<T>> + Send>;

/// What needs conversions is a native function. The rest is called by the runtime, which cannot call those.
#[derive(Default)]
pub struct HostClass {
    pub getters: HashMap<Arc<str>, Value>,
    pub setters: HashMap<Arc<str>, Value>,
    /// In the order in which they are tried. One that does not take its operands gives [`Value::UNSET`].
    pub operations: Vec<(Operation, Value)>,
    pub show: Option<Show>,
    pub equal: Option<Compare<bool>>,
    pub order: Option<Compare<Option<Ordering>>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Binary(BinaryOp),
    Negate,
    GetElement,
    SetElement,
    /// Gives a list of the items.
    Iterate,
}

impl HostClass {
    pub(super) fn trace(&self, tracer: &mut Tracer) {
        let operations = self.operations.iter().map(|(_, native)| native);
        self.getters.values().chain(self.setters.values()).chain(operations).for_each(|&native| tracer.visit(native));
    }
}

impl Value {
    /// If it is the host's value, what its type can do.
    #[inline]
    pub fn host_class(self) -> Option<Ref<HostClass>> {
        let class = self.opaque()?.class.class()?;
        class.host.as_deref().map(Ref::to)
    }
}
