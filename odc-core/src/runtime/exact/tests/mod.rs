//! What the tests share: decimals from text and at random, a meter that keeps count, and an oracle.

mod arithmetic;
mod balls;
mod functions;
mod limits;

use dashu_base::{Abs, Sign};
use dashu_int::IBig;
use fastrand::Rng;

use super::*;
use crate::{ErrorKind, Fault, Outcome};

type Function = fn(DecimalRef<'_>, usize, &mut dyn Meter) -> Outcome<Decimal>;

const FUNCTIONS: [(&str, Function); 15] = [
    ("sqrt", sqrt),
    ("cbrt", cbrt),
    ("exp", exp),
    ("ln", ln),
    ("log2", log2),
    ("log10", log10),
    ("sin", sin),
    ("cos", cos),
    ("tan", tan),
    ("asin", asin),
    ("acos", acos),
    ("atan", atan),
    ("sinh", sinh),
    ("cosh", cosh),
    ("tanh", tanh),
];

fn ten_to(exponent: usize) -> IBig {
    IBig::from(10).pow(exponent)
}

fn number(text: &str) -> Decimal {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: IBig = [whole, fraction].concat().parse().unwrap();
    let places = fraction.len() as isize - exponent.parse::<isize>().unwrap();
    if places >= 0 { Decimal { digits, places: places as usize } } else { (digits * ten_to(-places as usize)).into() }
}

/// Computes a call such as `sin 1.5` or `^ 2 0.5`.
fn evaluate(call: &str, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let mut words = call.split(' ');
    let name = words.next().unwrap();
    let operands: Vec<_> = words.map(number).collect();
    match (name, &operands[..]) {
        ("pi", []) => pi(scale, meter),
        ("factorial", [n]) => factorial(&n.digits, meter).map(Decimal::from),
        (_, [x]) => FUNCTIONS.iter().find(|(known, _)| *known == name).unwrap().1(x.view(), scale, meter),
        ("+", [x, y]) => add(x.view(), y.view(), meter),
        ("*", [x, y]) => multiply(x.view(), y.view(), scale, meter),
        ("/", [x, y]) => divide(x.view(), y.view(), scale, meter),
        ("%", [x, y]) => remainder(x.view(), y.view(), meter),
        ("^", [x, y]) => power(x.view(), y.view(), scale, meter),
        ("div", [x, y]) => whole_quotient(x.view(), y.view(), meter).map(Decimal::from),
        ("atan2", [y, x]) => atan2(y.view(), x.view(), scale, meter),
        ("ceil", [x, n]) => round_to(x.view(), (&n.digits).try_into().unwrap(), Rounding::Ceiling, meter),
        ("binomial", [n, k]) => binomial(&n.digits, &k.digits, meter).map(Decimal::from),
        _ => panic!("there is no such call as `{call}`"),
    }
}

/// Its digits are often few kinds, so that ties, carries and trailing zeros are common.
fn random_decimal(random: &mut Rng, most_digits: usize, most_places: usize) -> Decimal {
    let kinds = ["0123456789", "0123456789", "05", "9", "0001", "9995", "125"][random.usize(..7)].as_bytes();
    let longest = random.usize(1..=most_digits);
    let text: String = (0..random.usize(1..=longest)).map(|_| kinds[random.usize(..kinds.len())] as char).collect();
    let most_places = random.usize(..=most_places);
    Decimal { digits: text.parse::<IBig>().unwrap() * Sign::from(random.bool()), places: random.usize(..=most_places) }
}

/// An exact number, with a denominator above zero. It is rounded by the letter of the rule, a digit at a time.
struct Fraction(IBig, IBig);

impl Fraction {
    fn of(number: &Decimal) -> Self {
        Self(number.digits.clone(), ten_to(number.places))
    }

    fn times(&self, other: &Self) -> Self {
        Self(&self.0 * &other.0, &self.1 * &other.1)
    }

    fn inverse(&self) -> Self {
        Self(&self.1 * self.0.signum(), (&self.0).abs())
    }

    fn rounded(&self, scale: usize, operand_places: usize) -> Decimal {
        let size = (&self.0).abs();
        let (mut places, mut shifted) = (scale, &size * 10);
        while !size.is_zero() && shifted < self.1 {
            shifted *= 10;
            places += 1;
        }
        let mut digits: IBig = (size * ten_to(places) * 2 + &self.1) / (&self.1 * 2);
        while places > operand_places && &digits % 10 == 0 {
            digits /= 10;
            places -= 1;
        }
        Decimal { digits: digits * self.0.signum(), places }
    }
}

/// A meter with limits, which stops the work when its fuel is spent.
struct Budget {
    most_bits: usize,
    fuel: usize,
    memory: usize,
    spent: usize,
    largest_step: usize,
}

impl Budget {
    fn of(fuel: usize) -> Self {
        Self { most_bits: 1 << 24, fuel, memory: usize::MAX, spent: 0, largest_step: 0 }
    }
}

impl Meter for Budget {
    fn work(&mut self, bytes: usize) -> Outcome<()> {
        self.spent += bytes;
        self.largest_step = self.largest_step.max(bytes);
        if self.spent > self.fuel { Err(Fault::new(ErrorKind::Limit, "no fuel")) } else { Ok(()) }
    }

    fn reserve(&mut self, bytes: usize) -> Outcome<()> {
        if bytes > self.memory { Err(Fault::new(ErrorKind::Limit, "no memory")) } else { Ok(()) }
    }

    fn most_bits(&self) -> usize {
        self.most_bits
    }
}
