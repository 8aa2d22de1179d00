local size = 3000
local abs, ceil, floor, max, min, sqrt = math.abs, math.ceil, math.floor, math.max, math.min, math.sqrt
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local function round(x) return floor(x + 0.5) end
local function trunc(x) return x < 0 and ceil(x) or floor(x) end
local function contains(items, wanted)
  for _, item in ipairs(items) do
    if item == wanted then return true end
  end
  return false
end
local function reading()
  local kind, raw = random(10), random(2000) - 1000
  return kind < 5 and raw or kind < 9 and raw / 8 or tostring(raw)
end
local function number(value) return type(value) == "string" and tonumber(value) or value end
local function clamp(x, low, high) return max(low, min(x, high)) end
local function grade(level) return string.char(("A"):byte() + min(floor(level / 4), 5)) end
local function summarize(readings, limit)
  local peaks, low, high, squares, score = {}, 0, 0, 0.0, 0
  for _, raw in ipairs(readings) do
    local value = clamp(number(raw), -limit, limit)
    local magnitude = abs(value)
    low = min(low, value)
    high = max(high, value)
    squares = squares + value * value
    local level = round(sqrt(magnitude))
    local letter = grade(level)
    if ("ACE"):find(letter, 1, true) then score = score + letter:byte() end
    if contains({3, 7, 11, 19}, level) then score = score + ceil(magnitude) end
    score = score + trunc(value * 0.5) - floor(value)
    while #peaks > 0 and peaks[#peaks] <= value do table.remove(peaks) end
    table.insert(peaks, value)
  end
  return score + #peaks + ceil(high - low) + round(sqrt(squares / #readings))
end
local function main(rounds)
  local readings, total = {}, 0
  for i = 1, 1500 do readings[i] = reading() end
  for r = 0, rounds - 1 do total = total + summarize(readings, 100 + r % 800) end
  return total
end
print(main(size))
