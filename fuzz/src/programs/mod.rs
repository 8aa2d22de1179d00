//! Valid programs that are meant to trip a speculating compiler.
//!
//! Each variable has a [`Kind`] that it usually holds, so that most programs run until they are hot. Then their loops
//! change kinds, shapes and callees, and meet values at each edge that the engine has. Most programs catch their
//! errors, and go on. This file makes functions, statements and loops, and fills the holes of the [`forms`].

mod forms;
mod kinds;

use super::choices::Choices;
use forms::{Forms, Table};
use kinds::{Kind, PRELUDE};

/// Host functions that the programs may call. The oracle defines them.
pub const HOST_FUNCTIONS: [&str; 3] = ["host_add", "host_call", "host_redefine"];
/// The global in which a program counts the errors that its statements caught.
pub const CAUGHT: &str = "caught";

const FUNCTIONS: usize = 4;
const DEEPEST: usize = 4;
/// Two runs of so many statements make a function that is compiled in pieces.
const PADDING: usize = 2100;

/// The program that `bytes` choose.
pub fn from_bytes(bytes: &[u8], is_desk: bool) -> String {
    generate(&mut Choices::new(bytes), is_desk)
}

pub(super) fn generate(choices: &mut Choices<'_>, is_desk: bool) -> String {
    let odds = choices.pick(&[3, 3, 3, 2, 1, 12]);
    let kinds = Kind::OPTIONAL.into_iter().filter(|_| choices.one_in(odds)).chain(Kind::BASIC).collect();
    let try_odds = choices.pick(&[2, 2, 4, 4, 100]);
    let is_long = choices.one_in(16);
    let mut generator = Generator { choices, is_desk, is_long, kinds, try_odds, frame: Frame::default(), names: 0 };

    let mut text = PRELUDE.to_owned();
    for index in 0..FUNCTIONS {
        text += &generator.function(index);
    }
    text += &generator.class();
    for _ in 0..2 + generator.choices.below(6) {
        text += &match generator.choices.below(8) {
            0..5 => generator.repetition(DEEPEST),
            5 => generator.value(Kind::Any, 3),
            6 => generator.redefinition(),
            _ => generator.statement(2),
        };
        if !text.ends_with('\n') {
            text += if is_desk { "\n" } else { ";\n" };
        }
    }
    text
}

struct Generator<'a, 'b> {
    choices: &'a mut Choices<'b>,
    is_desk: bool,
    is_long: bool,
    /// The kinds that this program works with.
    kinds: Vec<Kind>,
    /// One statement in this many has a `try` around it.
    try_odds: usize,
    frame: Frame,
    names: usize,
}

/// What the code that is being written can see and do.
#[derive(Clone, Default)]
struct Frame {
    scope: Vec<Variable>,
    /// The labels of the loops that `break` can reach.
    labels: Vec<String>,
    /// The number of the function, which calls only those before it, so that programs end.
    function: Option<usize>,
    is_closure: bool,
}

#[derive(Clone)]
struct Variable {
    name: String,
    kind: Kind,
    /// A loop's counter is only read, and tells how hot the loop is.
    is_counter: bool,
}

impl Variable {
    fn new(name: &str, kind: Kind) -> Self {
        Self { name: name.into(), kind, is_counter: false }
    }
}

/// Definitions and statements.
impl Generator<'_, '_> {
    fn within(&mut self, frame: Frame, write: impl FnOnce(&mut Self) -> String) -> String {
        let outer = std::mem::replace(&mut self.frame, frame);
        let text = write(self);
        self.frame = outer;
        text
    }

    fn scoped(&mut self, write: impl FnOnce(&mut Self) -> String) -> String {
        self.within(self.frame.clone(), write)
    }

    fn definition(&mut self, index: usize, integers: &[&str], write: impl FnOnce(&mut Self) -> String) -> String {
        let scope = integers.iter().map(|name| Variable::new(name, Kind::Integer)).collect();
        self.within(Frame { scope, function: Some(index), ..Frame::default() }, write)
    }

