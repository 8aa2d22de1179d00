local size = 250
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local function key(x, y) return x .. "," .. y end
local function population(alive)
  local count = 0
  for _ in pairs(alive) do count = count + 1 end
  return count
end
local function step(alive)
  local counts, next = {}, {}
  for cell in pairs(alive) do
    local x, y = cell:match("([^,]+),(.+)")
    x, y = tonumber(x), tonumber(y)
    for dx = -1, 1 do
      for dy = -1, 1 do
        if dx ~= 0 or dy ~= 0 then
          local neighbour = key(x + dx, y + dy)
          counts[neighbour] = (counts[neighbour] or 0) + 1
        end
      end
    end
  end
  for cell, count in pairs(counts) do
    if count == 3 or count == 2 and alive[cell] then next[cell] = true end
  end
  return next
end
local function main(generations)
  local alive, total = {}, 0
  for x = -40, 39 do
    for y = -40, 39 do
      if random(3) == 0 then alive[key(x, y)] = true end
    end
  end
  for _ = 1, generations do
    alive = step(alive)
    total = total + population(alive)
  end
  return population(alive) .. "/" .. total
end
print(main(size))
