//! The interpreter's stack: the registers and frames of the calls under way.
//!
//! Each frame is a window on one array of registers. Rust code keeps values alive by putting them above the innermost
//! frame. The stack is on the host's heap, counts against the memory limit, and moves when it grows.

use odc_syntax::parser::Limits;

use super::function::Function;
use crate::heap::{Heap, Ref, Tracer, Value};

/// This much stack is kept between runs, and is allowed even when memory is full.
const KEPT_BYTES: usize = 64 << 10;

pub(crate) struct Stack {
    pub registers: Vec<Value>,
    pub frames: Vec<Frame>,
    /// The registers below this are in use by Rust code, whatever the frames say.
    pub reserved: usize,
    /// How many more calls may start. Compiled code counts it down too, if the host has set a limit.
    pub depth_left: i64,
    /// What the registers and frames count for against the memory limit.
    bytes: usize,
}

/// A call that the interpreter runs.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub function: Ref<Function>,
    /// Where its register 0 is.
    pub base: usize,
    /// The instruction under way. It is up to date whenever anything but the interpreter's loop runs.
    pub pc: u32,
}

/// How high the stack was, to cut it back to.
#[derive(Clone, Copy)]
pub(super) struct Height {
    reserved: usize,
    frames: usize,
    depth_left: i64,
}

impl Stack {
    pub(super) fn new(limits: &Limits) -> Self {
        let depth_left = limits.call_depth.unwrap_or(Limits::DEFAULT_CALL_DEPTH).min(u32::MAX as usize) as i64;
        Self { registers: Vec::new(), frames: Vec::new(), reserved: 0, depth_left, bytes: 0 }
    }

    /// The innermost interpreted call.
    #[inline]
    pub fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the interpreter runs only while it has a frame")
    }

    #[inline(always)]
    pub fn push(&mut self, frame: Frame) {
        self.frames.push(frame);
        self.depth_left -= 1;
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Frame> {
        self.depth_left += 1;
        self.frames.pop()
    }

    /// The first register that is not in use.
    #[inline]
    pub fn top(&self) -> usize {
        let height = |frame: &Frame| frame.base + frame.function.prototype.notes[frame.pc as usize].height as usize;
        self.frames.last().map_or(0, height).max(self.reserved)
    }

    /// Keeps `value` alive above all that is in use, and gives its register.
    #[inline]
    pub fn keep(&mut self, heap: &mut Heap, value: Value) -> usize {
        let register = self.top();
        self.cover(heap, register + 1);
        self.registers[register] = value;
        self.reserved = register + 1;
        register
    }

    /// Whether there is room for one more frame, and for the registers below `end`.
    #[inline(always)]
    pub fn has_room(&self, end: usize) -> bool {
        end <= self.registers.len() && self.frames.len() < self.frames.capacity()
    }

    /// How much memory making that room must ask the limit for, if any.
    pub fn growth(&self, end: usize) -> Option<usize> {
        let growth = self.bytes + end.saturating_sub(self.registers.len()) * size_of::<Value>();
        (self.bytes + growth > KEPT_BYTES).then_some(growth)
    }

    /// Makes the registers below `end` exist, whatever the limit says.
    #[inline]
    pub fn cover(&mut self, heap: &mut Heap, end: usize) {
        if end > self.registers.len() {
            self.grow(heap, end);
        }
    }

    #[cold]
    pub fn grow(&mut self, heap: &mut Heap, end: usize) {
        if end > self.registers.len() {
            self.registers.resize(end.max(2 * self.registers.len()).max(32), Value::ZERO);
        }
        self.frames.reserve(1);
        self.count(heap);
    }

    /// Frees what a deep run has left behind.
    #[inline]
    pub fn shrink(&mut self, heap: &mut Heap) {
        if self.bytes > KEPT_BYTES {
            self.free(heap);
        }
    }

    #[inline]
    pub(super) fn height(&self) -> Height {
        Height { reserved: self.reserved, frames: self.frames.len(), depth_left: self.depth_left }
    }

    #[inline]
    pub(super) fn cut_back(&mut self, height: Height) {
        self.frames.truncate(height.frames);
        (self.reserved, self.depth_left) = (height.reserved, height.depth_left);
    }

    pub(super) fn trace(&mut self, tracer: &mut Tracer) {
        // What is not traced is cleared, so that no register ever points to a freed cell.
        let top = self.top().min(self.registers.len());
        let (used, unused) = self.registers.split_at_mut(top);
        unused.fill(Value::ZERO);
        let functions = self.frames.iter().map(|frame| frame.function.value());
        used.iter().copied().chain(functions).for_each(|value| tracer.visit(value));
    }

    #[cold]
    fn free(&mut self, heap: &mut Heap) {
        // Shrinking gives the pages back. After a free, glibc would keep blocks that large for each thread.
        self.registers.truncate(self.reserved);
        self.registers.shrink_to(1);
        self.frames.shrink_to(1);
        self.count(heap);
    }

    fn count(&mut self, heap: &mut Heap) {
        heap.discharge(self.bytes);
        self.bytes = self.registers.capacity() * size_of::<Value>() + self.frames.capacity() * size_of::<Frame>();
        heap.charge(self.bytes);
    }
}
