/* The marker from which queries are asked, and what is drawn of their answers. */
import {oneAtATime} from './api.js';
import {ask, prepareForm} from './ask.js';
import {byId} from './dom.js';
import {pointShape, shapeOf} from './geometry.js';
import {showAnswer, showFailure} from './result.js';
import {Sheet} from './sheet.js';
import {verdictOf} from './verdict.js';

const LONGEST_TRAIL = 1000;
const MOST_DRAWN_FEATURES = 5000;
/* A drag asks again after so many pixels, which bounds the load that it puts on the backend. */
const STRIDE_PX = 8;

/** A client that the operator moves. */
export class Probe {
  /**
   * @param {import('./api.js').Source} source
   * @param {import('./view.js').View} view
   * @param {() => void} changed Called when a query may have changed the cache.
   */
  constructor(source, view, changed) {
    this.source = source;
    this.view = view;
    /** @type {?import('./ask.js').Answer} */
    this.answer = null;
    /** @type {{position: import('./geometry.js').Position, hit: boolean}[]} */
    this.trail = [];
    this.sheet = new Sheet(view, 'probe', 'moveend resize', () => this.paint());
    this.run = oneAtATime(() => this.query().then(changed));
    this.askedAt = view.map.getCenter();
    this.marker = L.marker(this.askedAt, {
      icon: L.divIcon({className: 'position', iconSize: [16, 16]}),
      title: 'Drag to ask from elsewhere',
      draggable: true,
      autoPan: true,
    });
    this.marker.on('drag', () => this.hasMoved(STRIDE_PX) && this.run());
    this.marker.on('dragend', () => this.hasMoved(1) && this.run());
    prepareForm(source, view);
    byId('query').addEventListener('submit', (/** @type {Event} */ event) => {
      event.preventDefault();
      this.moveTo(this.isPlaced() ? this.marker.getLatLng() : view.map.getCenter());
    });
    byId('kinds').addEventListener('change',
      () => this.isPlaced() && this.moveTo(this.marker.getLatLng()));
    byId('result').addEventListener('click',
      (/** @type {any} */ {target}) => target.id === 'zoom' && this.zoomToRegion());
  }

  /** Among dense features a region is often smaller than the marker. */
  zoomToRegion() {
    if (this.answer && this.answer.validity) {
      const [west, south, east, north] = shapeOf(this.answer.validity.geometry).box;
      this.view.map.fitBounds(L.latLngBounds([south, west], [north, east]).pad(0.5));
    }
  }

  /** @returns {boolean} */
  isPlaced() {
    return this.view.map.hasLayer(this.marker);
  }

  /**
   * @param {number} pixels
   * @returns {boolean} Whether the marker is that far from its last query.
   */
  hasMoved(pixels) {
    const {map} = this.view;
    return map.project(this.marker.getLatLng()).distanceTo(map.project(this.askedAt)) >= pixels;
  }

  /**
   * Starts a new path.
   * @param {L.LatLng} place
   */
  moveTo(place) {
    this.marker.setLatLng(place).addTo(this.view.map);
    this.trail = [];
    this.run();
  }

  /** Takes the last answer off the map, where its region would claim what no longer holds. */
  forget() {
    this.answer = null;
    this.trail = [];
    this.mark('');
  }

  /** @param {string} verdict The marker's colour. */
  mark(verdict) {
    const icon = this.marker.getElement();
    if (icon) {
      icon.dataset.verdict = verdict;
    }
    this.sheet.repaint();
  }

  /** Asks from where the marker is now. */
  async query() {
    const {source, trail} = this;
    this.askedAt = this.marker.getLatLng();
    const position = this.view.positionOf(this.askedAt);
    try {
      const answer = this.answer = await ask(source, position);
      const learnsRegions = source.route && source.strategy === 'coverage';
      const verdict = verdictOf(answer.cacheStatus, learnsRegions ? 'history' : source.strategy);
      trail.push({position, hit: verdict.hit});
      trail.splice(0, trail.length - LONGEST_TRAIL);
      showAnswer(answer, verdict, source.crs, trail);
      this.mark(verdict.hit ? 'hit' : 'miss');
    } catch (error) {
      showFailure(/** @type {Error} */ (error).message);
      this.forget();
    }
  }

  /** Draws the region, the footprint, the path and the answer. */
  paint() {
    const {sheet, answer} = this;
    if (!answer) {
      return;
    }
    sheet.draw(answer.validity ? [shapeOf(answer.validity.geometry)] : [],
      {colour: 'hit', fill: 0.25, width: 1.5});
    sheet.draw(answer.footprint ? [answer.footprint] : [],
      {colour: 'ink', width: 1.5, dash: [6, 4]});
    for (const hit of [true, false]) {
      const steps = this.trail.filter((step) => step.hit === hit);
      sheet.draw(steps.map(({position}) => pointShape(position)),
        {colour: hit ? 'hit' : 'miss', radius: hit ? 3 : 4.5, halo: true});
    }
    const drawn = answer.features.slice(0, MOST_DRAWN_FEATURES);
    sheet.draw(drawn.map(({geometry}) => shapeOf(geometry)),
      {colour: 'ink', fill: 0.25, width: 2, radius: 4.5, halo: true});
  }
}
