//! The instructions, and which registers each reads and assigns. None assigns more than one.

use odc_syntax::tree::{BinaryOp, UnaryOp};

/// A register's number in its frame.
pub type Register = u32;

/// One instruction. A `site` numbers the place where the interpreter records its type feedback.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Op {
    /// Starts a function: checks the call depth, takes a unit of fuel and polls.
    Enter,
    /// Starts an iteration: takes a unit of fuel and polls. Every backward jump goes to one.
    LoopHeader { site: u32 },
    /// Does nothing. A function that is too long to compile whole has machine code from one of these to a later one.
    Checkpoint { site: u32 },
    /// Loads an integer.
    Small { to: Register, value: i32 },
    /// Loads `true` or `false`.
    Bool { to: Register, value: bool },
    /// Loads a constant.
    Constant { to: Register, index: u32 },
    /// Copies a register.
    Move { to: Register, from: Register },
    /// Reads a global.
    GetGlobal { to: Register, global: u32 },
    /// Reads a global, or what stands in for it.
    GetGlobalOr { fallback: Fallback, to: Register, global: u32, constant: u32 },
    /// Reads a global as it is, assigned or not, so that `SetGlobal` can put it back.
    SaveGlobal { to: Register, global: u32 },
    /// Assigns a global.
    SetGlobal { global: u32, from: Register },
    /// `to = op from`
    Unary { op: UnaryOp, to: Register, from: Register },
    /// `to = left op right`
    Binary { op: BinaryOp, to: Register, left: Register, right: Register },
    /// The same, with an integer on the right.
    BinarySmall { op: BinaryOp, to: Register, left: Register, right: i32 },
    /// Goes on at `target`.
    Jump { target: u32 },
    /// Jumps if the truth of `test` is `when`.
    JumpIf { when: bool, test: Register, target: u32 },
    /// Jumps if the truth of `left op right` is `when`.
    Compare { op: BinaryOp, when: bool, left: Register, right: Register, target: u32 },
    /// The same, with an integer on the right.
    CompareSmall { op: BinaryOp, when: bool, left: Register, right: i32, target: u32 },
    /// `to = list[index]`, or the same of a string or a map. For an update such as `+=`, a missing key reads as 0.
    GetElement { is_update: bool, to: Register, list: Register, index: Register },
    /// `list[index] = from`
    SetElement { list: Register, index: Register, from: Register },
    /// `to = object.member`, likewise.
    GetMember { is_update: bool, to: Register, object: Register, site: u32 },
    /// `object.member = from`
    SetMember { object: Register, site: u32, from: Register },
    /// Makes `base` a list of the `count` registers after it.
    List { base: Register, count: u32 },
    /// Makes `base` nested lists of zeros, whose sizes are the `count` registers after it.
    Grid { base: Register, count: u32 },
    /// Makes `base` a record of the `count` registers after it, with the shape in the constant.
    Record { base: Register, count: u32, constant: u32 },
    /// Makes `base` a map of the `count` registers after it, which are keys and values in turn.
    Map { base: Register, count: u32 },
    /// Makes `base` the string of a template, with the `count` registers after it as its operands.
    Format { base: Register, count: u32, template: u32 },
    /// Makes `base` a closure of the function in the constant, which captures the `count` registers after it.
    Closure { base: Register, count: u32, constant: u32 },
    /// Reads a slot of a list that no script holds: a closure's captures, or the cell of a shared variable.
    GetSlot { to: Register, list: Register, slot: u32 },
    /// Assigns the only slot of such a cell.
    SetCell { cell: Register, from: Register },
    /// Replaces the list or string in `base` by its part from the next register on, up to the one after if it `has_end`.
    Slice { has_end: bool, is_inclusive: bool, base: Register },
    /// Makes an end of a range a plain integer, or fails.
    RangeEnd { register: Register },
    /// Starts a `for .. in` over the value in `base`, or fails. The next register gets the *stamp*, which is a map's
    /// version and else 0. The one after is the *cursor*, which the emitter starts at -1.
    Iterate { base: Register },
    /// Moves that cursor to the next item: one further, and past the gaps of a map.
    Advance { base: Register },
    /// Jumps if `when` is whether the cursor is at an item. It fails if a map's version is no longer the stamp.
    JumpIfItem { when: bool, base: Register, target: u32 },
    /// Reads the item at the cursor.
    GetItem { part: Part, to: Register, base: Register },
    /// Replaces the function in `base` by its result for the `count` registers after it.
    Call { base: Register, count: u32, site: u32 },
    /// The same for a class, whose result is a new object.
    New { base: Register, count: u32, site: u32 },
    /// The same for a member of the object in `base`.
    CallMember { base: Register, count: u32, site: u32 },
    /// Ends a call, or a top-level line.
    Return { from: Register },
}

/// What a global stands for where it is read by [`Op::GetGlobalOr`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fallback {
    /// The library function in the instruction's constant, while the global is unassigned.
    Function,
    /// The same, but only if a list is this many registers below: it is the callback of that list's method.
    Callback(u8),
    /// In desk mode, the function in the constant in place of the predefined `sqrt`.
    Root,
    /// In desk mode, these while the global is unassigned.
    Pi,
    E,
    LastValue,
}

