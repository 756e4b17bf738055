/* Labelled grid lines, so that the map can be read without tiles. */
import {roundUp} from './format.js';
import {boxShape} from './geometry.js';
import {Sheet} from './sheet.js';

const LEAST_SPACING_PX = 90;
/* Labels keep clear of the corners, where the controls are. */
const CONTROLS_PX = 100;

/**
 * @param {number} least
 * @param {number} greatest
 * @param {number} step
 * @returns {number[]} The multiples of the step between them.
 */
function multiples(least, greatest, step) {
  const first = Math.ceil(least / step);
  const length = Math.floor(greatest / step) - first + 1;
  return Array.from({length}, (_, index) => (first + index) * step);
}

/**
 * @param {string} crs
 * @param {number} value
 * @param {string} sides The letters for above and below zero.
 * @returns {string}
 */
function label(crs, value, sides) {
  if (crs === 'planar') {
    return value.toLocaleString('en', {maximumFractionDigits: 8});
  }
  const degrees = Number((value - 360 * Math.round(value / 360)).toFixed(8));
  return `${Math.abs(degrees)}°${degrees % 180 === 0 ? '' : sides[degrees > 0 ? 0 : 1]}`;
}

/** @param {Sheet} sheet */
function paintGrid(sheet) {
  const {context, size, view} = sheet;
  const bounds = view.map.getBounds();
  const step = roundUp(view.pixel() * LEAST_SPACING_PX);
  const pole = view.crs === 'lonlat' ? 85 : Infinity;
  const [south, north] = [Math.max(bounds.getSouth(), -pole), Math.min(bounds.getNorth(), pole)];
  context.font = '10px system-ui, sans-serif';
  context.fillStyle = sheet.colour('faint');
  context.strokeStyle = sheet.colour('line');
  for (const x of multiples(bounds.getWest(), bounds.getEast(), step)) {
    const across = sheet.project([x, 0], 0).x;
    context.strokeRect(across + 0.5, -1, 0, size.y + 2);
    if (across < size.x - CONTROLS_PX) {
      context.fillText(label(view.crs, x, 'EW'), across + 4, size.y - 5);
    }
  }
  for (const y of multiples(south, north, step)) {
    const down = sheet.project([0, y], 0).y;
    context.strokeRect(-1, down + 0.5, size.x + 2, 0);
    if (down > CONTROLS_PX && down < size.y - CONTROLS_PX / 2) {
      context.fillText(label(view.crs, y, 'NS'), 4, down - 4);
    }
  }
}

/**
 * @param {Sheet} sheet
 * @param {import('./geometry.js').Box} extent
 */
function paintExtent(sheet, extent) {
  const corner = sheet.project([extent[0], extent[3]]);
  sheet.context.fillText('Extent of the data', corner.x + 5, corner.y + 13);
  sheet.draw([boxShape(extent)], {colour: 'faint', opacity: 0.5});
}

/**
 * @param {import('./view.js').View} view
 * @param {?import('./geometry.js').Box} extent The data's, which shows where it is worth asking.
 */
export function addGraticule(view, extent) {
  new Sheet(view, 'graticule', 'move resize', (sheet) => {
    paintGrid(sheet);
    if (extent) {
      paintExtent(sheet, extent);
    }
  }).repaint();
}
