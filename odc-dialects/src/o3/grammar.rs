//! o3's productions, by recursive descent.
//!
//! Separators are optional and every construct closes with the same `end`, so the only sure place to resume after an
//! error is the next header, `name = proc` or `name = cluster`. Each proc and module therefore has one error at most.
//! Runs of operators, suffixes and `elsif`s are flat nodes. Whatever else can nest goes through `Parser::nested`.

use odc_syntax::parser::SyntaxError;

use super::kind::Kind::{self, *};

type Parser<'a> = odc_syntax::parser::Parser<'a, Kind>;
type Production = fn(&mut Parser<'_>);

const MODULES: &[Kind] = &[Cluster, Interface, Metacluster, Metaproc];
const COMPARISONS: &[Kind] = &[Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual];

/// What a list of statements belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    ProcWithResult,
    ProcWithoutResult,
    Meta,
}

/// What a postfix expression ends in, which decides whether it can be a statement or be assigned.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Call,
    Place,
    Other,
}

pub(super) fn program(parser: &mut Parser<'_>) {
    while !parser.at(EndOfText) {
        parser.recover();
        parser.node(Module, module);
        parser.eat(Semicolon);
        if parser.is_recovering() {
            parser.skip_until(|parser| at_header(parser, MODULES));
        }
    }
}

/// `$T$p`, as a text of its own.
pub(super) fn entry_point(parser: &mut Parser<'_>) {
    if !parser.at(Dollar) {
        parser.expected("`$`", Some("name a proc as `'$type$proc'`, in single quotes for a shell".into()));
    }
    proc_name(parser);
    if !parser.at(EndOfText) {
        parser.expected("nothing after the name of the proc", None);
    }
}

/// Whether `name =` and one of `keywords` come next.
fn at_header(parser: &Parser<'_>, keywords: &[Kind]) -> bool {
    parser.at(Name) && parser.second() == Equal && parser.ahead().nth(2).is_some_and(|it| keywords.contains(&it.kind))
}

fn at_any_header(parser: &Parser<'_>) -> bool {
    at_header(parser, &[Proc]) || at_header(parser, MODULES)
}

fn module(parser: &mut Parser<'_>) {
    if !(parser.expect(Name, "the name of a module") && parser.expect(Equal, "`=`")) {
        return;
    }
    let keyword = parser.kind();
    if !MODULES.contains(&keyword) {
        return parser.expected("`cluster`, `interface`, `metacluster` or `metaproc`", None);
    }
    parser.bump();
    if parser.eat(OpenBracket) {
        parameter(parser);
        if parser.eat(Comma) && parser.at(CloseBracket) {
            parser.expected("a parameter", None);
        }
        loose_list(parser, CloseBracket, &[Comma], parameter);
    }
    annotations(parser);
    if matches!(keyword, Cluster | Interface) {
        members(parser)
    } else {
        block(parser, Context::Meta)
    }
    parser.expect(End, "`end`");
}

fn members(parser: &mut Parser<'_>) {
    let mut has_procs = false;
    loop {
        if parser.is_recovering() {
            parser.skip_until(at_any_header);
            if !at_header(parser, &[Proc]) {
                return;
            }
            parser.recover();
        }
        match parser.kind() {
            Var => {
                if has_procs {
                    parser.report(parser.span(), "a cluster's variables come before its procs");
                }
                variable(parser);
            }
            Name if !at_header(parser, MODULES) => {
                has_procs = true;
                parser.node(ProcDeclaration, proc);
            }
            _ => return,
        }
        parser.eat(Semicolon);
    }
}

fn proc(parser: &mut Parser<'_>) {
    parser.bump();
    if !(parser.expect(Equal, "`=`") && parser.expect(Proc, "`proc`") && parser.expect(OpenParen, "`(`")) {
        return;
    }
    loose_list(parser, CloseParen, &[Comma], parameter);
    let context = if parser.eat(Colon) {
        type_name(parser);
        Context::ProcWithResult
    } else {
        Context::ProcWithoutResult
    };
    annotations(parser);
    block(parser, context);
    parser.expect(End, "a statement or `end`");
}

/// Items up to `closing`. One of `separators` may stand between two of them.
fn loose_list(parser: &mut Parser<'_>, closing: Kind, separators: &[Kind], item: Production) {
    let mut needs_item = false;
    while (needs_item || !parser.at(closing)) && !parser.at(EndOfText) && !parser.is_recovering() {
        item(parser);
        needs_item = separators.iter().any(|&separator| parser.eat(separator));
    }
    parser.expect(closing, if closing == CloseParen { "`)`" } else { "`]`" });
}

