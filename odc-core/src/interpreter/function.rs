//! A script's function in one engine: its bytecode, its type feedback, and how hot it is.
//!
//! The heap owns functions and units through [`Traced`], without knowing their types.

use std::cell::{Cell, RefCell};
use std::mem::offset_of;
use std::rc::Rc;
use std::sync::Arc;

use odc_syntax::diagnostics::clip;
use odc_syntax::source::Place;

use super::feedback::{CallSite, Feedback, Kinds};
use super::inline_cache::{MemberSite, Receiver};
use crate::bytecode::{Image, Op, Prototype};
use crate::heap::{Boxed, Code, Heap, Ref, Traced, Tracer, Value};
use crate::runtime::Global;

#[repr(C)]
pub struct Function {
    /// What compiled code calls: the function's machine code, or else a way into the interpreter.
    pub(crate) entry: Cell<usize>,
    /// How many arguments it takes, not counting `this`.
    pub(crate) arity: usize,
    /// The address of its engine.
    pub(crate) vm: usize,
    pub prototype: Arc<Prototype>,
    /// The globals and constants that its code numbers.
    pub unit: Ref<Unit>,
    /// The value that owns it.
    pub(crate) value: Cell<Value>,
    /// The class that it is a method of. It is 0 for a function, a closure and a built-in method.
    pub class: Cell<Value>,
    /// Counts its calls.
    pub hotness: Hotness,
    /// What each instruction has met.
    feedback: Box<[Cell<Feedback>]>,
    pub calls: Box<[CallSite]>,
    pub members: Box<[MemberSite]>,
    /// Counts the iterations of each of its loops.
    pub loops: Box<[Hotness]>,
    /// Whether the interpreter looks out for its [slips](super::Slips).
    pub is_watched: Cell<bool>,
}

/// A text that is linked into an engine.
pub struct Unit {
    pub image: Arc<Image>,
    /// The globals that it names.
    pub globals: Box<[Ref<Global>]>,
    /// Its literals, functions and classes.
    pub constants: Box<[Cell<Value>]>,
    /// Whether it is a built-in method or a language's run-time support, whose text no error shows.
    pub is_library: bool,
    /// The value that owns it.
    pub(crate) value: Cell<Value>,
}

/// How hot a function or a loop is, and the machine code that came of it.
#[derive(Default)]
pub struct Hotness {
    /// The calls or iterations that were interpreted.
    pub count: Cell<u32>,
    /// The count from which on the interpreter looks for machine code.
    pub(super) due: Cell<u32>,
    /// Where its machine code starts, or 0.
    entry: Cell<usize>,
    /// The values that this code embeds.
    constants: RefCell<Option<Rc<[Value]>>>,
    /// How often it has been compiled.
    pub compilations: Cell<u32>,
    /// How often code was retired for a guard that had been moved out of this loop.
    pub failed_hoists: Cell<u8>,
    /// Whether its code was retired for taking two lists, objects or records for different ones.
    pub has_met_aliases: Cell<bool>,
    /// The loop's trip count when it became hot. Machine code counts no iterations.
    pub(crate) trip_count: Cell<Option<u32>>,
}

impl Function {
    /// The offset of the address that compiled code calls.
    pub const ENTRY: i32 = offset_of!(Self, entry) as i32;
    /// The offset of the number of arguments.
    pub const ARITY: i32 = offset_of!(Self, arity) as i32;

    /// Puts a new function on the heap. Until it is hot, compiled code calls it at `entry`. This never collects.
    pub(super) fn new(
        heap: &mut Heap,
        prototype: &Arc<Prototype>,
        unit: Ref<Unit>,
        vm: usize,
        entry: usize,
        threshold: u32,
    ) -> Ref<Self> {
        let hotness = || Hotness { due: Cell::new(threshold), ..Hotness::default() };
        let (code, function) = Code::new(Self {
            entry: Cell::new(entry),
            arity: prototype.arity as usize,
            vm,
            prototype: Arc::clone(prototype),
            unit,
            value: Cell::default(),
            class: Cell::default(),
            is_watched: Cell::new(false),
            hotness: hotness(),
            feedback: vec![Cell::default(); prototype.ops.len()].into(),
            calls: (0..prototype.call_sites).map(|_| CallSite::default()).collect(),
            members: prototype.members.iter().map(|_| MemberSite::default()).collect(),
            loops: prototype.loops.iter().map(|_| hotness()).collect(),
        });
        function.value.set(heap.boxed(Boxed::Function(code)));
        function
    }

    pub fn value(&self) -> Value {
        self.value.get()
    }

    /// The hotness of the loop at `site`, or else of the function.
    #[inline]
    pub fn hotness_of(&self, site: Option<u32>) -> &Hotness {
        site.map_or(&self.hotness, |site| &self.loops[site as usize])
    }

    /// What dumps, profilers and statistics call it, or its loop at `site`.
    pub fn label(&self, site: Option<u32>) -> String {
        let name = if self.prototype.name.is_empty() {
            format!("closure at line {}", self.place(0).position().line).into()
        } else {
            clip(&self.prototype.name)
        };
        let line = |site: u32| self.place(self.prototype.loops[site as usize].start).position().line;
        let part = |site: u32| if self.prototype.is_checkpoint(site) { "from" } else { "loop at" };
        site.map_or(name.to_string(), |site| format!("{name} {} line {}", part(site), line(site)))
    }

