/* A card about the feature, region or area under the pointer. */
import {isShown} from './contents.js';
import {byId, element, propertyList} from './dom.js';
import {bytes, counted, duration, featureName, rounded} from './format.js';
import {boxContains, shapeContains} from './geometry.js';

/** @typedef {import('./survey.js').Item} Item */

const REACH_PX = 6;
const TITLES = {coverage: 'Coverage', history: 'History region', upstream: 'Upstream region'};

/**
 * @param {Item} entry
 * @returns {[string, Object<string, string>]}
 */
function describeEntry({properties: entry}) {
  return [TITLES[/** @type {keyof TITLES} */ (entry.source)], {
    ...(entry.source === 'coverage' ?
      {filter: entry.filter || 'none: every feature'} : {template: entry.template}),
    ...(entry.properties && {properties: entry.properties}),
    ...(entry.source === 'history' && {evidence: counted(entry.witnesses, 'position')}),
    ...(entry.partitioned && {serves: 'one partition of callers'}),
    holds: `${counted(entry.feature_count, 'feature')}, ${bytes(entry.bytes)}`,
    hits: counted(entry.hits),
    expires: new Date(entry.expires).toLocaleTimeString(),
  }];
}

/**
 * @param {Item} area
 * @returns {[string, Object<string, string>]}
 */
function describeArea({properties: area}) {
  return ['PR-tree area', {
    queries: `${rounded(area.query_rate * 60)} a minute`,
    updates: `${rounded(area.update_rate * 60)} a minute`,
    expires: `in ${duration(area.expires_in)}`,
  }];
}

/**
 * @param {Item[]} items
 * @param {import('./geometry.js').Position} position
 * @param {number} reach How near a point or a vertex must be.
 * @returns {Item|undefined} The smallest there, since it could not be pointed at otherwise.
 */
function pick(items, position, reach) {
  const [x, y] = position;
  const near = [x - reach, y - reach, x + reach, y + reach];
  const size = (/** @type {Item} */ {shape: {box}}) => box[2] - box[0] + box[3] - box[1];
  const touches = (/** @type {number[][]} */ all) => all.some((each) => boxContains(near, each));
  return items
    .filter(({shape}) =>
      touches(shape.points) || shape.lines.some(touches) || shapeContains(shape, position))
    .sort((a, b) => size(a) - size(b))[0];
}

/**
 * @param {import('./survey.js').Survey} found
 * @param {import('./geometry.js').Position} position
 * @param {number} reach
 * @returns {[string, Object<string, unknown>]|undefined} A title and properties.
 */
function describe({features, entries, areas}, position, reach) {
  const feature = pick(features || [], position, reach);
  if (feature) {
    return [featureName(feature.feature), feature.properties];
  }
  const shown = Object.keys(TITLES).filter(isShown);
  const visible = (entries || []).filter(({properties}) => shown.includes(properties.source));
  const item = pick([...visible, ...areas], position, reach);
  return item && (item.properties.source ? describeEntry(item) : describeArea(item));
}

/**
 * @param {import('./view.js').View} view
 * @param {import('./contents.js').Contents} contents
 */
export function addHover(view, contents) {
  const card = byId('hover');
  view.map.on('mousemove', (/** @type {L.LeafletMouseEvent} */ {latlng, originalEvent}) => {
    const described = contents.found && !originalEvent.buttons &&
      describe(contents.found, view.positionOf(latlng), view.pixel() * REACH_PX);
    card.hidden = !described;
    if (described) {
      card.replaceChildren(element('b', {}, described[0]), propertyList(described[1]));
    }
  });
  view.map.on('mouseout', () => {
    card.hidden = true;
  });
}
