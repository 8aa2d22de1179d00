//! The names of the functions that every engine has. What they do is the runtime's business.

/// Declares the functions with the names that scripts call them by.
macro_rules! builtins {
    ($($variant:ident = $name:literal,)*) => {
        /// A predefined function.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Builtin { $($variant,)* }

        impl Builtin {
            /// Every predefined function.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The global that holds it at first.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}

builtins! {
    Print = "print",
    Len = "len",
    Push = "push",
    Pop = "pop",
    Str = "str",
    Abs = "abs",
    Min = "min",
    Max = "max",
    Gcd = "gcd",
    Xor = "xor",
    Sqrt = "sqrt",
    Powmod = "powmod",
    Assert = "assert",
}
