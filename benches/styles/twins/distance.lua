local min = math.min
local function sequence(length, seed)
  local all = {}
  for i = 1, length do seed = (seed * 1103 + 12345) % 65521; all[i] = seed % 4 end
  return all
end
local function distance(a, b)
  local above, row = {}, {}
  for j = 0, #b do above[j] = j; row[j] = 0 end
  for i = 1, #a do
    row[0] = i
    for j = 1, #b do
      row[j] = min(min(above[j], row[j - 1]) + 1, above[j - 1] + (a[i] ~= b[j] and 1 or 0))
    end
    above, row = row, above
  end
  return above[#b]
end
print(distance(sequence(7000, 1), sequence(7000, 2)))
