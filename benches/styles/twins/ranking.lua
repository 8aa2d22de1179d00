local size = 40000
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local function map(items, f)
  local out = {}
  for i, item in ipairs(items) do out[i] = f(item) end
  return out
end
local function filter(items, f)
  local out = {}
  for _, item in ipairs(items) do
    if f(item) then out[#out + 1] = item end
  end
  return out
end
local function fold(items, result, f)
  for _, item in ipairs(items) do result = f(result, item) end
  return result
end
local function any(items, f)
  for _, item in ipairs(items) do
    if f(item) then return true end
  end
  return false
end
local function first(items, count)
  local out = {}
  for i = 1, math.min(count, #items) do out[i] = items[i] end
  return out
end
local function make_shelf()
  local shelf = {}
  for id = 0, 39 do
    local tags = {random(8), random(8), random(8)}
    shelf[id + 1] = {name = "item" .. random(100) .. "-" .. id, price = 1 + random(200), stars = 1 + random(5), tags = tags}
  end
  return shelf
end
local function search(shelf, budget, tag)
  local hits = map(filter(shelf, function(item) return item.price <= budget end), function(item)
    return {item = item, score = item.stars * 10 + (any(item.tags, function(t) return t == tag end) and 25 or 0)}
  end)
  table.sort(hits, function(a, b)
    if a.score ~= b.score then return a.score > b.score end
    return a.item.name < b.item.name
  end)
  return hits
end
local function main(queries)
  local shelves, hash = {}, 0
  for i = 1, 50 do shelves[i] = make_shelf() end
  for query = 0, queries - 1 do
    local budget, tag, target = 40 + random(120), random(8), random(100)
    local best = first(search(shelves[query % 50 + 1], budget, tag), 8)
    local prices = map(best, function(hit) return hit.item.price end)
    local function key(price) return math.abs(price - target) * 1000 + price end
    table.sort(prices, function(a, b) return key(a) < key(b) end)
    hash = fold(prices, hash, function(h, price) return (h * 31 + price + tag) % 1000003 end)
  end
  return hash
end
print(main(size))
