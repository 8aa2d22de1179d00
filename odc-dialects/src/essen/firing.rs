//! The order in which the operators of one row fire. It depends on no value, so it is worked out before anything runs.
//!
//! The row is a linked list, and whatever can fire waits in a heap by its priority and position. A firing changes only
//! its own neighbourhood, so only that is tested again, and a row of `n` items takes `n log n` steps. An entry of the
//! heap may have gone stale, and is checked when it comes up.

use std::collections::BinaryHeap;
use std::sync::Arc;

use odc_syntax::parser::Options;

use super::operators::{Operand, Operator, Table};

/// That of groups, calls, subscripts and members.
const BRACKET_PRIORITY: i64 = 200;

/// What an item of a row is to those around it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Term,
    /// A term after which `(` or a block is a call.
    Callee,
    /// A term, or the first argument of a call.
    Block,
    Operator,
    /// A group, or the arguments of a call.
    Parentheses,
    /// `[index]` or `.name`
    Suffix,
    /// A reserved word with its `( )`.
    Form,
    /// A token that has no meaning, unless an operator asks for it.
    Stray,
}

#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub role: Role,
    /// Its text, while it is one token that has not fired.
    pub token: Option<&'a str>,
}

/// The item at `at` fires, and its result takes the place of it and of its `operands`, which are in the order of the text.
pub(super) struct Firing<'a> {
    pub at: usize,
    pub action: Action<'a>,
    pub operands: Vec<usize>,
}

pub(super) enum Action<'a> {
    Operator(Arc<Operator<'a>>),
    Group,
    /// The operands are the callee, and the blocks after the item.
    Call,
    Suffix,
    Form,
}

struct Row<'a, 'b> {
    table: &'b Table<'a>,
    cells: Vec<Cell<'a, 'b>>,
    /// Each entry is a priority, a rank among those of that priority, and an index.
    heap: BinaryHeap<(i64, i64, usize)>,
}

struct Cell<'a, 'b> {
    /// There is none once it has been consumed.
    item: Option<Item<'a>>,
    shapes: &'b [Arc<Operator<'a>>],
    previous: Option<usize>,
    next: Option<usize>,
    /// The priority with which it can fire now.
    priority: Option<i64>,
}

impl Role {
    pub fn is_term(self) -> bool {
        matches!(self, Self::Term | Self::Callee | Self::Block)
    }
}

/// All the firings in their order, and what is left of the row after them. It stops early if the work should stop.
pub(super) fn order<'a>(
    items: &[Item<'a>],
    table: &Table<'a>,
    options: &Options<'_>,
) -> (Vec<Firing<'a>>, Vec<(usize, Role)>) {
    let cells = items.iter().enumerate().map(|(at, &item)| Cell {
        item: Some(item),
        shapes: item.token.filter(|_| item.role == Role::Operator).map_or(&[], |name| table.shapes(name)),
        previous: at.checked_sub(1),
        next: Some(at + 1).filter(|&next| next < items.len()),
        priority: None,
    });
    let mut row = Row { table, cells: cells.collect(), heap: BinaryHeap::new() };
    (0..items.len()).take_while(|_| !options.should_stop()).for_each(|at| row.test(at));

    let mut firings = Vec::new();
    while let Some((priority, _, at)) = row.heap.pop().filter(|_| !options.should_stop()) {
        if row.cells[at].priority == Some(priority)
            && let Some((_, action)) = row.action(at)
        {
            firings.push(row.fire(at, action));
        }
    }
    (firings, row.cells.iter().enumerate().filter_map(|(at, cell)| Some((at, cell.item?.role))).collect())
}

