//! From the resolved tree to bytecode, in one pass. This file has lines, functions and the emitter's bookkeeping.
//!
//! Registers are allocated like a stack: each expression leaves the height as it found it. An expression is emitted
//! towards a [`Goal`], so that its value is computed where it is wanted and seldom copied.

mod captures;
mod control;
mod expressions;
mod literals;
mod variables;

use std::sync::{Arc, LazyLock};

use captures::Captures;

use super::{ClassImage, Constant, GlobalUse, Image, Line, Note, Op, Prototype, Rebinding, Register};
use odc_syntax::diagnostics::{Outcome, TOP_LEVEL};
use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{self, Builtin, Deliver, Expr, ExprKind, LineKind, UnaryOp};

/// What the allocator adds to a name or a literal, with its counts of references.
const OVERHEAD: usize = 32;

pub(super) fn image(
    source: &Arc<Source>,
    front_end: impl FnOnce(&Arc<Source>, &Options<'_>, &mut Deliver<'_>) -> Outcome<()>,
    options: &Options<'_>,
) -> Outcome<Image> {
    static MAIN_NAME: LazyLock<Arc<str>> = LazyLock::new(|| TOP_LEVEL.into());
    let mut tables = Tables::default();
    let (mut main, mut lines) = (Emitter::new(&mut tables, options, &MAIN_NAME), Vec::with_capacity(1));
    front_end(source, options, &mut |mut program| {
        if options.expression_only {
            tree::require_expressions(&mut program.lines, source, options)?;
        }
        if options.dump_tree {
            odc_syntax::diagnostics::render::dump(&program);
        }
        main.name_globals(program.globals);
        main.tables.has_closures = program.has_closures;
        program.lines.iter_mut().try_for_each(|tree::Line { kind, span }| {
            let line = main.line(kind);
            append(options, &mut lines, (line, *span));
            options.poll().map_err(|fault| fault.at(source.place(*span)))
        })
    })?;
    let main = Arc::new(main.code);
    Ok(Image {
        source: Arc::clone(source),
        binding: options.binding,
        is_desk: options.desk,
        globals: tables.globals,
        constants: tables.constants,
        main,
        lines,
        size: size_of::<Image>() + options.kept(),
    })
}

/// Adds an entry to a table of the image, and gives its index. A table has half as much room again, on average.
#[inline]
fn append<T>(options: &Options<'_>, table: &mut Vec<T>, entry: T) -> u32 {
    options.keep(size_of::<T>() * 3 / 2);
    table.push(entry);
    table.len() as u32 - 1
}

/// What all the functions of a text share.
#[derive(Default)]
struct Tables {
    globals: Vec<GlobalUse>,
    constants: Vec<Constant>,
    /// The constants that are built-in functions.
    builtins: Vec<(Builtin, u32)>,
    /// Where the function that is being emitted finds each local that has been declared.
    locals: Vec<Storage>,
    /// Whether the lines that are being emitted have any closure, and if so what the current one's capture.
    has_closures: bool,
    captures: Option<Captures>,
}

/// Where a local or `this` is kept.
#[derive(Clone, Copy, Default)]
struct Storage {
    /// A register, or else a position among the captures.
    index: u32,
    is_captured: bool,
    /// Whether what is kept there is the cell that holds the value.
    is_cell: bool,
}

/// Writes one prototype.
struct Emitter<'a> {
    tables: &'a mut Tables,
    options: &'a Options<'a>,
    code: Prototype,
    /// How many registers are in use.
    height: u32,
    /// The register that the innermost temporary is being computed into. Nothing reads it yet.
    fresh: Option<Register>,
    loops: Vec<OpenLoop>,
    /// The dynamic bindings in force, as indices into the prototype's.
    rebound: Vec<usize>,
    /// Whether this is an `init`, which returns `this` whatever it says.
    is_init: bool,
    this: Storage,
    /// The innermost `try` that is being emitted, as an index into the prototype's.
    handler: Option<usize>,
    last_checkpoint: u32,
}

/// What should become of an expression's value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// Nothing.
    Effect,
    /// It goes to this register, which is written last: the expression may still read it.
    Into(Register),
    /// The function returns it.
    Return,
}

/// A loop that is being emitted.
#[derive(Default)]
struct OpenLoop {
    breaks: Jumps,
    redos: Jumps,
    /// How many dynamic bindings were in force when it began.
    rebound: usize,
}

/// Jumps whose target is not known yet.
type Jumps = Vec<u32>;

impl<'a> Emitter<'a> {
    #[inline]
    fn new(tables: &'a mut Tables, options: &'a Options<'a>, name: &Arc<str>) -> Self {
        options.keep(size_of::<Prototype>() + name.len() + 3 * OVERHEAD);
        // Even the default name is shared, and counting a reference to it is as slow as an allocation.
        let code = Prototype {
            name: Arc::clone(name),
            arity: 0,
            is_method: false,
            registers: 1,
            ops: Vec::with_capacity(16),
            notes: Vec::with_capacity(16),
            members: Vec::new(),
            call_sites: 0,
            loops: Vec::new(),
            rebindings: Vec::new(),
            handlers: Vec::new(),
            templates: Vec::new(),
        };
        Self {
            tables,
            options,
            code,
            height: 1,
            fresh: None,
            loops: Vec::new(),
            rebound: Vec::new(),
            is_init: false,
            this: Storage::default(),
            handler: None,
            last_checkpoint: 0,
        }
    }

