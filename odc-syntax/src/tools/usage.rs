//! How each global is used: whether any value ever passes through it from one function to another.
//!
//! This is a definite-assignment analysis of each function. A global that every function assigns before it reads it
//! carries nothing between them, and could be a local.

use foldhash::{HashMap, HashSet};

use crate::diagnostics::Outcome;
use crate::parser::Options;
use crate::source::Span;
use crate::tree::{Expr, ExprKind, LineKind, Program, StepKind, Variable};

/// What a whole program does with one global.
#[derive(Default, Clone)]
pub(super) struct Usage {
    pub assigned: bool,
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
    let body = || Body { options: *options, ..Body::default() };
    let mut usages = vec![Usage::default(); program.globals.len()];
    let mut top_level = body();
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
            LineKind::Import(_) | LineKind::Invalid(_) => continue,
        };
        usages[*global as usize].assigned = true;
        for function in functions {
            for parameter in &function.parameters {
                if let Variable::Global(global) = parameter {
                    usages[*global as usize].assigned = true;
                }
            }
            let mut body = body();
            body.visit(&function.body, &mut usages);
            for (global, span) in body.first_assignments.into_iter().filter(|(global, _)| body.read.contains(global)) {
                usages[global as usize].scratch.push((span, body.counters.contains(&global)));
            }
        }
    }
    top_level.read.into_iter().for_each(|global| usages[global as usize].read_at_top_level = true);
    options.poll().map(|()| usages)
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
                global_of(&assignment.value).inspect(|&source| usages[source as usize].may_be_function = true);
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
            ExprKind::Small(_)
            | ExprKind::Literal(_)
            | ExprKind::This
            | ExprKind::Unary(..)
            | ExprKind::Chain(..)
            | ExprKind::Tower(..)
            | ExprKind::All(_)
            | ExprKind::Any(_)
            | ExprKind::Path(..)
            | ExprKind::Block(_)
            | ExprKind::Declare(..)
            | ExprKind::Break(_)
            | ExprKind::Redo(_)
            | ExprKind::Return(_)
            | ExprKind::List(_)
            | ExprKind::Grid(_)
            | ExprKind::New(..)
            | ExprKind::Variable(_)
            | ExprKind::Assign(_) => {
                note_uses(expr, usages);
                expr.any_part(&mut |part| {
                    self.visit(part, usages);
                    false
                });
            }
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

/// Notes the globals that `expr` itself binds, calls or passes on.
fn note_uses(expr: &Expr, usages: &mut [Usage]) {
    let mut may_be_function =
        |part: &Expr| global_of(part).into_iter().for_each(|global| usages[global as usize].may_be_function = true);
    match &expr.kind {
        ExprKind::Declare(Variable::Global(global), _) => usages[*global as usize].assigned = true,
        ExprKind::List(parts) | ExprKind::New(_, parts) => parts.iter().for_each(may_be_function),
        ExprKind::Path(base, steps) => {
            for step in steps {
                if let StepKind::Call(arguments) | StepKind::Method(_, arguments) = &step.kind {
                    arguments.iter().chain([&**base]).for_each(&mut may_be_function);
                }
            }
        }
        ExprKind::Small(_)
        | ExprKind::Literal(_)
        | ExprKind::Variable(_)
        | ExprKind::This
        | ExprKind::Unary(..)
        | ExprKind::Chain(..)
        | ExprKind::Tower(..)
        | ExprKind::All(_)
        | ExprKind::Any(_)
        | ExprKind::Assign(_)
        | ExprKind::Block(_)
        | ExprKind::Declare(..)
        | ExprKind::If(..)
        | ExprKind::Loop(_)
        | ExprKind::Break(_)
        | ExprKind::Redo(_)
        | ExprKind::Return(_)
        | ExprKind::Grid(_) => {}
    }
}

fn global_of(expr: &Expr) -> Option<u32> {
    if let ExprKind::Variable(Variable::Global(global)) = expr.kind { Some(global) } else { None }
}
