//! The names of the functions that every engine has. What they do is the runtime's business.
//!
//! A *predefined* function is the first value of a global. A *library* function takes no name from a program: it is
//! reached only by calling a global that nothing has assigned. An *internal* one is reached by no name at all, but
//! stands for a piece of desk mode's syntax, or serves another language's front end.

/// Declares the three groups, with the names that scripts and errors call their functions by.
macro_rules! builtins {
    (
        predefined { $($predefined:ident = $predefined_name:literal,)* }
        library { $($library:ident = $library_name:literal,)* }
        internal { $($(#[$comment:meta])* $internal:ident = $internal_name:literal,)* }
    ) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Builtin { $($predefined,)* $($library,)* $($(#[$comment])* $internal,)* }

        impl Builtin {
            pub const PREDEFINED: &[Self] = &[$(Self::$predefined,)*];
            pub const LIBRARY: &[Self] = &[$(Self::$library,)*];

            /// The function that a call of the global `name` reaches while nothing has assigned that.
            pub fn library(name: &str) -> Option<Self> {
                match name {
                    $($library_name => Some(Self::$library),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$predefined => $predefined_name,)*
                    $(Self::$library => $library_name,)*
                    $(Self::$internal => $internal_name,)*
                }
            }
        }
    };
}

builtins! {
    predefined {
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
    library {
        Int = "int",
        Decimal = "decimal",
        Float = "float",
        Round = "round",
        RoundEven = "round_even",
        Floor = "floor",
        Ceil = "ceil",
        Trunc = "trunc",
        Div = "div",
        Exp = "exp",
        Ln = "ln",
        Log2 = "log2",
        Log10 = "log10",
        Cbrt = "cbrt",
        Sin = "sin",
        Cos = "cos",
        Tan = "tan",
        Asin = "asin",
        Acos = "acos",
        Atan = "atan",
        Atan2 = "atan2",
        Sinh = "sinh",
        Cosh = "cosh",
        Tanh = "tanh",
        Pi = "pi",
        Factorial = "factorial",
        Binomial = "binomial",
        Lcm = "lcm",
        Hex = "hex",
        Oct = "oct",
        Bin = "bin",
        SetScale = "set_scale",
        Ord = "ord",
        Chr = "chr",
        Equal = "equal",
        Type = "type",
        Bool = "bool",
        ParseJson = "parse_json",
        ToJson = "to_json",
        Throw = "throw",
    }
    internal {
        /// Fails with a `type` error, whose message is its argument.
        TypeError = "type_error",
        /// Takes no argument, and gives the engine's scale.
        Scale = "scale",
        /// Takes no argument, and gives the engine's output base.
        OutputBase = "obase",
        /// Sets the scale to its argument, and gives that back.
        AssignScale = "scale =",
        /// Sets the output base to its argument, and gives that back.
        AssignOutputBase = "obase =",
        /// What `sqrt` is in desk mode: the root of an integer is not rounded down.
        TrueSqrt = "sqrt",
        /// Whether each of its one or two arguments is a small integer. A boolean or `null` is none.
        AreSmall = "are_small",
        /// How many bits the magnitude of an integer has.
        BitLength = "bit_length",
    }
}
