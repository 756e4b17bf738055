/* Numbers and names, as people read them. */
import {shorten} from './dom.js';

/**
 * @param {number} value
 * @returns {string} With three significant digits.
 */
export function rounded(value) {
  return value.toLocaleString('en', {maximumSignificantDigits: 3});
}

/**
 * @param {number} count
 * @param {string} [noun] In the singular.
 * @param {string} [plural]
 * @returns {string}
 */
export function counted(count, noun, plural = `${noun}s`) {
  const digits = count.toLocaleString('en');
  return noun ? `${digits} ${count === 1 ? noun : plural}` : digits;
}

/**
 * @param {number} count
 * @returns {string}
 */
export function bytes(count) {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(Math.floor(Math.log2(Math.max(count, 1)) / 10), units.length - 1);
  return `${rounded(count / 1024 ** power)} ${units[power]}`;
}

/**
 * @param {number} share From 0 to 1.
 * @returns {string} Rounded down, so that 100% means all.
 */
export function percent(share) {
  return `${(Math.floor(share * 1000 + 1e-9) / 10).toFixed(1)}%`;
}

/**
 * @param {number} seconds
 * @returns {string}
 */
export function duration(seconds) {
  /** @type {[number, string][]} */
  const units = [[86400, 'd'], [3600, 'h'], [60, 'min'], [1, 's'], [1e-3, 'ms']];
  const [size, unit] = units.find(([least]) => seconds >= least) || [1e-6, 'µs'];
  return seconds > 0 ? `${rounded(seconds / size)} ${unit}` : '0 s';
}

/**
 * @param {number} value Above 0.
 * @returns {number} The least of 1, 2, 5, 10, 20 and so on that is not below it.
 */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  const factor = [1, 2, 5].find((candidate) => candidate * power >= value) || 10;
  return Number((factor * power).toPrecision(1));
}

/**
 * @param {import('./geometry.js').Feature} feature
 * @returns {string} Its name if it has one, else its id.
 */
export function featureName(feature) {
  const named = Object.entries(feature.properties || {})
    .find(([key, value]) => /^(name|title|label)$/i.test(key) && typeof value === 'string');
  const unnamed = feature.id === undefined ? 'Feature' : `Feature ${feature.id}`;
  return shorten(named && named[1] ? named[1] : unnamed, 120);
}
