//! Valid programs that are meant to trip a speculating compiler.
//!
//! A name's first letter says what it usually holds, so that most programs run for a while: `l` a list,
//! `o` an object, `f` a function of two arguments, `d` anything, and the rest integers. Loops change
//! kinds, classes and callees in mid-run, and integers sit at each edge that the engine has.
//! `huge` and `long` are over 1 KiB, so that work on them takes fuel.

use super::choices::Choices;

/// Host functions that the programs may call. The oracle defines them.
pub const HOST_FUNCTIONS: [&str; 3] = ["host_add", "host_call", "host_redefine"];

const PRELUDE: &str = "\
class A { val x; val y; init(x, y) { this.x = x; this.y = y } val get(k) this.x + k; val both() [this.x, this.y] }
class B { val y; val z; val x; init(x, y) { this.y = y; this.x = x } val get(k) this.y - k; val both() [this.y, 1] }
def one(k) 1;
huge = 2^9000; long = str(huge);
g0 = 3; g1 = 7; g2 = 100; l0 = [1, 2, 3, 4, 5, 6, 7, 8]; l1 = list(40); o0 = new A(1, 2); o1 = new B(3, 4); d0 = 0;
";

#[rustfmt::skip]
const EDGES: &[&str] = &[
    "16777215", "1073741823", "1073741824", "2147483648", "4294967296", "3037000500", "(-2147483648)", "63", "64", "127",
    "4611686018427387903", "4611686018427387904", "(-4611686018427387904)", "(-4611686018427387905)", "4611686018427387890",
    "2305843009213693952", "9223372036854775807", "(-9223372036854775808)", "6364136223846793005", "18446744073709551615",
    "0xbf58476d1ce4e5b9", "2^64", "2^127", "(2^128 - 1)", "2^200", "huge", "(1 - huge)",
];
#[rustfmt::skip]
const OTHERS: &[&str] = &[
    "\"text\"", "\"a string too long to stay in its cell\"", "long", "(long + \"!\")", "huge", "o0.get", "one", "A",
];
const OPERATORS: &[&str] = &["+", "-", "*", "+", "-", "&", "|", "<", "<=", ">", ">=", "==", "!=", "&&", "||"];
const DIVISORS: &[&str] =
    &["2", "3", "7", "8", "10", "1000003", "-1", "-3", "2^32", "2^64", "2305843009213693951", "(2^64 - 59)"];
const FUNCTIONS: usize = 4;
const DEEPEST: usize = 4;

/// The program that `bytes` choose.
pub fn from_bytes(bytes: &[u8]) -> String {
    generate(&mut Choices::new(bytes))
}

pub(super) fn generate(choices: &mut Choices<'_>) -> String {
    let mut generator = Generator { choices, scope: Vec::new(), loops: 0, function: None, names: 0 };
    let mut text = PRELUDE.to_owned();
    for index in 0..FUNCTIONS {
        text += &generator.function(index);
    }
    text += &generator.class();
    for _ in 0..2 + generator.choices.below(6) {
        text += &match generator.choices.below(8) {
            0..5 => generator.repetition(DEEPEST) + ";\n",
            5 => generator.integer(2) + ";\n",
            6 => generator.redefinition(),
            _ => generator.statement(2) + ";\n",
        };
    }
    text
}

struct Generator<'a, 'b> {
    choices: &'a mut Choices<'b>,
    scope: Vec<String>,
    loops: usize,
    /// The number of the function that is being written, which calls only those before it.
    function: Option<usize>,
    names: usize,
}

impl Generator<'_, '_> {
    fn function(&mut self, index: usize) -> String {
        (self.scope, self.function) = (vec!["a".into(), "b".into()], Some(index));
        let recursion = if self.choices.one_in(4) {
            format!("if (a > 0 && a < 5) b = f{index}(a - 1, b) + 1; ")
        } else {
            String::new()
        };
        let depth = self.choices.below(3);
        let text = format!("def f{index}(a, b) {{ {recursion}{} {} }}\n", self.statements(depth), self.integer(2));
        (self.scope, self.function) = (Vec::new(), None);
        text
    }

