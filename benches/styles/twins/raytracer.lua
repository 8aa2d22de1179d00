local size = 600
local Vector = {}
Vector.__index = Vector
local function vector(x, y, z) return setmetatable({x = x, y = y, z = z}, Vector) end
function Vector.__add(a, b) return vector(a.x + b.x, a.y + b.y, a.z + b.z) end
function Vector.__sub(a, b) return vector(a.x - b.x, a.y - b.y, a.z - b.z) end
function Vector.__mul(a, k) return vector(a.x * k, a.y * k, a.z * k) end
function Vector:dot(v) return self.x * v.x + self.y * v.y + self.z * v.z end
function Vector:unit() return self * (1 / math.sqrt(self:dot(self))) end
local Sphere = {}
Sphere.__index = Sphere
function Sphere.new(centre, radius, colour) return setmetatable({centre = centre, radius = radius, colour = colour}, Sphere) end
function Sphere:distance(origin, direction)
  local offset = self.centre - origin
  local along = offset:dot(direction)
  local square = self.radius * self.radius - offset:dot(offset) + along * along
  return square < 0 and -1 or along - math.sqrt(square)
end
local light = vector(-1, 2, -1):unit()
local function nearest(scene, origin, direction)
  local hit
  for _, sphere in ipairs(scene) do
    local distance = sphere:distance(origin, direction)
    if distance > 0.001 and (not hit or distance < hit.distance) then hit = {sphere = sphere, distance = distance} end
  end
  return hit
end
local function trace(scene, origin, direction, depth)
  local hit = nearest(scene, origin, direction)
  if not hit then return vector(0.2, 0.3, 0.5) end
  local point = origin + direction * hit.distance
  local normal = (point - hit.sphere.centre):unit()
  local brightness = nearest(scene, point, light) and 0 or math.max(0, normal:dot(light))
  local colour = hit.sphere.colour * (0.1 + brightness)
  if depth == 0 then return colour end
  local reflected = direction - normal * (2 * direction:dot(normal))
  return colour + trace(scene, point, reflected, depth - 1) * 0.4
end
local function main(side)
  local scene = {Sphere.new(vector(0, -101, 5), 100, vector(0.6, 0.6, 0.6))}
  for i = 0, 6 do
    scene[#scene + 1] = Sphere.new(vector(i - 3, i % 2 * 0.8, 5 + i % 3), 0.7, vector(i / 7, 0.5, 1 - i / 7))
  end
  local eye, total = vector(0, 0.5, 0), 0
  for row = 0, side - 1 do
    for column = 0, side - 1 do
      local direction = vector(column / side - 0.5, 0.5 - row / side, 1):unit()
      local colour = trace(scene, eye, direction, 3)
      total = total + math.floor(255 * colour.x) + math.floor(255 * colour.y) + math.floor(255 * colour.z)
    end
  end
  return total
end
print(main(size))
