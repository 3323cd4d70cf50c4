// Building blocks for the drawings. Text only ever enters the page as text
// nodes and attribute values, through these functions.

/**
 * @typedef {Record<string, string|number>} Attributes
 * @typedef {Node|string|false|undefined} Child
 * @typedef {[number, number]} Point
 */

/** @type {<E extends Element>(element: E, attributes: Attributes, children: Child[]) => E} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => HTMLElement} */
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => SVGElement} */
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** @type {(id: string) => HTMLInputElement} an element of the template, typed for its commonest use */
const part = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {(x: number, y: number, style: string, text: string) => SVGElement} */
const label = (x, y, style, text) => svg('text', { x, y, class: style }, text);

/** @type {(x1: number, y1: number, x2: number, y2: number, style: string) => SVGElement} */
const line = (x1, y1, x2, y2, style) => svg('line', { x1, y1, x2, y2, class: style });

/** @type {(left: number, top: number, right: number, bottom: number, style: string, tip?: string) => SVGElement} */
const box = (left, top, right, bottom, style, tip) =>
  svg('rect', { x: left, y: top, width: Math.max(1, right - left), height: bottom - top, class: style }, tip && svg('title', {}, tip));

/** @type {(from: Point, to: Point, size: number) => string} the path of an arrow's head at `to` */
function arrowhead([x1, y1], [x2, y2], size) {
  const angle = Math.atan2(y2 - y1, x2 - x1);
  /** @type {(turn: number) => Point} */
  const barb = (turn) => [x2 - size * Math.cos(angle + turn), y2 - size * Math.sin(angle + turn)];
  return `M${x2},${y2}L${barb(0.4)}L${barb(-0.4)}Z`;
}

/** The width of a character of an 11px label, generously. */
const LETTER = 6.4;

/** @type {(text: string, pixels: number) => string} as much of a label as fits */
const fit = (text, pixels) => (pixels < 4 * LETTER ? '' : clip(text, Math.floor(pixels / LETTER)));

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** @type {(low: number, high: number, most: number) => number[]} round values for an axis */
function ticks(low, high, most) {
  const rough = (high - low) / Math.max(1, most);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((n) => n * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length: rough > 0 ? length : 0 }, (_, n) => Number(((first + n) * step).toPrecision(12)));
}

/**
 * Gives each interval, in order of start, the first row in which it overlaps
 * nothing; once all rows are busy, the one that ends soonest.
 * @param {[number, number][]} intervals
 * @param {number} most
 * @returns {number[]}
 */
function pack(intervals, most) {
  /** @type {number[]} */
  const ends = [];
  return intervals.map(([from, to]) => {
    let row = ends.findIndex((end) => end < from);
    if (row < 0) row = ends.length < most ? ends.length : ends.indexOf(Math.min(...ends));
    ends[row] = Math.max(ends[row] ?? to, to);
    return row;
  });
}

const BAND_ROW = 17;

/**
 * Draws the faults that lie between left and right as rows of labelled bars.
 * @param {(at: number) => number} x
 * @param {number} left
 * @param {number} right
 * @param {number} top
 * @param {(band: Band) => [number, number][]} tinted the stretches of height to tint for a fault
 * @returns {{group: SVGElement, height: number}}
 */
function drawBands(x, left, right, top, tinted) {
  const bars = data.bands.map((band) => ({ band, from: Math.max(left, x(band.from)), to: Math.min(right, x(band.to)) })).filter((bar) => bar.from <= bar.to);
  const rows = pack(bars.map((bar) => [bar.from, bar.to]), 10);
  const group = svg('g', {}, ...bars.flatMap(({ band, from, to }, n) => {
    const y = top + rows[n] * BAND_ROW;
    return [
      ...tinted(band).map(([high, low]) => box(from, high, to, low, 'band')),
      box(from, y, to, y + BAND_ROW - 3, 'band-bar', band.text), label(from + 4, y + 11, '', fit(band.text, to - from - 6)),
    ];
  }));
  return { group, height: BAND_ROW * (Math.max(-1, ...rows) + 1) };
}

/** @type {(element: Element, draw: (width: number) => void) => void} draws now, and whenever the width changes */
function atEachWidth(element, draw) {
  let drawn = 0;
  const check = () => {
    if (element.clientWidth > 0 && element.clientWidth !== drawn) draw((drawn = element.clientWidth));
  };
  check();
  new ResizeObserver(() => requestAnimationFrame(check)).observe(element);
}
