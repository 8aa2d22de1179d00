const size = 200;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
const succeed = value => (text, at) => ({value, at});
const satisfy = test => (text, at) => at < text.length && test(text[at]) ? {value: text[at], at: at + 1} : null;
const symbol = wanted => satisfy(c => c === wanted);
const bind = (parser, next) => (text, at) => {
  const result = parser(text, at);
  return result ? next(result.value)(text, result.at) : null;
};
const convert = (parser, f) => bind(parser, value => succeed(f(value)));
const either = (first, second) => (text, at) => first(text, at) || second(text, at);
const many = parser => (text, at) => {
  const values = [];
  let result = parser(text, at);
  while (result) {
    values.push(result.value);
    at = result.at;
    result = parser(text, at);
  }
  return {value: values, at};
};
const chain = (item, rest, f) => bind(item, first => convert(many(rest), others => others.reduce(f, first)));
const after = (first, second) => bind(first, () => second);
const before = (first, second) => bind(first, value => convert(second, () => value));
function document(depth) {
  if (depth === 0) return String(random(10000));
  const parts = [document(depth - 1)];
  for (let left = random(5); left > 0; left--) parts.push(document(random(depth)));
  return "[" + parts.join(",") + "]";
}
function main(rounds) {
  const digit = convert(satisfy(c => c >= "0" && c <= "9"), c => c.charCodeAt(0) - 48);
  const number = chain(digit, digit, (n, d) => n * 10 + d);
  const element = (text, at) => value(text, at);
  const elements = chain(element, after(symbol(","), element), (a, b) => (a * 3 + b) % 100003);
  const value = either(number, after(symbol("["), before(elements, symbol("]"))));
  const documents = Array.from({length: 30}, () => document(5));
  let total = 0;
  for (let r = 0; r < rounds; r++) {
    for (const text of documents) total += value(text, 0).value;
  }
  return total;
}
console.log(main(size));
