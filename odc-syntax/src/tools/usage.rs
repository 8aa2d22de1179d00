//! How each global is used: whether any value ever passes through it from one function to another.
//!
//! This is a definite-assignment analysis of each function. A global that every function assigns before it reads it
//! carries nothing between them, and could be a local.

use foldhash::{HashMap, HashSet};

use crate::diagnostics::Outcome;
use crate::parser::Options;
use crate::source::Span;
use crate::tree::{Builtin, Expr, ExprKind, Function, Iterable, LineKind, Program, Step, StepKind, Variable};

/// The methods of lists whose last argument is a function.
const METHODS_WITH_CALLBACKS: [&str; 7] = ["all", "any", "filter", "fold", "map", "sort", "sort_with"];

/// What a whole program does with one global.
#[derive(Default)]
pub(super) struct Usage {
    pub assigned: bool,
    /// Whether the library has a function of this name.
    pub is_library: bool,
    /// The first read that needs an assignment, which a call of a library function does not.
    pub first_read: Option<Span>,
    /// Whether it is called, or passed on whole.
    pub may_be_function: bool,
    /// Whether something reads a value that it has not assigned itself.
    carries_value: bool,
    read_at_top_level: bool,
    /// The functions that both assign and read it: where they assign it, and whether it counts a loop.
    scratch: Vec<(Span, bool)>,
}

impl Usage {
    /// Where a function assigns this global although a local would do.
    pub fn needless_assignments(&self) -> impl Iterator<Item = Span> {
        // Top-level lines may be reading what a function has left there, unless that is only a counter.
        let needless = |is_counter: bool| !self.carries_value && (is_counter || !self.read_at_top_level);
        self.scratch.iter().filter(move |&&(_, is_counter)| needless(is_counter)).map(|&(span, _)| span)
    }
}

/// The usage of each global of `program`, by number.
pub(super) fn usages(program: &Program, options: &Options<'_>) -> Outcome<Vec<Usage>> {
    let unused = |name: &str| Usage { is_library: Builtin::library(name).is_some(), ..Usage::default() };
    let mut usages: Vec<_> = program.globals.iter().map(|name| unused(name)).collect();
    let mut top_level = Body { options: *options, ..Body::default() };
    for line in &program.lines {
        let (global, functions) = match &line.kind {
            LineKind::Function(global, function) => (global, vec![function]),
            LineKind::Class(global, class) => {
                (global, class.methods.iter().map(|(_, method)| method).chain(&class.init).collect())
            }
            LineKind::Evaluate(expr, _) => {
                top_level.visit(expr, &mut usages);
                continue;
            }
            LineKind::Import(_) | LineKind::Quit | LineKind::Invalid(_) => continue,
        };
        usages[*global as usize].assigned = true;
        functions.into_iter().for_each(|function| visit_function(function, options, &mut usages));
    }
    top_level.read.into_iter().for_each(|global| usages[global as usize].read_at_top_level = true);
    options.poll().map(|()| usages)
}

/// A closure counts as a function of its own, since it may run at any later time.
fn visit_function(function: &Function, options: &Options<'_>, usages: &mut [Usage]) {
    function.parameters.iter().for_each(|&parameter| note_declaration(parameter, usages));
    let mut body = Body { options: *options, ..Body::default() };
    body.visit(&function.body, usages);
    for (global, span) in body.first_assignments.into_iter().filter(|(global, _)| body.read.contains(global)) {
        usages[global as usize].scratch.push((span, body.counters.contains(&global)));
    }
}

/// One function, or all the top-level lines.
#[derive(Default)]
struct Body<'a> {
    options: Options<'a>,
    /// The globals that are assigned on every path to here, and the same in the order of assignment.
    certain: HashSet<u32>,
    order: Vec<u32>,
    first_assignments: HashMap<u32, Span>,
    read: HashSet<u32>,
    /// The globals that a loop tests and steps.
    counters: HashSet<u32>,
}

