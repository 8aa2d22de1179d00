const size = 60000;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
class Found {
  constructor(depth) { this.depth = depth; }
}
class Invalid {
  constructor(reason, level) { this.reason = reason; this.level = level; }
}
function build(low, high) {
  if (low >= high) return null;
  const middle = (low + high) >> 1;
  return {key: middle, left: build(low, middle), right: build(middle + 1, high)};
}
function visit(node, key, depth) {
  if (!node) throw new Invalid("missing", 0);
  if (node.key === key) throw new Found(depth);
  visit(key < node.key ? node.left : node.right, key, depth + 1);
}
function depthOf(tree, key) {
  try { visit(tree, key, 0); } catch (e) {
    if (e instanceof Found) return e.depth;
    throw e;
  }
}
function checkAmount(amount) {
  if (amount > 90) throw new Invalid("large", 0);
  return amount;
}
const price = (tree, line) => checkAmount(line.amount) * depthOf(tree, line.key);
function total(tree, lines) {
  let sum = 0;
  for (let i = 0; i < lines.length; i++) {
    try { sum += price(tree, lines[i]); } catch (e) { throw new Invalid(e.reason, i + 1); }
  }
  return sum;
}
function main(orders) {
  const tree = build(0, 100), failures = {missing: 0, large: 0};
  let accepted = 0;
  for (let i = 0; i < orders; i++) {
    const lines = [{key: random(120), amount: random(100)}, {key: random(120), amount: random(100)}];
    try { accepted += total(tree, lines); } catch (e) { failures[e.reason] += e.level; }
  }
  return `${accepted}/${failures.missing}/${failures.large}`;
}
console.log(main(size));
