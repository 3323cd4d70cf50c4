// The witness: a card for each of its entries, placed by layout.js.

/**
 * @typedef {object} Card
 * @property {Entry} first
 * @property {Entry} last
 * @property {Entry[]} held the figure's entries that it stands for
 * @property {boolean} span its width is a stretch of time
 * @property {boolean} open it never ended
 * @property {boolean} culprit
 * @property {string} lane
 * @property {HTMLElement} element
 * @property {number} left
 * @property {number} right
 * @property {number} top
 * @property {number} bottom
 *
 * @typedef {[Card, Card]} Arrow
 */

/** @type {Record<string, string>} */
const CAPTIONS = {
  operations: 'Each bar is an operation, from its call to its answer. No order of instants inside the bars explains the one marked ✗.',
  sections: 'Each bar is a critical section, from entering to leaving. One should have ended before the other began.',
  chain: 'Arrows lead from cause to effect. The step marked ✗ goes against them.',
  versions: 'Arrows lead from a write to one that replaced it, or to a read that returned it.',
  cut: 'The shaded side is what the recorded state holds. Nothing may enter it from outside, and what leaves it must be accounted for.',
};

/** @type {(figure: Figure) => Card[]} */
function cardsOf(figure) {
  /** @type {Card[]} */
  const cards = [];
  /** @type {(held: Entry[], open: boolean) => void} */
  const add = (held, open) => {
    const [first, last] = [held[0], held[held.length - 1]];
    cards.push({
      first, last, held, open, span: open || first !== last, culprit: held.some((e) => e.i === figure.culprit),
      lane: isOperation(first) ? `client ${first.process}` : actor(first),
      element: html('button'), left: 0, right: 0, top: 0, bottom: 0,
    });
  };
  for (const span of figure.spans ?? []) {
    const held = lookUp(span);
    if (held.length) add(held.sort(inOrder), span[1] < 0);
  }
  for (const e of lookUp(figure.entries)) {
    if (cards.some((card) => card.held.includes(e))) continue;
    // The other half of a span's acquire or release belongs to that span.
    const owner = cards.find((card) => halves(e).some((half) => card.held.includes(half)));
    if (owner) {
      owner.held.push(e);
      owner.culprit ||= e.i === figure.culprit;
    } else {
      add(halves(e), isOperation(e) && halves(e).at(-1)?.type !== 'ok' && halves(e).at(-1)?.type !== 'fail');
    }
  }
  return cards.sort((a, b) => inOrder(a.first, b.first));
}

/** @type {(card: Card, figure: Figure, arrows: Arrow[]) => void} */
function writeCard(card, figure, arrows) {
  const { first, last } = card;
  const note = [...new Set(card.held.map((e) => figure.notes?.[e.i]).filter(Boolean))].join('; ');
  const whole = first === last || halves(first).includes(last);
  const what = whole ? describeWhole(first) : `${headline(first)} … ${headline(last)}`;
  const time = !timed ? `entry ${first.i}` : phrase(when(first), first !== last && `for ${duration(last.at - first.at)}`);
  const who = figure.kind === 'versions' ? actor(first) : isOperation(first) && first.node && `at ${first.node}`;
  const minor = !note && !card.culprit && figure.frontier?.includes(first.i) && !arrows.flat().includes(card);
  card.element.className = phrase('card', card.span && figure.kind !== 'versions' && 'span', card.open && 'open', card.culprit && 'culprit', minor && 'minor');
  card.element.title = `${what}\nShow entry ${last.i} in the diagram`;
  fill(card.element, {}, [
    (note || card.culprit) && html('strong', {}, phrase(card.culprit && '✗', note || 'the violation')),
    html('code', {}, clip(what, minor ? 24 : 90)),
    !minor && html('small', {}, [who, time, last.lamport && `L${last.lamport}`].filter(Boolean).join(' · ')),
  ]);
}

