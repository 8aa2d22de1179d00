//! Objects and their classes. An object is its class and then its fields, and compiled code makes one by itself.

use std::cell::Cell;
use std::mem::offset_of;
use std::ptr::with_exposed_provenance;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::barrier::remember;
use crate::heap::{Block, Heap, HostClass, Tracer, Value, size_class};

const WORD: usize = size_of::<Value>();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Object(usize);

/// Assigning to a method gives that object a private copy of its class. No other class ever
/// changes, which is what lets a site remember where a class keeps a member.
pub struct Class {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// Its fields, in declared order.
    pub fields: Rc<[Arc<str>]>,
    /// What `new` runs, or 0.
    pub init: Value,
    /// The class that this is a private copy of, or 0.
    pub original: Value,
    /// The properties and operators, if it is the class of a host's type that has any.
    pub host: Option<Box<HostClass>>,
    /// The fields by their positions, then the methods by theirs after the last field.
    positions: Rc<HashMap<Arc<str>, u32>>,
    methods: Box<[Cell<Value>]>,
    methods_address: usize,
}

/// Where an object keeps a member.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Member {
    /// In its field at this position.
    Field(u32),
    /// In its class. This is the method, or whatever replaced it.
    Shared(Value),
}

impl Object {
    /// The offset of the first field in the cell. The class is at 0.
    pub const FIELDS: i32 = WORD as i32;

    #[inline]
    pub(super) fn at(address: usize) -> Self {
        Self(address)
    }

    /// The size of the cell for an object with this many fields.
    pub fn cell_size(fields: usize) -> usize {
        size_class((1 + fields) * WORD).1
    }

    #[inline]
    pub fn class(self) -> Value {
        self.word(0).get()
    }

    #[inline]
    pub fn value(self) -> Value {
        Value::tagged(self.0, Value::OBJECT_TAG)
    }

    pub(crate) fn set_class(self, class: Value) {
        remember(self.0, class);
        self.word(0).set(class);
    }

    /// The field that its class keeps at `index`.
    #[inline]
    pub fn field(self, index: u32) -> Value {
        debug_assert!((index as usize) < self.words().len() - 1);
        self.word(1 + index as usize).get()
    }

    #[inline(always)]
    pub fn set_field(self, index: u32, value: Value) {
        debug_assert!((index as usize) < self.words().len() - 1);
        remember(self.0, value);
        self.word(1 + index as usize).set(value);
    }

    /// All the words of its cell. Those after the last field are 0.
    #[inline]
    pub(crate) fn words(&self) -> &[Cell<Value>] {
        // SAFETY: every word of an object's cell is filled when it is made.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance(self.0), Block::of(self.0).cell_size() / WORD) }
    }

    #[inline]
    fn word(&self, index: usize) -> &Cell<Value> {
        // SAFETY: the cell has a word for the class and for each field, and an index comes only from that class.
        unsafe { &*with_exposed_provenance(self.0 + index * WORD) }
    }
}

/// For compiled code: offsets from the address that a class's cell holds.
impl Class {
    pub const ORIGINAL: i32 = offset_of!(Self, original) as i32;
    pub const METHODS: i32 = offset_of!(Self, methods_address) as i32;
}

impl Class {
    /// A class whose members all have different names.
    pub fn new(name: Arc<str>, fields: &[Arc<str>], methods: Vec<(Arc<str>, Value)>, init: Value) -> Self {
        let names = fields.iter().chain(methods.iter().map(|(name, _)| name)).cloned();
        let positions = Rc::new(names.zip(0..).collect());
        let methods: Box<[_]> = methods.into_iter().map(|(_, method)| Cell::new(method)).collect();
        let (fields, methods_address) = (fields.into(), methods.as_ptr().expose_provenance());
        Self { name, fields, init, original: Value::ZERO, host: None, positions, methods, methods_address }
    }

    /// The bytes that a class with this many members takes, if it is no copy.
    pub(crate) fn size_for(members: usize) -> usize {
        size_of::<Self>() + 64 * members
    }

    pub(super) fn size(&self) -> usize {
        let is_copy = self.original != Value::ZERO;
        if is_copy { size_of::<Self>() + size_of_val(&*self.methods) } else { Self::size_for(self.positions.len()) }
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.init);
        tracer.visit(self.original);
        self.host.iter().for_each(|host| host.trace(tracer));
        tracer.visit_all(&self.methods);
    }

    /// Where its objects keep the member `name`.
    pub fn member(&self, name: &str) -> Option<Member> {
        let position = *self.positions.get(name)?;
        Some(self.method_at(position).map_or(Member::Field(position), |method| Member::Shared(method.get())))
    }

    /// The names of its members, in no order.
    pub fn member_names(&self) -> impl Iterator<Item = &str> {
        self.positions.keys().chain(self.host.iter().flat_map(|host| host.getters.keys())).map(|name| &**name)
    }

    /// Its methods, or whatever has replaced them.
    pub fn methods(&self) -> impl Iterator<Item = Value> {
        self.methods.iter().map(Cell::get)
    }

    /// A private copy of this class, which is `original`.
    pub(crate) fn private_copy(&self, original: Value) -> Self {
        let (name, fields, positions) = (Arc::clone(&self.name), Rc::clone(&self.fields), Rc::clone(&self.positions));
        let methods = self.methods.clone();
        let methods_address = methods.as_ptr().expose_provenance();
        Self { name, fields, init: self.init, original, host: None, positions, methods, methods_address }
    }

    /// Replaces a method of a private copy.
    pub(crate) fn replace_method(&self, name: &str, value: Value) {
        if let Some(method) = self.positions.get(name).and_then(|&position| self.method_at(position)) {
            method.set(value);
        }
    }

    fn method_at(&self, position: u32) -> Option<&Cell<Value>> {
        self.methods.get((position as usize).checked_sub(self.fields.len())?)
    }
}

impl Heap {
    /// An object of `class`, with this many fields of 0.
    #[inline]
    pub(crate) fn object(&mut self, class: Value, fields: usize) -> Object {
        let size = Object::cell_size(fields);
        let object = Object(self.cell(size));
        // SAFETY: the cell is ours, and this large.
        unsafe { std::ptr::with_exposed_provenance_mut::<u8>(object.0).write_bytes(0, size) };
        object.set_class(class);
        object
    }
}
