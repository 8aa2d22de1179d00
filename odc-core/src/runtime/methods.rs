//! The methods of lists, strings and maps: their names, and how many arguments each takes.

use std::ops::RangeInclusive;

use crate::heap::{Kind, Value};

/// A kind of value whose methods are built in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    List,
    String,
    Map,
}

macro_rules! methods {
    ($($owner:ident { $($variant:ident = $name:literal($arity:expr),)* })*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Method { $($($variant,)*)* }

        impl Method {
            const ALL: &[Self] = &[$($(Self::$variant,)*)*];

            pub fn find(owner: Owner, name: &str) -> Option<Self> {
                match owner { $(Owner::$owner => match name { $($name => Some(Self::$variant),)* _ => None },)* }
            }

            pub fn owner(self) -> Owner {
                match self { $($(Self::$variant)|* => Owner::$owner,)* }
            }

            pub fn name(self) -> &'static str {
                match self { $($(Self::$variant => $name,)*)* }
            }

            /// It does not count the object.
            pub fn arity(self) -> RangeInclusive<usize> {
                match self { $($(Self::$variant => $arity,)*)* }
            }
        }
    };
}

// Those whose names start with `_` serve the methods that are written in ODC, and only those can call them.
methods! {
    List {
        ListLen = "len"(0..=0),
        ListPush = "push"(1..=1),
        ListPop = "pop"(0..=0),
        ListRemove = "remove"(1..=1),
        ListInsert = "insert"(2..=2),
        ListClear = "clear"(0..=0),
        ListFill = "fill"(1..=1),
        ListExtend = "extend"(1..=1),
        ListReverse = "reverse"(0..=0),
        ListSort = "sort"(0..=0),
        ListSortWith = "sort_with"(1..=1),
        ListContains = "contains"(1..=1),
        ListFind = "find"(1..=1),
        ListCopy = "copy"(0..=0),
        ListJoin = "join"(1..=1),
        ListSum = "sum"(0..=0),
        ListMin = "min"(0..=0),
        ListMax = "max"(0..=0),
        ListMap = "map"(1..=1),
        ListFilter = "filter"(1..=1),
        ListFold = "fold"(2..=2),
        ListAny = "any"(1..=1),
        ListAll = "all"(1..=1),
        ListSortByKey = "_sort_by_key"(1..=1),
        ListSortByKeys = "_sort_by_keys"(1..=1),
        ListReplace = "_replace"(1..=1),
        ListExpectFunction = "_expect_function"(2..=2),
    }
    String {
        StringLen = "len"(0..=0),
        StringContains = "contains"(1..=1),
        StringFind = "find"(1..=1),
        StringStartsWith = "starts_with"(1..=1),
        StringEndsWith = "ends_with"(1..=1),
        StringSplit = "split"(0..=1),
        StringLines = "lines"(0..=0),
        StringChars = "chars"(0..=0),
        StringTrim = "trim"(0..=0),
        StringTrimStart = "trim_start"(0..=0),
        StringTrimEnd = "trim_end"(0..=0),
        StringReplace = "replace"(2..=2),
        StringUpper = "upper"(0..=0),
        StringLower = "lower"(0..=0),
        StringRepeat = "repeat"(1..=1),
    }
    Map {
        MapLen = "len"(0..=0),
        MapHas = "has"(1..=1),
        MapGet = "get"(1..=2),
        MapGetOrAdd = "get_or_add"(2..=2),
        MapRemove = "remove"(1..=1),
        MapKeys = "keys"(0..=0),
        MapValues = "values"(0..=0),
        MapCopy = "copy"(0..=0),
        MapClear = "clear"(0..=0),
    }
}

impl Owner {
    pub const ALL: [Self; 3] = [Self::List, Self::String, Self::Map];

    #[inline]
    pub fn of(value: Value) -> Option<Self> {
        match value.kind() {
            Kind::List => Some(Self::List),
            Kind::String => Some(Self::String),
            Kind::Map => Some(Self::Map),
            Kind::Integer
            | Kind::Decimal
            | Kind::Float
            | Kind::Bool
            | Kind::Null
            | Kind::Object
            | Kind::Function
            | Kind::Class => None,
        }
    }

    /// The names of the methods that scripts can call.
    pub fn method_names(self) -> impl Iterator<Item = &'static str> {
        Method::ALL
            .iter()
            .filter(move |method| method.owner() == self && !method.is_internal())
            .map(|method| method.name())
    }
}

impl Method {
    pub fn is_internal(self) -> bool {
        self.name().starts_with('_')
    }

    /// The method that a call with `count` arguments reaches. `sort` with a key has a callback, and without one it has none.
    pub fn for_count(self, count: usize) -> Self {
        if self == Self::ListSort && count > 0 { Self::ListSortByKey } else { self }
    }

    /// The name that errors call it by.
    pub fn shown_name(self) -> &'static str {
        if self == Self::ListSortByKey { "sort" } else { self.name() }
    }
}
