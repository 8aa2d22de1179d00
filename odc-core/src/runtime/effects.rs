//! What an operation may read, write and do, as far as a compiler must know.
//!
//! Memory is divided into *abstract heaps*, which never overlap. A compiler keeps what it knows of one heap
//! across an operation that does not write it. So a declaration may claim too much, which costs speed, but one
//! that claims too little gives wrong answers.

use odc_syntax::tree::Builtin;

use super::Method;

/// A set of abstract heaps. What never changes, such as an integer's digits, is in none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Heaps(u32);

impl Heaps {
    /// The empty set.
    pub const NONE: Self = Self(0);
    /// The values of globals.
    pub const GLOBALS: Self = Self(1 << 0);
    /// Which class each object has, and what those classes hold. Assigning a method changes both.
    pub const CLASSES: Self = Self(1 << 1);
    /// The fields of objects.
    pub const FIELDS: Self = Self(1 << 2);
    /// The lengths of lists.
    pub const LIST_LENGTHS: Self = Self(1 << 3);
    /// Where each list keeps its elements, which changes as it grows.
    pub const LIST_BUFFERS: Self = Self(1 << 4);
    /// The elements of lists.
    pub const LIST_ELEMENTS: Self = Self(1 << 5);
    /// The fuel that is left.
    pub const FUEL: Self = Self(1 << 6);
    /// What has been printed.
    pub const OUTPUT: Self = Self(1 << 7);
    /// Which keys each map has, its shape, and where it keeps its values.
    pub const MAP_KEYS: Self = Self(1 << 8);
    /// The values of maps.
    pub const MAP_VALUES: Self = Self(1 << 9);
    /// The variables that closures share.
    pub const CELLS: Self = Self(1 << 10);
    /// The scale and the output base.
    pub const SETTINGS: Self = Self(1 << 11);

    /// Every part of every map.
    pub const MAPS: Self = Self::MAP_KEYS.union(Self::MAP_VALUES);
    /// Every part of every list.
    pub const LISTS: Self = Self::LIST_LENGTHS.union(Self::LIST_BUFFERS).union(Self::LIST_ELEMENTS);
    /// Every heap, however many there are.
    pub const ALL: Self = Self(u32::MAX);

    /// The heaps that are in either set.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether some heap is in both sets.
    pub const fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// All that an operation may do besides giving its result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Effects {
    /// The heaps on which its result may depend.
    pub reads: Heaps,
    /// The heaps that it may change. Filling a cell that it has just allocated does not count.
    pub writes: Heaps,
    /// Whether it may leave compiled code: by an error, an interrupt or a failed guard.
    pub may_exit: bool,
    /// Whether it may allocate, and so run the collector or reach the memory limit.
    pub may_collect: bool,
    /// Whether it may run a script's or the host's code, which can invalidate the code that called it.
    pub may_run_script: bool,
}

impl Effects {
    /// Those of a pure function of its operands.
    pub const NONE: Self =
        Self { reads: Heaps::NONE, writes: Heaps::NONE, may_exit: false, may_collect: false, may_run_script: false };
    /// Those of unknown code.
    pub const ANY: Self =
        Self { reads: Heaps::ALL, writes: Heaps::ALL, may_exit: true, may_collect: true, may_run_script: true };

    /// These effects, and reading `heaps`.
    pub const fn reading(self, heaps: Heaps) -> Self {
        Self { reads: self.reads.union(heaps), ..self }
    }

    /// These effects, and writing `heaps`.
    pub const fn writing(self, heaps: Heaps) -> Self {
        Self { writes: self.writes.union(heaps), ..self }
    }

    /// These effects, and perhaps leaving compiled code.
    pub const fn exiting(self) -> Self {
        Self { may_exit: true, ..self }
    }

    /// These effects, and perhaps allocating.
    pub const fn collecting(self) -> Self {
        Self { may_collect: true, ..self }
    }
}