    fn redefinition(&mut self) -> String {
        let index = self.choices.below(FUNCTIONS + 1);
        if index < FUNCTIONS { self.function(index) } else { self.class() }
    }

    fn class(&mut self) -> String {
        (self.scope, self.function) = (vec!["this.x".into(), "this.y".into(), "k".into()], Some(1));
        let (init, get) = (self.statements(1), self.integer(2));
        (self.scope, self.function) = (Vec::new(), None);
        format!(
            "class C {{ val x; val y; init(k, y) {{ this.x = k; {init} this.y = y }} val get(k) {get}; val both() l0 }}\n"
        )
    }

    fn statements(&mut self, depth: usize) -> String {
        let count = if depth == 0 { 0 } else { 1 + self.choices.below(4) };
        (0..count)
            .map(|_| if self.choices.one_in(4) { self.declaration() } else { self.statement(depth - 1) } + "; ")
            .collect()
    }

    fn block(&mut self, depth: usize) -> String {
        let outer = self.scope.len();
        let block = format!("{{ {}}}", self.statements(depth.max(1)));
        self.scope.truncate(outer);
        block
    }

    fn declaration(&mut self) -> String {
        let (letter, value) = match self.choices.below(6) {
            0..3 => ('n', self.integer(2)),
            3 => ('l', self.list(1)),
            4 => ('o', self.object(1)),
            _ => ('d', self.anything(1)),
        };
        format!("my({} = {value})", self.declare(letter))
    }

    fn declare(&mut self, letter: char) -> String {
        self.names += 1;
        self.scope.push_mut(format!("{letter}_{}", self.names)).clone()
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.choices.below(if depth == 0 { 16 } else { 22 }) {
            0..3 => {
                format!("{} {} {}", self.place(), self.choices.pick(&["+=", "-=", "=", "=", "*="]), self.integer(2))
            }
            3..6 => format!("{} = ({}) % {}", self.place(), self.integer(3), self.choices.pick(DIVISORS)),
            6 => format!("{} = {}", self.variable('l'), self.list(1)),
            7 => format!("{} = {}", self.variable('o'), self.object(1)),
            8 => format!("{} = {}", self.variable('d'), self.anything(2)),
            9 => format!("push({}, {})", self.variable('l'), self.integer(1)),
            10 => format!("if (len({0}) > 2) {1} = pop({0})", self.variable('l'), self.place()),
            11 => format!("print({})", self.anything(2)),
            12 if self.loops > 0 => {
                let label = self.choices.below(self.loops);
                format!("if ({}) {} loop{label}", self.seldom(), self.choices.pick(&["break", "redo"]))
            }
            13 if self.function.is_some() => format!("if ({}) return {}", self.integer(1), self.integer(1)),
            12..16 => format!("if ({}) {}", self.seldom(), self.surprise()),
            16..18 => format!("if ({}) {}", self.integer(2), self.block(depth)),
            18 => format!("if ({}) {} else {}", self.integer(2), self.block(depth), self.block(depth)),
            _ if self.loops < 2 => self.repetition(depth),
            _ => self.block(depth),
        }
    }

    /// Something that breaks what hot code has come to rely on.
    fn surprise(&mut self) -> String {
        match self.choices.below(9) {
            0 | 1 => format!("{} = {}", self.place(), self.choices.pick(EDGES)),
            2 => format!("{} = {}", self.place(), self.anything(1)),
            3 => format!("f{} = {}", self.choices.below(FUNCTIONS), self.choices.pick(&["f0", "max", "host_add"])),
            4 => format!("{}.get = {}", self.variable('o'), self.choices.pick(&["one", "abs", "new A(5, 6).get"])),
            5 => format!("host_redefine({})", self.choices.below(4)),
            6 => format!("{} = {}", self.variable('o'), self.object(1)),
            7 => self.choices.pick(&["min = max", "l1 = l0", "A = B", "g2 = -g2", "unset += 1"]).into(),
            _ => format!("assert({}, {})", self.integer(1), self.anything(0)),
        }
    }

