//! An error in a built-in method names that method, never an internal one, and the user's place.

use odc::ErrorKind;

use crate::support::{failure, in_each_tier};

#[test]
fn errors_of_methods_with_callbacks() {
    let errors = [
        ("xs.map(3)", ErrorKind::Type, "the callback of `map` must be a function, but is an integer"),
        ("[].sort_with(xs)", ErrorKind::Type, "the callback of `sort_with` must be a function, but is a list"),
        ("xs.sort(len, len)", ErrorKind::Arity, "`List.sort` takes 1 argument, but was given 2"),
        ("xs.fold(len)", ErrorKind::Arity, "`List.fold` takes 2 arguments, but was given 1"),
        ("xs.sort(def (x) x)", ErrorKind::Type, "`sort` cannot compare an integer with a string"),
        ("xs.sort(def (a, b) a < b)", ErrorKind::Arity, "this function takes 2 arguments, but was given 1"),
        ("xs.max()", ErrorKind::Type, "`max` cannot compare an integer with a string"),
        ("xs.join(1)", ErrorKind::Type, "argument 1 of `join` must be a string, but is an integer"),
    ];
    in_each_tier(|engine| {
        for (text, kind, message) in errors {
            let error = failure(engine, format!("xs = [1, \"a\"];\n{text}"), kind);
            assert_eq!(error.message(), message);
            assert_eq!(error.location().unwrap().to_string(), "<input>:2:1", "{text}");
            assert!(!error.render().contains("built-in"), "{}", error.render());
        }
    });
}
