//! Which names a text's imports would define, found without running anything or opening any C library.

use std::collections::HashSet;
use std::sync::Arc;

use odc_core::Outcome;
use odc_syntax::parser::Options;
use odc_syntax::tools::{self, Outline};

use crate::module::Preview;
use crate::{Context, Source};

/// Gives the functions of the modules that `source` imports, and that those import, and whether that is all of them.
///
/// A module that is not found is no error, since the host may yet provide it. One with a syntax error is.
pub(super) fn follow(context: &mut Context, source: &Source) -> Outcome<(Vec<Arc<str>>, bool)> {
    let (binding, desk) = (source.binding, source.is_desk);
    let outline = context.vm.read(source.input.clone(), move |text, options| {
        let options = Options { binding, desk, dump_syntax: false, dump_tree: false, ..options };
        text.text.contains("import").then(|| tools::outline(&text, &options)).transpose()
    })?;
    let Some(Outline { imports: mut waiting, .. }) = outline else { return Ok((Vec::new(), false)) };

    let (mut seen, mut functions, mut knows_all, mut size) = (HashSet::new(), Vec::new(), true, 0);
    while let Some((name, _)) = waiting.pop() {
        context.poll().map_err(|error| error.0)?;
        if !seen.insert(Arc::clone(&name)) {
            continue;
        }
        match context.preview_module(&name) {
            Preview::Unknown => knows_all = false,
            Preview::Functions(names) => functions.extend(names),
            Preview::Text(input) => {
                context.vm.budget.work(input.length())?;
                let (outline, length) = context.vm.read(input, move |text, options| {
                    let options = Options { binding, dump_syntax: false, dump_tree: false, ..options };
                    Ok((tools::outline(&text, &options)?, text.size()))
                })?;
                // The places of its imports keep a module's text alive.
                size += length + 2 * (size_of_val(&outline.imports[..]) + size_of_val(&outline.functions[..]));
                context.vm.make_transient_room(size)?;
                waiting.extend(outline.imports);
                functions.extend(outline.functions);
            }
        }
    }
    Ok((functions, knows_all))
}
