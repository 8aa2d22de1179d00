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
mod op;
mod verify;

use std::ops::Range;
use std::sync::Arc;

pub use liveness::{Liveness, Registers};
pub use op::{Fallback, Op, Part, Register};

use odc_syntax::diagnostics::{Fault, Outcome};
use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{Binding, Deliver, Echo, FormatSpec, Literal};

/// Beyond this many keys, searching a record is slower than hashing.
pub const MOST_RECORD_KEYS: usize = 32;
/// Comparing keys of up to this many bytes is covered by the fuel of a call or an iteration.
pub const LONGEST_RECORD_KEY: usize = 64;

/// A function's code.
#[derive(Debug, Default)]
pub struct Prototype {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// How many arguments it takes, not counting `this`.
    pub arity: u32,
    /// Whether register 0 is `this`, or the captures of a closure.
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
    /// The instructions of each loop site, from its `LoopHeader` to its last backward jump. A checkpoint has
    /// such a site too, of its one instruction, since both are places at which to enter machine code.
    pub loops: Vec<Range<u32>>,
    /// Its dynamic bindings, in the order in which they begin.
    pub rebindings: Vec<Rebinding>,
    /// Its `try`s, in the order in which they begin. Entering one takes no instruction.
    pub handlers: Vec<Handler>,
    /// The pieces of each [`Op::Format`].
    pub templates: Vec<Box<[Piece]>>,
}

/// Where to go on after an error.
#[derive(Debug, Clone)]
pub struct Handler {
    /// The instructions whose errors it catches.
    pub ops: Range<u32>,
    /// The first instruction of the `catch`, which is after all of those.
    pub target: u32,
    /// The register that gets the error, if the `catch` names it.
    pub error: Option<Register>,
    /// The innermost one that was in force when it began.
    pub outer: Option<usize>,
}

/// A piece of a formatted string.
#[derive(Debug, Clone)]
pub enum Piece {
    Text(Box<str>),
    /// The next operand.
    Value(FormatSpec),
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
    /// Whether it was read in desk mode, in which reading an unassigned global is an error.
    pub is_desk: bool,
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
    /// Whether it is read anywhere that nothing stands in for it while it is unassigned.
    pub needed: bool,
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
    /// A number, a string or a built-in function.
    Literal(Literal),
    Function(Arc<Prototype>),
    Class(Box<ClassImage>),
    /// The keys of a record, which all differ.
    Shape(Box<[Box<str>]>),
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
    /// Ends the text.
    Quit,
}

impl Image {
    /// Reads `source` with `front_end`.
    pub fn compile(
        source: &Arc<Source>,
        front_end: impl FnOnce(&Arc<Source>, &Options<'_>, &mut Deliver<'_>) -> Outcome<()>,
        options: &Options<'_>,
    ) -> Outcome<Self> {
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
                Constant::Literal(_) | Constant::Shape(_) => (None, &[][..]),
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

    pub fn is_checkpoint(&self, site: u32) -> bool {
        self.ops[self.loops[site as usize].start as usize] == Op::Checkpoint { site }
    }

    /// Whether what the instruction at `pc` gives is called by the next.
    pub fn calls_result_of(&self, pc: usize) -> bool {
        matches!(self.ops[pc + 1], Op::Call { base, .. } if Some(base) == self.ops[pc].destination())
    }

    /// The handler that catches an error at `pc`.
    pub fn handler_at(&self, pc: u32) -> Option<&Handler> {
        let latest = self.handlers.partition_point(|handler| handler.ops.start <= pc).checked_sub(1);
        let around = std::iter::successors(latest, |&index| self.handlers[index].outer);
        around.map(|index| &self.handlers[index]).find(|handler| handler.ops.contains(&pc))
    }

    /// The dynamic bindings in force at `pc`, innermost first.
    pub fn rebindings_at(&self, pc: u32) -> impl Iterator<Item = &Rebinding> {
        let latest = self.rebindings.partition_point(|rebinding| rebinding.ops.start <= pc).checked_sub(1);
        let around = std::iter::successors(latest, |&index| self.rebindings[index].outer);
        around.map(|index| &self.rebindings[index]).filter(move |rebinding| rebinding.ops.contains(&pc))
    }
}
