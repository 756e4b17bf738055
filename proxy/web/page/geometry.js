/* GeoJSON shapes, and the footprints of queries as the server defines them. */

/**
 * @typedef {number[]} Position x and y, or longitude and latitude.
 * @typedef {number[]} Box West, south, east and north.
 * @typedef {{type: string, coordinates?: any, geometries?: Geometry[]}} Geometry
 * @typedef {{id?: string|number, geometry: ?Geometry, properties: ?Object<string, any>,
 *            distance?: number}} Feature
 * @typedef {{points: Position[], lines: Position[][], rings: Position[][], box: Box}} Shape
 */

const METRES_PER_DEGREE = 111195.08;
const RADIANS = Math.PI / 180;
const CIRCLE_STEPS = 96;

/**
 * @param {Shape} shape
 * @param {?Geometry} geometry
 */
function addParts(shape, geometry) {
  if (!geometry) {
    return;
  }
  const {type, coordinates = [], geometries = []} = geometry;
  const parts = type.startsWith('Multi') ? coordinates : [coordinates];
  for (const part of parts.filter((/** @type {any[]} */ each) => each.length > 0)) {
    if (type.endsWith('Point')) {
      shape.points.push(part);
    } else if (type.endsWith('LineString')) {
      shape.lines.push(part);
    } else {
      part.forEach((/** @type {Position[]} */ ring) => shape.rings.push(ring));
    }
  }
  geometries.forEach((member) => addParts(shape, member));
}

/**
 * @param {?Geometry} geometry
 * @returns {Shape}
 */
export function shapeOf(geometry) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  /** @type {Shape} */
  const shape = {points: [], lines: [], rings: [], box};
  addParts(shape, geometry);
  for (const positions of [shape.points, ...shape.lines, ...shape.rings]) {
    for (const [x, y] of positions) {
      box[0] = Math.min(box[0], x);
      box[1] = Math.min(box[1], y);
      box[2] = Math.max(box[2], x);
      box[3] = Math.max(box[3], y);
    }
  }
  return shape;
}

/**
 * @param {Position} position
 * @returns {Shape}
 */
export function pointShape(position) {
  return shapeOf({type: 'Point', coordinates: position});
}

/**
 * @param {Box} box
 * @returns {Shape}
 */
export function boxShape([west, south, east, north]) {
  const ring = [[west, south], [east, south], [east, north], [west, north], [west, south]];
  return shapeOf({type: 'Polygon', coordinates: [ring]});
}

/**
 * @param {string} crs
 * @param {Position} centre
 * @param {number} width
 * @param {number} height
 * @returns {Shape}
 */
export function windowShape(crs, [x, y], width, height) {
  const band = Math.round(Math.abs(y) * 10) / 10;
  const unit = crs === 'lonlat' ? METRES_PER_DEGREE : 1;
  const across = crs === 'lonlat' ?
    Math.min(width / (unit * Math.cos(band * RADIANS)), 360) : width;
  const up = height / unit;
  return boxShape([x - across / 2, y - up / 2, x + across / 2, y + up / 2]);
}

/**
 * @param {string} crs
 * @param {Position} from
 * @param {number} bearing In radians from north.
 * @param {number} distance
 * @returns {Position}
 */
function travel(crs, [x, y], bearing, distance) {
  const {sin, cos} = Math;
  if (crs === 'planar') {
    return [x + distance * sin(bearing), y + distance * cos(bearing)];
  }
  const arc = distance / METRES_PER_DEGREE * RADIANS;
  const start = y * RADIANS;
  const end = Math.asin(sin(start) * cos(arc) + cos(start) * sin(arc) * cos(bearing));
  const turn = Math.atan2(sin(bearing) * sin(arc) * cos(start), cos(arc) - sin(start) * sin(end));
  return [x + turn / RADIANS, end / RADIANS];
}

/**
 * @param {string} crs
 * @param {Position} centre
 * @param {number} radius
 * @returns {Shape}
 */
export function discShape(crs, centre, radius) {
  const ring = Array.from({length: CIRCLE_STEPS + 1},
    (_, step) => travel(crs, centre, 2 * Math.PI * step / CIRCLE_STEPS, radius));
  return shapeOf({type: 'Polygon', coordinates: [ring]});
}

/**
 * @param {string} crs
 * @param {Position} from
 * @param {Position} to
 * @returns {number}
 */
export function distanceBetween(crs, [x, y], [toX, toY]) {
  if (crs === 'planar') {
    return Math.hypot(toX - x, toY - y);
  }
  const haversine = Math.sin((toY - y) * RADIANS / 2) ** 2 +
    Math.cos(y * RADIANS) * Math.cos(toY * RADIANS) * Math.sin((toX - x) * RADIANS / 2) ** 2;
  return 2 * Math.asin(Math.sqrt(Math.min(haversine, 1))) / RADIANS * METRES_PER_DEGREE;
}

/**
 * @param {Box} box
 * @param {Position} position
 * @returns {boolean}
 */
export function boxContains([west, south, east, north], [x, y]) {
  return x >= west && x <= east && y >= south && y <= north;
}

/**
 * @param {Shape} shape
 * @param {Position} position
 * @returns {boolean} Whether its polygons hold the position, by the even-odd rule.
 */
export function shapeContains(shape, [x, y]) {
  let inside = false;
  for (const ring of boxContains(shape.box, [x, y]) ? shape.rings : []) {
    for (let i = 1; i < ring.length; i++) {
      const [[fromX, fromY], [toX, toY]] = [ring[i - 1], ring[i]];
      if ((fromY > y) !== (toY > y) && x < fromX + (y - fromY) / (toY - fromY) * (toX - fromX)) {
        inside = !inside;
      }
    }
  }
  return inside;
}