    /// The innermost loop around the one at `site`.
    pub fn loop_around(&self, site: u32) -> Option<u32> {
        let loops = &self.prototype.loops;
        (0..site).rev().find(|&outer| loops[outer as usize].contains(&loops[site as usize].start))
    }

    /// How many iterations the loop at `site` has had for each time that it was reached, on average.
    pub fn trip_count(&self, site: u32) -> u32 {
        let hotness = &self.loops[site as usize];
        let reached = self.hotness_of(self.loop_around(site)).count.get();
        hotness.trip_count.get().unwrap_or(hotness.count.get() / reached.max(1))
    }

    /// Where the instruction at `pc` stands in the source.
    pub fn place(&self, pc: u32) -> Place {
        self.unit.image.source.place(self.prototype.notes[pc as usize].span)
    }

    /// What the instruction at `pc` is likely to meet.
    pub fn feedback(&self, pc: u32) -> Feedback {
        let is_subscript = matches!(self.prototype.ops[pc as usize], Op::GetElement { .. } | Op::SetElement { .. });
        self.feedback[pc as usize].get().weighed([if is_subscript { Kinds::LIST } else { Kinds::SMALL }, Kinds::SMALL])
    }

    /// Counts a usual case of the instruction at `pc`, which has met `more`.
    #[inline(always)]
    pub(super) fn note_usual(&self, pc: u32, more: Feedback) {
        self.feedback[pc as usize].update(|seen| seen.after_usual() | more);
    }

    /// The same for any other case.
    #[inline]
    pub(super) fn note_odd(&self, pc: u32, more: Feedback) {
        self.feedback[pc as usize].update(|seen| seen.after_odd() | more);
    }

    /// Notes that the instruction at `pc` has met `more`.
    #[inline]
    pub(crate) fn note(&self, pc: u32, more: Feedback) {
        if more != Feedback::NOTHING {
            self.feedback[pc as usize].update(|seen| seen | more);
        }
    }

    /// Records the result of the call at `pc`.
    #[inline(always)]
    pub(crate) fn note_result(&self, pc: u32, result: Value) {
        self.note(pc, Feedback::of_call(result, self.feedback[pc as usize].get()));
    }

    /// The bytes that a function with this code takes, its type feedback among them.
    pub(crate) fn size_for(prototype: &Prototype) -> usize {
        let members = prototype.members.len() * (size_of::<MemberSite>() + 4 * size_of::<Receiver>());
        let calls = prototype.call_sites as usize * size_of::<CallSite>();
        size_of::<Self>()
            + prototype.ops.len() * size_of::<Feedback>()
            + calls
            + members
            + prototype.loops.len() * size_of::<Hotness>()
    }
}

impl Traced for Function {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.unit.value.get());
        self.calls.iter().for_each(|site| tracer.visit_all(&site.callees));
        self.members.iter().for_each(|site| site.trace(tracer));
        for hotness in self.loops.iter().chain([&self.hotness]) {
            hotness.constants.borrow().iter().flat_map(|all| all.iter()).for_each(|&constant| tracer.visit(constant));
        }
    }

    fn size(&self) -> usize {
        Self::size_for(&self.prototype)
    }

    fn name(&self) -> &str {
        &self.prototype.name
    }

    fn is_method(&self) -> bool {
        self.prototype.is_method
    }
}

impl Value {
    /// The script's function that it is.
    #[inline]
    pub fn function(self) -> Option<Ref<Function>> {
        let Boxed::Function(code) = self.boxed()? else { return None };
        // SAFETY: only `Function::new` makes this variant.
        Some(unsafe { code.contents() })
    }
}

impl Unit {
    /// Puts a unit whose constants are still 0 on the heap. This never collects.
    pub(super) fn new(heap: &mut Heap, image: Arc<Image>, globals: Box<[Ref<Global>]>, is_library: bool) -> Ref<Self> {
        let constants = vec![Cell::default(); image.constants.len()].into();
        let (code, unit) = Code::new(Self { image, globals, constants, is_library, value: Cell::default() });
        unit.value.set(heap.boxed(Boxed::Unit(code)));
        unit
    }
}

impl Traced for Unit {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit_all(&self.constants);
        self.globals.iter().for_each(|global| global.named.set(true));
    }

    fn size(&self) -> usize {
        self.image.size
    }

    fn name(&self) -> &str {
        &self.image.source.name
    }

    fn is_method(&self) -> bool {
        false
    }
}

impl Hotness {
    #[inline]
    pub fn machine_code(&self) -> Option<usize> {
        Some(self.entry.get()).filter(|&entry| entry != 0)
    }

    /// Keeps alive what its next machine code embeds.
    pub(crate) fn keep(&self, constants: Rc<[Value]>) {
        self.constants.replace(Some(constants));
    }

    pub(crate) fn install(&self, entry: usize) {
        self.entry.set(entry);
        self.wait(0);
    }

    /// Makes the interpreter look for machine code after so many more calls or iterations.
    pub(crate) fn wait(&self, count: u32) {
        self.due.set(self.count.get().saturating_add(count));
    }

    /// Leaves it to the interpreter for good.
    pub(crate) fn give_up(&self) {
        self.count.set(0);
        self.due.set(u32::MAX);
    }

    pub(crate) fn uninstall(&self) {
        self.entry.set(0);
        self.constants.take();
    }

    /// Counts a call or an iteration that stays in the interpreter, or says that it is time to leave it.
    #[inline]
    pub(crate) fn stays_cold(&self) -> bool {
        let cold = self.count.get() < self.due.get();
        if cold {
            self.count.set(self.count.get() + 1);
        }
        cold
    }
}
