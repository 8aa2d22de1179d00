//! Which variables each closure captures, and which of those it must share.
//!
//! A closure copies what it captures into a list of its own. A variable that is both captured and assigned lives in a
//! *cell*, a list of one element, and what is copied is then that cell.

use foldhash::{HashMap, HashSet};
use odc_syntax::parser::Options;
use odc_syntax::tree::{Expr, ExprKind, Function, Variable};

/// What a closure can capture.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Captured {
    This,
    Local(u32),
}

/// The captures within one top-level expression, function or method.
#[derive(Default)]
pub(super) struct Captures {
    /// For each closure, by its address in the tree, what it captures in order.
    by_closure: HashMap<*const Function, Vec<Captured>>,
    captured: HashSet<u32>,
    assigned: HashSet<u32>,
}

struct Analysis<'a> {
    options: &'a Options<'a>,
    captures: Captures,
    /// How many closures are around each local's declaration. For those that are not listed, none is.
    depths: HashMap<u32, usize>,
    /// What the closures around the current expression have captured so far, outermost first.
    open: Vec<(Vec<Captured>, HashSet<Captured>)>,
}

impl Captures {
    pub fn of(body: &Expr, options: &Options<'_>) -> Self {
        let mut analysis =
            Analysis { options, captures: Self::default(), depths: HashMap::default(), open: Vec::new() };
        analysis.visit(body);
        analysis.captures
    }

    pub fn of_closure(&self, closure: &Function) -> Vec<Captured> {
        self.by_closure.get(&std::ptr::from_ref(closure)).cloned().unwrap_or_default()
    }

    pub fn needs_cell(&self, local: u32) -> bool {
        self.captured.contains(&local) && self.assigned.contains(&local)
    }
}

impl Analysis<'_> {
    fn visit(&mut self, expr: &Expr) {
        if self.options.should_stop() {
            return;
        }
        if let ExprKind::Closure(closure) = &expr.kind {
            self.open.push(Default::default());
            self.declare(&closure.parameters);
            self.visit(&closure.body);
            self.captures.by_closure.insert(&raw const **closure, self.open.pop().unwrap_or_default().0);
            return;
        }
        self.note(&expr.kind);
        expr.any_part(&mut |part| {
            self.visit(part);
            false
        });
    }

    fn note(&mut self, kind: &ExprKind) {
        match kind {
            ExprKind::This => self.capture(Captured::This, 0),
            &ExprKind::Variable(Variable::Local(local)) => {
                self.capture(Captured::Local(local), self.depths.get(&local).copied().unwrap_or(0));
            }
            ExprKind::Assign(assignment) => {
                if let ExprKind::Variable(Variable::Local(local)) = assignment.place.kind {
                    self.captures.assigned.insert(local);
                }
            }
            ExprKind::Declare(variable, _) => self.declare([variable]),
            ExprKind::ForIn(parts) => self.declare([&parts.first].into_iter().chain(&parts.second)),
            ExprKind::Try(parts) => self.declare(&parts.error),
            ExprKind::Small(_)
            | ExprKind::Literal(_)
            | ExprKind::Variable(Variable::Global(_))
            | ExprKind::Unary(..)
            | ExprKind::Chain(..)
            | ExprKind::Tower(..)
            | ExprKind::All(_)
            | ExprKind::Any(_)
            | ExprKind::Path(..)
            | ExprKind::Block(_)
            | ExprKind::If(..)
            | ExprKind::Loop(_)
            | ExprKind::Break(_)
            | ExprKind::Redo(_)
            | ExprKind::Return(_)
            | ExprKind::List(_)
            | ExprKind::Grid(_)
            | ExprKind::New(..)
            | ExprKind::Closure(_)
            | ExprKind::Map(_)
            | ExprKind::Format(_) => {}
        }
    }

    fn declare<'a>(&mut self, variables: impl IntoIterator<Item = &'a Variable>) {
        for variable in variables.into_iter().filter(|_| !self.open.is_empty()) {
            if let Variable::Local(local) = *variable {
                self.depths.insert(local, self.open.len());
            }
        }
    }

    /// Makes each closure between here and a declaration at `depth` pass the variable on.
    fn capture(&mut self, variable: Captured, depth: usize) {
        for (list, set) in self.open[depth..].iter_mut().rev() {
            if !set.insert(variable) {
                return;
            }
            self.options.charge(6 * size_of::<Captured>());
            list.push(variable);
            if let Captured::Local(local) = variable {
                self.captures.captured.insert(local);
            }
        }
    }
}
