local size = 600000
-- LuaJIT has 64-bit integers in its FFI, and Lua 5.4 has operators that LuaJIT cannot parse.
local bit, signed, literal
if jit then
  local ffi = require("ffi")
  local int64 = ffi.typeof("int64_t")
  bit = require("bit")
  signed = function(x) return int64(x) end
  literal = function(digits) return load("return " .. digits .. "ULL")() end
else
  bit = load([[return {
    band = function(a, b) return a & b end, bxor = function(a, b) return a ~ b end,
    lshift = function(a, n) return a << n end, rshift = function(a, n) return a >> n end,
    tohex = function(a) return ("%016x"):format(a) end,
  }]])()
  signed = function(x) return x end
  literal = tonumber
end
local band, bxor, lshift, rshift = bit.band, bit.bxor, bit.lshift, bit.rshift
local BASIS, PRIME = literal("0xcbf29ce484222325"), literal("0x100000001b3")
local Xorshift = {}
Xorshift.__index = Xorshift
function Xorshift.new(state) return setmetatable({state = state}, Xorshift) end
function Xorshift:next()
  local x = self.state
  x = bxor(x, lshift(x, 13))
  x = bxor(x, rshift(x, 7))
  x = bxor(x, lshift(x, 17))
  self.state = x
  return x
end
local Fnv = {}
Fnv.__index = Fnv
function Fnv.new() return setmetatable({hash = BASIS}, Fnv) end
function Fnv:add_byte(byte) self.hash = bxor(self.hash, byte) * PRIME end
function Fnv:add_text(text)
  for i = 1, #text do self:add_byte(text:byte(i)) end
end
function Fnv:add_word(word)
  for i = 0, 7 do self:add_byte(band(rshift(word, 8 * i), 255)) end
end
local function combine(hash, value) return hash * 31 + value end
local function main(count)
  local generator, labels = Xorshift.new(literal("88172645463325252")), {"user", "session", "cart"}
  local combined, negatives = signed(17), 0
  for i = 0, count - 1 do
    local digest = Fnv.new()
    digest:add_text(labels[i % 3 + 1])
    digest:add_word(generator:next())
    combined = combine(combined, signed(digest.hash))
    if combined < 0 then negatives = negatives + 1 end
  end
  return bit.tohex(combined) .. "/" .. negatives
end
print(main(size))