/// What a `for .. in` takes of each item.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// For its only variable: an element, a character or a key.
    Only,
    /// For the first of two: a position or a key.
    First,
    /// For the second: an element, a character or a map's value.
    Second,
}

impl Op {
    /// Where it may jump to.
    pub fn target(mut self) -> Option<u32> {
        self.target_mut().copied()
    }

    /// Whether the next instruction can follow it.
    pub fn falls_through(self) -> bool {
        !matches!(self, Self::Jump { .. } | Self::Return { .. })
    }

    /// The register that it assigns.
    pub fn destination(self) -> Option<Register> {
        use Op::*;
        match self {
            Small { to, .. } | Constant { to, .. } | Move { to, .. } | GetGlobal { to, .. } | SaveGlobal { to, .. } => {
                Some(to)
            }
            Unary { to, .. }
            | Binary { to, .. }
            | BinarySmall { to, .. }
            | GetElement { to, .. }
            | GetMember { to, .. } => Some(to),
            List { base, .. } | Grid { base, .. } | Call { base, .. } | New { base, .. } | CallMember { base, .. } => {
                Some(base)
            }
            Bool { to, .. }
            | GetGlobalOr { to, .. }
            | GetSlot { to, .. }
            | GetItem { to, .. }
            | RangeEnd { register: to } => Some(to),
            Record { base, .. }
            | Map { base, .. }
            | Format { base, .. }
            | Closure { base, .. }
            | Slice { base, .. } => Some(base),
            Iterate { base } => Some(base + 1),
            Advance { base } => Some(base + 2),
            SetCell { .. } | JumpIfItem { .. } | Checkpoint { .. } => None,
            Enter | LoopHeader { .. } | SetGlobal { .. } | SetElement { .. } | SetMember { .. } | Return { .. } => None,
            Jump { .. } | JumpIf { .. } | Compare { .. } | CompareSmall { .. } => None,
        }
    }

    /// Calls `read` for each register that it reads.
    pub fn each_source(self, mut read: impl FnMut(Register)) {
        use Op::*;
        match self {
            Enter
            | LoopHeader { .. }
            | Checkpoint { .. }
            | Small { .. }
            | Constant { .. }
            | GetGlobal { .. }
            | SaveGlobal { .. }
            | Jump { .. } => {}
            Move { from, .. } | SetGlobal { from, .. } | Unary { from, .. } | Return { from } => read(from),
            BinarySmall { left, .. }
            | CompareSmall { left, .. }
            | JumpIf { test: left, .. }
            | GetMember { object: left, .. } => read(left),
            Binary { left, right, .. } | Compare { left, right, .. } => [left, right].into_iter().for_each(read),
            GetElement { list, index, .. } => [list, index].into_iter().for_each(read),
            SetElement { list, index, from } => [list, index, from].into_iter().for_each(read),
            SetMember { object, from, .. } => [object, from].into_iter().for_each(read),
            GetGlobalOr { fallback: Fallback::Callback(distance), to, .. } => read(to - u32::from(distance)),
            Bool { .. } | GetGlobalOr { .. } => {}
            GetSlot { list: from, .. } | RangeEnd { register: from } | Iterate { base: from } => read(from),
            SetCell { cell, from } => [cell, from].into_iter().for_each(read),
            Slice { base, has_end, .. } => (base..=base + 1 + u32::from(has_end)).for_each(read),
            Advance { base } => [base, base + 2].into_iter().for_each(read),
            // The stamp comes last, since only a loop over the host's value needs it here.
            GetItem { base, .. } => [base, base + 2, base + 1].into_iter().for_each(read),
            JumpIfItem { base, .. } => (base..=base + 2).for_each(read),
            List { base, count }
            | Grid { base, count }
            | Record { base, count, .. }
            | Map { base, count }
            | Format { base, count, .. }
            | Closure { base, count, .. } => (base + 1..=base + count).for_each(read),
            Call { base, count, .. } | New { base, count, .. } | CallMember { base, count, .. } => {
                (base..=base + count).for_each(read)
            }
        }
    }

    pub(super) fn target_mut(&mut self) -> Option<&mut u32> {
        use Op::*;
        match self {
            Jump { target }
            | JumpIfItem { target, .. }
            | JumpIf { target, .. }
            | Compare { target, .. }
            | CompareSmall { target, .. } => Some(target),
            Enter
            | LoopHeader { .. }
            | Checkpoint { .. }
            | Small { .. }
            | Constant { .. }
            | Move { .. }
            | GetGlobal { .. }
            | SaveGlobal { .. }
            | SetGlobal { .. }
            | Unary { .. }
            | Binary { .. }
            | BinarySmall { .. }
            | GetElement { .. }
            | SetElement { .. }
            | GetMember { .. }
            | SetMember { .. }
            | List { .. }
            | Grid { .. }
            | Call { .. }
            | New { .. }
            | CallMember { .. }
            | Bool { .. }
            | GetGlobalOr { .. }
            | Record { .. }
            | Map { .. }
            | Format { .. }
            | Closure { .. }
            | GetSlot { .. }
            | SetCell { .. }
            | Slice { .. }
            | RangeEnd { .. }
            | Iterate { .. }
            | Advance { .. }
            | GetItem { .. }
            | Return { .. } => None,
        }
    }
}

const _: () = assert!(size_of::<Op>() == 16);