    fn function(&mut self, index: usize) -> String {
        self.definition(index, &["a", "b"], |this| {
            let recursion = format!("if (a > 0 && a < 5) b = f{index}(a - 1, b) + 1; ");
            let recursion = if this.choices.one_in(4) { &recursion } else { "" };
            let depth = this.choices.below(3);
            format!("def f{index}(a, b) {{ {recursion}{}{} }}\n", this.statements(depth), this.value(Kind::Integer, 2))
        })
    }

    fn class(&mut self) -> String {
        let members = self.definition(1, &["this.x", "this.y", "k"], |this| {
            let init = this.scoped(|this| this.statements(1));
            format!("init(k, y) {{ this.x = k; {init}this.y = y }} val get(k) {};", this.value(Kind::Integer, 2))
        });
        format!("class C {{ val x; val y; {members} val both() l0 }}\n")
    }

    fn redefinition(&mut self) -> String {
        let index = self.choices.below(FUNCTIONS + 1);
        if index < FUNCTIONS { self.function(index) } else { self.class() }
    }

    /// A closure, which reads and assigns the variables around it.
    fn closure(&mut self, parameters: usize, depth: usize) -> String {
        // A statement starts again from a depth of its own, so closures within closures must do without.
        let is_nested = self.frame.is_closure;
        let function = Some(self.frame.function.unwrap_or(1).min(1));
        self.within(Frame { labels: Vec::new(), function, is_closure: true, ..self.frame.clone() }, |this| {
            let parameters: Vec<_> = (0..parameters).map(|_| this.declare(Kind::Integer)).collect();
            let has_statements = !is_nested && this.choices.one_in(3);
            let statements = if has_statements { this.statement(0) + "; " } else { String::new() };
            let value = this.expand("(@int `+ - * < &` $int)", depth);
            format!("(def ({}) {{ {statements}{value} }})", parameters.join(", "))
        })
    }

    fn statements(&mut self, depth: usize) -> String {
        let count = if depth == 0 { 0 } else { 1 + self.choices.below(4) };
        let statement = |_| {
            if self.is_long && self.choices.one_in(12) {
                format!("{{ my(padding); {} }}", "padding = 0; ".repeat(PADDING))
            } else if self.choices.one_in(4) {
                self.declaration()
            } else if self.choices.one_in(self.try_odds) {
                self.attempt(depth - 1)
            } else {
                self.statement(depth - 1)
            }
        };
        (0..count).map(statement).map(|text| text + "; ").collect()
    }

    fn block(&mut self, depth: usize) -> String {
        self.scoped(|this| format!("{{ {}}}", this.statements(depth.max(1))))
    }

    fn declaration(&mut self) -> String {
        let kind = self.kind();
        // A sum of any kind often starts as the integer 0.
        let is_sum = matches!(kind, Kind::Decimal | Kind::Float) && self.choices.one_in(3);
        let value = if is_sum { "0".into() } else { self.value(kind, 1) };
        format!("my({} = {value})", self.declare(kind))
    }