/// One item or more, with a comma between each two.
fn comma_list(parser: &mut Parser<'_>, item: Production) {
    parser.nested(|parser| {
        item(parser);
        while parser.eat(Comma) {
            item(parser);
        }
    });
}

fn annotations(parser: &mut Parser<'_>) {
    while parser.at(Tag) {
        parser.node(Annotation, |parser| {
            parser.bump();
            if parser.eat(OpenBracket) {
                loose_list(parser, CloseBracket, &[Comma, Semicolon], |parser| match parser.kind() {
                    Name | Integer | Text => parser.bump(),
                    _ => parser.expected("a name, an integer or a string", None),
                });
            }
        });
    }
}

fn parameter(parser: &mut Parser<'_>) {
    parser.node(Parameter, |parser| typed_name(parser, "a parameter"));
}

fn variable(parser: &mut Parser<'_>) {
    parser.node(VariableDeclaration, |parser| {
        parser.bump();
        typed_name(parser, "the name of a variable");
        if parser.eat(Assign) {
            expression(parser);
        } else if parser.at(Equal) {
            parser.expected("`:=`", None);
        }
    });
}

fn typed_name(parser: &mut Parser<'_>, what: &str) {
    if parser.expect(Name, what) && parser.expect(Colon, "`:` and a type") {
        type_name(parser);
    }
}

fn type_name(parser: &mut Parser<'_>) {
    parser.node(Type, |parser| {
        if parser.expect(Name, "a type") && parser.eat(OpenBracket) {
            comma_list(parser, type_name);
            parser.expect(CloseBracket, "`,` or `]`");
        }
    });
}

fn proc_name(parser: &mut Parser<'_>) {
    parser.node(ProcName, |parser| {
        parser.bump();
        type_name(parser);
        if parser.expect(Dollar, "`$`") {
            parser.expect(Name, "the name of a proc");
        }
    });
}

fn block(parser: &mut Parser<'_>, context: Context) {
    parser.node(Block, |parser| {
        parser.nested(|parser| {
            while !parser.is_recovering() && !at_any_header(parser) && statement(parser, context) {
                parser.eat(Semicolon);
            }
        });
    });
}

/// Says whether there was one.
fn statement(parser: &mut Parser<'_>, context: Context) -> bool {
    let is_meta = context == Context::Meta;
    match parser.kind() {
        If => parser.node(IfStatement, |parser| conditional(parser, context)),
        For if is_meta => parser.node(ForStatement, |parser| {
            parser.bump();
            if parser.expect(Name, "a name") && parser.expect(Colon, "`:`") {
                repetition(parser, context);
            }
        }),
        Name | Dollar | Text if is_meta => {
            if meta_chain(parser) != Ending::Call {
                parser.expected("`!` and an operation, since a statement ends in a call", None);
            }
        }
        _ if is_meta => return false,
        Var => variable(parser),
        While => parser.node(WhileStatement, |parser| {
            parser.bump();
            repetition(parser, context);
        }),
        Return => parser.node(ReturnStatement, |parser| returning(parser, context)),
        Name | Integer | Text | True | False | Nil | OpenParen | Dollar => call_or_assignment(parser),
        _ => return false,
    }
    true
}

/// An expression of the layer that `context` is in, then `keyword`, and then statements.
fn guarded(parser: &mut Parser<'_>, context: Context, keyword: Kind, spelling: &str) {
    if context == Context::Meta {
        meta_expression(parser)
    } else {
        expression(parser)
    }
    parser.expect(keyword, spelling);
    block(parser, context);
}

fn repetition(parser: &mut Parser<'_>, context: Context) {
    guarded(parser, context, Do, "`do`");
    parser.expect(End, "a statement or `end`");
}

fn conditional(parser: &mut Parser<'_>, context: Context) {
    parser.bump();
    guarded(parser, context, Then, "`then`");
    while parser.eat(Elsif) {
        guarded(parser, context, Then, "`then`");
    }
    if parser.eat(Else) {
        block(parser, context);
    }
    parser.expect(End, "a statement or `end`");
}

fn returning(parser: &mut Parser<'_>, context: Context) {
    parser.bump();
    if context == Context::ProcWithResult {
        expression(parser);
    } else if !matches!(parser.kind(), Semicolon | End | Else | Elsif) {
        let help = "this proc has no result type, so its `return` takes no operand";
        parser.expected("`;` or `end` after `return`", Some(help.into()));
    }
}