impl<'a> Row<'a, '_> {
    fn leftwards(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.cells[at].previous, |&at| self.cells[at].previous)
    }

    fn rightwards(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.cells[at].next, |&at| self.cells[at].next)
    }

    fn role(&self, at: Option<usize>) -> Option<Role> {
        Some(self.cells[at?].item?.role)
    }

    /// Notes whether the item at `at` can fire now.
    fn test(&mut self, at: usize) {
        let priority = self.action(at).map(|(priority, _)| priority);
        if std::mem::replace(&mut self.cells[at].priority, priority) != priority
            && let Some(priority) = priority
        {
            let rank = if priority % 2 == 0 { -(at as i64) } else { at as i64 };
            self.heap.push((priority, rank, at));
        }
    }

    /// What the item at `at` would do if it fired now, and with which priority.
    fn action(&self, at: usize) -> Option<(i64, Action<'a>)> {
        let before = self.role(self.cells[at].previous);
        let action = match self.role(Some(at))? {
            Role::Operator => {
                // Of equal priorities, this picks the last.
                let fitting = self.cells[at].shapes.iter().filter(|operator| self.fits(at, operator));
                let operator = fitting.max_by_key(|operator| operator.priority)?;
                return Some((operator.priority, Action::Operator(Arc::clone(operator))));
            }
            Role::Parentheses | Role::Block if before == Some(Role::Callee) => Action::Call,
            Role::Parentheses => Action::Group,
            Role::Suffix if before.is_some_and(Role::is_term) => Action::Suffix,
            Role::Form => Action::Form,
            Role::Term | Role::Callee | Role::Block | Role::Suffix | Role::Stray => return None,
        };
        Some((BRACKET_PRIORITY, action))
    }

    fn fits(&self, at: usize, operator: &Operator<'_>) -> bool {
        let stands = |operand: &Operand<'_>, at: Option<usize>| {
            let item = at.and_then(|at| self.cells[at].item);
            item.is_some_and(|item| operand.token().map_or(item.role.is_term(), |token| item.token == Some(token)))
        };
        let (mut left, mut right) = (self.leftwards(at), self.rightwards(at));
        let is_prefix = operator.before.is_empty() && !operator.after.is_empty();
        !(is_prefix && self.role(self.cells[at].previous).is_some_and(Role::is_term))
            && operator.before.iter().rev().all(|operand| stands(operand, left.next()))
            && operator.after.iter().all(|operand| stands(operand, right.next()))
    }

    fn fire(&mut self, at: usize, action: Action<'a>) -> Firing<'a> {
        let blocks = || self.rightwards(at).take_while(|&next| self.role(Some(next)) == Some(Role::Block)).count();
        let (before, after, result) = match &action {
            Action::Operator(operator) => {
                (operator.before.len(), operator.after.len(), (!operator.vanishes()).then_some(Role::Term))
            }
            Action::Group => (0, 0, Some(Role::Term)),
            Action::Call => (1, blocks(), Some(Role::Callee)),
            Action::Suffix => (1, 0, Some(Role::Callee)),
            Action::Form => (0, 0, Some(Role::Callee)),
        };
        let mut operands: Vec<_> = self.leftwards(at).take(before).collect();
        operands.reverse();
        operands.extend(self.rightwards(at).take(after));
        operands.iter().for_each(|&operand| self.remove(operand));
        match result {
            Some(role) => (self.cells[at].item, self.cells[at].priority) = (Some(Item { role, token: None }), None),
            None => self.remove(at),
        }

        let reach = self.table.reach();
        let neighbours: Vec<_> = self.leftwards(at).take(reach).chain(self.rightwards(at).take(reach)).collect();
        neighbours.into_iter().for_each(|neighbour| self.test(neighbour));
        Firing { at, action, operands }
    }

    /// The cell keeps its own links, so that its neighbours can still be found.
    fn remove(&mut self, at: usize) {
        let Cell { previous, next, .. } = self.cells[at];
        (self.cells[at].item, self.cells[at].priority) = (None, None);
        previous.inspect(|&previous| self.cells[previous].next = next);
        next.inspect(|&next| self.cells[next].previous = previous);
    }
}