    fn fresh_name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}_{}", self.names)
    }

    fn declare(&mut self, kind: Kind) -> String {
        let name = self.fresh_name(kind.name());
        self.frame.scope.push(Variable::new(&name, kind));
        name
    }

    fn declare_counter(&mut self, name: String) -> String {
        self.frame.scope.push(Variable { name: name.clone(), kind: Kind::Integer, is_counter: true });
        name
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.choices.below(if depth == 0 { 16 } else { 22 }) {
            0..12 => {
                let kind = self.kind();
                self.choose(Forms::of(kind).changes, 2)
            }
            12 if !self.frame.labels.is_empty() => {
                let label = self.choices.pick(&self.frame.labels);
                self.expand(&format!("if ($seldom) `break redo` {label}"), 0)
            }
            13 if self.frame.function.is_some() => self.expand("if ($condition) return $int", 1),
            12..16 => self.surprise(),
            16..18 => format!("if ({}) {}", self.fill("condition", 2), self.block(depth)),
            18 => format!("if ({}) {} else {}", self.fill("condition", 2), self.block(depth), self.block(depth)),
            _ if self.frame.labels.len() < 2 => self.repetition(depth),
            _ => self.block(depth),
        }
    }

    fn surprise(&mut self) -> String {
        let table = if self.is_desk && self.choices.one_in(4) { forms::DESK_SURPRISES } else { forms::SURPRISES };
        format!("if ({}) {}", self.fill("seldom", 0), self.choose(table, 1))
    }

    /// A `try` that may change variables before it fails, and whose `catch` reads them.
    fn attempt(&mut self, depth: usize) -> String {
        let mut body = self.statement(depth);
        if self.choices.one_in(3) {
            body += &self.expand("; $place `+= =` `check(@int) $callee(check(@int),1) 60%(@int%4)`", 0);
        }
        self.caught(&body)
    }

    fn caught(&mut self, body: &str) -> String {
        if self.choices.one_in(4) {
            return format!("try {{ {body} }} catch {{ {CAUGHT} += 1 }}");
        }
        format!("try {{ {body} }} catch (error) {{ {CAUGHT} += 1; {} }}", self.choose(forms::HANDLERS, 0))
    }

    fn repetition(&mut self, depth: usize) -> String {
        self.scoped(|this| {
            let (header, opening) = if this.choices.one_in(2) { this.iteration() } else { this.counting() };
            let label = this.fresh_name("loop");
            this.frame.labels.push(label.clone());
            let declared = this.frame.scope.len();
            let body = this.statements(depth.max(1));
            let surprise = if this.choices.one_in(3) { String::new() } else { this.surprise() + "; " };
            let mut body = opening + &body + &surprise;
            // What fails after a surprise mostly fails again, which makes for a hot loop that often catches.
            if this.choices.one_in(this.try_odds) {
                this.frame.scope.truncate(declared);
                body = this.caught(&body) + "; ";
            }
            format!("{label}: for ({header}) {{ {body}{} }}", this.variable(Kind::Integer))
        })
    }

    /// The header of a `for .. in`, and the start of its body.
    fn iteration(&mut self) -> (String, String) {
        let sequences: Vec<_> = forms::SEQUENCES.iter().filter(|(form, ..)| self.fits(form)).collect();
        let &(form, key, element) = self.choices.pick(&sequences);
        let sequence = self.expand(form, 1);
        // One variable alone is given a map's keys.
        let names = match (self.choices.one_in(2), key) {
            (true, Kind::Integer) => {
                let position = self.fresh_name("i");
                format!("{}, {}", self.declare_counter(position), self.declare(element))
            }
            (true, _) => format!("{}, {}", self.declare(key), self.declare(element)),
            (false, Kind::Integer) => self.declare(element),
            (false, _) => self.declare(key),
        };
        let changes_sequence = form.starts_with(['@', '`']) && !sequence.contains("..") && self.choices.one_in(4);
        let change = format!("if ($seldom) {sequence}.`clear() remove(0) remove(\"y\") push(7) get_or_add(7,7)`; ");
        (format!("{names} in {sequence}"), if changes_sequence { self.expand(&change, 0) } else { String::new() })
    }

    /// The three clauses of a `for`, and the start of its body, which may index a list at or near the counter.
    fn counting(&mut self) -> (String, String) {
        let list = self.variable(Kind::List);
        let count = self.expand(&format!("`8 20 5 30 g1 len({list}) len({list})-1`"), 0);
        let is_global = self.frame.function.is_none() && self.choices.one_in(3);
        let i = self.fresh_name("i");
        let (first, test, step) = match self.choices.below(8) {
            0..4 => ("0".into(), format!("{i} < {count}"), "+= 1"),
            4 => ("1".into(), format!("{count} >= {i}"), self.choices.pick(&["+= 2", "+= g0", "+= 1.5", "+= 1f"])),
            5 => (format!("{count} - 1"), format!("{i} >= 0"), "-= 1"),
            6 => (count, format!("{i} > -4"), "-= 3"),
            _ => {
                let edge = self.choices.pick(forms::INTEGER_EDGES);
                (format!("{edge} - 9"), format!("{i} <= {edge} + {}", self.choices.pick(&["0", "4"])), "+= 1")
            }
        };
        let first = if is_global { format!("{i} = {first}") } else { format!("my({i} = {first})") };
        let access = self.expand(&format!("g1 = ({list}[`{i} {i} {i}+1 abs({i}-1)`] + g1) % 9; "), 0);
        let header = format!("{first}; {test}; {} {step}", self.declare_counter(i));
        (header, if self.choices.one_in(4) { access } else { String::new() })
    }
}

