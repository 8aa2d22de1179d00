//! What a text imports and defines, so that a checker can follow imports without running anything.

use std::sync::Arc;

use crate::diagnostics::Outcome;
use crate::odc::resolve::front_end;
use crate::parser::Options;
use crate::source::{Place, Source};
use crate::tree::LineKind;

#[derive(Debug, Default)]
pub struct Outline {
    /// The name of each imported module, with the place of its `import`, in the order of the text.
    pub imports: Vec<(Arc<str>, Place)>,
    /// The name in each `def` line, likewise.
    pub functions: Vec<Arc<str>>,
}

/// The outline of `source`, or else its syntax errors.
pub fn outline(source: &Arc<Source>, options: &Options<'_>) -> Outcome<Outline> {
    options.guard(source, |options| {
        let mut outline = Outline::default();
        // A name has two counts before it, and a list up to twice the room that it needs.
        let keep = |name: &str| options.keep(name.len() + 2 * size_of::<(usize, Arc<str>, Place)>());
        front_end(source, options, &mut |program| {
            // The front end keeps a table of all the globals.
            program.globals.iter().for_each(|name| keep(name));
            for line in program.lines {
                match line.kind {
                    LineKind::Import(name) => {
                        keep(&name);
                        outline.imports.push((name, source.place(line.span)));
                    }
                    LineKind::Function(_, function) => {
                        keep(&function.name);
                        outline.functions.push(function.name);
                    }
                    LineKind::Evaluate(..) | LineKind::Class(..) | LineKind::Quit | LineKind::Invalid(_) => {}
                }
            }
            options.poll()
        })?;
        Ok(outline)
    })
}
