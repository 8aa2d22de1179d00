//! Emitting operators, assignments and paths, in the language's order of evaluation.

use std::sync::Arc;

use super::variables::Role;
use super::{Emitter, Goal, append, small};
use crate::bytecode::{Constant, Op, Register};
use odc_syntax::source::Span;
use odc_syntax::tree::BinaryOp;
use odc_syntax::tree::{Assignment, Expr, ExprKind, Link, Literal, Slice, Step, StepKind, Variable};

/// The methods of a list whose last argument is a function.
const TAKE_CALLBACKS: [&str; 7] = ["map", "filter", "fold", "any", "all", "sort", "sort_with"];

/// A place outside the registers, whose parts have been evaluated.
#[derive(Clone, Copy)]
enum Place {
    Global(u32),
    Cell(Register),
    Element { list: Register, index: Register },
    Member { object: Register, site: u32 },
}

impl Emitter<'_> {
    pub(super) fn expression(&mut self, expr: &Expr, goal: Goal) {
        let (height, span) = (self.height, expr.span);
        match &expr.kind {
            _ if self.options.should_stop() => {}
            ExprKind::Small(_) | ExprKind::Literal(_) if goal == Goal::Effect => {}
            _ if let Some(value) = small(expr) => self.produce(goal, span, |to| Op::Small { to, value }),
            _ if let Some(storage) = self.storage_of(expr) => self.read_local(storage, goal, span),
            ExprKind::Small(_) | ExprKind::This | ExprKind::Variable(Variable::Local(_)) => {
                unreachable!("the arms above take these")
            }
            ExprKind::Literal(literal) => {
                let index = if let Literal::Builtin(builtin) = **literal {
                    self.builtin(builtin)
                } else {
                    self.constant(Constant::Literal((**literal).clone()))
                };
                self.produce(goal, span, |to| Op::Constant { to, index });
            }
            ExprKind::Variable(Variable::Global(global)) => self.read_global(*global, Role::Operand, goal, span),
            ExprKind::Unary(op, operand) => {
                let from = self.operand(operand);
                self.produce(goal, span, |to| Op::Unary { op: *op, to, from });
            }
            ExprKind::Chain(first, links) => self.chain(first, links, goal),
            ExprKind::Tower(first, links) if links.len() == 1 => self.chain(first, links, goal),
            ExprKind::Tower(first, links) => self.tower(first, links, goal),
            ExprKind::All(_) | ExprKind::Any(_) => self.truth(expr, goal),
            ExprKind::Assign(assignment) => self.assignment(assignment, goal, span),
            ExprKind::Path(base, steps) => self.path(base, steps, goal),
            ExprKind::Block(statements) => self.block(statements, goal, span),
            ExprKind::Declare(..) => self.block(std::slice::from_ref(expr), goal, span),
            ExprKind::If(arms, otherwise) => self.conditional(arms, otherwise, goal),
            ExprKind::Loop(parts) => self.repetition(parts, goal, span),
            ExprKind::ForIn(parts) => self.for_in(parts, goal, span),
            ExprKind::Try(parts) => self.attempt(parts, goal, span),
            ExprKind::Closure(function) => self.closure(function, goal, span),
            ExprKind::Map(entries) => self.map(entries, goal, span),
            ExprKind::Format(parts) => self.format(parts, goal, span),
            ExprKind::Break(level) => self.jump_out(*level, true, span),
            ExprKind::Redo(level) => self.jump_out(*level, false, span),
            ExprKind::Return(value) => self.finish_with(value),
            ExprKind::List(parts) | ExprKind::Grid(parts) => {
                let base = self.window(goal);
                let count = self.arguments(parts);
                self.emit(
                    if matches!(expr.kind, ExprKind::List(_)) {
                        Op::List { base, count }
                    } else {
                        Op::Grid { base, count }
                    },
                    span,
                );
                self.deliver(base, goal, span);
            }
            ExprKind::New(class, arguments) => {
                let base = self.window(goal);
                let count = self.arguments(arguments);
                self.expression(class, Goal::Into(base));
                let site = self.call_site();
                self.emit(Op::New { base, count, site }, span);
                self.deliver(base, goal, span);
            }
        }
        self.height = height;
    }

    /// Evaluates `expr` into a new register.
    pub(super) fn temporary(&mut self, expr: &Expr) -> Register {
        let register = self.allocate();
        let outer = self.fresh.replace(register);
        self.expression(expr, Goal::Into(register));
        self.fresh = outer;
        register
    }

    /// A register that holds the value of `expr` until the next assignment.
    pub(super) fn operand(&mut self, expr: &Expr) -> Register {
        self.register_of(expr).unwrap_or_else(|| self.temporary(expr))
    }

    /// A register that still holds the value of `expr` after `later` has been evaluated.
    pub(super) fn operand_before(&mut self, expr: &Expr, later: &Expr) -> Register {
        let safe = self.register_of(expr).filter(|_| later.is_plain(|kind| !matches!(kind, ExprKind::Assign(_))));
        safe.unwrap_or_else(|| self.temporary(expr))
    }

    /// Meets `goal` with the value in `from`.
    #[inline(always)]
    pub(super) fn deliver(&mut self, from: Register, goal: Goal, span: Span) {
        match goal {
            Goal::Effect => {}
            Goal::Into(to) => self.copy(to, from, span),
            Goal::Return => self.leave_function(from, span),
        }
    }

    /// Meets `goal` with one instruction.
    pub(super) fn produce(&mut self, goal: Goal, span: Span, op: impl FnOnce(Register) -> Op) {
        let to = if let Goal::Into(to) = goal { to } else { self.allocate() };
        self.emit(op(to), span);
        self.deliver(to, goal, span);
    }

    /// A register at the top of those in use, to work in: the goal's own if nothing can read that.
    pub(super) fn window(&mut self, goal: Goal) -> Register {
        match goal {
            Goal::Into(to) if self.fresh == Some(to) && to + 1 == self.height => to,
            Goal::Into(_) | Goal::Effect | Goal::Return => self.allocate(),
        }
    }

    fn arguments(&mut self, arguments: &[Expr]) -> u32 {
        for argument in arguments {
            self.temporary(argument);
        }
        arguments.len() as u32
    }

    fn chain(&mut self, first: &Expr, links: &[Link], goal: Goal) {
        let Some(second) = links.first() else { return self.expression(first, goal) };
        let mut left = self.operand_before(first, &second.operand);
        let total = if links.len() > 1 { self.allocate() } else { left };
        for (index, link) in links.iter().enumerate().take_while(|_| !self.options.should_stop()) {
            self.combine(
                link.op,
                left,
                &link.operand,
                if index + 1 == links.len() { goal } else { Goal::Into(total) },
                link.span,
            );
            left = total;
        }
    }

    fn combine(&mut self, op: BinaryOp, left: Register, right: &Expr, goal: Goal, span: Span) {
        let height = self.height;
        if let Some(right) = small(right) {
            self.produce(goal, span, |to| Op::BinarySmall { op, to, left, right });
        } else {
            let right = self.operand(right);
            self.produce(goal, span, |to| Op::Binary { op, to, left, right });
        }
        self.height = height;
    }

    fn tower(&mut self, first: &Expr, links: &[Link], goal: Goal) {
        let base = self.temporary(first);
        for link in links {
            self.temporary(&link.operand);
        }
        for (index, link) in links.iter().enumerate().rev() {
            let left = base + index as u32;
            self.emit(Op::Binary { op: link.op, to: left, left, right: left + 1 }, link.span);
        }
        self.deliver(base, goal, first.span);
    }

    fn path(&mut self, base: &Expr, steps: &[Step], goal: Goal) {
        let window = self.window(goal);
        let mut pending = Some(base);
        for (index, step) in steps.iter().enumerate().take_while(|_| !self.options.should_stop()) {
            let goal = if index + 1 == steps.len() { goal } else { Goal::Into(window) };
            match &step.kind {
                StepKind::Call(arguments) | StepKind::Method(_, arguments) => {
                    self.call(window, pending, step, arguments);
                    self.deliver(window, goal, step.span);
                }
                StepKind::Slice(slice) => {
                    self.slice(window, pending, slice, step.span);
                    self.deliver(window, goal, step.span);
                }
                StepKind::Index(_) | StepKind::Member(_) => {
                    let place = self.place_of_step(window, pending, step);
                    self.read(place, false, goal, step.span);
                }
            }
            pending = None;
            self.height = window + 1;
        }
    }

    /// Calls `pending`, or else what is in `base`. A callee that is a name is read after the arguments.
    fn call(&mut self, base: Register, pending: Option<&Expr>, step: &Step, arguments: &[Expr]) {
        let late =
            pending.filter(|callee| matches!((&callee.kind, &step.kind), (ExprKind::Variable(_), StepKind::Call(_))));
        if let (Some(early), None) = (pending, late) {
            self.expression(early, Goal::Into(base));
        }
        let takes_callback = matches!(&step.kind, StepKind::Method(name, _) if TAKE_CALLBACKS.contains(&&**name));
        let count = arguments.len() as u32;
        match arguments
            .split_last()
            .filter(|(last, _)| takes_callback && count <= 2 && matches!(last.kind, ExprKind::Variable(_)))
        {
            Some((callback, others)) => {
                self.arguments(others);
                let to = self.allocate();
                self.name(callback, Role::Callback(count as u8), Goal::Into(to));
            }
            None => _ = self.arguments(arguments),
        }
        if let Some(late) = late {
            self.name(late, Role::Callee, Goal::Into(base));
        }
        let op = match &step.kind {
            StepKind::Method(name, _) => Op::CallMember { base, count, site: self.member_site(name) },
            StepKind::Call(_) | StepKind::Slice(_) | StepKind::Index(_) | StepKind::Member(_) => {
                Op::Call { base, count, site: self.call_site() }
            }
        };
        self.emit(op, step.span);
    }

    /// Replaces `pending`, or else what is in `base`, by a part of it.
    fn slice(&mut self, base: Register, pending: Option<&Expr>, slice: &Slice, span: Span) {
        if let Some(owner) = pending {
            self.expression(owner, Goal::Into(base));
        }
        self.temporary(slice.start.as_ref().unwrap_or(&Expr::zero(span)));
        let has_end = slice.end.as_ref().map(|end| self.temporary(end)).is_some();
        self.emit(Op::Slice { has_end, is_inclusive: slice.is_inclusive, base }, span);
    }

    /// The element or member that `step` names in `pending`, or else in what is in `window`.
    fn place_of_step(&mut self, window: Register, pending: Option<&Expr>, step: &Step) -> Place {
        let owner = |emitter: &mut Self| match pending {
            Some(base) if let Some(register) = emitter.register_of(base) => register,
            Some(base) => {
                emitter.expression(base, Goal::Into(window));
                window
            }
            None => window,
        };
        match &step.kind {
            StepKind::Index(index) if pending.is_some_and(|base| matches!(base.kind, ExprKind::Variable(_))) => {
                let index = self.operand(index);
                Place::Element { list: owner(self), index }
            }
            StepKind::Index(index) => Place::Element { list: owner(self), index: self.operand(index) },
            StepKind::Member(name) => Place::Member { object: owner(self), site: self.member_site(name) },
            StepKind::Call(_) | StepKind::Method(..) | StepKind::Slice(_) => {
                unreachable!("front ends let none of these be a place")
            }
        }
    }

    fn place(&mut self, place: &Expr) -> (Place, Span) {
        if let ExprKind::Variable(Variable::Global(global)) = place.kind {
            return (Place::Global(global), place.span);
        }
        if let Some(storage) = self.storage_of(place) {
            return (Place::Cell(self.cell(storage, place.span)), place.span);
        }
        let ExprKind::Path(base, steps) = &place.kind else { unreachable!("front ends assign only to places") };
        let (last, earlier) = steps.split_last().expect("a path has a step");
        let window = self.allocate();
        if !earlier.is_empty() {
            self.path(base, earlier, Goal::Into(window));
        }
        (self.place_of_step(window, earlier.is_empty().then_some(base), last), last.span)
    }

    fn read(&mut self, place: Place, is_update: bool, goal: Goal, span: Span) {
        match place {
            Place::Global(global) => self.read_global(global, Role::Operand, goal, span),
            Place::Cell(list) => self.produce(goal, span, |to| Op::GetSlot { to, list, slot: 0 }),
            Place::Element { list, index } => {
                self.produce(goal, span, |to| Op::GetElement { is_update, to, list, index })
            }
            Place::Member { object, site } => {
                self.produce(goal, span, |to| Op::GetMember { is_update, to, object, site })
            }
        }
    }

    fn write(&mut self, place: Place, from: Register, span: Span) {
        let op = match place {
            Place::Global(global) => {
                self.tables.globals[global as usize].varies |= !self.loops.is_empty();
                Op::SetGlobal { global, from }
            }
            Place::Cell(cell) => Op::SetCell { cell, from },
            Place::Element { list, index } => Op::SetElement { list, index, from },
            Place::Member { object, site } => Op::SetMember { object, site, from },
        };
        self.emit(op, span);
    }

    fn assignment(&mut self, Assignment { place, op, value }: &Assignment, goal: Goal, span: Span) {
        if let Some(local) = self.register_of(place) {
            match *op {
                Some(op) => self.combine(op, local, value, Goal::Into(local), span),
                None => self.expression(value, Goal::Into(local)),
            }
            return self.deliver(local, goal, span);
        }
        let immediate = small(value).filter(|_| op.is_some());
        let mut from = if immediate.is_some() { 0 } else { self.operand_before(value, place) };
        let (place, place_span) = self.place(place);
        if let Some(op) = *op {
            let to = self.allocate();
            self.read(place, true, Goal::Into(to), place_span);
            let combine = match immediate {
                Some(right) => Op::BinarySmall { op, to, left: to, right },
                None => Op::Binary { op, to, left: to, right: from },
            };
            self.emit(combine, span);
            from = to;
        } else if let Place::Global(global) = place {
            self.tables.globals[global as usize].assigned = true;
        }
        self.write(place, from, place_span);
        self.deliver(from, goal, span);
    }

    fn call_site(&mut self) -> u32 {
        self.code.call_sites += 1;
        self.code.call_sites - 1
    }

    fn member_site(&mut self, name: &Arc<str>) -> u32 {
        self.keep_name(name);
        append(self.options, &mut self.code.members, Arc::clone(name))
    }
}