/// Expressions.
impl Generator<'_, '_> {
    /// One of the program's kinds, with most weight on integers and on the optional kinds, which come first.
    fn kind(&mut self) -> Kind {
        let optional = self.kinds.len() - Kind::BASIC.len();
        match self.choices.below(4) {
            1 | 2 if optional > 0 => self.choices.pick(&self.kinds[..optional]),
            0..3 => Kind::Integer,
            _ => self.choices.pick(&Kind::BASIC),
        }
    }

    fn value(&mut self, kind: Kind, depth: usize) -> String {
        let forms = Forms::of(kind);
        match self.choices.below(if depth == 0 { 3 } else { 16 }) {
            0 | 1 => self.variable(kind),
            2 => self.choose(forms.leaves, 0),
            3..13 => self.choose(forms.common, depth - 1),
            _ => self.choose(forms.rare, depth - 1),
        }
    }

    fn variable(&mut self, kind: Kind) -> String {
        let locals: Vec<_> = self.frame.scope.iter().filter(|variable| variable.kind == kind).collect();
        if locals.is_empty() || self.choices.one_in(4) {
            return self.choices.pick(kind.globals()).into();
        }
        self.choices.pick(&locals).name.clone()
    }

    /// Whether `form` keeps to the program's kinds. Closures and the function that they call use no closures, since
    /// they could be calling themselves.
    fn fits(&self, form: &str) -> bool {
        let may_use_closures = !self.frame.is_closure && self.frame.function != Some(0);
        let mut kinds = form.split(['$', '@']).skip(1).filter_map(|rest| Kind::named(split_word(rest).0));
        kinds.all(|kind| self.kinds.contains(&kind) && (kind != Kind::Closure || may_use_closures))
    }

    fn choose(&mut self, table: Table, depth: usize) -> String {
        const TRIES: usize = 4;
        for _ in 0..TRIES {
            let form = self.choices.pick(table);
            if self.fits(form) {
                return self.expand(form, depth);
            }
        }
        self.expand(table[0], depth)
    }

    /// `form` with its holes filled, by expressions of at most `depth` levels.
    fn expand(&mut self, form: &str, depth: usize) -> String {
        let mut pieces = form.split('`');
        let mut chosen = String::new();
        while let Some(plain) = pieces.next() {
            chosen += plain;
            if let Some(words) = pieces.next() {
                chosen += self.choices.pick(&words.split(' ').collect::<Vec<_>>());
            }
        }

        if chosen.contains("$sum") {
            chosen = chosen.replace("$sum", &self.choose(forms::SUMS, 0));
        }

        let (mut text, mut rest) = (String::new(), chosen.as_str());
        let mut variables: [Option<String>; Kind::BASIC.len() + Kind::OPTIONAL.len()] = Default::default();
        while let Some(start) = rest.find(['$', '@']) {
            let (hole, after) = split_word(&rest[start + 1..]);
            text += &rest[..start];
            if rest[start..].starts_with('$') {
                text += &self.fill(hole, depth);
            } else {
                let kind = Kind::named(hole).expect("`@` stands before a kind");
                text += variables[kind as usize].get_or_insert_with(|| self.variable(kind));
            }
            rest = after;
        }
        text + rest
    }

