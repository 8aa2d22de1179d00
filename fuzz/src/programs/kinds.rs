//! What a variable or an expression is meant to hold. That is a likelihood and no type: programs break it on purpose.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Integer,
    Decimal,
    Float,
    /// `true`, `false` or `null`.
    Boolean,
    String,
    /// A list, mostly of integers.
    List,
    /// A map, mostly with integers under `x` and `y`.
    Map,
    Object,
    /// A function from an integer to an integer.
    Closure,
    Any,
}

impl Kind {
    /// Every program uses these.
    pub const BASIC: [Self; 4] = [Self::Integer, Self::List, Self::Object, Self::Any];
    /// A program uses only some of these, since one that mixes everything seldom repeats anything.
    pub const OPTIONAL: [Self; 6] = [Self::Decimal, Self::Float, Self::Boolean, Self::String, Self::Map, Self::Closure];

    /// The name of its hole in a form, which also starts the names of its locals.
    pub fn name(self) -> &'static str {
        match self {
            Self::Integer => "int",
            Self::Decimal => "decimal",
            Self::Float => "float",
            Self::Boolean => "bool",
            Self::String => "string",
            Self::List => "list",
            Self::Map => "map",
            Self::Object => "object",
            Self::Closure => "closure",
            Self::Any => "any",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::BASIC.into_iter().chain(Self::OPTIONAL).find(|kind| kind.name() == name)
    }

    /// The places in which [`PRELUDE`] leaves one. Elements and fields are among them, since those are stored apart.
    pub fn globals(self) -> &'static [&'static str] {
        match self {
            Self::Integer => &["g0", "g1", "g2", "g3"],
            Self::Decimal => &["q0", "q1", "q0", "prices[g1 & 1]", "mixed.y", "record.price"],
            Self::Float => &["r0", "r1", "r0", "rates[g1 & 1]", "mixed.x", "record.rate"],
            Self::Boolean => &["t0", "t1", "flags[g1 & 1]", "record.flag"],
            Self::String => &["s0", "s1", "s2", "record.name"],
            Self::List => &["l0", "l1"],
            Self::Map => &["m0", "m1"],
            Self::Object => &["o0", "o1"],
            Self::Closure => &["c0", "c1"],
            Self::Any => &["d0", "d1"],
        }
    }
}

/// What every program starts with. `huge` and `long` are over 1 KiB, so that work on them takes fuel. `r1` and `q1`
/// start as integers, as sums do. `show` tells apart what `print` does not, such as `true` and 1.
pub const PRELUDE: &str = r#"class A { val x; val y; init(x, y) { this.x = x; this.y = y } val get(k) this.x + k; val both() [this.x, this.y] }
class B { val y; val z; val x; init(x, y) { this.y = y; this.x = x } val get(k) this.y - k; val both() [this.y, 1] }
def one(k) 1;
def check(k) if (k % 5 == 4) throw(k) else k;
def counter(n) def (k) n += k & 3;
def show(v) try { to_json(v) } catch { type(v) }
def each(xs, f) { for (x in xs) f(x); }
def signed(x) { x = x & 2^64 - 1; if (x >= 2^63) x - 2^64 else x }
huge = 2^9000; long = str(huge); ticks = 0; caught = 0;
g0 = 3; g1 = 7; g2 = 100; g3 = 0; l0 = [1, 2, 3, 4, 5, 6, 7, 8]; l1 = list(40); o0 = new A(1, 2); o1 = new B(3, 4); d0 = 0; d1 = 0;
q0 = 19.99; q1 = 0; r0 = 0.5f; r1 = 0; t0 = true; t1 = null; s0 = "ab"; s1 = "añ,b 語"; s2 = "Twenty-two bytes, this"; c0 = one; c1 = counter(0);
m0 = #{x: 1, y: 2}; m1 = #{y: 3, z: 4, x: 5}; record = #{price: 2.50, rate: 1.5f, flag: false, name: "n"};
prices = [1.10, 0.005]; rates = [2f, -0.25f]; flags = [false, true]; mixed = new A(3f, 0.75);
"#;
