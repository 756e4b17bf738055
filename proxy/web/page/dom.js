/* Builds the page's elements. Strings always become text, never markup. */

const MOST_PROPERTIES = 12;
const MOST_VALUE_CHARACTERS = 200;

/**
 * @param {string} id
 * @returns {any} The page's element.
 */
export function byId(id) {
  return document.getElementById(id);
}

/**
 * @param {string} tag
 * @param {Object<string, string>} properties
 * @param {...(Node|string)} children
 * @returns {HTMLElement}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * Sets an element's text, and leaves a selection alone if it is the same.
 * @param {string} id
 * @param {string} text
 */
export function setText(id, text) {
  if (byId(id).textContent !== text) {
    byId(id).textContent = text;
  }
}

/**
 * @param {string} text
 * @param {number} most
 * @returns {string}
 */
export function shorten(text, most) {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

/**
 * @param {Object<string, unknown>} properties
 * @returns {HTMLElement} The first few, as names and values.
 */
export function propertyList(properties) {
  const cells = Object.entries(properties).slice(0, MOST_PROPERTIES).flatMap(([name, value]) => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return [element('dt', {}, name), element('dd', {}, shorten(text, MOST_VALUE_CHARACTERS))];
  });
  return element('dl', {className: 'properties'}, ...cells);
}

/**
 * Shows a message over the map, until the next; an empty one hides it.
 * @param {string} text
 * @param {boolean} [failed]
 */
export function notify(text, failed = false) {
  Object.assign(byId('notice'), {textContent: text, hidden: !text});
  byId('notice').classList.toggle('failed', failed);
}
