//! Emitting blocks, conditions, loops, `try` and returns.

use super::{Emitter, Goal, Jumps, OpenLoop, append, small};
use crate::bytecode::{Handler, Op, Part, Register};
use odc_syntax::source::Span;
use odc_syntax::tree::UnaryOp;
use odc_syntax::tree::{BinaryOp, Expr, ExprKind, ForIn, Iterable, Loop, Try};

/// A jump's target until it is patched.
const UNKNOWN: u32 = u32::MAX;
/// The instructions from one checkpoint to the next, at the least.
const CHECKPOINT_DISTANCE: u32 = 1000;

impl Emitter<'_> {
    /// Evaluates `expr` and returns its value.
    pub(super) fn finish_with(&mut self, expr: &Expr) {
        self.expression(expr, Goal::Return);
    }

    pub(super) fn leave_function(&mut self, from: Register, span: Span) {
        self.restore_rebindings(0, span);
        self.emit(Op::Return { from: if self.is_init { 0 } else { from } }, span);
    }

    pub(super) fn block(&mut self, statements: &[Expr], goal: Goal, span: Span) {
        let rebound = self.rebound.len();
        for (index, statement) in statements.iter().enumerate() {
            self.checkpoint(statement.span);
            let is_last = index + 1 == statements.len();
            if let ExprKind::Declare(variable, value) = &statement.kind {
                let register = self.temporary(value);
                self.declare(*variable, register, statement.span);
            } else {
                self.expression(statement, if is_last { goal } else { Goal::Effect });
            }
        }
        if statements.last().is_none_or(|last| matches!(last.kind, ExprKind::Declare(..))) {
            self.expression(&Expr::zero(span), goal);
        }
        self.end_scope(rebound, goal, span);
    }

    pub(super) fn conditional(&mut self, arms: &[(Expr, Expr)], otherwise: &Expr, goal: Goal) {
        let has_otherwise = goal != Goal::Effect || small(otherwise).is_none();
        let mut ends = Jumps::new();
        for (index, (condition, branch)) in arms.iter().enumerate() {
            let mut skips = Jumps::new();
            if index > 0 {
                self.checkpoint(condition.span);
            }
            self.branch(condition, false, &mut skips);
            self.expression(branch, goal);
            if goal != Goal::Return && (has_otherwise || index + 1 < arms.len()) {
                ends.push(self.emit(Op::Jump { target: UNKNOWN }, branch.span));
            }
            self.patch_here(skips);
        }
        self.expression(otherwise, goal);
        self.patch_here(ends);
    }

    /// Gives `true` or `false` for `&&` and `||`.
    pub(super) fn truth(&mut self, expr: &Expr, goal: Goal) {
        let mut falses = Jumps::new();
        self.branch(expr, false, &mut falses);
        self.boolean(true, goal, expr.span);
        let end = self.emit(Op::Jump { target: UNKNOWN }, expr.span);
        self.patch_here(falses);
        self.boolean(false, goal, expr.span);
        // A jump needs an instruction to land on, and none need follow a `Return`.
        self.patch([end], if goal == Goal::Return { end + 1 } else { self.here() });
    }

    fn boolean(&mut self, value: bool, goal: Goal, span: Span) {
        if goal != Goal::Effect {
            self.produce(goal, span, |to| Op::Bool { to, value });
        }
    }

    pub(super) fn attempt(&mut self, parts: &Try, goal: Goal, span: Span) {
        let (start, outer, rebound) = (self.here(), self.handler, self.rebound.len());
        let handler = Handler { ops: start..start, target: start, error: None, outer };
        let index = append(self.options, &mut self.code.handlers, handler) as usize;
        self.handler = Some(index);
        self.expression(&parts.body, goal);
        self.handler = outer;
        self.code.handlers[index].ops.end = self.here();
        let end = (goal != Goal::Return).then(|| self.emit(Op::Jump { target: UNKNOWN }, span));

        self.code.handlers[index].target = self.here();
        if let Some(variable) = parts.error {
            let register = self.allocate();
            self.code.handlers[index].error = Some(register);
            self.declare(variable, register, span);
        }
        self.expression(&parts.handler, goal);
        self.end_scope(rebound, goal, span);
        self.patch_here(end);
    }

    /// Ends the dynamic bindings that were made since there were `kept` of them.
    fn end_scope(&mut self, kept: usize, goal: Goal, span: Span) {
        if goal != Goal::Return {
            self.restore_rebindings(kept, span);
        }
        self.close_rebindings(kept);
    }

    /// Adds to `jumps` those that are taken if the truth of `expr` is `when`.
    fn branch(&mut self, expr: &Expr, when: bool, jumps: &mut Jumps) {
        let height = self.height;
        if let ExprKind::Small(value) = expr.kind {
            jumps.extend(((value != 0) == when).then(|| self.emit(Op::Jump { target: UNKNOWN }, expr.span)));
        } else if let ExprKind::Unary(UnaryOp::Not, operand) = &expr.kind {
            self.branch(operand, !when, jumps);
        } else if let ExprKind::All(operands) | ExprKind::Any(operands) = &expr.kind {
            // An operand that decides the whole the other way skips the rest, and takes none of the jumps.
            let deciding = matches!(expr.kind, ExprKind::Any(_));
            let mut skips = Jumps::new();
            for (index, operand) in operands.iter().enumerate() {
                if when == deciding || index + 1 == operands.len() {
                    self.branch(operand, when, jumps);
                } else {
                    self.branch(operand, deciding, &mut skips);
                }
            }
            self.patch_here(skips);
        } else if let ExprKind::Chain(first, links) = &expr.kind
            && let [link] = &links[..]
            && link.op.is_comparison()
        {
            let (op, left, target) = (link.op, self.operand_before(first, &link.operand), UNKNOWN);
            let compare = match small(&link.operand) {
                Some(right) => Op::CompareSmall { op, when, left, right, target },
                None => Op::Compare { op, when, left, right: self.operand(&link.operand), target },
            };
            jumps.push(self.emit(compare, link.span));
        } else {
            let test = self.operand(expr);
            jumps.push(self.emit(Op::JumpIf { when, test, target: UNKNOWN }, expr.span));
        }
        self.height = height;
    }

    /// A plain test is emitted twice, before the loop and at its end, which saves a jump each iteration.
    pub(super) fn repetition(&mut self, parts: &Loop, goal: Goal, span: Span) {
        let result = (goal != Goal::Effect).then(|| self.temporary(&Expr::zero(span)));
        let is_rotated = parts.test.is_plain(|kind| {
            !matches!(
                kind,
                ExprKind::Loop(_) | ExprKind::ForIn(_) | ExprKind::Closure(_) | ExprKind::Break(_) | ExprKind::Redo(_)
            )
        });
        self.loops.push(OpenLoop { rebound: self.rebound.len(), ..OpenLoop::default() });
        let (mut exits, mut repeats) = (Jumps::new(), Jumps::new());

        if is_rotated {
            self.branch(&parts.test, false, &mut exits);
        }
        let (site, start) = self.open_iteration(span);
        if !is_rotated {
            self.branch(&parts.test, false, &mut exits);
        }
        self.expression(&parts.body, result.map_or(Goal::Effect, Goal::Into));
        self.step(parts.step.as_ref(), span);
        if is_rotated {
            self.branch(&parts.test, true, &mut repeats);
        } else {
            repeats.push(self.emit(Op::Jump { target: UNKNOWN }, span));
        }
        self.close_loop((site, start), repeats, exits);
        result.inspect(|&result| self.deliver(result, goal, span));
    }

    /// A range is an ordinary counted loop. Anything else has a cursor, as [`Op::Iterate`] describes.
    pub(super) fn for_in(&mut self, parts: &ForIn, goal: Goal, span: Span) {
        let result = (goal != Goal::Effect).then(|| self.temporary(&Expr::zero(span)));
        let (base, cursor, target) = (self.height, self.height + 2, UNKNOWN);
        let (advance, comparison) = match &parts.source {
            Iterable::Range { start, end, is_inclusive } => {
                for bound in [start, end] {
                    let register = self.temporary(bound);
                    self.emit(Op::RangeEnd { register }, bound.span);
                }
                self.allocate();
                self.copy(cursor, base, span);
                let comparison = if *is_inclusive { BinaryOp::LessOrEqual } else { BinaryOp::Less };
                (Op::BinarySmall { op: BinaryOp::Add, to: cursor, left: cursor, right: 1 }, Some(comparison))
            }
            Iterable::Value(source) => {
                self.temporary(source);
                self.allocate();
                self.emit(Op::Iterate { base }, source.span);
                self.temporary(&ExprKind::Small(-1).at(span));
                self.emit(Op::Advance { base }, span);
                (Op::Advance { base }, None)
            }
        };
        let test = |when| match comparison {
            Some(op) => Op::Compare { op, when, left: cursor, right: base + 1, target },
            None => Op::JumpIfItem { when, base, target },
        };
        let exits = vec![self.emit(test(false), span)];

        let rebound = self.rebound.len();
        self.loops.push(OpenLoop { rebound, ..OpenLoop::default() });
        let header = self.open_iteration(span);
        let first = if parts.second.is_some() { Part::First } else { Part::Only };
        for (variable, part) in [(parts.first, first)].into_iter().chain(parts.second.zip(Some(Part::Second))) {
            let to = self.allocate();
            let item = match (comparison, part) {
                (None, _) => Op::GetItem { part, to, base },
                (Some(_), Part::First) => Op::Binary { op: BinaryOp::Subtract, to, left: cursor, right: base },
                (Some(_), Part::Only | Part::Second) => Op::Move { to, from: cursor },
            };
            self.emit(item, span);
            self.declare(variable, to, span);
        }
        self.expression(&parts.body, result.map_or(Goal::Effect, Goal::Into));
        self.end_scope(rebound, Goal::Effect, span);

        self.height = cursor + 1;
        self.step(None, span);
        self.emit(advance, span);
        let repeats = vec![self.emit(test(true), span)];
        self.close_loop(header, repeats, exits);
        result.inspect(|&result| self.deliver(result, goal, span));
    }

    fn close_loop(&mut self, (site, start): (usize, u32), repeats: Jumps, mut exits: Jumps) {
        self.code.loops[site].end = self.here();
        self.patch(repeats, start);
        exits.extend(self.loops.pop().unwrap_or_default().breaks);
        self.patch_here(exits);
    }

    /// Emits a checkpoint, if the last one is far enough behind.
    fn checkpoint(&mut self, span: Span) {
        let start = self.here();
        if start >= self.last_checkpoint + CHECKPOINT_DISTANCE {
            let site = append(self.options, &mut self.code.loops, start..start + 1);
            self.last_checkpoint = self.emit(Op::Checkpoint { site }, span);
        }
    }

    fn open_iteration(&mut self, span: Span) -> (usize, u32) {
        let start = self.here();
        let site = append(self.options, &mut self.code.loops, start..start);
        self.emit(Op::LoopHeader { site }, span);
        (site as usize, start)
    }

    /// Emits the step of the innermost loop, which is where its `redo`s go.
    fn step(&mut self, step: Option<&Expr>, span: Span) {
        let level = self.loops.len() - 1;
        let redos = std::mem::take(&mut self.loops[level].redos);
        self.patch_here(redos);
        let Some(step) = step else { return };
        // A `redo` in the step runs the step again. That is a loop too, which must take fuel and poll.
        let mut repeats_itself = false;
        step.walk(&mut |part| repeats_itself |= matches!(part.kind, ExprKind::Redo(target) if target == level));
        let header = repeats_itself.then(|| self.open_iteration(span));
        self.expression(step, Goal::Effect);
        if let Some((site, start)) = header {
            let redos = std::mem::take(&mut self.loops[level].redos);
            self.patch(redos, start);
            self.code.loops[site].end = self.here();
        }
    }

    pub(super) fn jump_out(&mut self, level: usize, is_break: bool, span: Span) {
        self.restore_rebindings(self.loops[level].rebound, span);
        let jump = self.emit(Op::Jump { target: UNKNOWN }, span);
        let open = &mut self.loops[level];
        if is_break { open.breaks.push(jump) } else { open.redos.push(jump) }
    }
}