    /// A condition that is likely to hold only once the code is hot.
    fn seldom(&mut self) -> String {
        let counter = self.scope.iter().rfind(|name| name.starts_with('i')).cloned().unwrap_or("(ticks += 1)".into());
        format!("{counter} {} {}", self.choices.pick(&["==", "==", ">", "% 7 =="]), 3 + self.choices.below(12))
    }

    fn repetition(&mut self, depth: usize) -> String {
        let (outer, label, list) = (self.scope.len(), self.loops, self.variable('l'));
        let turns = self
            .choices
            .pick(&["8", "20", "5", "30", "g1", &format!("len({list})"), &format!("len({list}) - 1")])
            .to_owned();
        let is_global = self.function.is_none() && self.choices.one_in(3);
        let i = if is_global { self.scope.push_mut(format!("i{label}")).clone() } else { self.declare('i') };
        let (first, test, step) = match self.choices.below(8) {
            0..4 => ("0".into(), format!("{i} < {turns}"), "+= 1"),
            4 => ("1".into(), format!("{turns} >= {i}"), self.choices.pick(&["+= 2", "+= g0"])),
            5 => (format!("{turns} - 1"), format!("{i} >= 0"), "-= 1"),
            6 => (turns, format!("{i} > -4"), "-= 3"),
            _ => {
                let edge = self.choices.pick(EDGES);
                (format!("{edge} - 9"), format!("{i} <= {edge} + {}", self.choices.pick(&["0", "4"])), "+= 1")
            }
        };
        let first = if is_global { format!("{i} = {first}") } else { format!("my({i} = {first})") };
        self.loops += 1;
        let access = if self.choices.one_in(3) {
            format!("g1 = ({list}[{i}{}] + g1) % 9; ", self.choices.pick(&["", " + 1", " - 1"]))
        } else {
            String::new()
        };
        let body = self.statements(depth.max(1));
        self.loops -= 1;
        self.scope.truncate(outer);
        format!("loop{label}: for ({first}; {test}; {i} {step}) {{ {access}{body}{i} }}")
    }

