/* Why a query hit or missed, in words, from its Cache-Status header. */

/** @typedef {{hit: boolean, title: string, reason: string}} Verdict */

/** @type {Object<string, string>} By the evidence. */
const HITS = {
  coverage: 'Its footprint lies in ground whose features are all cached, so Nearside worked ' +
    'out the answer without the backend.',
  history: 'Earlier queries on all sides of this position had one and the same answer, which ' +
    'proves it here too.',
  upstream: 'The position is inside a region that the backend sent with an earlier answer.',
};

/** @type {Object<string, string>} By the strategy. */
const MISSES = {
  coverage: 'No cached ground with a filter that serves this query covered its footprint, so ' +
    'the backend was asked.',
  history: 'No region of this template contains the position. One forms once positions on all ' +
    'sides have had the same answer.',
  upstream: 'No region that the backend has sent for this template contains the position.',
};

/** @type {Object<string, [string, string]>} By the value of fwd. */
const FORWARDS = {
  partial: ['Partial miss', 'Some of the footprint was cached, and the rest was fetched.'],
  stale: ['Miss', 'What was cached here had expired, so it was fetched again.'],
  bypass: ['Bypass', 'The cache was not used. It is off, the request is not one to share, or ' +
    "the backend's feed of changes is interrupted."],
};

/**
 * @param {string} cacheStatus RFC 9211. The cache that is nearest to the client comes last.
 * @param {string} strategy
 * @returns {Verdict}
 */
export function verdictOf(cacheStatus, strategy) {
  const own = cacheStatus.slice(cacheStatus.lastIndexOf(',') + 1);
  const status = Object.fromEntries(own.split(';').map((part) => part.trim().split('=')));
  const hit = 'hit' in status;
  if (Number(status.ttl) < 0) {
    return {hit, title: 'Stale', reason: `This answer expired ${-status.ttl} s ago. The ` +
      'configuration allows it while the backend is asked again, or is failing.'};
  }
  if (hit) {
    return {hit, title: 'Hit', reason: HITS[status.detail] || ''};
  }
  const [title, reason] = FORWARDS[status.fwd] || ['Miss', MISSES[strategy] || ''];
  const shared = 'collapsed' in status ? " It shared another request's fetch." : '';
  return {hit, title, reason: reason + shared};
}
