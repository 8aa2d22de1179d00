//! `to_json`.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

use super::needs_escape;
use crate::heap::{Kind, ShortText, Value};
use crate::runtime::text_buffer::{self, TextBuffer};
use crate::runtime::{Arguments, Runtime, scan, strings};

/// A list, a map or an object that is being written.
struct Open {
    container: Value,
    /// The position after that of the part that was started last, or 0 before the first.
    next: usize,
}

struct Writer<'a> {
    runtime: &'a mut Runtime,
    out: &'a mut TextBuffer,
    /// The spaces for each level, unless the text is to be compact.
    indent: Option<usize>,
    open: Vec<Open>,
}

pub(in crate::runtime::library) fn to_json(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let indent = (arguments.values.len() > 1).then(|| indent(arguments)).transpose()?;
    text_buffer::build(runtime, |runtime, out| {
        let (mut writer, mut next) = (Writer { runtime, out, indent, open: Vec::new() }, Some(arguments.values[0]));
        while let Some(value) = next {
            writer.start(value)?;
            next = writer.next_part()?;
        }
        Ok(())
    })
}

fn indent(arguments: Arguments<'_>) -> Outcome<usize> {
    let spaces = arguments.integer(1)?;
    let spaces = spaces.as_ubig().ok_or_else(|| Fault::new(ErrorKind::Type, "the indent of `to_json` is negative"))?;
    Ok(spaces.try_into().unwrap_or(usize::MAX))
}

