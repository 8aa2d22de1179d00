//! The grammar of generated programs, as tables of forms: pieces of source with holes in them.
//!
//! | In a form | Stands for |
//! |---|---|
//! | `$int`, `$list` and so on | a new expression of that [`Kind`] |
//! | `@int`, `@list` and so on | a variable of that kind, the same one throughout the form |
//! | `$sum` | one of the [`SUMS`], the same one throughout the form |
//! | any other `$word` | what `Generator::fill` makes of it |
//! | words between backticks | one of those words |
//!
//! An expression's form binds as tightly as a name does, so that it can stand in any hole. The first form of each
//! table needs only the basic kinds and its own, because it is what a spent input chooses.

use super::kinds::Kind;

pub type Table = &'static [&'static str];

pub struct Forms {
    /// Literals, for where the depth is spent.
    pub leaves: Table,
    /// What hot code mostly does, and so what the compiler has fast paths for.
    pub common: Table,
    pub rare: Table,
    /// Statements that change a variable of this kind, or what it holds.
    pub changes: Table,
}

impl Forms {
    pub fn of(kind: Kind) -> &'static Self {
        match kind {
            Kind::Integer => &INTEGER,
            Kind::Decimal => &DECIMAL,
            Kind::Float => &FLOAT,
            Kind::Boolean => &BOOLEAN,
            Kind::String => &STRING,
            Kind::List => &LIST,
            Kind::Map => &MAP,
            Kind::Object => &OBJECT,
            Kind::Closure => &CLOSURE,
            Kind::Any => &ANY,
        }
    }
}

/// Around each width that the engine keeps integers in, and where floats stop holding every integer.
#[rustfmt::skip]
pub const INTEGER_EDGES: Table = &[
    "16777215", "1073741823", "1073741824", "2147483648", "4294967296", "3037000500", "(-2147483648)", "63", "64", "127",
    "4611686018427387903", "4611686018427387904", "(-4611686018427387904)", "(-4611686018427387905)", "4611686018427387890",
    "2305843009213693952", "9223372036854775807", "(-9223372036854775808)", "6364136223846793005", "18446744073709551615",
    "9007199254740991", "9007199254740993", "(-9007199254740993)",
    "0xbf58476d1ce4e5b9", "(2^64)", "(2^127)", "(2^128 - 1)", "(2^200)", "huge", "(1 - huge)",
];

/// Around the 54 bits and 28 places that fit in a value's word, and halves, which show how a result is rounded.
#[rustfmt::skip]
pub const DECIMAL_EDGES: Table = &[
    "90071992547409.91", "90071992547409.92", "(-90071992547409.92)", "(-90071992547409.93)", "900719925474098.5",
    "180143985094819.83", "0.9007199254740991", "94906265.62", "9490.6266", "9223372036854775.807", "1e18",
    "1e-14", "1e-15", "1e-27", "1e-28", "1e-29", "5e-21", "0.0000000000000000000000000000", "0.0", "0.5", "(-2.5)", "0.095",
    "0.99999999999999999999", "1.0000000000000000000000000001", "(huge + 0.5)",
];

/// What IEEE 754 sets apart, and both ends of the range of exponents that fits in a value's word.
#[rustfmt::skip]
pub const FLOAT_EDGES: Table = &[
    "(0f / 0f)", "(1f / 0f)", "(-1f / 0f)", "(-0f)", "0f", "5e-324f", "1.7976931348623157e308f", "1e300f", "1e-300f",
    "1e19f", "2e19f", "4e19f", "(-1e19f)", "9223372036854775808f", "18446744073709551616f", "18446744073709549568f",
    "1e-19f", "2e-19f", "5e-20f", "(-1e-19f)", "1.0842021724855044e-19f", "1.0842021724855043e-19f", "2.168404344971009e-19f",
    "9007199254740992f", "4611686018427387904f", "0.49999999999999994f", "2.5f", "(-0.5f)",
];

#[rustfmt::skip]
pub const DIVISORS: Table = &[
    "2", "3", "7", "8", "10", "1000003", "-1", "-3", "2^32", "2^64", "2305843009213693951", "(2^64 - 59)",
];

