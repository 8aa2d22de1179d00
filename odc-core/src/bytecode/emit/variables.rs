//! Emitting what reads, declares and captures variables.

use std::sync::Arc;

use odc_syntax::source::Span;
use odc_syntax::tree::{self, Builtin, Expr, ExprKind, Literal, Variable};

use super::captures::Captured;
use super::{Emitter, Goal, Storage, append};
use crate::bytecode::{Constant, Fallback, Op, Rebinding, Register};

/// What a name is read for, which decides what stands in for an unassigned global.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Operand,
    Callee,
    /// The callback of a method whose object is this many registers below.
    Callback(u8),
}

impl Emitter<'_> {
    /// Declares `variable` with the value in `register`, which stays in use for its scope.
    pub(super) fn declare(&mut self, variable: Variable, register: Register, span: Span) {
        match variable {
            Variable::Local(local) => {
                let is_cell = self.tables.captures.as_ref().is_some_and(|captures| captures.needs_cell(local));
                if is_cell {
                    let (base, element) = (self.allocate(), self.allocate());
                    self.copy(element, register, span);
                    self.emit(Op::List { base, count: 1 }, span);
                    self.copy(register, base, span);
                    self.height = base;
                }
                *self.storage_mut(Captured::Local(local)) = Storage { index: register, is_captured: false, is_cell };
            }
            Variable::Global(global) => {
                let usage = &mut self.tables.globals[global as usize];
                (usage.assigned, usage.rebound) = (true, true);
                let saved = self.allocate();
                self.emit(Op::SaveGlobal { to: saved, global }, span);
                let outer = self.rebound.last().copied();
                let rebinding = Rebinding { ops: self.here()..u32::MAX, global, saved, outer };
                self.rebound.push(append(self.options, &mut self.code.rebindings, rebinding) as usize);
                self.emit(Op::SetGlobal { global, from: register }, span);
            }
        }
    }

    /// Where `expr` is kept, if it is a local or `this`.
    pub(super) fn storage_of(&self, expr: &Expr) -> Option<Storage> {
        if let ExprKind::Variable(Variable::Local(local)) = expr.kind {
            return Some(self.tables.locals[local as usize]);
        }
        matches!(expr.kind, ExprKind::This).then_some(self.this)
    }

    /// The register that is `expr` itself, if it has one.
    pub(super) fn register_of(&self, expr: &Expr) -> Option<Register> {
        self.storage_of(expr).filter(|storage| !storage.is_captured && !storage.is_cell).map(|storage| storage.index)
    }

    pub(super) fn read_local(&mut self, storage: Storage, goal: Goal, span: Span) {
        if storage.is_cell {
            let list = self.cell(storage, span);
            self.produce(goal, span, |to| Op::GetSlot { to, list, slot: 0 });
        } else if storage.is_captured {
            self.produce(goal, span, |to| Op::GetSlot { to, list: 0, slot: storage.index });
        } else {
            self.deliver(storage.index, goal, span);
        }
    }

    /// A register that holds the cell of a shared variable.
    pub(super) fn cell(&mut self, storage: Storage, span: Span) -> Register {
        if !storage.is_captured {
            return storage.index;
        }
        let to = self.allocate();
        self.emit(Op::GetSlot { to, list: 0, slot: storage.index }, span);
        to
    }

    /// Evaluates `expr`, which has a `role` if it is a global.
    pub(super) fn name(&mut self, expr: &Expr, role: Role, goal: Goal) {
        let ExprKind::Variable(Variable::Global(global)) = expr.kind else { return self.expression(expr, goal) };
        self.read_global(global, role, goal, expr.span);
    }

    pub(super) fn read_global(&mut self, global: u32, role: Role, goal: Goal, span: Span) {
        let (usage, is_desk) = (&mut self.tables.globals[global as usize], self.options.desk);
        let library = |fallback| Builtin::library(&usage.name).map(|builtin| (fallback, Some(builtin)));
        let fallback = match (role, &*usage.name) {
            (_, "sqrt") if is_desk => Some((Fallback::Root, Some(Builtin::TrueSqrt))),
            (Role::Callee, _) => library(Fallback::Function),
            (_, "pi") if is_desk => Some((Fallback::Pi, None)),
            (_, "e") if is_desk => Some((Fallback::E, None)),
            (_, "last" | "ans" | "_") if is_desk => Some((Fallback::LastValue, None)),
            (Role::Callback(distance), _) => library(Fallback::Callback(distance)),
            (Role::Operand, _) => None,
        };
        (usage.read, usage.needed) = (true, usage.needed || fallback.is_none());
        let Some((fallback, builtin)) = fallback else {
            return self.produce(goal, span, |to| Op::GetGlobal { to, global });
        };
        let constant = builtin.map_or(0, |builtin| self.builtin(builtin));
        self.produce(goal, span, |to| Op::GetGlobalOr { fallback, to, global, constant });
    }

    /// The constant for `builtin`, of which a text has one.
    pub(super) fn builtin(&mut self, builtin: Builtin) -> u32 {
        if let Some(&(_, constant)) = self.tables.builtins.iter().find(|(known, _)| *known == builtin) {
            return constant;
        }
        let constant = self.constant(Constant::Literal(Literal::Builtin(builtin)));
        self.tables.builtins.push((builtin, constant));
        constant
    }

    /// A closure's code is a method of the list of its captures.
    pub(super) fn closure(&mut self, function: &tree::Function, goal: Goal, span: Span) {
        let base = self.window(goal);
        let captures = self.tables.captures.as_mut().map(|all| all.of_closure(function)).unwrap_or_default();
        let outer: Vec<_> = captures.iter().map(|&captured| *self.storage_mut(captured)).collect();
        for &storage in &outer {
            let to = self.allocate();
            self.read_local(Storage { is_cell: false, ..storage }, Goal::Into(to), span);
        }

        let mut inner = Emitter::new(self.tables, self.options, &function.name);
        for ((index, &captured), storage) in (0..).zip(&captures).zip(&outer) {
            *inner.storage_mut(captured) = Storage { index, is_captured: true, ..*storage };
        }
        let code = inner.body(function, true);
        captures.iter().zip(outer).for_each(|(&captured, storage)| *self.storage_mut(captured) = storage);

        let constant = self.constant(Constant::Function(Arc::new(code)));
        self.emit(Op::Closure { base, count: captures.len() as u32, constant }, span);
        self.deliver(base, goal, span);
    }

    fn storage_mut(&mut self, variable: Captured) -> &mut Storage {
        let Captured::Local(local) = variable else { return &mut self.this };
        let locals = &mut self.tables.locals;
        locals.resize(locals.len().max(local as usize + 1), Storage::default());
        &mut locals[local as usize]
    }
}
