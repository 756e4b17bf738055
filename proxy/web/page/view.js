/* The Leaflet map, in a source's own coordinates. The URL's fragment follows it: #zoom/x/y. */
import {setText} from './dom.js';

/**
 * @typedef {import('./geometry.js').Box} Box
 * @typedef {import('./geometry.js').Position} Position
 */

/* Leaflet's planar zoom 0 is one unit to the pixel. */
const OPTIONS = {
  planar: {crs: L.CRS.Simple, minZoom: -20, maxZoom: 20, zoomSnap: 0.25},
  lonlat: {minZoom: 1, maxZoom: 24, worldCopyJump: true},
};
const WHOLE = {planar: [0, 0, 1000, 1000], lonlat: [-170, -58, 170, 72]};
const DEEPEST_TILE_ZOOM = 19;

/** One source's map. */
export class View {
  /** @param {'planar'|'lonlat'} crs */
  constructor(crs) {
    this.crs = crs;
    this.map = L.map('map', {
      ...OPTIONS[crs],
      attributionControl: false,
      doubleClickZoom: false,
      zoomAnimation: false,
    });
    if (crs === 'lonlat') {
      L.control.scale({imperial: false}).addTo(this.map);
    }
  }

  /**
   * Shows the place that the URL names, or else the box.
   * @param {?Box} box
   */
  open(box) {
    const [zoom, x, y] = location.hash.slice(1).split('/').map(parseFloat);
    if ([zoom, x, y].every(Number.isFinite)) {
      this.map.setView([y, x], zoom);
    } else {
      const [west, south, east, north] = box || WHOLE[this.crs];
      const maxZoom = this.crs === 'lonlat' ? 17 : east > west || north > south ? 20 : 0;
      this.map.fitBounds([[south, west], [north, east < west ? east + 360 : east]], {maxZoom});
    }
    this.map.on('moveend', () => {
      const centre = this.positionOf(this.map.getCenter());
      history.replaceState(null, '', `#${[this.map.getZoom(), ...centre].join('/')}`);
    });
  }

  /** @param {{tile_url?: string, tile_attribution?: string}} settings */
  addTiles({tile_url: url, tile_attribution: attribution = ''}) {
    if (url && this.crs === 'lonlat') {
      const {maxZoom} = OPTIONS.lonlat;
      L.tileLayer(url, {maxZoom, maxNativeZoom: DEEPEST_TILE_ZOOM, opacity: 0.7}).addTo(this.map);
      setText('attribution', attribution);
    }
  }

  /** @returns {number} The width of a pixel, in coordinate units. */
  pixel() {
    const {map} = this;
    return map.containerPointToLatLng([1, 0]).lng - map.containerPointToLatLng([0, 0]).lng;
  }

  /**
   * @param {L.LatLng} place
   * @returns {Position} Within the world, with no more digits than a pixel can tell apart.
   */
  positionOf(place) {
    const digits = Math.min(Math.max(Math.ceil(-Math.log10(this.pixel())) + 1, 0), 12);
    const {lng, lat} = this.crs === 'lonlat' ? place.wrap() : place;
    return [lng, lat].map((value) => Number(value.toFixed(digits)));
  }

  /**
   * @param {L.LatLngBounds} [bounds] By default, what is in sight.
   * @returns {Box} As a bbox: its west is east of its east if it crosses the antimeridian.
   */
  boxOf(bounds = this.map.getBounds()) {
    const [low, high] = [bounds.getSouthWest(), bounds.getNorthEast()];
    if (this.crs === 'planar') {
      return [low.lng, low.lat, high.lng, high.lat];
    }
    return high.lng - low.lng >= 360 ? [-180, low.lat, 180, high.lat] :
      [low.wrap().lng, low.lat, high.wrap().lng, high.lat];
  }
}
