const size = 600;
class Vector {
  constructor(x, y, z) { this.x = x; this.y = y; this.z = z; }
  plus(v) { return new Vector(this.x + v.x, this.y + v.y, this.z + v.z); }
  minus(v) { return new Vector(this.x - v.x, this.y - v.y, this.z - v.z); }
  times(k) { return new Vector(this.x * k, this.y * k, this.z * k); }
  dot(v) { return this.x * v.x + this.y * v.y + this.z * v.z; }
  unit() { return this.times(1 / Math.sqrt(this.dot(this))); }
}
class Sphere {
  constructor(centre, radius, colour) { this.centre = centre; this.radius = radius; this.colour = colour; }
  distance(origin, direction) {
    const offset = this.centre.minus(origin), along = offset.dot(direction);
    const square = this.radius * this.radius - offset.dot(offset) + along * along;
    return square < 0 ? -1 : along - Math.sqrt(square);
  }
}
const light = new Vector(-1, 2, -1).unit();
function nearest(scene, origin, direction) {
  let hit = null;
  for (const sphere of scene) {
    const distance = sphere.distance(origin, direction);
    if (distance > 0.001 && (!hit || distance < hit.distance)) hit = {sphere, distance};
  }
  return hit;
}
function trace(scene, origin, direction, depth) {
  const hit = nearest(scene, origin, direction);
  if (!hit) return new Vector(0.2, 0.3, 0.5);
  const point = origin.plus(direction.times(hit.distance)), normal = point.minus(hit.sphere.centre).unit();
  const brightness = nearest(scene, point, light) ? 0 : Math.max(0, normal.dot(light));
  const colour = hit.sphere.colour.times(0.1 + brightness);
  if (depth === 0) return colour;
  const reflected = direction.minus(normal.times(2 * direction.dot(normal)));
  return colour.plus(trace(scene, point, reflected, depth - 1).times(0.4));
}
function main(side) {
  const scene = [new Sphere(new Vector(0, -101, 5), 100, new Vector(0.6, 0.6, 0.6))];
  for (let i = 0; i < 7; i++) {
    scene.push(new Sphere(new Vector(i - 3, i % 2 * 0.8, 5 + i % 3), 0.7, new Vector(i / 7, 0.5, 1 - i / 7)));
  }
  const eye = new Vector(0, 0.5, 0);
  let total = 0;
  for (let row = 0; row < side; row++) {
    for (let column = 0; column < side; column++) {
      const direction = new Vector(column / side - 0.5, 0.5 - row / side, 1).unit();
      const colour = trace(scene, eye, direction, 3);
      total += Math.floor(255 * colour.x) + Math.floor(255 * colour.y) + Math.floor(255 * colour.z);
    }
  }
  return total;
}
console.log(main(size));