    fn name_globals(&mut self, names: Vec<Arc<str>>) {
        if self.tables.globals.is_empty() {
            self.tables.globals = Vec::with_capacity(names.len());
        }
        for name in names {
            // The front end has a table of them too.
            self.options.keep(name.len() + OVERHEAD + 2 * size_of::<(Arc<str>, u32)>());
            let usage = GlobalUse { name, read: false, needed: false, assigned: false, varies: false, rebound: false };
            append(self.options, &mut self.tables.globals, usage);
        }
    }

    /// Counts a name that the image holds.
    fn keep_name(&self, name: &str) {
        self.options.keep(name.len() + OVERHEAD);
    }

    fn line(&mut self, line: &mut LineKind) -> Line {
        match line {
            LineKind::Evaluate(expr, echo) => {
                let start = self.here();
                self.find_captures(expr);
                self.finish_with(expr);
                Line::Evaluate { start, echo: *echo }
            }
            LineKind::Function(global, function) => {
                let prototype = self.function(function, false, false);
                self.define(*global, Constant::Function(prototype))
            }
            LineKind::Class(global, tree::Class { name, fields, methods, init }) => {
                self.options.keep(size_of::<ClassImage>() + size_of_val(&fields[..]) + methods.len() * OVERHEAD);
                let names = fields.iter().chain(methods.iter().map(|(member, _)| member));
                names.chain([&*name]).for_each(|name| self.keep_name(name));
                let methods = methods
                    .iter()
                    .take_while(|_| !self.options.should_stop())
                    .map(|(member, method)| (Arc::clone(member), self.function(method, true, false)))
                    .collect();
                let init = init.as_ref().map(|init| self.function(init, true, true));
                let (name, fields) = (Arc::clone(name), std::mem::take(fields));
                self.define(*global, Constant::Class(Box::new(ClassImage { name, fields, methods, init })))
            }
            LineKind::Import(name) => {
                self.keep_name(name);
                Line::Import(Arc::clone(name))
            }
            LineKind::Quit => Line::Quit,
            LineKind::Invalid(fault) => {
                self.options.keep(fault.size());
                Line::Invalid(fault.clone())
            }
        }
    }

    fn define(&mut self, global: u32, constant: Constant) -> Line {
        self.tables.globals[global as usize].assigned = true;
        Line::Define { global, constant: self.constant(constant) }
    }

    fn find_captures(&mut self, body: &Expr) {
        self.tables.captures = self.tables.has_closures.then(|| Captures::of(body, self.options));
    }

    fn function(&mut self, function: &tree::Function, is_method: bool, is_init: bool) -> Arc<Prototype> {
        self.find_captures(&function.body);
        let mut emitter = Emitter::new(self.tables, self.options, &function.name);
        emitter.is_init = is_init;
        Arc::new(emitter.body(function, is_method))
    }

    fn body(mut self, function: &tree::Function, is_method: bool) -> Prototype {
        (self.code.is_method, self.code.arity) = (is_method, function.parameters.len() as u32);
        let registers: Vec<_> = function.parameters.iter().map(|_| self.allocate()).collect();
        self.emit(Op::Enter, function.span);
        for (&parameter, register) in function.parameters.iter().zip(registers) {
            self.declare(parameter, register, function.span);
        }
        self.finish_with(&function.body);
        self.close_rebindings(0);
        self.code.ops.shrink_to_fit();
        self.code.notes.shrink_to_fit();
        self.code
    }

    /// Gives their old values back to the globals bound since there were `kept` of them.
    fn restore_rebindings(&mut self, kept: usize, span: Span) {
        // Each `return` and `break` does this, so the code may grow with the square of the text.
        for index in (kept..self.rebound.len()).rev().take_while(|_| !self.options.should_stop()) {
            let Rebinding { global, saved, .. } = self.code.rebindings[self.rebound[index]];
            self.emit(Op::SetGlobal { global, from: saved }, span);
        }
    }

    /// Ends the scope of those same globals.
    fn close_rebindings(&mut self, kept: usize) {
        let end = self.here();
        for index in self.rebound.drain(kept..) {
            self.code.rebindings[index].ops.end = end;
        }
    }

    fn constant(&mut self, constant: Constant) -> u32 {
        if let Constant::Literal(literal) = &constant {
            self.options.keep(literal.size() + OVERHEAD);
        }
        append(self.options, &mut self.tables.constants, constant)
    }

    fn allocate(&mut self) -> Register {
        self.height += 1;
        self.code.registers = self.code.registers.max(self.height);
        self.height - 1
    }

    fn here(&self) -> u32 {
        self.code.ops.len() as u32
    }

    /// Adds an instruction, and gives its position.
    fn emit(&mut self, op: Op, span: Span) -> u32 {
        append(self.options, &mut self.code.notes, Note { span, height: self.height });
        append(self.options, &mut self.code.ops, op)
    }

    fn copy(&mut self, to: Register, from: Register, span: Span) {
        if to != from {
            self.emit(Op::Move { to, from }, span);
        }
    }

    fn patch(&mut self, jumps: impl IntoIterator<Item = u32>, destination: u32) {
        for jump in jumps {
            if let Some(target) = self.code.ops[jump as usize].target_mut() {
                *target = destination;
            }
        }
    }

    fn patch_here(&mut self, jumps: impl IntoIterator<Item = u32>) {
        self.patch(jumps, self.here());
    }
}

/// The value of a literal that fits an instruction, with or without a sign.
fn small(expr: &Expr) -> Option<i32> {
    let literal = |expr: &Expr| if let ExprKind::Small(value) = expr.kind { Some(value) } else { None };
    if let ExprKind::Unary(UnaryOp::Negate, operand) = &expr.kind {
        literal(operand)?.checked_neg()
    } else {
        literal(expr)
    }
}
