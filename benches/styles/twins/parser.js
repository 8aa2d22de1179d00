const size = 300;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
const variables = {width: 12, height: 7, x: 3, rate_2: 41};
function formula(depth) {
  if (depth === 0) return random(2) === 0 ? String(random(1000)) : ["width", "height", "x", "rate_2"][random(4)];
  const text = formula(depth - 1) + [" + ", " * ", "+", "*"][random(4)] + formula(random(depth));
  return random(3) === 0 ? "(" + text + ")" : text;
}
const isDigit = c => c >= "0" && c <= "9";
const isLetter = c => c >= "a" && c <= "z" || c === "_";
function tokenize(text) {
  const tokens = [];
  let i = 0;
  while (i < text.length) {
    const c = text[i], start = i++;
    if (isDigit(c)) {
      while (i < text.length && isDigit(text[i])) i++;
      tokens.push({kind: "number", text: text.slice(start, i)});
    } else if (isLetter(c)) {
      while (i < text.length && (isLetter(text[i]) || isDigit(text[i]))) i++;
      tokens.push({kind: "name", text: text.slice(start, i)});
    } else if (c !== " ") {
      tokens.push({kind: c, text: c});
    }
  }
  tokens.push({kind: "end", text: ""});
  return tokens;
}
class Parser {
  constructor(tokens) { this.tokens = tokens; this.position = 0; }
  accept(kind) {
    if (this.tokens[this.position].kind !== kind) return false;
    this.position++;
    return true;
  }
  sum() {
    let value = this.product();
    while (this.accept("+")) value = (value + this.product()) % 10007;
    return value;
  }
  product() {
    let value = this.atom();
    while (this.accept("*")) value = value * this.atom() % 10007;
    return value;
  }
  atom() {
    const token = this.tokens[this.position];
    if (this.accept("number")) return Number(token.text);
    if (this.accept("name")) return variables[token.text];
    if (!this.accept("(")) throw new Error("expected a value");
    const value = this.sum();
    if (!this.accept(")")) throw new Error("expected a closing bracket");
    return value;
  }
}
function main(rounds) {
  const formulas = [];
  let total = 0;
  for (let i = 0; i < 100; i++) formulas.push(formula(9));
  for (let r = 0; r < rounds; r++) {
    variables.x = r;
    for (const text of formulas) total += new Parser(tokenize(text)).sum();
  }
  return total;
}
console.log(main(size));