    fn fill(&mut self, hole: &str, depth: usize) -> String {
        match hole {
            "edge" => self.choices.pick(forms::INTEGER_EDGES).into(),
            "decimal_edge" => self.choices.pick(forms::DECIMAL_EDGES).into(),
            "float_edge" => self.choices.pick(forms::FLOAT_EDGES).into(),
            "divisor" => self.choices.pick(forms::DIVISORS).into(),
            "wrapped" => self.choose(forms::WRAPPED, depth),
            "key" => self.choose(forms::KEYS, 0),
            "range" => self.choose(forms::RANGES, 0),
            "number" if self.is_desk && self.choices.one_in(2) => self.choose(forms::DESK_NUMBERS, 0),
            "number" => self.one_of(&[Kind::Integer, Kind::Decimal, Kind::Float, Kind::Boolean], depth),
            "condition" if self.choices.one_in(6) => self.expand("`$number $number $any`", depth),
            "condition" => self.one_of(&[Kind::Integer, Kind::Boolean], depth),
            // In desk mode, `/` would mostly give a decimal.
            "quotient" if self.is_desk && !self.choices.one_in(4) => self.expand("div($int, $divisor)", depth),
            "quotient" => self.expand("($int / $divisor)", depth),
            "class" => self.expand(if self.frame.function.is_some() { "`A B`" } else { "`A B C`" }, 0),
            "unary" => self.closure(1, depth),
            "binary" => self.closure(2, depth),
            "callback" => self.expand("`$unary $unary $unary one abs int bool check`", depth),
            "callee" => self.callee(),
            "place" => self.place(),
            "seldom" => self.seldom(),
            "locals" => {
                let names = self.frame.scope.iter().rev().take(4).map(|variable| variable.name.as_str());
                names.chain(["g0"]).collect::<Vec<_>>().join(", ")
            }
            _ => self.value(Kind::named(hole).unwrap_or_else(|| panic!("no hole is called `{hole}`")), depth),
        }
    }

    /// A value of one of those `kinds` that the program has.
    fn one_of(&mut self, kinds: &[Kind], depth: usize) -> String {
        let kinds: Vec<_> = kinds.iter().filter(|kind| self.kinds.contains(kind)).collect();
        let kind = *self.choices.pick(&kinds);
        self.value(kind, depth)
    }

    /// A function of two integers.
    fn callee(&mut self) -> String {
        let known = self.frame.function.unwrap_or(FUNCTIONS);
        let mut name = || {
            if known == 0 || self.choices.one_in(8) {
                "host_add".into()
            } else {
                format!("f{}", self.choices.below(known))
            }
        };
        let (first, second) = (name(), name());
        if self.choices.one_in(4) { self.expand(&format!("[{first}, {second}, min][@int & 1]"), 0) } else { first }
    }

    /// Somewhere to keep an integer.
    fn place(&mut self) -> String {
        if self.choices.one_in(2) {
            return self.choose(forms::PLACES, 0);
        }
        let is_place = |variable: &&Variable| variable.kind == Kind::Integer && !variable.is_counter;
        let locals: Vec<_> = self.frame.scope.iter().filter(is_place).collect();
        if locals.is_empty() || self.choices.one_in(3) {
            return self.choices.pick(&["g0", "g2", "g3"]).into();
        }
        self.choices.pick(&locals).name.clone()
    }

    /// A condition that is likely to hold only once the code is hot.
    fn seldom(&mut self) -> String {
        let counter = self.frame.scope.iter().rfind(|variable| variable.is_counter);
        let (counter, test) = match counter {
            Some(counter) => (counter.name.as_str(), self.choices.pick(&["==", "==", ">", "% 7 =="])),
            None => ("(ticks += 1)", self.choices.pick(&["% 16 ==", "% 16 ==", "==", "% 7 =="])),
        };
        format!("{counter} {test} {}", 3 + self.choices.below(12))
    }
}

/// The name of the hole that `text` starts with, and what follows it.
fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|letter: char| !letter.is_ascii_lowercase() && letter != '_').unwrap_or(text.len()))
}
