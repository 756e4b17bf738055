/* Runs the form's query from a position, as a client of a collection or of a route would. */
import {read, send} from './api.js';
import {byId} from './dom.js';
import {roundUp} from './format.js';
import {discShape, distanceBetween, windowShape} from './geometry.js';

/**
 * @typedef {import('./api.js').Source} Source
 * @typedef {import('./geometry.js').Feature} Feature
 * @typedef {import('./geometry.js').Position} Position
 *
 * @typedef {object} Answer
 * @property {string} target The path and parameters on the public listener.
 * @property {string} cacheStatus
 * @property {Feature[]} features
 * @property {?import('./geometry.js').Shape} footprint
 * @property {?{source: string, geometry: any, expires: string}} [validity]
 * @property {unknown[]} [pairs]
 * @property {string} [body] A route's reply, if its results cannot be picked out.
 */

const METRES_PER_UNIT = {m: 1, km: 1000, mi: 1609.344, ft: 0.3048, nmi: 1852};
const LONLAT_WINDOW_M = 500;
const WINDOWS_ACROSS_THE_VIEW = 30;

/**
 * Gives the form sizes that suit the source, and shows only the fields that apply.
 * @param {Source} source
 * @param {import('./view.js').View} view
 */
export function prepareForm({route, crs}, view) {
  const form = byId('query');
  const side = crs === 'lonlat' ? LONLAT_WINDOW_M :
    roundUp(view.pixel() * view.map.getSize().x / WINDOWS_ACROSS_THE_VIEW);
  Object.entries({w: side, h: side, r: side / 2, d: side / 10}).forEach(([name, value]) => {
    form.elements[name].value = value;
  });
  if (route) {
    const values = {width: side, height: side, radius: side / 2};
    const unit = METRES_PER_UNIT[/** @type {'m'} */ (route.unit)];
    form.elements.others.value = Object.entries(values)
      .filter(([key]) => route[key] && Number.isNaN(Number(route[key])))
      .map(([key, value]) => `${route[key]}=${roundUp(value / unit)}`).join('&');
  }
  /** @type {any[]} */
  const labels = form.querySelectorAll('[data-for]');
  const showFields = () => labels.forEach((label) => {
    label.hidden = !label.dataset.for.includes(route ? 'route' : form.elements.kind.value);
    label.control.disabled = label.hidden;
  });
  byId('kinds').hidden = Boolean(route);
  byId('kinds').addEventListener('input', showFields);
  showFields();
  form.hidden = false;
}

/**
 * @param {string} crs
 * @param {Position} position
 * @param {{w?: number, h?: number, r?: number, k?: number}} sizes
 * @param {Feature[]} features
 * @returns {?import('./geometry.js').Shape} The ground on which the answer depends, if bounded.
 */
function footprintOf(crs, position, {w, h, r, k}, features) {
  if (w && h) {
    return windowShape(crs, position, w, h);
  }
  const last = k && features.length >= k ? features[features.length - 1] : null;
  const radius = last ? last.distance : r;
  return radius ? discShape(crs, position, radius) : null;
}

/**
 * @param {Source} source
 * @param {Position} position
 * @returns {Promise<Answer>}
 */
async function askCollection({name, crs}, position) {
  const {kind, ...fields} = Object.fromEntries(new FormData(byId('query')));
  const given = Object.entries(fields).filter(([, value]) => value !== '');
  const parameters = {x: position[0], y: position[1], ...Object.fromEntries(given)};
  const target = `/collections/${encodeURIComponent(name)}/${kind}?` +
    new URLSearchParams(/** @type {any} */ (parameters));
  const response = await send(`admin/public${target}&region=true&distance=true`);
  const {features, validity, pairs} = await read(response);
  const sizes = Object.fromEntries(given.map(([key, value]) => [key, Number(value)]));
  const footprint = footprintOf(crs, position, {k: Number(kind === 'nearest'), ...sizes}, features);
  const cacheStatus = response.headers.get('Cache-Status') || '';
  return {target, cacheStatus, features, footprint, validity, pairs};
}

/**
 * @param {any} value
 * @param {string} [pointer] RFC 6901.
 * @returns {any} Undefined if there is no pointer, or nothing there.
 */
function follow(value, pointer) {
  return pointer === undefined ? undefined : pointer.split('/').slice(1).reduce(
    (at, step) => Object(at)[step.replace(/~1/g, '/').replace(/~0/g, '~')], value);
}

/**
 * @param {Object<string, string>} route
 * @param {string} body
 * @returns {?unknown[]}
 */
function itemsOf(route, body) {
  try {
    const items = follow(JSON.parse(body), route.items);
    return Array.isArray(items) ? items : null;
  } catch (error) {
    return null;
  }
}

/**
 * @param {Source} source
 * @param {Object<string, string>} route
 * @param {Position} position
 * @returns {Promise<Answer>}
 */
async function askRoute({name, crs}, route, position) {
  const [x, y] = position;
  const others = byId('query').elements.others.value.replace(/^[?&]/, '').replace(/#/g, '%23');
  const place = route.x ? {[route.x]: `${x}`, [route.y]: `${y}`} :
    {[route.xy || route.yx]: route.xy ? `${x},${y}` : `${y},${x}`};
  const target = `${name}?${new URLSearchParams(place)}${others && '&'}${others}`;
  const response = await send(`admin/public${target}`);
  const body = response.ok ? await response.text() : await read(response);
  const items = itemsOf(route, body);
  const features = (items || []).map((item) => {
    const coordinates = ['item.x', 'item.y'].map((key) => parseFloat(follow(item, route[key])));
    const placed = coordinates.every(Number.isFinite);
    return {
      properties: typeof item === 'object' ? item : {value: item},
      geometry: placed ? {type: 'Point', coordinates} : null,
      distance: placed ? distanceBetween(crs, position, coordinates) : undefined,
    };
  });
  const value = (/** @type {string} */ key) =>
    Number(route[key]) || Number(new URLSearchParams(others).get(route[key]));
  const [w, h, r] = ['width', 'height', 'radius']
    .map((key) => value(key) * METRES_PER_UNIT[/** @type {'m'} */ (route.unit)]);
  const k = route.query === 'nearest' ? value('limit') || Number(!r) : 0;
  const footprint = footprintOf(crs, position, {w, h, r, k}, features);
  const cacheStatus = response.headers.get('Cache-Status') || '';
  return {target, cacheStatus, features, footprint, ...(!items && {body})};
}

/**
 * @param {Source} source
 * @param {Position} position
 * @returns {Promise<Answer>} A refusal is thrown.
 */
export function ask(source, position) {
  return source.route ? askRoute(source, source.route, position) : askCollection(source, position);
}
