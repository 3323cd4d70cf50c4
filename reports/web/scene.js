// Paints the space-time diagram for one view. diagram.js decides what that is.

/**
 * @typedef {object} View
 * @property {boolean} logical
 * @property {number} from the time at the left edge
 * @property {number} to
 * @property {number} width in pixels
 * @property {Entry} [selected]
 * @property {Set<Entry>} matches
 *
 * @typedef {object} Lane
 * @property {string} name
 * @property {Entry[]} events
 * @property {{call: Entry, done: Entry, row: number}[]} operations
 * @property {number} top
 * @property {number} y of its events
 * @property {number} rowsTop of its operations
 * @property {number} bottom
 *
 * @typedef {(e: Entry) => number} Abscissa
 */

const GUTTER = Math.min(150, Math.max(64, 20 + 8.5 * Math.max(0, ...lanes.map((name) => name.length))));
const AXIS = 22;
const OPERATION_ROW = 17;

/** @type {(e: Entry) => string[]} the lines of stamps under an event */
function stampLines(e) {
  const short = (e.vector ?? '').length <= 15; // a vector that fits a line stays whole
  const words = stamps(e).split(short ? / (?=[[{])/ : ' ').filter(Boolean);
  const lines = [''];
  for (const word of words) {
    if (lines[lines.length - 1].length + word.length > 15) lines.push('');
    lines[lines.length - 1] = phrase(lines[lines.length - 1], clip(word, 15));
  }
  const filled = lines.filter(Boolean);
  return filled.length > 3 ? [...filled.slice(0, 2), `${clip(filled[2], 14)}…`] : filled;
}

/** @type {Lane[]} a lane for each node, and one for the clients of no node */
const scene = (() => {
  const drawn = [...lanes.keys(), -1].map((lane) => ({
    name: lanes[lane] ?? 'clients',
    events: entries.filter((e) => e.lane === lane && e.type === 'event'),
    spans: entries.filter((e) => e.lane === lane && isOperation(e) && halves(e)[0] === e).map(halves),
  })).filter((lane, n) => n < lanes.length || lane.spans.length);
  let bottom = AXIS;
  return drawn.map(({ name, events, spans }) => {
    const rows = pack(spans.map((s) => [s[0].step, s[1]?.step ?? s[0].step + 2]), Math.max(3, Math.floor(30 / drawn.length)));
    const top = bottom;
    const rowsTop = top + (events.length ? 36 + 11 * Math.max(...events.map((e) => stampLines(e).length)) : 5);
    bottom = Math.max(top + 28, rowsTop + OPERATION_ROW * (Math.max(-1, ...rows) + 1) + 2);
    const operations = spans.map((s, n) => ({ call: s[0], done: s[1] ?? s[0], row: rows[n] }));
    return { name, events, operations, top, y: events.length ? top + 24 : (top + bottom) / 2, rowsTop, bottom };
  });
})();
const sceneHeight = scene.at(-1)?.bottom ?? AXIS + 30;
const hasEvents = scene.some((lane) => lane.events.length);
const received = new Set(entries.filter((e) => e.type === 'event').map((e) => e.pair));

/** The latest logical time among the entries up to each place. */
const stepsSoFar = entries.reduce((steps, e, n) => (steps.push(Math.max(e.step, steps[n - 1] ?? 0)), steps), /** @type {number[]} */ ([]));

/** @type {(at: number) => number} the logical time that a real one corresponds to */
function stepAt(at) {
  const after = entries.findIndex((e) => e.at >= at);
  return (after === 0 ? 0 : stepsSoFar.at(after < 0 ? -1 : after - 1) ?? 0) + 0.5;
}
const bandSteps = new Map(data.bands.flatMap((b) => [b.from, b.to]).map((at) => [at, stepAt(at)]));

/** @type {(view: View) => {height: number, parts: SVGElement[]}} */
function paint(view) {
  /** @type {(t: number) => number} */
  const scale = (t) => GUTTER + ((t - view.from) / (view.to - view.from)) * (view.width - GUTTER);
  /** @type {Abscissa} */
  const x = (e) => scale(view.logical ? e.step : e.at);
  const whole = view.logical || !timed;
  const axis = ticks(view.from, view.to, view.width / 130).filter((t) => t >= 0 && (!whole || Number.isInteger(t)));
  /** @type {(band: Band) => [number, number][]} */
  const tinted = (band) => scene.filter((lane) => band.nodes?.includes(lane.name)).map((lane) => [lane.top, lane.bottom]);
  const faults = drawBands((at) => scale(view.logical ? bandSteps.get(at) ?? 0 : at), GUTTER, view.width, sceneHeight + 4, tinted);
  const height = sceneHeight + 6 + faults.height;
  const parts = [
    ...axis.flatMap((t) => [line(scale(t), AXIS - 6, scale(t), AXIS - 1, 'lane'), label(scale(t), 12, 'quiet middle', whole ? amount(t) : `${t}s`)]),
    faults.group,
    ...scene.flatMap((lane) => paintCones(lane, view, x)),
    ...scene.map((lane) => line(GUTTER, lane.top, view.width, lane.top, 'grid')),
    ...scene.filter((lane) => lane.events.length).map((lane) => line(GUTTER, lane.y, view.width, lane.y, 'lane')),
    ...gaps.flatMap((gap) => paintGap(gap, view, x)),
    paintMessages(view, x),
    ...scene.flatMap((lane) => [paintOperations(lane, view, x), paintEvents(lane, view, x)]),
    ...paintCrashes(view, x),
    box(0, 0, GUTTER, height, 'gutter'),
    label(8, 12, 'quiet', view.logical ? 'step' : timed ? 'time' : 'order'),
    label(8, sceneHeight + 15, 'quiet', faults.height ? 'faults' : ''),
    ...scene.map((lane) => label(8, lane.y + 4, 'name', clip(lane.name, 15))),
  ];
  return { height, parts };
}

/** @type {(lane: Lane, view: View, x: Abscissa) => SVGElement[]} shades a lane's part of the past and the future */
function paintCones(lane, { selected, width }, x) {
  if (!causal || !selected?.past) return [];
  const last = lane.events.findLast((e) => ['past', 'selected'].includes(relation(e, selected)));
  const next = lane.events.find((e) => ['future', 'selected'].includes(relation(e, selected)));
  const cones = [];
  if (last && x(last) > GUTTER) cones.push(box(GUTTER, lane.top, Math.min(width, x(last)), lane.rowsTop, 'cone cone-past'));
  if (next && x(next) < width) cones.push(box(Math.max(GUTTER, x(next)), lane.top, width, lane.rowsTop, 'cone cone-future'));
  return cones;
}

/** @type {(gap: Gap, view: View, x: Abscissa) => SVGElement[]} */
function paintGap({ from, to, missing }, { width }, x) {
  const left = Math.max(GUTTER, entries[from] ? x(entries[from]) : 0);
  const right = Math.min(width, entries[to] ? x(entries[to]) : width);
  if (right < left) return [];
  const text = `${amount(missing)} entries left out`;
  return [box(left, AXIS, right, sceneHeight, 'gap', text), label((left + right) / 2, AXIS + 10, 'quiet middle halo', fit(text, right - left + 80))];
}

/** @type {(view: View, x: Abscissa) => SVGElement} all arrows of a style are one path, which keeps thousands quick */
function paintMessages({ selected, width }, x) {
  const paths = { message: '', 'message lost': '', 'message cause': '', 'message near': '', 'message shown': '' };
  /** @type {(style: keyof paths, from: Point, to: Point) => void} */
  const add = (style, from, to) => {
    if (to[0] < GUTTER || from[0] > width) return;
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
    /** @type {(pixels: number) => Point} */
    const short = (pixels) => [to[0] - ((to[0] - from[0]) * pixels) / length, to[1] - ((to[1] - from[1]) * pixels) / length];
    paths[style] += `M${from}L${short(6)}${arrowhead(from, short(6), 7)}`;
  };
  for (const e of entries) {
    if (e.type !== 'event') continue;
    const [source, y] = [byIndex.get(e.pair), scene[e.lane].y];
    if (source) {
      const style = witness.has(e) && witness.has(source) ? 'message shown' : e === selected || source === selected ? 'message near' : 'message';
      add(style, [x(source), scene[source.lane].y], [x(e), y]);
    } else if (e.pair >= 0) {
      add('message lost', [x(e) - 22, y - 20], [x(e), y]);
    } else if (e.f === 'send' && !received.has(e.i)) {
      add('message lost', [x(e), y], [x(e) + 26, y + (lanes.indexOf(e.to ?? '') > e.lane ? 20 : -20)]);
    }
  }
  for (const [cause, effect] of (data.figures[0]?.arrows ?? []).map(lookUp)) { // the witness's own arrows
    if (cause?.past && effect?.past && cause.lane !== effect.lane && effect.pair !== cause.i) {
      add('message cause', [x(cause), scene[cause.lane].y], [x(effect), scene[effect.lane].y]);
    }
  }
  return svg('g', {}, ...Object.entries(paths).map(([style, d]) => svg('path', { class: style, d })));
}

/** @type {(held: Entry[], view: View) => string[]} the styles of the rings around an entry */
const ringsOf = (held, { selected, matches }) => [
  held.some((e) => witness.has(e)) ? 'ring' : '',
  held.some((e) => e === selected) ? 'ring chosen' : '',
  held.some((e) => matches.has(e)) ? 'ring match' : '',
].filter(Boolean);

/** @type {(lane: Lane, view: View, x: Abscissa) => SVGElement} */
function paintOperations(lane, view, x) {
  const group = svg('g');
  lane.operations.forEach(({ call, done, row }, n) => {
    const [left, top] = [Math.max(GUTTER - 4, x(call)), lane.rowsTop + row * OPERATION_ROW];
    const right = Math.min(view.width + 4, Math.max(x(done), x(call) + (call === done ? 24 : 3)));
    if (right < GUTTER || left > view.width) return;
    const text = phrase(culprit && [call, done].includes(culprit) && '✗', `p${call.process}`, describeWhole(call));
    const next = lane.operations.find((other, m) => m > n && other.row === row);
    const start = (right - left < 24 ? right : Math.max(left, GUTTER)) + 4;
    const room = Math.min(next ? x(next.call) : Infinity, view.width) - start - 4;
    group.append(fill(box(left, top, right, top + 14, `operation ${done.type}`, text), { 'data-entry': done.i }, []),
      ...ringsOf([call, done], view).map((style, m) => box(left - 2 * m, top - 2 * m, right + 2 * m, top + 14 + 2 * m, style)));
    if (fit(text, room)) group.append(label(start, top + 11, '', fit(text, room)));
  });
  return group;
}

/** Past and future differ in shape as well as in colour. */
const SHAPES = { past: 'm-6,0l10,-5.5v11z', future: 'm6,0l-10,-5.5v11z', dot: 'm-4,0a4,4 0 1 0 8,0a4,4 0 1 0 -8,0' };

/** The room that an event's words and stamps take. */
const CAPTION = 94;

/** @type {(lane: Lane, view: View, x: Abscissa) => SVGElement} */
function paintEvents({ events, y }, view, x) {
  const { selected } = view;
  const group = svg('g');
  const visible = events.filter((e) => x(e) > GUTTER - CAPTION && x(e) < view.width + CAPTION);
  for (const e of visible) {
    const stands = causal && selected?.past ? relation(e, selected) : '';
    const shape = stands === 'past' || stands === 'future' ? SHAPES[stands] : SHAPES.dot;
    group.append(svg('path', { class: phrase('event', stands), d: `M${x(e)},${y}${shape}`, 'data-entry': e.i }, svg('title', {}, describe(e))),
      ...ringsOf([e], view).map((style, n) => svg('circle', { class: style, cx: x(e), cy: y, r: 7.5 + 2.5 * n })));
  }
  // Where events crowd, those that matter most get the captions.
  /** @type {Entry[]} */
  const captioned = [];
  /** @type {(e: Entry) => number} */
  const room = (e) => Math.min(3 * CAPTION, ...captioned.map((other) => (other === e ? Infinity : Math.abs(x(other) - x(e)))));
  /** @type {(e: Entry) => number} */
  const weight = (e) => (e === selected ? 3 : witness.has(e) ? 2 : Number(view.matches.has(e)));
  const worthy = visible.length * 12 < view.width ? visible : visible.filter(weight);
  for (const e of worthy.sort((a, b) => weight(b) - weight(a))) if (room(e) >= CAPTION) captioned.push(e);
  for (const e of captioned) {
    // A line of somebody's log speaks for itself.
    const words = phrase(e === culprit && '✗', /^"(.* .*?)"?$/.exec(e.value ?? '')?.[1] ?? headline(e).replace(/^receive /, 'recv '));
    group.append(label(x(e), y - 12, phrase('middle halo', witness.has(e) && 'wrong'), fit(words, room(e))),
      ...stampLines(e).map((text, n) => label(x(e), y + 20 + 11 * n, 'stamp middle halo', text)));
  }
  return group;
}

/** @type {(view: View, x: Abscissa) => SVGElement[]} */
const paintCrashes = ({ width }, x) => entries
  .filter((e) => e.process === 'nemesis' && e.f === 'crash' && e.lane >= 0 && x(e) < width)
  .map((e) => label(x(e) - 4, scene[e.lane].y + 4, 'wrong halo', '✗ crashed'));