impl Body<'_> {
    fn visit(&mut self, expr: &Expr, usages: &mut [Usage]) {
        match &expr.kind {
            _ if self.options.should_stop() => {}
            ExprKind::Variable(Variable::Global(global)) => self.read(*global, expr.span, usages),
            ExprKind::Assign(assignment) if let Some(global) = global_of(&assignment.place) => {
                self.visit(&assignment.value, usages);
                note_passed(&assignment.value, usages);
                if assignment.op.is_some() {
                    self.read(global, assignment.place.span, usages);
                }
                usages[global as usize].assigned = true;
                self.first_assignments.entry(global).or_insert(assignment.place.span);
                self.make_certain(global);
            }
            ExprKind::If(arms, otherwise) => {
                // Afterwards, only what every branch assigns is certain.
                let mut on_all_paths = None;
                for (condition, branch) in
                    arms.iter().map(|(condition, branch)| (Some(condition), branch)).chain([(None, &**otherwise)])
                {
                    condition.inspect(|condition| self.visit(condition, usages));
                    let assigned = self.perhaps(|body| body.visit(branch, usages));
                    on_all_paths.get_or_insert_with(|| assigned.clone()).retain(|global| assigned.contains(global));
                }
                on_all_paths.into_iter().flatten().for_each(|global| self.make_certain(global));
            }
            ExprKind::Loop(parts) => {
                // A counter is a global that the loop both tests and assigns.
                let mut tested = HashSet::default();
                parts.test.walk(&mut |part| tested.extend(global_of(part)));
                expr.walk(&mut |part| {
                    if let ExprKind::Assign(assignment) = &part.kind {
                        self.counters.extend(global_of(&assignment.place).filter(|global| tested.contains(global)));
                    }
                });
                self.visit(&parts.test, usages);
                self.perhaps(|body| {
                    std::iter::once(&parts.body).chain(&parts.step).for_each(|part| body.visit(part, usages))
                });
            }
            ExprKind::ForIn(parts) => {
                match &parts.source {
                    Iterable::Value(value) => self.visit(value, usages),
                    Iterable::Range { start, end, .. } => {
                        [start, end].into_iter().for_each(|end| self.visit(end, usages))
                    }
                }
                parts.second.into_iter().chain([parts.first]).for_each(|variable| note_declaration(variable, usages));
                self.perhaps(|body| body.visit(&parts.body, usages));
            }
            ExprKind::Try(parts) => {
                // The body may fail anywhere, so the handler can count on none of its assignments.
                parts.error.inspect(|&variable| note_declaration(variable, usages));
                let in_body = self.perhaps(|body| body.visit(&parts.body, usages));
                let in_handler = self.perhaps(|body| body.visit(&parts.handler, usages));
                in_body.intersection(&in_handler).for_each(|&global| self.make_certain(global));
            }
            ExprKind::Closure(function) => visit_function(function, &self.options, usages),
            ExprKind::Path(base, steps) => self.path(base, steps, usages),
            ExprKind::Declare(variable, value) => {
                note_declaration(*variable, usages);
                self.visit(value, usages);
            }
            ExprKind::List(_) | ExprKind::Map(_) | ExprKind::New(..) => {
                expr.any_part(&mut |part| {
                    note_passed(part, usages);
                    self.visit(part, usages);
                    false
                });
            }
            ExprKind::Small(_)
            | ExprKind::Literal(_)
            | ExprKind::Variable(Variable::Local(_))
            | ExprKind::This
            | ExprKind::Unary(..)
            | ExprKind::Chain(..)
            | ExprKind::Tower(..)
            | ExprKind::All(_)
            | ExprKind::Any(_)
            | ExprKind::Assign(_)
            | ExprKind::Block(_)
            | ExprKind::Break(_)
            | ExprKind::Redo(_)
            | ExprKind::Return(_)
            | ExprKind::Grid(_)
            | ExprKind::Format(_) => {
                expr.any_part(&mut |part| {
                    self.visit(part, usages);
                    false
                });
            }
        }
    }

    fn path(&mut self, base: &Expr, steps: &[Step], usages: &mut [Usage]) {
        let is_called = steps.first().is_some_and(|step| matches!(step.kind, StepKind::Call(_)));
        self.operand(base, is_called, usages);
        for step in steps {
            let (arguments, has_callback) = match &step.kind {
                StepKind::Call(arguments) => (arguments, false),
                StepKind::Method(name, arguments) => (arguments, METHODS_WITH_CALLBACKS.contains(&&**name)),
                StepKind::Index(index) => {
                    self.visit(index, usages);
                    continue;
                }
                StepKind::Slice(slice) => {
                    slice.start.iter().chain(&slice.end).for_each(|end| self.visit(end, usages));
                    continue;
                }
                StepKind::Member(_) => continue,
            };
            for (position, argument) in arguments.iter().enumerate() {
                note_passed(argument, usages);
                self.operand(argument, has_callback && position + 1 == arguments.len(), usages);
            }
        }
    }

    /// Visits `expr`. If it `is_called`, a library function's name is as good as an assigned one.
    fn operand(&mut self, expr: &Expr, is_called: bool, usages: &mut [Usage]) {
        let Some(global) = global_of(expr).filter(|_| is_called) else { return self.visit(expr, usages) };
        let first_read = usages[global as usize].first_read;
        self.read(global, expr.span, usages);
        let usage = &mut usages[global as usize];
        usage.may_be_function = true;
        if usage.is_library {
            usage.first_read = first_read;
        }
    }

    fn read(&mut self, global: u32, span: Span, usages: &mut [Usage]) {
        let usage = &mut usages[global as usize];
        usage.first_read.get_or_insert(span);
        usage.carries_value |= !self.certain.contains(&global);
        self.read.insert(global);
    }

    fn make_certain(&mut self, global: u32) {
        if self.certain.insert(global) {
            self.order.push(global);
        }
    }

    /// Visits something that may not run, and gives the globals that it would assign.
    fn perhaps(&mut self, visit: impl FnOnce(&mut Self)) -> HashSet<u32> {
        let before = self.order.len();
        visit(self);
        self.order.drain(before..).filter(|global| self.certain.remove(global)).collect()
    }
}

/// Under dynamic binding, a declaration assigns a global.
fn note_declaration(variable: Variable, usages: &mut [Usage]) {
    if let Variable::Global(global) = variable {
        usages[global as usize].assigned = true;
    }
}

/// Notes that `expr` is passed on whole.
fn note_passed(expr: &Expr, usages: &mut [Usage]) {
    global_of(expr).inspect(|&global| usages[global as usize].may_be_function = true);
}

fn global_of(expr: &Expr) -> Option<u32> {
    if let ExprKind::Variable(Variable::Global(global)) = expr.kind { Some(global) } else { None }
}
