/* What the pointer does on the map: ask, or draw a box to invalidate or to seed. */
import {read, send} from './api.js';
import {byId, notify} from './dom.js';
import {bytes, counted} from './format.js';
import {boxShape} from './geometry.js';
import {Sheet} from './sheet.js';

/* Less than this is a slip of the hand. */
const LEAST_BOX_PX = 4;

/** @type {Object<string, {colour: string, hint: string, done: (reply: any) => string}>} */
const BOX_TOOLS = {
  invalidate: {
    colour: 'miss',
    hint: 'Drag a box to drop all that depends on it. Esc cancels.',
    done: () => 'Invalidated. Queries that touch the box will ask the backend again.',
  },
  seed: {
    colour: 'coverage',
    hint: 'Drag a box to fetch every feature in it. Esc cancels.',
    done: (reply) => `Seeded with ${counted(reply.fetches, 'fetch', 'fetches')}. ` +
      `The cache holds ${bytes(reply.cache_bytes)}.`,
  },
};

/** The tool bar, and the box that is being drawn. */
export class Tools {
  /**
   * @param {import('./api.js').Source} source
   * @param {import('./view.js').View} view
   * @param {import('./probe.js').Probe} probe
   * @param {() => void} changed Called after a box has changed the cache.
   */
  constructor(source, view, probe, changed) {
    this.source = source;
    this.view = view;
    this.probe = probe;
    this.changed = changed;
    this.tool = 'query';
    /** @type {?{from: L.LatLng, to: L.LatLng}} */
    this.box = null;
    /* The browser follows the release of a box or of the marker with a click: no new query. */
    this.ignoresClick = false;
    this.sheet = new Sheet(view, 'box', 'moveend resize', () => this.paint());
    if (source.route || source.strategy !== 'coverage') {
      this.button('seed').disabled = true;
      this.button('seed').parentElement.title = 'Seeding needs a collection that uses coverage';
    }
    this.listen();
    this.choose('query');
  }

  /**
   * @param {string} tool
   * @returns {any}
   */
  button(tool) {
    return byId('tools').querySelector(`[value=${tool}]`);
  }

  /** Takes the pointer's and the keyboard's events. */
  listen() {
    const {map} = this.view;
    const surface = map.getContainer();
    byId('tools').addEventListener('change', (/** @type {any} */ {target}) => {
      this.choose(target.value);
    });
    map.on('click', (/** @type {L.LeafletMouseEvent} */ {latlng}) => {
      if (!this.ignoresClick) {
        notify('');
        this.probe.moveTo(latlng);
      }
    });
    surface.addEventListener('pointerdown', (event) => this.press(event));
    surface.addEventListener('pointermove', (event) => this.stretch(event));
    surface.addEventListener('pointerup', () => this.release());
    surface.addEventListener('pointercancel', () => this.choose(this.tool));
    surface.addEventListener('keydown', ({key, target}) => {
      if (key === 'Enter' && target === surface && this.tool === 'query') {
        this.probe.moveTo(map.getCenter());
      } else if (key === 'Enter' && target === surface) {
        this.apply(map.getBounds());
      }
    });
    document.addEventListener('keyup', ({key}) => key === 'Escape' && this.choose('query'));
  }

  /** @param {string} tool */
  choose(tool) {
    const draws = tool !== 'query';
    this.tool = tool;
    this.box = null;
    this.button(tool).checked = true;
    this.view.map.dragging[draws ? 'disable' : 'enable']();
    this.view.map.getContainer().classList.toggle('boxing', draws);
    this.sheet.repaint();
    notify(draws ? BOX_TOOLS[tool].hint : '');
  }

  /** @param {PointerEvent} event */
  press(event) {
    const {map} = this.view;
    const onHandle = /** @type {Element} */ (event.target).closest('.leaflet-control, .position');
    this.ignoresClick = this.tool !== 'query' || onHandle !== null;
    if (this.tool !== 'query' && event.button === 0 && !onHandle) {
      const from = map.mouseEventToLatLng(event);
      this.box = {from, to: from};
      map.getContainer().setPointerCapture(event.pointerId);
    }
  }

  /** @param {PointerEvent} event */
  stretch(event) {
    if (this.box) {
      this.box.to = this.view.map.mouseEventToLatLng(event);
      this.sheet.repaint();
    }
  }

  /** Applies the tool to the box, if there is one. */
  release() {
    const {box, view: {map}} = this;
    if (box && map.project(box.from).distanceTo(map.project(box.to)) >= LEAST_BOX_PX) {
      this.apply(L.latLngBounds(box.from, box.to));
    } else if (box) {
      this.choose(this.tool);
    }
  }

  /** @param {L.LatLngBounds} bounds */
  async apply(bounds) {
    const {tool} = this;
    this.choose('query');
    notify('Working…');
    try {
      const body = {collection: this.source.name, bbox: this.view.boxOf(bounds)};
      notify(BOX_TOOLS[tool].done(await read(await send(`admin/${tool}`, body))));
    } catch (error) {
      notify(`Could not ${tool}. ${/** @type {Error} */ (error).message}`, true);
    }
    if (tool === 'invalidate') {
      this.probe.forget();
    }
    this.changed();
  }

  /** Draws the box. */
  paint() {
    if (this.box) {
      const {from, to} = this.box;
      this.sheet.draw([boxShape([from.lng, from.lat, to.lng, to.lat])],
        {colour: BOX_TOOLS[this.tool].colour, fill: 0.15, width: 2});
    }
  }
}
