//! Register bytecode: what the interpreter runs, and what compiled code starts from and falls back to.
//!
//! A call's registers are a window on one stack. Register 0 holds the callee or `this`, and gets the
//! result; the parameters follow it, then locals and temporaries in stack order. A call's window
//! starts at its `base`, so arguments are never copied.
//!
//! An [`Image`] belongs to no engine. Its globals and constants are numbers until it is linked.

mod dump;
mod emit;
mod liveness;
mod verify;

use std::ops::Range;
use std::sync::Arc;

pub use liveness::{Liveness, Registers};

use odc_syntax::diagnostics::{Fault, Outcome};
use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{BinaryOp, UnaryOp};
use odc_syntax::tree::{Binding, Echo, FrontEnd, Literal};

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
    /// Loads an integer.
    Small { to: Register, value: i32 },
    /// Loads a constant.
    Constant { to: Register, index: u32 },
    /// Copies a register.
    Move { to: Register, from: Register },
    /// Reads a global.
    GetGlobal { to: Register, global: u32 },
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
    /// `to = list[index]`
    GetElement { to: Register, list: Register, index: Register },
    /// `list[index] = from`
    SetElement { list: Register, index: Register, from: Register },
    /// `to = object.member`
    GetMember { to: Register, object: Register, site: u32 },
    /// `object.member = from`
    SetMember { object: Register, site: u32, from: Register },
    /// Makes `base` a list of the `count` registers after it.
    List { base: Register, count: u32 },
    /// Makes `base` nested lists of zeros, whose sizes are the `count` registers after it.
    Grid { base: Register, count: u32 },
    /// Replaces the function in `base` by its result for the `count` registers after it.
    Call { base: Register, count: u32, site: u32 },
    /// The same for a class, whose result is a new object.
    New { base: Register, count: u32, site: u32 },
    /// The same for a member of the object in `base`.
    CallMember { base: Register, count: u32, site: u32 },
    /// Ends a call, or a top-level line.
    Return { from: Register },
}

/// A function's code.
#[derive(Debug, Default)]
pub struct Prototype {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// How many arguments it takes, not counting `this`.
    pub arity: u32,
    /// Whether register 0 is `this`.
    pub is_method: bool,
    /// How many registers it uses.
    pub registers: u32,
    pub ops: Vec<Op>,
    /// What is known about each instruction.
    pub notes: Vec<Note>,
    /// The member that each member site names.
    pub members: Vec<Arc<str>>,
    /// How many sites `Call` and `New` have.
    pub call_sites: u32,
    /// The instructions of each loop site, from its `LoopHeader` to its last backward jump.
    pub loops: Vec<Range<u32>>,
    /// Its dynamic bindings, in the order in which they begin.
    pub rebindings: Vec<Rebinding>,
}

/// What is known about an instruction.
#[derive(Debug, Clone, Copy)]
pub struct Note {
    /// What an error in it should mark.
    pub span: Span,
    /// How many registers are in use while it runs.
    pub height: u32,
}

/// A global that an error must give its old value back.
#[derive(Debug, Clone)]
pub struct Rebinding {
    /// The instructions during which it is bound.
    pub ops: Range<u32>,
    pub global: u32,
    /// Where its old value is.
    pub saved: Register,
    /// The innermost one that was in force when it began.
    pub outer: Option<usize>,
}

/// A whole text, ready to be linked into any engine.
#[derive(Debug)]
pub struct Image {
    pub source: Arc<Source>,
    /// How its names were bound. The modules that it imports are read the same way.
    pub binding: Binding,
    /// The globals that it names.
    pub globals: Vec<GlobalUse>,
    /// Its literals, functions and classes.
    pub constants: Vec<Constant>,
    /// The code of its top-level expressions.
    pub main: Arc<Prototype>,
    /// Its lines, in order.
    pub lines: Vec<(Line, Span)>,
    /// About how many bytes it holds.
    pub size: usize,
}

/// What a text does with a global.
#[derive(Debug, Default)]
pub struct GlobalUse {
    pub name: Arc<str>,
    pub read: bool,
    /// Whether it is assigned with `=`, defined or bound.
    pub assigned: bool,
    /// Whether it is assigned in a loop, and so not worth taking for a constant.
    pub varies: bool,
    /// Whether it is bound dynamically, and so may become unassigned again.
    pub rebound: bool,
}

/// A value that linking makes once.
#[derive(Debug)]
pub enum Constant {
    /// An integer, a string or a predefined function.
    Literal(Literal),
    Function(Arc<Prototype>),
    Class(Box<ClassImage>),
}

/// A class's code.
#[derive(Debug)]
pub struct ClassImage {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// Its fields, in declared order.
    pub fields: Vec<Arc<str>>,
    /// Its methods, by member name.
    pub methods: Vec<(Arc<str>, Arc<Prototype>)>,
    /// What `new` runs. It returns `this`.
    pub init: Option<Arc<Prototype>>,
}

/// A top-level line.
#[derive(Debug)]
pub enum Line {
    /// Runs the main prototype from `start` to a `Return`.
    Evaluate {
        start: u32,
        echo: Echo,
    },
    /// Stores a function or a class in a global.
    Define {
        global: u32,
        constant: u32,
    },
    /// Defines the functions of a module.
    Import(Arc<str>),
    Invalid(Fault),
}

impl Image {
    /// Reads `source` with `front_end`.
    pub fn compile(source: &Arc<Source>, front_end: FrontEnd, options: &Options<'_>) -> Outcome<Self> {
        let image = options.guard(source, |options| emit::image(source, front_end, options))?;
        if cfg!(any(debug_assertions, fuzzing)) {
            verify::verify(&image).unwrap_or_else(|flaw| panic!("the emitter made invalid bytecode: {flaw}"));
        }
        Ok(image)
    }

    /// The code of all its functions, its methods and its own lines.
    pub fn prototypes(&self) -> impl Iterator<Item = &Prototype> {
        let defined = self.constants.iter().flat_map(|constant| {
            let (function, methods) = match constant {
                Constant::Literal(_) => (None, &[][..]),
                Constant::Function(prototype) => (Some(prototype), &[][..]),
                Constant::Class(class) => (class.init.as_ref(), &class.methods[..]),
            };
            methods.iter().map(|(_, method)| method).chain(function)
        });
        defined.chain([&self.main]).map(|prototype| &**prototype)
    }
}

impl Prototype {
    /// The registers that a caller in compiled code passes as arguments.
    pub fn parameters(&self) -> Range<Register> {
        u32::from(!self.is_method)..self.arity + 1
    }

    /// The dynamic bindings in force at `pc`, innermost first.
    pub fn rebindings_at(&self, pc: u32) -> impl Iterator<Item = &Rebinding> {
        let latest = self.rebindings.partition_point(|rebinding| rebinding.ops.start <= pc).checked_sub(1);
        let around = std::iter::successors(latest, |&index| self.rebindings[index].outer);
        around.map(|index| &self.rebindings[index]).filter(move |rebinding| rebinding.ops.contains(&pc))
    }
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
            List { base, count } | Grid { base, count } => (base + 1..=base + count).for_each(read),
            Call { base, count, .. } | New { base, count, .. } | CallMember { base, count, .. } => {
                (base..=base + count).for_each(read)
            }
        }
    }

    fn target_mut(&mut self) -> Option<&mut u32> {
        use Op::*;
        match self {
            Jump { target } | JumpIf { target, .. } | Compare { target, .. } | CompareSmall { target, .. } => {
                Some(target)
            }
            Enter
            | LoopHeader { .. }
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
            | Return { .. } => None,
        }
    }
}
