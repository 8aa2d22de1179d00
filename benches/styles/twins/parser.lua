local size = 300
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local variables = {width = 12, height = 7, x = 3, rate_2 = 41}
local function formula(depth)
  if depth == 0 then return random(2) == 0 and tostring(random(1000)) or ({"width", "height", "x", "rate_2"})[random(4) + 1] end
  local text = formula(depth - 1) .. ({" + ", " * ", "+", "*"})[random(4) + 1] .. formula(random(depth))
  return random(3) == 0 and "(" .. text .. ")" or text
end
local function is_digit(c) return c >= "0" and c <= "9" end
local function is_letter(c) return c >= "a" and c <= "z" or c == "_" end
local function tokenize(text)
  local tokens, i = {}, 1
  while i <= #text do
    local c, start = text:sub(i, i), i
    i = i + 1
    if is_digit(c) then
      while i <= #text and is_digit(text:sub(i, i)) do i = i + 1 end
      tokens[#tokens + 1] = {kind = "number", text = text:sub(start, i - 1)}
    elseif is_letter(c) then
      while i <= #text and (is_letter(text:sub(i, i)) or is_digit(text:sub(i, i))) do i = i + 1 end
      tokens[#tokens + 1] = {kind = "name", text = text:sub(start, i - 1)}
    elseif c ~= " " then
      tokens[#tokens + 1] = {kind = c, text = c}
    end
  end
  tokens[#tokens + 1] = {kind = "end", text = ""}
  return tokens
end
local Parser = {}
Parser.__index = Parser
function Parser.new(tokens) return setmetatable({tokens = tokens, position = 1}, Parser) end
function Parser:accept(kind)
  if self.tokens[self.position].kind ~= kind then return false end
  self.position = self.position + 1
  return true
end
function Parser:sum()
  local value = self:product()
  while self:accept("+") do value = (value + self:product()) % 10007 end
  return value
end
function Parser:product()
  local value = self:atom()
  while self:accept("*") do value = value * self:atom() % 10007 end
  return value
end
function Parser:atom()
  local token = self.tokens[self.position]
  if self:accept("number") then return tonumber(token.text) end
  if self:accept("name") then return variables[token.text] end
  assert(self:accept("("), "expected a value")
  local value = self:sum()
  assert(self:accept(")"), "expected a closing bracket")
  return value
end
local function main(rounds)
  local formulas, total = {}, 0
  for i = 1, 100 do formulas[i] = formula(9) end
  for r = 0, rounds - 1 do
    variables.x = r
    for _, text in ipairs(formulas) do total = total + Parser.new(tokenize(text)):sum() end
  end
  return total
end
print(main(size))
