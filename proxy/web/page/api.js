/* Calls to the admin listener. One that needs the token waits until the operator has typed it. */
import {byId, setText} from './dom.js';

const TOKEN_KEY = 'nearside-admin-token';

/**
 * A collection or a route.
 * @typedef {object} Source
 * @property {string} name
 * @property {string} backend
 * @property {'planar'|'lonlat'} crs
 * @property {'coverage'|'history'|'upstream'|'off'} strategy
 * @property {number} ttl
 * @property {?import('./geometry.js').Box} extent
 * @property {Object<string, string>} [route] A route's settings, by their keys.
 */

/** @type {?Promise<void>} The open prompt, which all waiting calls share. */
let prompt = null;

/**
 * @param {boolean} wasRefused
 * @returns {Promise<void>}
 */
function askForToken(wasRefused) {
  setText('login-text', wasRefused ? 'That token was refused. Try again.' :
    'Enter admin_token from the configuration, or NEARSIDE_ADMIN_TOKEN. ' +
    'It is kept until this tab closes.');
  const dialog = byId('login');
  dialog.onclose = () => prompt && !dialog.open && dialog.showModal();
  dialog.showModal();
  return new Promise((resolve) => {
    byId('login-form').onsubmit = (/** @type {Event} */ event) => {
      event.preventDefault();
      sessionStorage.setItem(TOKEN_KEY, byId('token').value.trim());
      byId('token').value = '';
      prompt = null;
      dialog.close();
      resolve();
    };
  });
}

/**
 * @param {string} path Relative, so that the map also works under a reverse proxy's prefix.
 * @param {object} [body] Makes it a POST.
 * @returns {Promise<Response>} With any status.
 */
export async function send(path, body) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const response = await fetch(path, {
    cache: 'no-store',
    headers: {
      ...(token && {'Authorization': `Bearer ${token}`}),
      ...(body && {'Content-Type': 'application/json'}),
    },
    ...(body && {method: 'POST', body: JSON.stringify(body)}),
  }).catch(() => {
    throw new Error('Nearside does not answer.');
  });
  // A route passes on its backend's 401, which no admin token would mend.
  if (response.status !== 401 ||
      response.headers.get('WWW-Authenticate') !== 'Bearer realm="nearside"') {
    return response;
  }
  if (token === sessionStorage.getItem(TOKEN_KEY)) {
    prompt = prompt || askForToken(token !== null);
    await prompt;
  }
  return send(path, body);
}

/**
 * @param {Response} response
 * @returns {Promise<any>} Its JSON. A failure is thrown, with the cause that the server gave.
 */
export async function read(response) {
  if (response.ok) {
    return response.json();
  }
  const problem = await response.json().catch(() => null);
  throw new Error(`${response.status}: ${(problem && problem.detail) || response.statusText}`);
}

/**
 * @param {string} path
 * @param {Object<string, any>} [parameters]
 * @returns {Promise<any>}
 */
export async function get(path, parameters) {
  return read(await send(parameters ? `${path}?${new URLSearchParams(parameters)}` : path));
}

/**
 * Wraps a task so that one run is under way at a time. Calls during a run cause one more.
 * @param {() => Promise<void>} task It must not fail.
 * @returns {() => Promise<void>}
 */
export function oneAtATime(task) {
  const state = {running: false, wanted: false};
  return async () => {
    state.wanted = true;
    if (state.running) {
      return;
    }
    state.running = true;
    while (state.wanted) {
      state.wanted = false;
      await task();
    }
    Object.assign(state, {running: false});
  };
}
