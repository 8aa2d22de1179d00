local floor, sqrt = math.floor, math.sqrt
local function gcd(a, b) while b ~= 0 do a, b = b, a % b end return a end
local function main(limit)
  local letters, halves = 0, 0
  for a = 1, limit - 1 do
    for b = 1, limit - 1 do
      local common = gcd(a, b)
      local name = floor(a / common) .. "/" .. floor(b / common)
      letters = letters + #name + floor(sqrt(a * b))
      if name == "1/2" then halves = halves + 1 end
    end
  end
  return letters + halves
end
print(main(1200))
