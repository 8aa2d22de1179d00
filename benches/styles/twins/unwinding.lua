local size = 60000
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local Found, Invalid = {}, {}
function Found.new(depth) return setmetatable({depth = depth}, Found) end
function Invalid.new(reason, level) return setmetatable({reason = reason, level = level}, Invalid) end
local function build(low, high)
  if low >= high then return nil end
  local middle = math.floor((low + high) / 2)
  return {key = middle, left = build(low, middle), right = build(middle + 1, high)}
end
local function visit(node, key, depth)
  if not node then error(Invalid.new("missing", 0)) end
  if node.key == key then error(Found.new(depth)) end
  if key < node.key then visit(node.left, key, depth + 1) else visit(node.right, key, depth + 1) end
end
local function depth_of(tree, key)
  local _, e = pcall(visit, tree, key, 0)
  if getmetatable(e) == Found then return e.depth end
  error(e)
end
local function check_amount(amount)
  if amount > 90 then error(Invalid.new("large", 0)) end
  return amount
end
local function price(tree, line) return check_amount(line.amount) * depth_of(tree, line.key) end
local function total(tree, lines)
  local sum = 0
  for i, line in ipairs(lines) do
    local ok, result = pcall(price, tree, line)
    if not ok then error(Invalid.new(result.reason, i)) end
    sum = sum + result
  end
  return sum
end
local function main(orders)
  local tree, failures, accepted = build(0, 100), {missing = 0, large = 0}, 0
  for _ = 1, orders do
    local lines = {{key = random(120), amount = random(100)}, {key = random(120), amount = random(100)}}
    local ok, result = pcall(total, tree, lines)
    if ok then accepted = accepted + result else failures[result.reason] = failures[result.reason] + result.level end
  end
  return accepted .. "/" .. failures.missing .. "/" .. failures.large
end
print(main(size))
