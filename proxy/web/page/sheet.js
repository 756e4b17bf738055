/* A canvas over the map. Thousands of shapes cost far less here than as Leaflet layers. */

/**
 * @typedef {import('./geometry.js').Shape} Shape
 * @typedef {import('./geometry.js').Position} Position
 * @typedef {object} Style
 * @property {string} colour The name of a variable in the style sheet.
 * @property {number} [fill] The opacity inside polygons.
 * @property {number} [opacity] That of lines and points.
 * @property {number} [width]
 * @property {number[]} [dash]
 * @property {number} [radius] Of points.
 * @property {boolean} [halo] Sets points off from what is under them.
 */

/* A canvas loses shapes whose corners are very far off, so they are cut near its edge. */
const CLIP_MARGIN = 16;
const FARTHEST_PIXEL = 1e12;

/** One layer of drawing. */
export class Sheet {
  /**
   * Sheets lie over one another in the order in which they are made.
   * @param {import('./view.js').View} view
   * @param {string} id
   * @param {string} events The map's events on which it is painted again.
   * @param {(sheet: Sheet) => void} paint
   */
  constructor(view, id, events, paint) {
    this.view = view;
    this.paint = paint;
    this.canvas = Object.assign(document.createElement('canvas'), {id});
    this.context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext('2d'));
    this.size = view.map.getSize();
    this.middle = 0;
    view.map.getPanes().overlayPane.append(this.canvas);
    view.map.on(events, () => this.repaint());
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.repaint());
  }

  /** Lays it over what is in sight, and paints it afresh. */
  repaint() {
    const {canvas, view: {map}} = this;
    const {x: width, y: height} = this.size = map.getSize();
    this.middle = map.getCenter().lng;
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, {width: width * devicePixelRatio, height: height * devicePixelRatio});
    Object.assign(canvas.style, {width: `${width}px`, height: `${height}px`});
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.paint(this);
  }

  /**
   * @param {string} name
   * @returns {string}
   */
  colour(name) {
    return getComputedStyle(this.canvas).getPropertyValue(`--${name}`);
  }

  /**
   * @param {number} x
   * @returns {number} What to add to a longitude, for the copy of the world that is in sight.
   */
  shiftFor(x) {
    return this.view.crs === 'lonlat' ? 360 * Math.round((this.middle - x) / 360) : 0;
  }

  /**
   * @param {Position} position
   * @param {number} [shift]
   * @returns {L.Point}
   */
  project([x, y], shift = this.shiftFor(x)) {
    const pixel = this.view.map.latLngToContainerPoint([y, x + shift]);
    pixel.x = Math.min(Math.max(pixel.x, -FARTHEST_PIXEL), FARTHEST_PIXEL);
    pixel.y = Math.min(Math.max(pixel.y, -FARTHEST_PIXEL), FARTHEST_PIXEL);
    return pixel;
  }

  /**
   * Adds a line or a ring to the current path.
   * @param {Position[]} positions
   * @param {boolean} closed
   */
  trace(positions, closed) {
    if (positions.length === 0) {
      return;
    }
    const shift = this.shiftFor((positions[0][0] + positions[positions.length >> 1][0]) / 2);
    const pixels = positions.map((position) => this.project(position, shift));
    const frame = L.bounds([-CLIP_MARGIN, -CLIP_MARGIN], this.size.add([CLIP_MARGIN, CLIP_MARGIN]));
    const needsCut = closed && !pixels.every((pixel) => frame.contains(pixel));
    const kept = needsCut ? L.PolyUtil.clipPolygon(pixels, frame) : pixels;
    kept.forEach(({x, y}, index) => this.context[index === 0 ? 'moveTo' : 'lineTo'](x, y));
    if (closed) {
      this.context.closePath();
    }
  }

  /**
   * @param {Position} position
   * @param {Style} style
   */
  dot(position, {radius = 2, halo = false}) {
    const {context} = this;
    const {x, y} = this.project(position);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    if (halo) {
      context.stroke();
    }
    context.fill();
  }

  /**
   * @param {Shape[]} shapes
   * @param {Style} style
   */
  draw(shapes, style) {
    const {context} = this;
    const {fill = 0, opacity = 1, width = 1, dash = []} = style;
    context.fillStyle = context.strokeStyle = this.colour(style.colour);
    context.lineWidth = width;
    context.setLineDash(dash);
    for (const {rings, lines} of shapes.filter((each) => each.rings.length + each.lines.length)) {
      context.beginPath();
      rings.forEach((ring) => this.trace(ring, true));
      context.globalAlpha = fill;
      context.fill('evenodd');
      lines.forEach((line) => this.trace(line, false));
      context.globalAlpha = opacity;
      context.stroke();
    }
    Object.assign(context, {globalAlpha: opacity, strokeStyle: this.colour('panel'), lineWidth: 3});
    shapes.forEach(({points}) => points.forEach((position) => this.dot(position, style)));
  }
}
