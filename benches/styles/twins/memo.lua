local size = 600
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local function strand(length)
  local text = ""
  for _ = 1, length do
    local at = random(4) + 1
    text = text .. ("acgt"):sub(at, at)
  end
  return text
end
local function edits(a, b, memo)
  if a == "" then return #b end
  if b == "" then return #a end
  local key = a .. "|" .. b
  if memo[key] then return memo[key] end
  local result = a:byte(1) == b:byte(1) and edits(a:sub(2), b:sub(2), memo)
    or 1 + math.min(edits(a:sub(2), b, memo), edits(a, b:sub(2), memo), edits(a:sub(2), b:sub(2), memo))
  memo[key] = result
  return result
end
local function memoised(f)
  local cache = {}
  return function(i, j)
    local key = i * 1000 + j
    if not cache[key] then cache[key] = f(i, j) end
    return cache[key]
  end
end
local function common(a, b)
  local from
  from = memoised(function(i, j)
    if i > #a or j > #b then return "" end
    if a:byte(i) == b:byte(j) then return a:sub(i, i) .. from(i + 1, j + 1) end
    local down, across = from(i + 1, j), from(i, j + 1)
    return #down >= #across and down or across
  end)
  return from(1, 1)
end
local function main(count)
  local distance, shared = 0, 0
  for i = 0, count - 1 do
    local a, b = strand(50), strand(50)
    local both = common(a, b)
    distance = distance + edits(a:sub(1, 20), b:sub(1, 20), {})
    shared = shared + #both + both:byte(i % #both + 1)
  end
  return distance .. "/" .. shared
end
print(main(size))
