local bit = require("bit")
local function mix(z)
  z = bit.bxor(z, bit.rshift(z, 30)) * 0xbf58476d1ce4e5b9ULL
  return bit.bxor(z, bit.rshift(z, 31))
end
local function main(count)
  local x, buckets = 1ULL, {}
  for i = 0, 1023 do buckets[i] = 0 end
  for _ = 1, count do
    x = x * 6364136223846793005ULL + 1
    local bucket = tonumber(bit.band(mix(x), 1023))
    buckets[bucket] = buckets[bucket] + 1
  end
  return buckets[0] + tonumber(bit.rshift(x, 44))
end
print(main(10000000))
