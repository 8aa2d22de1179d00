local size = 200
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local function succeed(value) return function(text, at) return {value = value, at = at} end end
local function satisfy(test)
  return function(text, at)
    if at <= #text and test(text:sub(at, at)) then return {value = text:sub(at, at), at = at + 1} end
  end
end
local function symbol(wanted) return satisfy(function(c) return c == wanted end) end
local function bind(parser, next)
  return function(text, at)
    local result = parser(text, at)
    return result and next(result.value)(text, result.at)
  end
end
local function convert(parser, f) return bind(parser, function(value) return succeed(f(value)) end) end
local function either(first, second) return function(text, at) return first(text, at) or second(text, at) end end
local function many(parser)
  return function(text, at)
    local values, result = {}, parser(text, at)
    while result do
      values[#values + 1] = result.value
      at = result.at
      result = parser(text, at)
    end
    return {value = values, at = at}
  end
end
local function fold(items, result, f)
  for _, item in ipairs(items) do result = f(result, item) end
  return result
end
local function chain(item, rest, f)
  return bind(item, function(first) return convert(many(rest), function(others) return fold(others, first, f) end) end)
end
local function after(first, second) return bind(first, function() return second end) end
local function before(first, second)
  return bind(first, function(value) return convert(second, function() return value end) end)
end
local function document(depth)
  if depth == 0 then return tostring(random(10000)) end
  local parts = {document(depth - 1)}
  for _ = 1, random(5) do parts[#parts + 1] = document(random(depth)) end
  return "[" .. table.concat(parts, ",") .. "]"
end
local function main(rounds)
  local digit = convert(satisfy(function(c) return c >= "0" and c <= "9" end), function(c) return c:byte() - 48 end)
  local number = chain(digit, digit, function(n, d) return n * 10 + d end)
  local value
  local function element(text, at) return value(text, at) end
  local elements = chain(element, after(symbol(","), element), function(a, b) return (a * 3 + b) % 100003 end)
  value = either(number, after(symbol("["), before(elements, symbol("]"))))
  local documents, total = {}, 0
  for i = 1, 30 do documents[i] = document(5) end
  for _ = 1, rounds do
    for _, text in ipairs(documents) do total = total + value(text, 1).value end
  end
  return total
end
print(main(size))