/// Places that are meant to hold an integer, apart from plain variables.
#[rustfmt::skip]
pub const PLACES: Table = &[
    "@object.`x y`", "@object.`x y`", "@list[abs(@int) % len(@list)]", "@list[abs(@int) % len(@list)]", "@list[`0 1`]",
    "@list[`0 1 0 @int`]", "@list[@bool]", "@map.`x y`", "@map.`x y`", r#"@map["`x y`"]"#,
];

/// Places that stay the same through a loop.
pub const SUMS: Table = &["@int", "@object.`x y`", "@map.`x y`", "@list[`0 1`]"];

/// Arithmetic that wraps around as hashes do, with and without a sign.
#[rustfmt::skip]
pub const WRAPPED: Table = &[
    "(($int `* + -` $edge `+ -` $int) & 2^64 - 1)", "((($int * $edge `+ -` $int) & 2^64 - 1) - 2^63)", "signed($int * $int + $edge)",
    "xor(signed(@int), signed(@int) `<< >>` `7 13 63 64`)", "(signed($int * $edge) `/ % >> | &` `7 (-3) 2^32 2^64 $edge`)",
    "(($condition) ? signed($edge) : `$int $edge`)", "(signed($int) * signed($edge) `< == >` $int * $edge)",
];

#[rustfmt::skip]
pub const KEYS: Table = &[
    r#""`x y z w len`""#, "(@int & `3 15 63`)", "@int", "@string", "$string", "@decimal", "@bool", "@object", "@closure",
    "`1 1.0 1.00 $edge one A`", r#"("k" + str(@int & 31))"#,
];

#[rustfmt::skip]
const INTEGER: Forms = Forms {
    leaves: &["`0 1 2 3 4 5 6 7 8 9 (-1) (-2)`", "`0 1 2 3`", "`1 2 5 10`", "`7 8 9 (-1)`", "$edge"],
    common: &[
        "($int `+ - * + - & |` $int)", "($int `+ - *` $int)", "($int `+ -` $int)", "($int `< <= > >= == != && ||` $int)",
        "$quotient", "($int % $divisor)", "($int `<< >>` ($int & `7 63 127`))", "(`- ~ ! abs`($int))",
        "`min max xor xor gcd`($int, $int)", "$place", "$place", "$callee($int, $int)", "$callee($int, $int)",
        "$object.get($int)", "(($condition) ? $int : $int)", "$object`.x .y .both()[1]`", "($place = $int)",
        "$bool", "($bool `+ - * & |` $int)", "@closure($int)", "$closure($int)", "$map.`x y`", "@map.get($key, $int)",
        "len($string)", "`int floor ceil trunc round round_even`($decimal)", "`int floor ceil trunc round`($float % 1e6f)",
    ],
    rare: &[
        "len($list)", "$list.len()", "($int `/ %` ($int | `1 1 0`))", "($any `== !=` $any)", "(($int)^`0 1 2 3`)",
        "(2^($int & 63))", "host_call($callee, $int)", "[$object.get, one, abs, o1.get][@int & 3](5)", "len(str($any))",
        "int(sqrt(abs($int)))", "powmod($int, 5, abs($edge))", "(@any + @any)", "check($int)", "`min max`($int, $int, $int)",
        "(try { $int } catch { $int })", "(try { check($int) } catch (error) { error.`value line column` })",
        "div($number, $divisor)", "factorial($int & 31)", "binomial($int & 63, $int & 7)", "lcm($int, $int)",
        "int(`hex oct bin str`($int))", "int(str($int), `10 16 36`)", "`int floor ceil trunc round round_even`($number)",
        "$list.`sum min max`()", "$list.find($int)", "$list.fold($int, `max xor $callee $binary $binary`)",
        "ord(chr($int & `127 255`))", "type($number).len()", "$string.find($string)", "$string.len()", r#"ord(($string + "é")[0])"#, "len($map)", "$map.len()", "@map[$key]",
        "@map.get_or_add($key, $int)", r#"@map.get("`x z a_longer_name`"`,7 /**/`)"#, "#{call: $closure}.call($int)", "(for (item in $list) item + $int)",
    ],
    changes: &[
        "$place `+= -= = = *=` $int", "$place = $int % $divisor", "$place = $int % $divisor", "$place `+= -=` $int",
        "$place = $bool", "$place %= $divisor", "@int = $wrapped", "$place = $wrapped",
        // What is made here may never be allocated, and an exit has to make it.
        "{ my(made = new A($int, $int), add = made.get); each(@list, def (x) made.x += add(x) & 7); $place = made.x }",
        "{ my(made = #{x: $int, y: [$int, new B(1, $int)]}); if ($condition) made.x = $int; $place = made.x + made.y[1].y }",
        "{ my(made = [$int, $number]); for (k in 0..3) made[`0 1`] += $int; if ($seldom) print(made); $place = made[0] }",
        "{ my(made = ($condition) ? [$int, 1] : ($condition) ? [2, $number] : `[3,4] [5,6] [7] @list`); made[0] += $int; if ($seldom) print(made); $place = made[0] }",
        "{ my(first = new A($int, 1), made = if ($condition) new A(2, $int) else `new/**/A(3,4) first`); made.x += $int; $place = made.x + first.x }",
        "{ my(sum = `0 0f 2^63`); each($list, def (x) sum += x * $int); print(sum) }",
        "{ my(made = #{x: $int, y: 2}); for (k, v in made) { @int = v + len(k); if ($seldom) made.`y z` = 1 } }",
        "{ my(made = #{[`1 \"x\"`]: $int}); made.`x a_longer_name` += $int; $place = made.x }",
        "print(max(min($number, $number), $number) * 1f, $number / `4f 0.5f -2f 3f`)",
        "for (k in 0..`3 12`) @object.`x y` = (@object.x `+ *` $int) `% &` `$divisor 2^64-1`",
        // What these update may stay unboxed, and an exit has to store it.
        "for (k in 0..`3 12`) { $sum = ($sum * 6364136223846793005 + k) & 2^64 - 1; if ($seldom) `break @int=$int` }",
        "for (k in 0..`3 12`) { my(old = $sum); $sum = signed(old * $edge + 1); $place = old; @int = @list[k >> 3] }",
        "for (j in 0..3) { for (k in 0..4) $sum = ($sum + `2^63 $edge`) & 2^64 - 1; if ($seldom) $place = $int }",
    ],
};

