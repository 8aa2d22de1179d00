local size = 3000
local function class()
  local methods = {}
  methods.__index = methods
  return methods
end
local Literal, Variable, Add, Remainder, Less = class(), class(), class(), class(), class()
local Assign, If, While, Block = class(), class(), class(), class()
function Literal.new(value) return setmetatable({value = value}, Literal) end
function Literal:eval(scope) return self.value end
function Variable.new(name) return setmetatable({name = name}, Variable) end
function Variable:eval(scope) return scope[self.name] end
function Add.new(left, right) return setmetatable({left = left, right = right}, Add) end
function Add:eval(scope) return self.left:eval(scope) + self.right:eval(scope) end
function Remainder.new(left, right) return setmetatable({left = left, right = right}, Remainder) end
function Remainder:eval(scope) return self.left:eval(scope) % self.right:eval(scope) end
function Less.new(left, right) return setmetatable({left = left, right = right}, Less) end
function Less:eval(scope) return self.left:eval(scope) < self.right:eval(scope) end
function Assign.new(name, value) return setmetatable({name = name, value = value}, Assign) end
function Assign:eval(scope) scope[self.name] = self.value:eval(scope) end
function If.new(test, yes, no) return setmetatable({test = test, yes = yes, no = no}, If) end
function If:eval(scope)
  if self.test:eval(scope) then return self.yes:eval(scope) else return self.no:eval(scope) end
end
function While.new(test, body) return setmetatable({test = test, body = body}, While) end
function While:eval(scope)
  while self.test:eval(scope) do self.body:eval(scope) end
end
function Block.new(statements) return setmetatable({statements = statements}, Block) end
function Block:eval(scope)
  for _, statement in ipairs(self.statements) do statement:eval(scope) end
end
local function increase(name, amount) return Assign.new(name, Add.new(Variable.new(name), amount)) end
local function main(limit)
  local n, d, one = Variable.new("n"), Variable.new("d"), Literal.new(1)
  local divides = Less.new(Remainder.new(n, d), one)
  local step = Block.new({If.new(divides, increase("sum", d), increase("misses", one)), increase("d", one)})
  local body = Block.new({Assign.new("d", one), While.new(Less.new(d, n), step), increase("n", one)})
  local scope = {n = 1, sum = 0, misses = 0}
  While.new(Less.new(n, Literal.new(limit)), body):eval(scope)
  return scope.sum .. "/" .. scope.misses
end
print(main(size))
