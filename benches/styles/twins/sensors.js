const size = 3000;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
function reading() {
  const kind = random(10), raw = random(2000) - 1000;
  return kind < 5 ? raw : kind < 9 ? raw / 8 : String(raw);
}
const number = value => typeof value === "string" ? Number(value) : value;
const clamp = (x, low, high) => Math.max(low, Math.min(x, high));
const grade = level => String.fromCharCode("A".charCodeAt(0) + Math.min(Math.floor(level / 4), 5));
function summarize(readings, limit) {
  const peaks = [];
  let low = 0, high = 0, squares = 0, score = 0;
  for (const raw of readings) {
    const value = clamp(number(raw), -limit, limit), magnitude = Math.abs(value);
    low = Math.min(low, value);
    high = Math.max(high, value);
    squares += value * value;
    const level = Math.round(Math.sqrt(magnitude)), letter = grade(level);
    if ("ACE".includes(letter)) score += letter.charCodeAt(0);
    if ([3, 7, 11, 19].includes(level)) score += Math.ceil(magnitude);
    score += Math.trunc(value * 0.5) - Math.floor(value);
    while (peaks.length > 0 && peaks[peaks.length - 1] <= value) peaks.pop();
    peaks.push(value);
  }
  return score + peaks.length + Math.ceil(high - low) + Math.round(Math.sqrt(squares / readings.length));
}
function main(rounds) {
  const readings = Array.from({length: 1500}, reading);
  let total = 0;
  for (let r = 0; r < rounds; r++) total += summarize(readings, 100 + r % 800);
  return total;
}
console.log(main(size));
