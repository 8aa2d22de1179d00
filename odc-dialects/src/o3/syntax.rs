//! Reading the lossless tree, and the questions about a proc that need no types.
//!
//! Only trees without a syntax error come here, so a part that the grammar requires is always there.

use odc_syntax::tree::Scopes;

use super::kind::Kind;

pub(super) type Node<'a> = odc_syntax::parser::Node<'a, Kind>;

pub(super) const CREATE: &str = "create";
pub(super) const SELF: &str = "self";

/// The first child of this kind, which the grammar requires.
pub(super) fn part(node: Node<'_>, kind: Kind) -> Node<'_> {
    node.child(kind).unwrap_or(node)
}

pub(super) fn name_of(node: Node<'_>) -> &str {
    part(node, Kind::Name).text()
}

pub(super) fn first_child(node: Node<'_>) -> Node<'_> {
    node.children().next().unwrap_or(node)
}

pub(super) fn operands(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    node.children().filter(|child| child.kind().is_expression())
}

/// What follows the `:=` of an assignment or a declaration.
pub(super) fn assigned_value(node: Node<'_>) -> Option<Node<'_>> {
    node.children().skip_while(|child| child.kind() != Kind::Assign).nth(1)
}

pub(super) fn statements(block: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    block.children().filter(|child| !child.is_token())
}

/// The branches of an `if`, each with its condition. That of `else` has none.
pub(super) fn branches(statement: Node<'_>) -> impl Iterator<Item = (Option<Node<'_>>, Node<'_>)> {
    let mut parts = statement.children().filter(|child| child.kind().is_expression() || child.kind() == Kind::Block);
    std::iter::from_fn(move || {
        let first = parts.next()?;
        Some(if first.kind() == Kind::Block { (None, first) } else { (Some(first), parts.next()?) })
    })
}

/// The variables of a cluster that have an initialiser, each with that.
pub(super) fn initialisers(cluster: Node<'_>) -> impl Iterator<Item = (Node<'_>, Node<'_>)> {
    cluster.all(Kind::VariableDeclaration).filter_map(|variable| Some((variable, assigned_value(variable)?)))
}

/// Whether no path through `block` reaches its end.
pub(super) fn always_returns(block: Node<'_>) -> bool {
    statements(block).any(|statement| match statement.kind() {
        Kind::ReturnStatement => true,
        Kind::WhileStatement => statement.child(Kind::True).is_some(),
        Kind::IfStatement => statement.child(Kind::Else).is_some() && statement.all(Kind::Block).all(always_returns),
        _ => false,
    })
}

/// The names that `proc` uses and does not declare, in written order. `create` has its cluster's initialisers too.
pub(super) fn free_names<'a>(cluster: Node<'a>, proc: Node<'a>) -> Vec<&'a str> {
    let mut search = FreeNames::default();
    if name_of(proc) == CREATE {
        for (variable, value) in initialisers(cluster) {
            search.visit(part(variable, Kind::Name));
            search.visit(value);
        }
    }
    proc.all(Kind::Parameter).for_each(|parameter| search.locals.declare(name_of(parameter), ()));
    search.visit(part(proc, Kind::Block));
    search.found
}

#[derive(Default)]
struct FreeNames<'a> {
    locals: Scopes<'a, ()>,
    seen: foldhash::HashSet<&'a str>,
    found: Vec<&'a str>,
}

impl<'a> FreeNames<'a> {
    fn visit(&mut self, node: Node<'a>) {
        match node.kind() {
            Kind::Name => {
                if self.locals.find(node.text()).is_none() && self.seen.insert(node.text()) {
                    self.found.push(node.text());
                }
            }
            Kind::Block => {
                let scope = self.locals.open();
                statements(node).for_each(|statement| self.visit(statement));
                self.locals.close(scope);
            }
            Kind::VariableDeclaration => {
                assigned_value(node).into_iter().for_each(|value| self.visit(value));
                self.locals.declare(name_of(node), ());
            }
            // The names in these are those of procs and types.
            Kind::Send => self.visit(part(node, Kind::Arguments)),
            Kind::Property | Kind::ProcName => {}
            _ => node.children().for_each(|child| self.visit(child)),
        }
    }
}
