/* Finds out what the cache holds in a view: each entry if they are few, else counts on a grid. */
import {get} from './api.js';
import {shapeOf} from './geometry.js';

/**
 * The reply of /admin/density.
 * @typedef {object} Density
 * @property {number} coverage
 * @property {number} history
 * @property {number} upstream
 * @property {number} feature_count
 * @property {number} columns
 * @property {number} rows
 * @property {import('./geometry.js').Box} grid
 * @property {number[][]} cells Column, row, and a count for each of EVIDENCE.
 * @property {string[]} templates
 *
 * @typedef {import('./geometry.js').Feature} Feature
 * @typedef {{shape: import('./geometry.js').Shape, feature: Feature, properties: any}} Item
 *
 * @typedef {object} Survey
 * @property {Density} density
 * @property {number} total Coverage areas and regions.
 * @property {?Item[]} entries Null if there are too many.
 * @property {?Item[]} features Null if there are too many, or they were not asked for.
 * @property {Item[]} areas The PR-tree's.
 * @property {number} areaCount
 */

/** @type {('coverage'|'history'|'upstream')[]} */
export const EVIDENCE = ['coverage', 'history', 'upstream'];
export const MOST_ENTRIES = 2000;
const MOST_FEATURES = 20000;
const CELL_PX = 14;
const MOST_CELLS_A_SIDE = 256;

/**
 * @param {Feature} feature
 * @returns {Item}
 */
function itemOf(feature) {
  return {shape: shapeOf(feature.geometry), feature, properties: feature.properties || {}};
}

/**
 * @param {Item[]} entries
 * @returns {Item[]} Their features, each once.
 */
function featuresOf(entries) {
  const distinct = new Map();
  for (const feature of entries.flatMap((entry) => entry.properties.features || [])) {
    distinct.set(JSON.stringify([feature.id, feature.geometry]), feature);
  }
  return [...distinct.values()].map(itemOf);
}

/**
 * @param {string} collection
 * @param {import('./view.js').View} view
 * @param {{template: string, features: boolean, areas: boolean}} wanted
 * @returns {Promise<Survey>}
 */
export async function survey(collection, view, wanted) {
  const place = {collection, bbox: view.boxOf()};
  const matching = {...place, ...(wanted.template && {template: wanted.template})};
  const {x, y} = view.map.getSize();
  const [columns, rows] =
    [x, y].map((side) => Math.min(Math.ceil(side / CELL_PX) || 1, MOST_CELLS_A_SIDE));
  const [density, areas] = await Promise.all([
    get('admin/density', {...matching, columns, rows}),
    get('admin/areas', {...place, limit: wanted.areas ? MOST_ENTRIES : 0}),
  ]);
  const total = EVIDENCE.reduce((sum, evidence) => sum + density[evidence], 0);
  const features = wanted.features && density.feature_count <= MOST_FEATURES;
  const listing = total > MOST_ENTRIES ? null :
    await get('admin/regions', {...matching, limit: MOST_ENTRIES, features});
  const entries = listing && listing.features.map(itemOf);
  return {
    density,
    total,
    entries,
    features: entries && features ? featuresOf(entries) : null,
    areas: areas.features.map(itemOf),
    areaCount: areas.numberMatched,
  };
}
