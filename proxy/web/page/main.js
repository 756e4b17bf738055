/* Sets the page up for one collection or route: the one that ?collection= names, or the first. */
import {get, oneAtATime} from './api.js';
import {Contents} from './contents.js';
import {byId, element, notify, setText} from './dom.js';
import {duration} from './format.js';
import {Gauges} from './gauges.js';
import {addGraticule} from './graticule.js';
import {addHover} from './hover.js';
import {Probe} from './probe.js';
import {Tools} from './tools.js';
import {View} from './view.js';

/** @typedef {import('./api.js').Source} Source */

const POLL_MS = 1000;

/** @param {string} message Empty if all is well. */
function showTrouble(message) {
  setText('trouble', message);
  byId('trouble').hidden = !message;
}

/**
 * @param {Source[]} sources
 * @param {Source} chosen
 */
function offer(sources, {name, backend, crs, strategy, ttl}) {
  const menu = byId('collection');
  menu.replaceChildren(...sources.map((each) => element('option', {value: each.name}, each.name)));
  menu.value = name;
  menu.addEventListener('change',
    () => location.assign(`?${new URLSearchParams({collection: menu.value})}`));
  const lengths = crs === 'lonlat' ? 'metres' : 'coordinate units';
  setText('about', `Backend ${backend}, strategy ${strategy}, TTL ${duration(ttl)}. ` +
    `Coordinates are ${crs}; lengths are in ${lengths}.`);
  document.title = `${name} · Nearside`;
}

/**
 * @param {Source} source
 * @returns {Promise<?import('./geometry.js').Box>} Its extent, else that of what is cached.
 */
async function placeOf({name, extent}) {
  return extent || (await get('admin/density', {collection: name, columns: 1, rows: 1})).bounds;
}

/**
 * Keeps the gauges and the layers up to date while the page is in sight.
 * @param {string} name
 * @param {Contents} contents
 */
function watch(name, contents) {
  const gauges = new Gauges(name);
  const poll = oneAtATime(async () => {
    try {
      const stats = await get('admin/stats');
      if (!(name in stats.collections)) {
        throw new Error(`${name} is no longer in the configuration.`);
      }
      gauges.show(stats);
      contents.follow(stats);
      showTrouble('');
    } catch (error) {
      showTrouble(`${/** @type {Error} */ (error).message} What is shown may be out of date.`);
    }
  });
  poll();
  setInterval(() => document.hidden || poll(), POLL_MS);
}

/** Builds the page. */
async function start() {
  const [{collections}, settings] = await Promise.all([get('admin/collections'), get('admin/map')]);
  /** @type {Source[]} */
  const sources = collections;
  const wanted = new URLSearchParams(location.search).get('collection');
  const source = sources.find(({name}) => name === wanted) || sources[0];
  source.route = settings.routes.find((/** @type {Source} */ {name}) => name === source.name);
  offer(sources, source);

  const view = new View(source.crs);
  view.open(await placeOf(source));
  view.addTiles(settings);
  addGraticule(view, source.extent);
  const contents = new Contents(source, view);
  addHover(view, contents);
  const probe = new Probe(source, view, () => contents.refreshIfRested());
  new Tools(source, view, probe, contents.refresh);
  watch(source.name, contents);
  if (wanted && wanted !== source.name) {
    notify(`There is no collection or route ${wanted}. This is ${source.name}.`, true);
  }
}

start().catch((error) => showTrouble(`${error.message} Reload the page to try again.`));
