//! Completing a name from what an engine holds now. Nothing runs, so only `a.b.c` paths are followed.

use odc_core::runtime::{Owner, maps, objects};
use odc_core::{Value as Word, Vm};
use odc_syntax::odc::KEYWORDS;
use odc_syntax::tools::path_before;
use odc_syntax::tree::{Builtin, is_hidden};

use crate::{Completions, Context};

/// These are keywords only in their places, and so are not reserved.
const CONTEXTUAL_KEYWORDS: [&str; 2] = ["catch", "try"];
pub(super) const DESK_NAMES: [&str; 7] = ["ans", "e", "last", "obase", "pi", "quit", "scale"];
/// A map may hold any amount of data, of which no one wants to choose among more keys, or longer ones.
const MOST_KEYS: usize = 1000;
const LONGEST_KEY: usize = 256;

pub(super) fn complete(context: &Context, text: &str, is_desk: bool) -> Completions {
    let (vm, mut path) = (&context.vm, path_before(text, is_desk).unwrap_or_default());
    let Some(typed) = path.pop() else { return Completions { start: text.len(), candidates: Vec::new() } };
    let mut candidates = match path.split_first() {
        None => {
            let globals = vm.globals.defined_names().map(|name| &**name).filter(|name| !is_hidden(name));
            let fixed =
                Builtin::LIBRARY.iter().map(|builtin| builtin.name()).chain(KEYWORDS).chain(CONTEXTUAL_KEYWORDS);
            let mut names = starting_with(typed, fixed.chain(DESK_NAMES.into_iter().filter(|_| is_desk)));
            names.extend(starting_with(typed, globals));
            names
        }
        Some((global, fields)) => {
            let follow = |first| fields.iter().try_fold(first, |owner, name| member(vm, owner, name));
            vm.globals.defined(global).and_then(follow).map_or_else(Vec::new, |owner| members(owner, typed))
        }
    };
    candidates.sort();
    candidates.dedup();
    Completions { start: text.len() - typed.len(), candidates }
}

fn member(vm: &Vm, owner: Word, name: &str) -> Option<Word> {
    match owner.map() {
        Some(map) => map.entry(maps::find_name(vm, map, name)?).map(|(_, value)| value),
        None => Some(objects::held(owner, owner.class_of()?.member(name)?)),
    }
}

/// What may follow `owner.` and starts as `typed` does.
fn members(owner: Word, typed: &str) -> Vec<String> {
    if let Some(class) = owner.class_of() {
        return starting_with(typed, class.member_names());
    }
    let is_name = |key: &str| (1..=LONGEST_KEY).contains(&key.len()) && path_before(key, false) == Some(vec![key]);
    let keys = owner
        .map()
        .into_iter()
        .flat_map(|map| map.entries())
        .filter_map(|(key, _)| key.text().filter(|key| key.starts_with(typed) && is_name(key)).map(String::from));
    let methods = starting_with(typed, Owner::of(owner).into_iter().flat_map(Owner::method_names));
    keys.take(MOST_KEYS).chain(methods).collect()
}

fn starting_with<'a>(typed: &str, words: impl Iterator<Item = &'a str>) -> Vec<String> {
    words.filter(|word| word.starts_with(typed)).map(String::from).collect()
}