#[rustfmt::skip]
const DECIMAL: Forms = Forms {
    leaves: &["`0.1 1.10 2.5 0.05 19.99 100.00 (-0.25) 3.0 1e2 0.001`", "`0.01 1.5 0.075 12.345`", "$decimal_edge"],
    common: &[
        "($decimal `+ - + - *` $decimal)", "($decimal `+ - *` $int)", "($int `+ - *` $decimal)", "(`- abs`($decimal))",
        "($decimal `/ / %` `3 4 100 0.3 1.25 (-7) $decimal`)", "`round round round_even floor ceil trunc`($decimal, `2 2 0 1 4`)",
        "`min max`($decimal, `$decimal $int`)", "(($condition) ? $decimal : `$decimal $int`)", "($decimal `+ *` $bool)",
    ],
    rare: &[
        "decimal($number)", "decimal(str($decimal))", "($int / $decimal)", "(($decimal % 100)^`0 2 3 (-1) (-2)`)",
        "(abs($decimal % 100)^`0.5 1.5 (-0.25)`)", "`sqrt cbrt`(abs($decimal))", "`exp sin cos tan atan sinh cosh tanh`($decimal % 9)",
        "`ln log2 log10`(abs($decimal) + `1 0`)", "`asin acos`($decimal % 1)", "atan2($decimal, $int)", "pi()",
        "`round round_even floor ceil trunc`($number, `(-2) 27 28 29 3`)", "$callee($decimal, $int)", "prices.`sum min max`()",
        "decimal($float)", "@closure($decimal)",
    ],
    changes: &[
        "@decimal `+= -= += =` $decimal", "@decimal = round($decimal, 2)", "@decimal = $decimal % 1000", "@decimal += $int",
        "@decimal `*= /=` `1.05 0.1 10 3`",
    ],
};

