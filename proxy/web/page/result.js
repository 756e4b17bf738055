/* The panel that tells of the last query. */
import {byId, element, propertyList, shorten} from './dom.js';
import {counted, featureName, rounded} from './format.js';

const MOST_LISTED = 50;
const MOST_BODY_CHARACTERS = 4000;

/**
 * @param {string} title
 * @param {boolean} hit
 * @param {string} note
 * @returns {HTMLElement}
 */
function heading(title, hit, note) {
  return element('p', {className: 'verdict'},
    element('b', {id: 'verdict', className: hit ? 'hit' : ''}, title),
    element('span', {id: 'tally', className: 'note'}, note));
}

/**
 * @param {string} key The class of a swatch that matches the map.
 * @param {...(Node|string)} text
 * @returns {HTMLElement}
 */
function keyed(key, ...text) {
  return element('p', {className: 'keyed', id: `about-${key}`},
    element('i', {className: `key ${key}`}), element('span', {}, ...text));
}

/**
 * @param {import('./ask.js').Answer} answer
 * @returns {HTMLElement[]}
 */
function legend({footprint, validity}) {
  const lines = footprint ? [keyed('footprint', 'Footprint: the ground that it asks about.')] : [];
  if (validity) {
    const until = new Date(validity.expires).toLocaleTimeString();
    lines.push(keyed('validity', 'Region: the answer is the same anywhere inside, ' +
      `until ${until}. From ${validity.source}. `,
    element('button', {id: 'zoom', className: 'link'}, 'Zoom to it')));
  } else if (validity === null) {
    lines.push(keyed('validity', 'No region is known for this answer.'));
  }
  return lines;
}

/**
 * @param {import('./geometry.js').Feature} feature
 * @param {string} unit
 * @returns {HTMLElement}
 */
function featureRow(feature, unit) {
  const {id, distance, properties} = feature;
  const away = distance === undefined ? '' : `${rounded(distance)}${unit}`;
  return element('li', {}, element('details', {},
    element('summary', {},
      element('span', {className: 'name'}, featureName(feature)),
      element('span', {className: 'note'}, away)),
    propertyList({...(id !== undefined && {id}), ...properties})));
}

/**
 * @param {import('./ask.js').Answer} answer
 * @param {string} crs
 * @returns {HTMLElement[]}
 */
function listing({features, pairs, body}, crs) {
  if (body !== undefined) {
    return [element('pre', {id: 'body'}, shorten(body, MOST_BODY_CHARACTERS))];
  }
  const title = counted(features.length, 'feature') +
    (pairs ? ` in ${counted(pairs.length, 'pair')}` : '') +
    (features.length > MOST_LISTED ? `; the first ${MOST_LISTED}` : '');
  const rows = features.slice(0, MOST_LISTED)
    .map((feature) => featureRow(feature, crs === 'lonlat' ? ' m' : ''));
  return [element('b', {}, title), element('ol', {id: 'answer'}, ...rows)];
}

/**
 * @param {import('./ask.js').Answer} answer
 * @param {import('./verdict.js').Verdict} verdict
 * @param {string} crs
 * @param {{hit: boolean}[]} trail The queries since the last click.
 */
export function showAnswer(answer, verdict, crs, trail) {
  const hits = trail.filter(({hit}) => hit).length;
  const tally = `On this path: ${counted(hits, 'hit')}, ` +
    counted(trail.length - hits, 'miss', 'misses');
  byId('result').replaceChildren(
    heading(verdict.title, verdict.hit, trail.length > 1 ? tally : 'Now drag the marker.'),
    element('p', {id: 'reason'}, verdict.reason),
    ...legend(answer),
    element('pre', {id: 'exchange'}, `GET ${answer.target}\n${answer.cacheStatus}`),
    ...listing(answer, crs));
}

/** @param {string} cause */
export function showFailure(cause) {
  byId('result').replaceChildren(heading('Error', false, ''), element('p', {id: 'reason'}, cause));
}