fn call_or_assignment(parser: &mut Parser<'_>) {
    let (start, first) = (parser.checkpoint(), parser.span());
    let ending = postfix(parser);
    let span = first.to(parser.previous().span);
    if parser.at(Assign) {
        if ending != Ending::Place {
            parser.error(span, "only a name, an element or a property can be assigned");
        }
        parser.bump();
        expression(parser);
        parser.wrap(start, Assignment);
    } else if ending != Ending::Call {
        let help = match parser.kind() {
            Equal => "`:=` assigns, and `=` compares",
            OpenParen => "a call is written `object!name(..)` or `$type$name(..)`",
            _ => "put an expression in parentheses to call a method on it, as in `(1 + 2)!print()`",
        };
        parser.error(span, SyntaxError::from("a statement must be an assignment or end in a call").with_help(help));
    }
}

fn expression(parser: &mut Parser<'_>) {
    chain(parser, &[Or], |parser| chain(parser, &[And], comparison));
}

fn comparison(parser: &mut Parser<'_>) {
    let start = parser.checkpoint();
    sum(parser);
    if COMPARISONS.contains(&parser.kind()) {
        parser.bump();
        sum(parser);
        parser.wrap(start, Chain);
    }
    if COMPARISONS.contains(&parser.kind()) {
        let error = SyntaxError::from("comparisons do not chain").with_help("join them with `&&`, or use parentheses");
        parser.error(parser.span(), error);
    }
}

fn sum(parser: &mut Parser<'_>) {
    chain(parser, &[Plus, Minus], |parser| chain(parser, &[Star, Slash, Percent], prefixed));
}

fn chain(parser: &mut Parser<'_>, operators: &[Kind], operand: Production) {
    let (start, mut is_chain) = (parser.checkpoint(), false);
    operand(parser);
    while operators.iter().any(|&operator| parser.eat(operator)) {
        operand(parser);
        is_chain = true;
    }
    if is_chain {
        parser.wrap(start, Chain);
    }
}

fn prefixed(parser: &mut Parser<'_>) {
    let (start, mut has_prefix) = (parser.checkpoint(), false);
    while parser.eat(Minus) || parser.eat(Plus) || parser.eat(Bang) {
        has_prefix = true;
    }
    postfix(parser);
    if has_prefix {
        parser.wrap(start, Prefixed);
    }
}

fn postfix(parser: &mut Parser<'_>) -> Ending {
    let start = parser.checkpoint();
    let (first, mut last) = (primary(parser), None);
    while let kind @ (Bang | OpenBracket | Dot) = parser.kind() {
        let suffix = parser.checkpoint();
        parser.bump();
        let (node, ending) = match kind {
            Bang => {
                parser.expect(Name, "the name of a method");
                arguments(parser);
                (Send, Ending::Call)
            }
            OpenBracket => {
                parser.nested(expression);
                parser.expect(CloseBracket, "`]`");
                (Subscript, Ending::Place)
            }
            _ => {
                parser.expect(Name, "the name of a property");
                (Property, Ending::Place)
            }
        };
        parser.wrap(suffix, node);
        last = Some(ending);
    }
    last.inspect(|_| parser.wrap(start, Postfix)).unwrap_or(first)
}

fn primary(parser: &mut Parser<'_>) -> Ending {
    match parser.kind() {
        Name => {
            parser.bump();
            return Ending::Place;
        }
        Dollar => {
            parser.node(DirectCall, |parser| {
                proc_name(parser);
                arguments(parser);
            });
            return Ending::Call;
        }
        Integer | Text | True | False | Nil => parser.bump(),
        OpenParen => parser.node(Parenthesized, |parser| {
            parser.bump();
            parser.nested(expression);
            parser.expect(CloseParen, "`)`");
        }),
        _ => parser.expected("an expression", None),
    }
    Ending::Other
}

fn arguments(parser: &mut Parser<'_>) {
    parser.node(Arguments, |parser| {
        if parser.expect(OpenParen, "`(`") && !parser.eat(CloseParen) {
            comma_list(parser, expression);
            parser.expect(CloseParen, "`,` or `)`");
        }
    });
}

fn meta_expression(parser: &mut Parser<'_>) {
    meta_chain(parser);
}

/// Every meta expression is a `Postfix`, even one with no suffix.
fn meta_chain(parser: &mut Parser<'_>) -> Ending {
    let (start, mut ending) = (parser.checkpoint(), Ending::Other);
    match parser.kind() {
        Name => type_name(parser),
        Dollar => proc_name(parser),
        Text => parser.bump(),
        _ => parser.expected("a type, a proc or a string", None),
    }
    while parser.at(Bang) {
        parser.node(Send, |parser| {
            parser.bump();
            if parser.expect(Name, "an operation or a metaproc") && parser.expect(OpenBracket, "`[`") {
                parser.nested(|parser| loose_list(parser, CloseBracket, &[Comma], meta_expression));
            }
        });
        ending = Ending::Call;
    }
    parser.wrap(start, Postfix);
    ending
}