impl Writer<'_> {
    /// Writes all of a value that has no parts, or the opening bracket of one that has.
    #[inline(always)]
    fn start(&mut self, value: Value) -> Outcome<()> {
        match value.kind() {
            Kind::Float if let Some(float) = value.float().filter(|float| !float.is_finite()) => {
                Err(self.unfit(&format!("`{float:?}`")))
            }
            Kind::Integer | Kind::Decimal | Kind::Float => self.out.show(self.runtime, value),
            Kind::Bool if value == Value::TRUE => self.push("true"),
            Kind::Bool => self.push("false"),
            Kind::Null => self.push("null"),
            Kind::String => self.string(value),
            Kind::List => self.enter(value).and_then(|()| self.push("[")),
            Kind::Object if value.opaque().is_some() => Err(self.unfit("an object of the host")),
            Kind::Map | Kind::Object => self.enter(value).and_then(|()| self.push("{")),
            Kind::Function | Kind::Class => Err(self.unfit(&value.kind().to_string())),
        }
    }

    #[inline]
    fn enter(&mut self, container: Value) -> Outcome<()> {
        self.runtime.budget.work(size_of_val(&self.open[..]))?;
        if self.open.iter().any(|outer| outer.container == container) {
            return Err(self.unfit(&format!("{} that holds itself", container.kind())));
        }
        if self.open.len() >= self.runtime.settings.limits.nesting {
            return Err(self.runtime.too_deep("the argument of `to_json`"));
        }
        self.open.push(Open { container, next: 0 });
        Ok(())
    }

    /// Writes the punctuation and the key up to the next part, and gives that.
    #[inline(always)]
    fn next_part(&mut self) -> Outcome<Option<Value>> {
        while let Some(Open { container, next }) = self.open.last_mut() {
            let (container, is_first) = (*container, *next == 0);
            let position = container.map().map_or(*next, |map| map.seek(*next));
            *next = position + 1;
            if let Some(list) = container.list() {
                if let Some(element) = list.elements().get(position) {
                    return self.separate(is_first).map(|()| Some(element.get()));
                }
            } else if let Some(map) = container.map() {
                if let Some((key, value)) = map.entry(position) {
                    self.separate(is_first)?;
                    self.key(key)?;
                    return self.colon().map(|()| Some(value));
                }
            } else if let Some((object, class)) = container.object().zip(container.class_of())
                && let Some(name) = class.fields.get(position)
            {
                self.separate(is_first)?;
                self.text(name)?;
                return self.colon().map(|()| Some(object.field(position as u32)));
            }
            self.open.pop();
            if !is_first {
                self.break_line()?;
            }
            if container.list().is_some() { self.push("]") } else { self.push("}") }?;
        }
        Ok(None)
    }

    #[inline(always)]
    fn key(&mut self, key: Value) -> Outcome<()> {
        if key.text().is_some() { self.string(key) } else { self.number_key(key) }
    }

    fn number_key(&mut self, key: Value) -> Outcome<()> {
        if !key.kind().is_number() {
            self.open.pop();
            return Err(self.unfit(&format!("a key that is {}", key.kind())));
        }
        self.push("\"")?;
        self.out.show(self.runtime, key)?;
        self.push("\"")
    }

    #[inline(always)]
    fn string(&mut self, string: Value) -> Outcome<()> {
        if let Some(short) = string.short_text()
            && !scan::any(short, needs_escape)
            && let Some(text) = self.out.within_stride(ShortText::LONGEST + 2)
        {
            text.push('"');
            short.push_to(text);
            text.push('"');
            return Ok(());
        }
        self.text(string.text().unwrap_or_default())
    }

    fn text(&mut self, text: &str) -> Outcome<()> {
        self.push("\"")?;
        for mut piece in strings::pieces(text) {
            while let Some(offset) = scan::position(piece.as_bytes(), needs_escape) {
                self.push(&piece[..offset])?;
                self.escape(piece.as_bytes()[offset])?;
                piece = &piece[offset + 1..];
            }
            self.push(piece)?;
        }
        self.push("\"")
    }

    fn escape(&mut self, byte: u8) -> Outcome<()> {
        match byte {
            b'"' => self.push("\\\""),
            b'\\' => self.push(r"\\"),
            b'\x08' => self.push(r"\b"),
            b'\x0c' => self.push(r"\f"),
            b'\n' => self.push(r"\n"),
            b'\r' => self.push(r"\r"),
            b'\t' => self.push(r"\t"),
            _ => {
                self.push(if byte < 0x10 { r"\u000" } else { r"\u001" })?;
                self.push(&"0123456789abcdef"[usize::from(byte & 0xf)..][..1])
            }
        }
    }

    #[inline(always)]
    fn separate(&mut self, is_first: bool) -> Outcome<()> {
        if !is_first {
            self.push(",")?;
        }
        self.break_line()
    }

    #[inline(always)]
    fn colon(&mut self) -> Outcome<()> {
        if self.indent.is_some() { self.push(": ") } else { self.push(":") }
    }

    #[inline(always)]
    fn break_line(&mut self) -> Outcome<()> {
        self.indent.map_or(Ok(()), |indent| self.indented_line(indent))
    }

    fn indented_line(&mut self, indent: usize) -> Outcome<()> {
        self.push("\n")?;
        self.out.repeat(self.runtime, " ", indent.saturating_mul(self.open.len()))
    }

    #[inline(always)]
    fn push(&mut self, text: &str) -> Outcome<()> {
        self.out.push(self.runtime, text)
    }

    /// The error for a part that JSON has no form for, with the subscripts that lead to it.
    #[cold]
    fn unfit(&self, what: &str) -> Fault {
        let step = |&Open { container, next }: &Open| match container.map().and_then(|map| map.entry(next - 1)) {
            Some((key, _)) if let Some(name) = key.text() => format!("[{:?}]", clip(name)),
            Some((key, _)) => key.as_i128().map_or("[..]".into(), |integer| format!("[{integer}]")),
            None if let Some(class) = container.class_of() => format!(".{}", clip(&class.fields[next - 1])),
            None => format!("[{}]", next - 1),
        };
        let path: String = self.open.iter().map(step).collect();
        let place = if path.is_empty() { path } else { format!(", at `{}`", clip(&path)) };
        Fault::new(ErrorKind::Type, format!("`to_json` cannot write {what}{place}"))
    }
}