/** @type {(arrow: Arrow, sideways: boolean, wrong: boolean) => SVGElement} */
function drawArrow([a, b], sideways, wrong) {
  /** @type {(card: Card) => number} */
  const level = (card) => (card.top + card.bottom) / 2;
  const down = level(b) > level(a);
  /** @type {Point[]} the start, two control points and the end of a curve */
  let points;
  if (b.left >= a.right + 12 && (sideways || Math.abs(level(a) - level(b)) < 2)) {
    const middle = (a.right + b.left) / 2;
    points = [[a.right, level(a)], [middle, level(a)], [middle, level(b)], [b.left - 2, level(b)]];
  } else if (a.bottom > b.top && b.bottom > a.top) { // backwards along one row
    const [x1, x2, y] = [a.left + 20, b.right - 20, Math.max(a.bottom, b.bottom) + 22];
    points = [[x1, a.bottom], [x1, y], [x2, y], [x2, b.bottom + 2]];
  } else {
    const forwards = b.left > a.left;
    /** @type {Point} */
    const start = [forwards ? Math.min(a.right - 16, b.left - 4) : a.left + 16, down ? a.bottom : a.top];
    /** @type {Point} */
    const end = [forwards ? b.left + 16 : b.right - 16, down ? b.top - 2 : b.bottom + 2];
    points = [start, start, start, end];
  }
  return svg('g', { class: wrong ? 'arrow wrong' : 'arrow' },
    svg('path', { class: 'link', d: `M${points[0]}C${points.slice(1).join(' ')}` }),
    svg('path', { class: 'tip', d: arrowhead(points[2], points[3], 11) }));
}

/** @type {(figure: Figure) => HTMLElement|undefined} */
function writeStates({ states, others }) {
  return states && html('p', { class: 'states' }, html('strong', {}, 'While ✗ ran, the state could only have been'),
    ...states.map((state) => html('code', { class: 'chip' }, state)), others > 0 && ` or one of ${amount(others)} more`);
}

/**
 * @param {Element} frame
 * @param {Figure} figure
 * @param {(e: Entry) => void} show is told of a card that was clicked
 */
function drawFigure(frame, figure, show) {
  const cards = cardsOf(figure);
  if (!cards.length) return;
  /** @type {(i: number) => Card|undefined} */
  const holder = (i) => cards.find((card) => card.held.some((e) => e.i === i));
  const arrows = (figure.arrows ?? []).flatMap(([from, to]) => {
    const [a, b] = [holder(from), holder(to)];
    return a && b && a !== b ? [/** @type {Arrow} */ ([a, b])] : [];
  });
  for (const card of cards) {
    writeCard(card, figure, arrows);
    card.element.onclick = () => show(card.held.find((e) => e.i === figure.culprit) ?? card.first);
  }

  const graph = figure.kind === 'versions';
  const under = svg('svg');
  const stage = html('div', { class: 'stage' }, under, ...cards.map((card) => card.element));
  const scroller = html('div', { class: 'stage-frame' }, stage);
  const explained = arrows.length > 0 || !['chain', 'versions'].includes(figure.kind);
  fill(frame, { 'data-kind': figure.kind }, [scroller, writeStates(figure), html('figcaption', {}, phrase(
    explained && CAPTIONS[figure.kind], !graph && 'Time runs to the right, not to scale.',
    figure.omitted > 0 && `${amount(figure.omitted)} more entries of the witness are only in result.json.`))]);

  atEachWidth(scroller, (width) => {
    const { right, bottom, behind } = (graph ? layOutGraph : layOutLanes)(cards, arrows, width, figure);
    Object.assign(stage.style, { width: `${Math.max(width, right)}px`, height: `${bottom}px` });
    for (const card of cards) Object.assign(card.element.style, { left: `${card.left}px`, top: `${card.top}px` });
    under.replaceChildren(...behind, ...arrows.map((arrow) => drawArrow(arrow, graph, figure.kind === 'cut')));
    scroller.scrollLeft = (cards.find((card) => card.culprit)?.right ?? 0) + 16 - width;
  });
}
