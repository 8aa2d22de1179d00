//! Essen: a language whose programs define their own operators, and pass blocks of code around.
//!
//! A text goes through these stages, and each module uses only those before it:
//!
//! | module | job |
//! |---|---|
//! | `kind`, `grammar` | the lossless tree, which knows only brackets and statements, since operators decide all the rest |
//! | `constants`, `operators` | what a constant and a declaration mean |
//! | `firing` | the order in which the operators of one statement fire |
//! | `steps`, `read` | each statement as a flat list of steps in that order |
//! | `support` | what a program needs at run time, which is written in ODC |
//! | `lower` | the resolved tree |
//!
//! Blocks are read with the text around them. Only a string that is no block is read while the program runs.

mod constants;
mod firing;
mod grammar;
mod kind;
mod lower;
mod operators;
mod read;
mod steps;
mod support;

use std::sync::{Arc, LazyLock, OnceLock};

use odc_syntax::Outcome;
use odc_syntax::parser::{Options, Parse, Parser, reject};
use odc_syntax::source::Source;
use odc_syntax::tree::{Deliver, Library};

pub use kind::Kind;
use operators::{Body, Operator, Table};

type Node<'a> = odc_syntax::parser::Node<'a, Kind>;

static SUPPORT: Library = Library {
    name: "essen.support",
    text: support::TEXT,
    front_end: |source, options, deliver| support::resolve(source, evaluate, options, deliver),
    bytecode: OnceLock::new(),
};

/// Essen's front end. Call it inside [`Options::guard`].
pub fn front_end(source: &Arc<Source>, options: &Options<'_>, deliver: &mut Deliver<'_>) -> Outcome<()> {
    // A text is read as a whole, so no line of it runs if any has an error.
    let options = &Options { recover: false, ..*options };
    let parse = parse(source, options);
    reject(parse.all_faults())?;
    let lines = read::program(source, options, standard_operators(), parse.root())?;
    deliver(lower::program(source, options, &SUPPORT, lines)?)
}

/// Parses Essen. Call it inside [`Options::guard`].
pub fn parse(source: &Arc<Source>, options: &Options<'_>) -> Parse<Kind> {
    Parser::run(source, options, kind::tokens(&source.text), grammar::program)
}

/// Makes a function of a string that `eval` was given.
///
/// `declarations` has the operators whose statements have run, in Essen. In place of its body, each has the key of its
/// function.
fn evaluate(source: &Arc<Source>, declarations: &str, options: &Options<'_>, deliver: &mut Deliver<'_>) -> Outcome<()> {
    let context = Arc::new(Source::new("<operators>", declarations));
    let (declared, parse) = (parse(&context, &Options { dump_syntax: false, ..*options }), parse(source, options));
    reject(parse.all_faults())?;
    reject(declared.all_faults())?;
    let mut operators = standard_operators();
    declare_all(&mut operators, &context, declared.root(), options, |statement| {
        Body::Function(statement.children().map(Node::text).take(1).collect::<String>().into())
    })?;
    let statements = read::string(source, options, [operators, standard_operators()], parse.root())?;
    deliver(lower::string(source, options, &statements)?)
}

fn standard_operators<'a>() -> Table<'a> {
    static SOURCE: LazyLock<Arc<Source>> =
        LazyLock::new(|| Arc::new(Source::new("<prelude>", include_str!("prelude.essen"))));
    static PARSE: LazyLock<Parse<Kind>> = LazyLock::new(|| parse(&SOURCE, &Options::default()));
    static TABLE: LazyLock<Table<'static>> = LazyLock::new(|| {
        let mut table = Table::default();
        declare_all(&mut table, &SOURCE, PARSE.root(), &Options::default(), Body::Expansion)
            .expect("the prelude is well formed");
        table
    });
    TABLE.clone()
}

/// Adds the operators of a text that has nothing else. `body` gives each its meaning, from its body's first statement.
fn declare_all<'a>(
    table: &mut Table<'a>,
    source: &Arc<Source>,
    root: Node<'a>,
    options: &Options<'_>,
    body: impl Fn(Node<'a>) -> Body<'a>,
) -> Outcome<()> {
    for statement in root.all(Kind::Statement) {
        options.poll()?;
        let (operator, block) = Operator::declared_by(source, statement)?;
        let body = block.child(Kind::Statement).map_or(Body::Empty, &body);
        table.declare(Operator { body, ..operator })?;
    }
    Ok(())
}
