/* Hit ratio, latency and memory. Rates are over the last minute, or else since the start. */
import {byId, setText} from './dom.js';
import {bytes, counted, duration, percent} from './format.js';

/**
 * One source's member of /admin/stats, and when it was read.
 * @typedef {{uptime: number, counters: any}} Sample
 */

const WINDOW_S = 60;
const BAR_HEIGHT = 20;

/**
 * @param {number[]} buckets
 * @param {number[]} bounds Each bucket's upper bound, but for the last.
 * @param {number} share
 * @returns {string} The bound that so many of the queries stayed within.
 */
function quantile(buckets, bounds, share) {
  let remaining = share * buckets.reduce((sum, count) => sum + count, 0);
  const index = buckets.findIndex((count) => (remaining -= count) <= 0);
  return index < bounds.length ?
    `≤ ${duration(bounds[index])}` : `> ${duration(bounds[bounds.length - 1])}`;
}

/**
 * @param {'hit'|'miss'} outcome
 * @param {any} now The source's counters.
 * @param {any} before Those to take off, if any.
 * @param {number[]} bounds
 */
function showLatency(outcome, now, before, bounds) {
  /** @type {number[]} */
  const all = now.latency[outcome].buckets;
  const buckets = all.map((count, i) => count - (before ? before.latency[outcome].buckets[i] : 0));
  const any = buckets.some((count) => count > 0);
  setText(`${outcome}-latency`, any ? quantile(buckets, bounds, 0.5) : '–');
  setText(`${outcome}-latency-note`, any ? `99% ${quantile(buckets, bounds, 0.99)}` : '');
}

/**
 * @param {Sample[]} samples
 * @returns {string} An SVG path, with a bar of the hit ratio for each sample that had queries.
 */
function ratioBars(samples) {
  const end = samples[samples.length - 1].uptime;
  return samples.slice(1).map(({uptime, counters}, index) => {
    const before = samples[index];
    const queries = counters.requests - before.counters.requests;
    const height = 1 + (BAR_HEIGHT - 1) * (counters.hits - before.counters.hits) / queries;
    return queries > 0 ? `M${WINDOW_S - (end - uptime)} ${BAR_HEIGHT}v${-height}` +
      `h${before.uptime - uptime}v${height}z` : '';
  }).join('');
}

/** @param {any} stats */
function showMemory(stats) {
  setText('memory', bytes(stats.cache_bytes));
  setText('memory-note',
    `of ${bytes(stats.cache_limit_bytes)}; ${counted(stats.evictions)} evicted`);
  byId('memory-bar').value = stats.cache_bytes / stats.cache_limit_bytes || 0;
}

/** The figures at the top of the page. */
export class Gauges {
  /** @param {string} name The source's. */
  constructor(name) {
    this.name = name;
    /** @type {Sample[]} */
    this.samples = [];
  }

  /** @param {any} stats The reply of /admin/stats. */
  show(stats) {
    const {uptime_seconds: uptime, collections: {[this.name]: now}} = stats;
    // After a restart, or a reload that replaced the source, old samples do not compare.
    this.samples = this.samples.filter((sample) => sample.uptime < uptime &&
      sample.uptime >= uptime - WINDOW_S && sample.counters.requests <= now.requests);
    this.samples.push({uptime, counters: now});
    const [first] = this.samples;
    const before = first.counters.requests < now.requests ? first.counters : null;
    const change = (/** @type {string} */ name) => now[name] - (before ? before[name] : 0);
    const period = before ? `in ${Math.ceil(uptime - first.uptime)} s` : 'so far';
    const queries = change('hits') + change('misses');

    setText('ratio', queries > 0 ? percent(change('hits') / queries) : '–');
    setText('overall', before && before.requests > 0 ? `, ${percent(now.hit_ratio)} overall` : '');
    setText('ratio-note', `${counted(queries, 'query', 'queries')} ${period}`);
    byId('ratio-bars').setAttribute('d', ratioBars(this.samples));
    showLatency('hit', now, before, stats.latency_bounds);
    showLatency('miss', now, before, stats.latency_bounds);
    setText('fetches', counted(change('upstream_requests'), 'request'));
    setText('fetches-note', `${counted(change('upstream_errors'))} failed ${period}`);
    showMemory(stats);
  }
}
