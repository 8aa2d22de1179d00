local size = 60
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local Heap = {}
Heap.__index = Heap
function Heap.new(before) return setmetatable({items = {}, before = before}, Heap) end
function Heap:swap(i, j) self.items[i], self.items[j] = self.items[j], self.items[i] end
function Heap:add(item)
  table.insert(self.items, item)
  local i = #self.items
  while i > 1 do
    local parent = math.floor(i / 2)
    if not self.before(self.items[i], self.items[parent]) then break end
    self:swap(i, parent)
    i = parent
  end
end
function Heap:take()
  self:swap(1, #self.items)
  local top = table.remove(self.items)
  local count, i = #self.items, 1
  while true do
    local best, left, right = i, 2 * i, 2 * i + 1
    if left <= count and self.before(self.items[left], self.items[best]) then best = left end
    if right <= count and self.before(self.items[right], self.items[best]) then best = right end
    if best == i then return top end
    self:swap(i, best)
    i = best
  end
end
local function distances(roads, start)
  local best, queue = {[start] = 0.0}, Heap.new(function(a, b) return a.distance < b.distance end)
  queue:add({town = start, distance = 0.0})
  while #queue.items > 0 do
    local visit = queue:take()
    if visit.distance <= best[visit.town] then
      for _, road in ipairs(roads[visit.town]) do
        local distance = visit.distance + road.length
        if not best[road.to] or distance < best[road.to] then
          best[road.to] = distance
          queue:add({town = road.to, distance = distance})
        end
      end
    end
  end
  return best
end
local function main(searches)
  local roads, total = {}, 0.0
  for i = 0, 4999 do
    local out = {}
    for k = 1, 5 do out[k] = {to = "town" .. random(5000), length = 1 + random(400) / 8} end
    roads["town" .. i] = out
  end
  for i = 0, searches - 1 do
    for _, distance in pairs(distances(roads, "town" .. i)) do total = total + distance end
  end
  return math.floor(total)
end
print(main(size))