#[rustfmt::skip]
const FLOAT: Forms = Forms {
    leaves: &["`1f 0.5f 2f 0.1f (-1.5f) 3.25f 1e3f 1e-3f`", "`0.25f 10f 0f`", "$float_edge"],
    common: &[
        "($float `+ - * /` $float)", "($float `+ - *` $float)", "($float `+ - * /` $int)", "($int `+ - * /` $float)",
        "($float `+ * -` `0.5 0.1 $decimal_edge`)", "(`- abs`($float))", "sqrt(`abs abs -`($float))", "float($int)",
        "`min max`($float, `$float $int`)", "(($condition) ? $float : `$float $int`)", "($float `+ *` $bool)",
    ],
    rare: &[
        "($float % `$float $int`)", "($float^`2 3 (-1) 0.5 0.5f $float`)", "($int^$float)", "($decimal `+ - * / %` $float)",
        "`exp ln log2 log10 cbrt sin cos tan asin acos atan sinh cosh tanh`($float)", "atan2($float, $number)",
        "float($number)", "float(str($float))", "$callee($float, $int)", "rates.`sum min max`()", "@closure($float)",
    ],
    changes: &[
        "@float `+= -= *= /= = =` $float", "@float += $float", "@float `+= *=` $int", "@float `*= /=` `1e3f 16f (-1e7f)`",
        "{ $sum = $float; for (k in 0..`3 12`) { $sum `+= *=` $float; if ($seldom) `break $place=$int` } print($sum); $sum = 1 }",
        "{ my(a = [$float], b = #{x: a[0]}); for (k in 0..12) { a[0] += [a, rates][k < `9 12`][0]; b.x *= [b, #{x: 2f}][k != `7 @int`].x } print(a, b) }",
    ],
};

#[rustfmt::skip]
const BOOLEAN: Forms = Forms {
    leaves: &["`true false null`"],
    common: &[
        "($int `< <= > >= == !=` $int)", "($number `< <= > >= == !=` $number)", "($float `< <= > >= == !=` $float)",
        "($decimal `< <= > >= == !=` $decimal)", "($string `< <= > >= == !=` $string)", "(!$condition)",
        "($condition `&& ||` $condition)", "(($condition) ? $bool : `$bool 0 1`)", "($bool `== != <` `$bool $int`)",
        "`min max`($bool, `$bool 0 1`)", "@map.has($key)",
    ],
    rare: &[
        "bool($any)", "equal($any, $any)", "($any `== !=` $any)", "$list.contains(`$int $bool`)", r#"((@string + "a")[0] `< >= ==` "`a 0 é`")"#, "$list.`any all`($callback)",
        "$string.`contains starts_with ends_with`($string)", "$map.get($key)", "$callee($bool, $bool)", "`abs int -`($bool)",
        "[$bool, $bool][$bool]", "new A($bool, 0).x", r#"(type($any) == "`integer bool null float`")"#,
        r#"parse_json("`true false null`")"#, "($bool `& | * +` $bool)",
    ],
    changes: &["@bool = $bool", "@bool = !@bool", "print(type($bool), show([$bool, @bool]))", "@bool `+= *=` `0 1`"],
};

/// The literals lie on both sides of 7 and 23 bytes, where a string moves out of its word and then out of its cell.
#[rustfmt::skip]
const STRING: Forms = Forms {
    leaves: &[
        r#""`a b x é , 語 12 1.5`""#, r#""""#, r#""`seven_7 eight__8 ééé! éééé 😀😀 a\0 ß\u{130}`""#, r#"" a,b \r\n c\n""#,
        r#""`twenty_three_bytes_long twenty_four_bytes_longer 語語語語語語語ab 語語語語語語語語`""#, r#""`a b x y`""#,
    ],
    common: &[
        "($string + $string)", "str($int)", r#"(@string + "`! é`")[abs(@int) % (len(@string) + 1)]"#, "$string[$range]",
        r#"f"{($int)}`: - é`{($string)}""#, "(($condition) ? $string : $string)", r#"f"{($any)}""#, "type($any)",
    ],
    rare: &[
        "str($any)", "show($any)", "@string[`0 1 @int`]", "$string.`trim trim_start trim_end upper lower`()",
        "$string.replace($string, $string)", "$string.repeat($int & 7)", "chr(`97 233 35486 128512 55290` + ($int & 15))",
        "`hex oct bin`($int)", "$list.join($string)", r#"$string.`split lines chars`().join("|")"#,
        "$string.split($string).join($string)", "to_json($any, `0 2`)", "long[$range]", r#"(long + "`! é`")"#,
        r#"f"{($number):`>9 <4 *^12 + 08 .2 .0 +12,.3 , e .3e`}""#, r#"f"{{{($int):`x X b o 08b ,`}}}""#,
        r#"f"{($string):`>9 <30 é^8`}""#, "(try { str(check($int)) } catch (error) { error.`message kind` })",
    ],
    changes: &[
        r#"@string += "`a é abc 語`""#, "@string = $string[..`7 8 23 24 60`]", "@string += $string[..9]", "@string = $string",
        // Both strings now end at the same place in one buffer, and only one of them may append in place.
        r#"{ s1 = @string; @string += "`x é`"; s1 += "`y 語`" }"#, "print($string)",
    ],
};