/// What a call of `builtin` may do, whatever its arguments are.
pub fn effects_of(builtin: Builtin) -> Effects {
    // Each fails for a wrong argument, or at a limit.
    let fallible = Effects::NONE.exiting();
    // Showing a value follows all that it refers to, and makes room for the text.
    let showing = fallible.reading(Heaps::ALL).collecting();
    match builtin {
        Builtin::Print => showing.writing(Heaps::OUTPUT),
        Builtin::Str | Builtin::TypeError | Builtin::Assert | Builtin::Throw | Builtin::Equal | Builtin::ToJson => {
            showing
        }
        Builtin::Len => fallible.reading(Heaps::LIST_LENGTHS).reading(Heaps::MAP_KEYS),
        Builtin::Push => fallible.reading(Heaps::LISTS).writing(Heaps::LISTS).collecting(),
        Builtin::Pop => fallible.reading(Heaps::LISTS).writing(Heaps::LISTS),
        Builtin::Bool | Builtin::Ord => fallible,
        Builtin::AreSmall | Builtin::BitLength => fallible,
        Builtin::Type => fallible.reading(Heaps::CLASSES).collecting(),
        Builtin::Scale | Builtin::OutputBase => fallible.reading(Heaps::SETTINGS),
        Builtin::SetScale | Builtin::AssignScale | Builtin::AssignOutputBase => {
            fallible.reading(Heaps::SETTINGS).writing(Heaps::SETTINGS)
        }
        Builtin::Abs
        | Builtin::Min
        | Builtin::Max
        | Builtin::Gcd
        | Builtin::Lcm
        | Builtin::Xor
        | Builtin::Powmod
        | Builtin::Div
        | Builtin::Factorial
        | Builtin::Binomial
        | Builtin::Int
        | Builtin::Decimal
        | Builtin::Float
        | Builtin::Round
        | Builtin::RoundEven
        | Builtin::Floor
        | Builtin::Ceil
        | Builtin::Trunc
        | Builtin::Hex
        | Builtin::Oct
        | Builtin::Bin
        | Builtin::Chr
        | Builtin::ParseJson => fallible.collecting(),
        Builtin::Sqrt
        | Builtin::TrueSqrt
        | Builtin::Exp
        | Builtin::Ln
        | Builtin::Log2
        | Builtin::Log10
        | Builtin::Cbrt
        | Builtin::Sin
        | Builtin::Cos
        | Builtin::Tan
        | Builtin::Asin
        | Builtin::Acos
        | Builtin::Atan
        | Builtin::Atan2
        | Builtin::Sinh
        | Builtin::Cosh
        | Builtin::Tanh
        | Builtin::Pi => fallible.reading(Heaps::SETTINGS).collecting(),
    }
}

/// What a call of `method` may do, whatever its arguments are.
pub fn effects_of_method(method: Method) -> Effects {
    use Method::*;
    let making = Effects::NONE.exiting().collecting();
    match method {
        ListLen => Effects::NONE.exiting().reading(Heaps::LIST_LENGTHS),
        MapLen => Effects::NONE.exiting().reading(Heaps::MAP_KEYS),
        StringLen | ListExpectFunction => Effects::NONE.exiting(),
        ListContains | ListFind | ListCopy | ListSum | ListMin | ListMax => making.reading(Heaps::LISTS),
        ListJoin => making.reading(Heaps::ALL),
        ListPush | ListPop | ListRemove | ListInsert | ListClear | ListFill | ListExtend | ListReverse | ListSort
        | ListSortByKeys | ListReplace => making.reading(Heaps::LISTS).writing(Heaps::LISTS),
        ListMap | ListFilter | ListFold | ListAny | ListAll | ListSortWith | ListSortByKey => Effects::ANY,
        StringContains | StringFind | StringStartsWith | StringEndsWith | StringSplit | StringLines | StringChars
        | StringTrim | StringTrimStart | StringTrimEnd | StringReplace | StringUpper | StringLower | StringRepeat => {
            making
        }
        MapHas | MapGet | MapKeys | MapValues | MapCopy => making.reading(Heaps::MAPS),
        MapGetOrAdd | MapRemove | MapClear => making.reading(Heaps::MAPS).writing(Heaps::MAPS),
    }
}