    fn integer(&mut self, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return match self.choices.below(12) {
                0..7 => self.variable('g'),
                7..11 => (self.choices.below(12) as i64 - 2).to_string(),
                _ => self.choices.pick(EDGES).into(),
            };
        };
        match self.choices.below(26) {
            0..3 => self.integer(0),
            3..9 => format!("({} {} {})", self.integer(less), self.choices.pick(OPERATORS), self.integer(less)),
            9 | 10 => {
                format!("({} {} {})", self.integer(less), self.choices.pick(&["/", "%"]), self.choices.pick(DIVISORS))
            }
            11 => format!(
                "({} {} ({} | {}))",
                self.integer(less),
                self.choices.pick(&["/", "%"]),
                self.integer(less),
                self.choices.pick(&["1", "1", "0"])
            ),
            12 => format!(
                "({} {} ({} & {}))",
                self.integer(less),
                self.choices.pick(&["<<", ">>"]),
                self.integer(less),
                self.choices.pick(&["7", "63", "127"])
            ),
            13 => format!("{}({})", self.choices.pick(&["-", "~", "!", "abs"]), self.integer(less)),
            14 => format!(
                "{}({}, {})",
                self.choices.pick(&["min", "max", "xor", "xor", "gcd"]),
                self.integer(less),
                self.integer(less)
            ),
            15 | 16 => self.place(),
            17..20 => format!("{}({}, {})", self.callee(), self.integer(less), self.integer(less)),
            20 => format!("{}.get({})", self.object(less), self.integer(less)),
            21 => format!("(({}) ? {} : {})", self.integer(less), self.integer(less), self.integer(less)),
            22 => format!("({} {} {})", self.anything(less), self.choices.pick(&["==", "!="]), self.anything(less)),
            23 => format!("{}{}", self.object(less), self.choices.pick(&[".x", ".y", ".both()[1]"])),
            24 => format!("({} = {})", self.place(), self.integer(less)),
            _ => match self.choices.below(9) {
                0 => format!("len({})", self.list(less)),
                1 => format!("({})^{}", self.integer(less), self.choices.below(4)),
                2 => format!("host_call({}, {})", self.callee(), self.integer(less)),
                3 => format!("2^({} & 63)", self.integer(less)),
                4 => format!("[{}.get, one, abs, o1.get][{} & 3](5)", self.object(less), self.variable('g')),
                5 => format!("len(str({}))", self.anything(less)),
                6 => format!("sqrt(abs({}))", self.integer(less)),
                7 => format!("powmod({}, 5, {})", self.integer(less), self.choices.pick(EDGES)),
                _ => format!("({} + {})", self.variable('d'), self.variable('d')),
            },
        }
    }

    fn callee(&mut self) -> String {
        let known = self.function.unwrap_or(FUNCTIONS);
        let mut name = || {
            if known == 0 || self.choices.one_in(8) {
                "host_add".into()
            } else {
                format!("f{}", self.choices.below(known))
            }
        };
        let (first, second) = (name(), name());
        if self.choices.one_in(4) { format!("[{first}, {second}, min][{} & 1]", self.variable('g')) } else { first }
    }

    fn place(&mut self) -> String {
        let list = self.variable('l');
        match self.choices.below(12) {
            0..6 => self
                .scope
                .iter()
                .rfind(|name| name.starts_with(['n', 'b']))
                .filter(|_| !self.choices.one_in(3))
                .cloned()
                .unwrap_or_else(|| self.choices.pick(&["g0", "g2", "g3"]).into()),
            6 | 7 => format!("{list}[abs({}) % len({list})]", self.variable('g')),
            8 => format!("{list}[{}]", self.choices.below(2)),
            9 if self.choices.one_in(4) => format!("{list}[{}]", self.variable('g')),
            _ => format!("{}.{}", self.variable('o'), self.choices.pick(&["x", "y"])),
        }
    }

    fn list(&mut self, depth: usize) -> String {
        match self.choices.below(if depth == 0 { 1 } else { 5 }) {
            0 | 1 => self.variable('l'),
            2 | 3 => format!("[{}, {}]", self.integer(depth - 1), self.integer(depth - 1)),
            _ => format!("list({})", self.choices.pick(&["2", "9", "70", "200", "2 + (g0 & 3)"])),
        }
    }

    fn object(&mut self, depth: usize) -> String {
        if depth == 0 || self.choices.one_in(3) {
            return self.variable('o');
        }
        let class = self.choices.pick(if self.function.is_some() { &["A", "B"][..] } else { &["A", "B", "C"] });
        format!("new {class}({}, {})", self.integer(depth - 1), self.integer(depth - 1))
    }

    fn anything(&mut self, depth: usize) -> String {
        match self.choices.below(9) {
            0 | 1 => self.variable('d'),
            2 | 3 => self.integer(depth),
            4 => self.list(depth),
            5 => self.object(depth),
            6 => format!("str({})", self.integer(depth)),
            7 => format!("new A({0}, [{0}, {1}])", self.variable('o'), self.variable('d')),
            _ => self.choices.pick(OTHERS).into(),
        }
    }

    /// A variable that is likely to hold what `letter` says. For an integer, that is `g`.
    fn variable(&mut self, letter: char) -> String {
        let fits =
            |name: &&String| if letter == 'g' { !name.starts_with(['l', 'o', 'd']) } else { name.starts_with(letter) };
        let locals: Vec<_> = self.scope.iter().filter(fits).cloned().collect();
        if locals.is_empty() || self.choices.one_in(4) {
            return format!("{letter}{}", self.choices.below(if letter == 'g' { 4 } else { 2 }));
        }
        self.choices.pick(&locals)
    }
}