#[rustfmt::skip]
const LIST: Forms = Forms {
    leaves: &["@list"],
    common: &["[$int, $int]", "[$int, $int, $int]", "list(`2 9 70 200 2+(g0&3)`)", "@list.`map map filter`($callback)"],
    rare: &[
        "$list[$range]", "($list + $list)[..50]", "$list.`copy reverse sort`()", "$list.sort($callback)", "$list.fill($number)",
        "$list.sort_with(`$binary $callee`)", "$list.sort(def (x) [x & 1, $int])", "$list.sort_with(def (x, y) x > y)",
        "$list.insert(`0 1 @int`, $int)", "$list.extend([$int])", "$map.values()", "$string.chars().map(ord)",
        "[$number, $number]", "[$bool, $int]", "parse_json(to_json($list))",
    ],
    changes: &[
        "@list = $list", "push(@list, $int)", "@list.push($int)", "if (len(@list) > 2) $place = `pop(@list) @list.pop()`",
        "{ @list.push($int); $place = @list.remove(0) }", "@list[abs(@int) % len(@list)] `= +=` $int",
    ],
};

#[rustfmt::skip]
const MAP: Forms = Forms {
    leaves: &["@map"],
    common: &["#{x: $int, y: $int}", "#{x: $int, y: $int}", "#{y: $int, x: $int}", "#{x: $int, y: $int, z: $any}"],
    rare: &[
        "$map.copy()", "#{[$key]: $int, x: 1, y: 2}", r#"#{7: $int, "x": $number, y: 0, y: $int}"#, "parse_json(to_json($map))",
        "(($condition) ? $map : $map)",
    ],
    changes: &[
        "@map = $map", "@map.`x y z w` `= += -=` $int", "@map[$key] `= +=` $int", "@map[$key] += 1",
        "$place = @map.remove(`$key @int&15`)", "{ @map.z = $int; @map.remove(\"z\") }", "@map.get_or_add($key, $int)",
    ],
};

#[rustfmt::skip]
const OBJECT: Forms = Forms {
    leaves: &["@object"],
    common: &["new $class($int, $int)", "new $class($int, $int)", "@object"],
    rare: &["new $class($number, $number)", "(($condition) ? $object : $object)", "#{x: $int, y: @map.y}"],
    changes: &["@object = $object"],
};

#[rustfmt::skip]
const CLOSURE: Forms = Forms {
    leaves: &["$unary"],
    common: &["$unary", "$unary", "counter($int)"],
    rare: &["`one abs check`", "@object.get", "(def (x) def (y) x - y)($int)", "[$unary, $unary][@int & 1]"],
    changes: &["@closure = $closure", "$place = @closure($int)", "@closure($number)"],
};

