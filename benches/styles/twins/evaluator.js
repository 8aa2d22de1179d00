const size = 3000;
class Literal {
  constructor(value) { this.value = value; }
  eval(scope) { return this.value; }
}
class Variable {
  constructor(name) { this.name = name; }
  eval(scope) { return scope.get(this.name); }
}
class Add {
  constructor(left, right) { this.left = left; this.right = right; }
  eval(scope) { return this.left.eval(scope) + this.right.eval(scope); }
}
class Remainder {
  constructor(left, right) { this.left = left; this.right = right; }
  eval(scope) { return this.left.eval(scope) % this.right.eval(scope); }
}
class Less {
  constructor(left, right) { this.left = left; this.right = right; }
  eval(scope) { return this.left.eval(scope) < this.right.eval(scope); }
}
class Assign {
  constructor(name, value) { this.name = name; this.value = value; }
  eval(scope) { scope.set(this.name, this.value.eval(scope)); }
}
class If {
  constructor(test, yes, no) { this.test = test; this.yes = yes; this.no = no; }
  eval(scope) { return this.test.eval(scope) ? this.yes.eval(scope) : this.no.eval(scope); }
}
class While {
  constructor(test, body) { this.test = test; this.body = body; }
  eval(scope) { while (this.test.eval(scope)) this.body.eval(scope); }
}
class Block {
  constructor(statements) { this.statements = statements; }
  eval(scope) { for (const statement of this.statements) statement.eval(scope); }
}
const increase = (name, amount) => new Assign(name, new Add(new Variable(name), amount));
function main(limit) {
  const n = new Variable("n"), d = new Variable("d"), one = new Literal(1);
  const divides = new Less(new Remainder(n, d), one);
  const step = new Block([new If(divides, increase("sum", d), increase("misses", one)), increase("d", one)]);
  const body = new Block([new Assign("d", one), new While(new Less(d, n), step), increase("n", one)]);
  const scope = new Map([["n", 1], ["sum", 0], ["misses", 0]]);
  new While(new Less(n, new Literal(limit)), body).eval(scope);
  return `${scope.get("sum")}/${scope.get("misses")}`;
}
console.log(main(size));
