//! Random texts: most of them valid, or a jumble of tokens.

use fastrand::Rng;

/// The productions, with `¦` between them and a space between tokens. `E` is an expression, and `B` a block.
const EXPRESSIONS: &str = "E + E¦E - E¦E * E¦E / E¦E % E¦E ^ E¦E < E¦E && E¦- E¦! E¦( E )¦a = E¦a . if += E¦g ( E , E )¦\
    a [ E ]¦a [ E .. E ]¦a [ .. ]¦a [ ..= E ]¦[ E , ]¦#{ }¦#{ a : E , for : E }¦#{ [ E ] : E , } . a¦def ( p ) E¦def ( ) B¦\
    def ( ) return E¦if ( E ) E¦if ( E ) B else E¦while ( E ) break¦l : for ( x in E ) redo l¦for ( k , v in E ..= E ) B¦\
    for ( ; E ; ) E¦try B catch B¦try B catch ( e ) B¦( E ) ? E : E¦B¦new C ( E )¦list ( E )¦5 . e3¦5. . x";
const DESK_EXPRESSIONS: &str = "a !¦( E ) !¦E ** E¦E × E¦E − E¦− E¦π¦scale += E¦12\\\n3";
const OPERANDS: &str =
    "1¦5.¦.5¦1e3¦2f¦0x1e¦a¦e3¦f¦try¦catch¦in¦\"s;{\"¦f\"{{{a + 1:>4};{#{a: \"}\"}}\"¦a_rather_long_name_indeed";
const STATEMENTS: &str = "E¦E¦E¦my ( v = E )";
const LINES: &str = "E¦E¦E¦def g ( p ) E¦def g ( ) B¦class C { val x ; val m ( ) B }¦import m";
const GAPS: &str = " ¦ ¦ ¦ ¦ ¦ ¦ ¦ ¦ ¦¦¦¦\n¦\r\n¦\n\n  ¦ /* c */ ¦ /* c\n */¦ // c\n¦\n// c\n";
const DESK_GAPS: &str = " # c\n¦ \\\n";
const JUNK: &str = "f\"¦\"¦{¦}¦#{¦#¦\\¦\\u{¦:¦;¦?¦//¦/*¦*/¦.¦..¦1e¦--¦%¦!¦“¦”¦１¦$¦·¦\r¦quit¦else¦(¦)¦[¦]¦,";

fn pick<'a>(rng: &mut Rng, lists: &[&'a str]) -> &'a str {
    let choices: Vec<_> = lists.iter().flat_map(|list| list.split('¦')).collect();
    choices[rng.usize(..choices.len())]
}

struct Writer<'a> {
    rng: &'a mut Rng,
    desk: bool,
    text: String,
}

impl Writer<'_> {
    fn choose(&mut self, common: &'static str, in_desk_mode: &'static str) -> &'static str {
        pick(self.rng, &[common, in_desk_mode][..1 + usize::from(self.desk)])
    }

    fn token(&mut self, token: &str) {
        let gap = if self.rng.u8(..3) == 0 { self.choose(GAPS, DESK_GAPS) } else { " " };
        self.text.extend([token, gap]);
    }

    fn expand(&mut self, production: &str, depth: u32) {
        for symbol in production.split(' ') {
            match symbol {
                "E" if depth == 0 || self.rng.u8(..4) == 0 => {
                    let operand = pick(self.rng, &[OPERANDS]);
                    self.token(operand);
                }
                "E" => {
                    let production = self.choose(EXPRESSIONS, DESK_EXPRESSIONS);
                    self.expand(production, depth - 1);
                }
                "B" => {
                    self.token("{");
                    self.sequence(STATEMENTS, depth);
                    self.token("}");
                }
                token => self.token(token),
            }
        }
    }

    fn sequence(&mut self, items: &str, depth: u32) {
        for left in (0..self.rng.u8(..4)).rev() {
            let item = pick(self.rng, &[items]);
            self.expand(item, depth.saturating_sub(1));
            if left > 0 || self.rng.bool() {
                let separator = self.choose(";", "\n¦\n");
                self.token(separator);
            }
        }
    }
}

/// A program with random space between its tokens, which at times makes it malformed.
pub fn program(rng: &mut Rng, desk: bool) -> String {
    let mut writer = Writer { rng, desk, text: String::new() };
    writer.sequence(LINES, 4);
    if desk && writer.rng.u8(..20) == 0 {
        writer.token("\nquit");
        writer.sequence(LINES, 1);
    }
    writer.text
}

/// Tokens and pieces of tokens, in any order.
pub fn jumble(rng: &mut Rng) -> String {
    let lists = [JUNK, JUNK, OPERANDS, GAPS, DESK_GAPS, EXPRESSIONS, DESK_EXPRESSIONS, LINES];
    let piece = |rng: &mut Rng| {
        let list = lists[rng.usize(..lists.len())];
        pick(rng, &[list])
    };
    (0..rng.u8(..16)).map(|_| piece(rng)).collect()
}
