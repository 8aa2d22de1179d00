//! What each step becomes.
//!
//! Arithmetic tests for small integers where it stands, and calls the run-time support for all else. No sum or product
//! of two of those leaves 256 bits, so ODC's own operator gives the answer. Each test has its own type feedback, and
//! compiled code keeps only the side that was taken.

use odc_syntax::tree::{Assignment, BinaryOp, Builtin, Expr, ExprKind, Link, Literal, StepKind, UnaryOp, Variable};

use super::{Atom, Lowerer, Need};
use crate::essen::steps::{Place, Root, Step, Storage, Value};

/// Whether the code of `step` gives ODC's `true` or `false`, in place of 1 or 0.
pub(super) fn gives_truth(step: &Step<'_>) -> bool {
    matches!(step, Step::Not(_) | Step::And(..) | Step::Or(..))
        || matches!(step, Step::Binary(op, ..) if op.is_comparison())
}

impl<'a> Lowerer<'a> {
    pub(super) fn step(&mut self, step: &Step<'a>, need: Need) -> Expr {
        match step {
            Step::Read(place) => self.read(place),
            Step::Member(owner, key) => self.support_on("member", &[owner, key]),
            Step::Copy(value) => {
                let atom = self.atom(value);
                let (same, copied) = (self.atom_value(atom), vec![self.atom_value(atom)]);
                let copy = self.support("copy", copied);
                self.if_small(&[atom], same, copy)
            }
            Step::Store(place, value) => self.store(place, value),
            Step::Address(place) => self.address(place),
            Step::Revision(place) => {
                let pointer = self.address(place);
                self.field(self.method(pointer, "find", Vec::new()), "revision")
            }
            Step::Isolate(place) => {
                let pointer = self.address(place);
                self.support("isolate", vec![pointer])
            }
            Step::Key(index) => self.support_on("as_key", &[index]),
            Step::Pointer(value) => self.support_on("as_pointer", &[value]),
            Step::Binary(op, left, right) => self.binary(*op, left, right),
            Step::Not(value) => {
                let truth = self.truth(value);
                self.make(ExprKind::Unary(UnaryOp::Not, Box::new(truth)))
            }
            Step::And(left, right) => self.logical(ExprKind::All, left, right),
            Step::Or(left, right) => self.logical(ExprKind::Any, left, right),
            Step::Repeat(body, test) => self.repeat(body, test, need),
            Step::Function(function) => {
                let function = self.function(function);
                self.make(ExprKind::Closure(Box::new(function)))
            }
            Step::Call(place, arguments) => {
                self.guarded(place, arguments, need).unwrap_or_else(|| self.call_place(place, arguments))
            }
            Step::CallValue(callee, arguments) => {
                let (callee, arguments) = (self.value(callee), self.values(arguments));
                self.call(callee, arguments)
            }
            Step::Operator(key, arguments) => {
                let (global, arguments) = (self.operator(key), self.values(arguments));
                self.call(self.variable(Variable::Global(global)), arguments)
            }
            Step::Return(value) => self.leave(value),
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &Value<'a>, right: &Value<'a>) -> Expr {
        let name = match op {
            BinaryOp::Add => "add",
            BinaryOp::Subtract => "subtract",
            BinaryOp::Multiply => "multiply",
            BinaryOp::Divide => "divide",
            BinaryOp::Remainder => "remainder",
            // Its result may be of any size.
            BinaryOp::ShiftLeft => return self.support_on("shift_left", &[left, right]),
            BinaryOp::ShiftRight => "shift_right",
            BinaryOp::And => "bit_and",
            BinaryOp::Or => "bit_or",
            BinaryOp::Xor => "bit_xor",
            BinaryOp::Less => "less",
            BinaryOp::LessOrEqual => "less_or_equal",
            BinaryOp::Greater => "greater",
            BinaryOp::GreaterOrEqual => "greater_or_equal",
            BinaryOp::Equal => "are_equal",
            BinaryOp::NotEqual | BinaryOp::Power | BinaryOp::TrueDivide | BinaryOp::TruePower => {
                unreachable!("no primitive is one of these")
            }
        };
        let atoms = [self.atom(left), self.atom(right)];
        let ([left, right], operands) =
            (atoms.map(|atom| self.atom_value(atom)), atoms.map(|atom| self.atom_value(atom)));
        let general = self.support(name, operands.into());
        self.if_small(&atoms, self.combine(left, op, right), general)
    }

    fn if_small(&mut self, atoms: &[Atom], then: Expr, otherwise: Expr) -> Expr {
        let unknown = atoms.iter().filter(|atom| !matches!(atom, Atom::Small(_)));
        let unknown: Vec<_> = unknown.map(|&atom| self.atom_value(atom)).collect();
        if unknown.is_empty() {
            return then;
        }
        self.choice(self.call(self.literal(Literal::Builtin(Builtin::AreSmall)), unknown), then, otherwise)
    }

    /// What stands for a place's variable or pointer, and which of the three that is.
    fn root(&mut self, place: &Place<'a>) -> (Expr, Storage) {
        match &place.root {
            Root::Global(name) => (self.cell(name), Storage::Cell),
            Root::Local(local) => (self.variable(self.frame.locals[*local].0), self.frame.locals[*local].1),
            Root::Target(pointer) => (self.value(pointer), Storage::Pointer),
        }
    }

    pub(super) fn read(&mut self, place: &Place<'a>) -> Expr {
        let value = match self.root(place) {
            (value, Storage::Value) => value,
            (cell, Storage::Cell) => self.field(cell, "value"),
            (pointer, Storage::Pointer) => self.method(pointer, "load", Vec::new()),
        };
        let mut keys = self.values(&place.keys);
        match keys.len() {
            0 => value,
            1 => self.support("member", vec![value, keys.remove(0)]),
            _ => self.support("members", vec![value, self.make(ExprKind::List(keys))]),
        }
    }

    fn address(&mut self, place: &Place<'a>) -> Expr {
        let ((root, _), keys) = (self.root(place), self.values(&place.keys));
        if keys.is_empty() { root } else { self.method(root, "at", vec![self.make(ExprKind::List(keys))]) }
    }

    fn store(&mut self, place: &Place<'a>, value: &Value<'a>) -> Expr {
        let ((root, storage), value) = (self.root(place), self.value(value));
        match (storage, &place.keys[..]) {
            (Storage::Cell, []) => {
                let cell = self.keep(root);
                let assign = |name, op, value| {
                    let place = self.field(self.variable(cell), name);
                    self.make(ExprKind::Assign(Box::new(Assignment { place, op, value })))
                };
                let count = assign("revision", Some(BinaryOp::Add), self.make(ExprKind::Small(1)));
                self.make(ExprKind::Block(vec![assign("value", None, value), count]))
            }
            (Storage::Cell, [key]) => {
                let key = self.value(key);
                self.support("store_member", vec![root, key, value])
            }
            (Storage::Cell | Storage::Pointer | Storage::Value, _) => {
                let pointer = self.address(place);
                self.method(pointer, "store", vec![value])
            }
        }
    }

    pub(super) fn support_on(&mut self, name: &str, operands: &[&Value<'a>]) -> Expr {
        let arguments = operands.iter().map(|operand| self.value(operand)).collect();
        self.support(name, arguments)
    }

    fn combine(&self, left: Expr, op: BinaryOp, operand: Expr) -> Expr {
        self.make(ExprKind::Chain(Box::new(left), vec![Link { op, span: self.span, operand }]))
    }

    pub(super) fn field(&self, object: Expr, name: &str) -> Expr {
        self.path(object, StepKind::Member(name.into()))
    }

    fn method(&self, object: Expr, name: &str, arguments: Vec<Expr>) -> Expr {
        self.path(object, StepKind::Method(name.into(), arguments))
    }
}