#[rustfmt::skip]
const ANY: Forms = Forms {
    leaves: &[r#"`"text" long huge o0.get one A null true`"#, "@int", "@decimal", "@float", "@string", "@map", "@bool"],
    common: &["$int", "$list", "$object", "$decimal", "$float", "$bool", "$string", "$map", "$closure"],
    rare: &["str($int)", "new A(@object, [@object, @any])", "[$any, $any]", "#{x: $any}", "$map.keys()", r#"(long + "!")"#],
    changes: &["@any = $any", "print($any)", "print(show($any))"],
};

/// Forms that mean something only in desk mode, where any number may stand for them.
#[rustfmt::skip]
pub const DESK_NUMBERS: Table = &[
    "($int / `2 3 7 10 (-4) $divisor`)", "($int ÷ ($int | 1))", "(`2 3 10 (-1)`^(($int & 7) - 4))", "sqrt(abs($int))",
    "`pi e π scale obase`", "(($int & 15)!)", "($number `× − **` 2)", "`last ans _`",
];

pub const DESK_SURPRISES: Table = &["scale = `1 2 5 28 40 0`", "obase = `16 2 10`", "`pi e last` = $number"];

pub const RANGES: Table = &["`0 1 2`..`2 5 9 30`", "..`1 3 8 24`", "..=($int & 7)", "($int & 3)..", "..", "@int..$int"];

/// What a `for .. in` goes through, and the kinds of the key and the element that it gives.
#[rustfmt::skip]
pub const SEQUENCES: &[(&str, Kind, Kind)] = &[
    ("`0 0 1 (-3)`..`8 20 30 g1`", Kind::Integer, Kind::Integer),
    ("`0 1`..=`8 20 len(@list)`", Kind::Integer, Kind::Integer),
    ("4611686018427387895..=`4611686018427387903 4611686018427387904 4611686018427387910`", Kind::Integer, Kind::Integer),
    ("2^63 - 9..2^63 + `0 3`", Kind::Integer, Kind::Integer),
    ("@list", Kind::Integer, Kind::Integer),
    ("@list", Kind::Integer, Kind::Integer),
    ("$list", Kind::Integer, Kind::Integer),
    ("[l0, l0, l0, s2, m0, l0][@int % 6]", Kind::Any, Kind::Any),
    ("`@string $string`", Kind::Integer, Kind::String),
    ("`@map $map`", Kind::Any, Kind::Integer),
    ("prices + [1.5, 0.25, 7.00, 0.125, 2.5, $decimal, $decimal_edge]", Kind::Integer, Kind::Decimal),
    ("rates + [1f, 2f, 0.1f, -3f, 4f, $float, $float_edge]", Kind::Integer, Kind::Float),
    ("flags + [true, false, true, true, null, $bool, 1]", Kind::Integer, Kind::Boolean),
];

/// Statements that break what hot code has come to rely on.
#[rustfmt::skip]
pub const SURPRISES: Table = &[
    // A place comes to hold an extreme value, or one of another kind.
    "$place = $edge", "$place = $edge", "$place = $any", "$place = $number", "$place = `true null 0.5 1f`",
    "@decimal = $decimal_edge", "@decimal = $decimal_edge", "@decimal = $number", "@float = $float_edge", "@float = $float_edge",
    "@float = `$number $edge`", "@bool = `0 1 2 null`", "@string = `long $any`", "@object = $object", "@map = `$map @object`",
    "@closure = `$closure abs 0`", "@closure(`0.5 1f null`)", "@list = `s2 m0 l0 prices rates flags`",
    // A name comes to mean another function, class or setting.
    "`f0 f1 f2 f3` = `f0 max host_add`", "@object.get = `one abs o1.get`", "host_redefine(`0 1 2 3 4 5`)", "min = max", "A = B",
    "`round floor ceil trunc int float decimal type sqrt abs len sin bool` = `one abs str`", "`div round` = max",
    "g2 = -g2", "unset += 1", "set_scale(`1 2 5 19 28 29 40`)", "@decimal += set_scale(`1 2 3 20 30`)",
    // A collection changes under whatever goes through it.
    "@list.`clear pop reverse`()", "@list.push($any)", "@list.remove(0)", "@list.extend(l0)", "@map.clear()",
    r#"@map.remove("`x y`")"#, r#"{ @map.remove("x"); @map.x = $int }"#, "@map[$key] = $any", "@map.self = @map",
    r#"for (n in 0..`9 40 140`) @map[`n str(n)`] = n"#,
    // Control leaves by another way.
    "assert($int, $any)", "throw($any)", "throw($int)", "check(4)", "host_call(def (x, y) throw(x), $int)",
];

/// What a `catch (error)` does, besides counting.
#[rustfmt::skip]
pub const HANDLERS: Table = &[
    "print(error.kind, $locals)", "print(error.message, error.line, error.column, $locals)", "print(show([$locals]))",
    "$place = @int", "@any = error`.value .kind .copy()`", "if ($seldom) throw(error)", "if ($seldom) throw([error.kind, @int])",
];
