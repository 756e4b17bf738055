/* The layers that show what is cached, and their panel. */
import {oneAtATime} from './api.js';
import {byId, element, setText} from './dom.js';
import {counted} from './format.js';
import {Sheet} from './sheet.js';
import {EVIDENCE, MOST_ENTRIES, survey} from './survey.js';

/** @typedef {import('./survey.js').Survey} Survey */

/* A survey reads the whole view under the cache's lock, so the page rests far longer than that. */
const REST_PER_SURVEY_TIME = 10;
/* Entries expire, and gather hits, without a change in the counters that are watched. */
const STALE_MS = 10000;
const CROWD_OF_FEATURES = 2000;

const FIRST_STEPS = {
  coverage: 'Click anywhere to ask what is near. That query misses, and Nearside fetches the ' +
    'ground round it. Click again close by for a hit, or choose Seed and draw a box.',
  history: 'Click to ask what is near, then drag the marker about. Once several positions have ' +
    'had the same answer, a region forms between them, and queries inside it hit.',
  upstream: 'Click to ask what is near. If the backend sends a region with its answer, it ' +
    'appears here, and queries inside it hit.',
  off: 'The cache is off for this collection. Click to ask the backend what is near.',
};

/**
 * @param {string} layer
 * @returns {boolean}
 */
export function isShown(layer) {
  return byId('layers').querySelector(`[name=${layer}]`).checked;
}

/**
 * Shades each cell by its number of entries.
 * @param {Sheet} sheet
 * @param {import('./survey.js').Density} density
 * @param {number} index Into EVIDENCE.
 */
function paintDensity(sheet, {grid: [west, south, east, north], columns, rows, cells}, index) {
  const shift = sheet.shiftFor((west + east) / 2);
  const lefts = Array.from({length: columns + 1},
    (_, column) => sheet.project([west + (east - west) * column / columns, south], shift).x);
  const bottoms = Array.from({length: rows + 1},
    (_, row) => sheet.project([west, south + (north - south) * row / rows], shift).y);
  const most = cells.reduce((greatest, cell) => Math.max(greatest, cell[2 + index]), 0);
  sheet.context.fillStyle = sheet.colour(EVIDENCE[index]);
  for (const [column, row, ...counts] of cells.filter((cell) => cell[2 + index] > 0)) {
    sheet.context.globalAlpha = 0.12 + 0.68 * Math.sqrt(counts[index] / most);
    sheet.context.fillRect(lefts[column], bottoms[row + 1],
      lefts[column + 1] - lefts[column], bottoms[row] - bottoms[row + 1]);
  }
}

/**
 * @param {Sheet} sheet
 * @param {Survey} found
 */
function paint(sheet, {density, entries, features, areas}) {
  const shapes = (/** @type {import('./survey.js').Item[]} */ all) => all.map(({shape}) => shape);
  for (const colour of EVIDENCE.filter(isShown)) {
    if (entries) {
      sheet.draw(shapes(entries.filter(({properties}) => properties.source === colour)),
        {colour, fill: colour === 'coverage' ? 0.1 : 0.22, opacity: 0.65});
    } else {
      paintDensity(sheet, density, EVIDENCE.indexOf(colour));
    }
  }
  sheet.draw(shapes(areas), {colour: 'areas', width: 1.5, dash: [2, 3]});
  if (features) {
    const radius = features.length > CROWD_OF_FEATURES ? 1.5 : 2.5;
    sheet.draw(shapes(features), {colour: 'features', fill: 0.15, opacity: 0.8, radius});
  }
}

/**
 * @param {Survey} found
 * @returns {string} What is left out, if anything is.
 */
function omissions({entries, features, areas, areaCount}) {
  if (!entries) {
    return `Shaded by number. Zoom in to ${counted(MOST_ENTRIES)} or fewer to see each one.`;
  }
  if (!features && isShown('features')) {
    return 'Zoom in to see the features.';
  }
  return isShown('areas') && areas.length < areaCount ? 'Zoom in to see every PR-tree area.' : '';
}

/** @param {Survey} found */
function showCounts(found) {
  EVIDENCE.forEach((evidence) => setText(`${evidence}-count`, counted(found.density[evidence])));
  setText('features-count', found.features ? counted(found.features.length) : '–');
  setText('areas-count', counted(found.areaCount));
  setText('layers-note', omissions(found));
  const templates = [...found.density.templates].sort();
  const offered = [...byId('templates').options].map((option) => option.value);
  // Replacing the options would close the list while someone is choosing from it.
  if (templates.join('\n') !== offered.join('\n')) {
    byId('templates').replaceChildren(...templates.map((value) => element('option', {value})));
  }
}

/**
 * @param {Survey} found
 * @param {import('./api.js').Source} source
 */
function explainEmptiness({total}, {strategy}) {
  const isFiltered = byId('template').value !== '';
  byId('empty').hidden = total > 0;
  setText('empty-title', isFiltered ? 'Nothing here matches' : 'Nothing is cached here yet');
  setText('empty-text', isFiltered ?
    'No template or filter in this view contains that text.' : FIRST_STEPS[strategy]);
}

/** What one source has in the cache, kept up to date. */
export class Contents {
  /**
   * @param {import('./api.js').Source} source
   * @param {import('./view.js').View} view
   */
  constructor(source, view) {
    this.source = source;
    this.view = view;
    /** @type {?Survey} */
    this.found = null;
    this.loadedAt = 0;
    this.restMs = 0;
    this.signature = '';
    this.sheet = new Sheet(view, 'contents', 'moveend resize',
      (sheet) => this.found && paint(sheet, this.found));
    this.refresh = oneAtATime(() => this.load().catch((error) => {
      setText('layers-note', `Out of date. ${error.message}`);
      this.loadedAt = performance.now();
    }));
    view.map.on('moveend', this.refresh);
    byId('layers').addEventListener('input', this.refresh);
    this.refresh();
  }

  /** Surveys the view, and shows the result. */
  async load() {
    const start = performance.now();
    const found = this.found = await survey(this.source.name, this.view,
      {template: byId('template').value, features: isShown('features'), areas: isShown('areas')});
    this.sheet.repaint();
    showCounts(found);
    explainEmptiness(found, this.source);
    this.loadedAt = performance.now();
    this.restMs = (this.loadedAt - start) * REST_PER_SURVEY_TIME;
    performance.clearMeasures('survey');
    performance.measure('survey', {start});
  }

  /** @returns {boolean} Whether it refreshes, which it does once the last survey is paid for. */
  refreshIfRested() {
    const rested = performance.now() - this.loadedAt > this.restMs;
    if (rested) {
      this.refresh();
    }
    return rested;
  }

  /**
   * Refreshes if the counters suggest a change.
   * @param {any} stats The reply of /admin/stats.
   */
  follow(stats) {
    const {misses, updates, report_areas: areas} = stats.collections[this.source.name];
    const signature = [stats.cache_bytes, misses, updates, areas].join();
    const isDue = signature !== this.signature || performance.now() - this.loadedAt > STALE_MS;
    if (isDue && this.refreshIfRested()) {
      this.signature = signature;
    }
  }
}
