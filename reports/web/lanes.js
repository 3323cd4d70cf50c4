// Places a witness's cards along lanes, in order of time.

/** @typedef {{right: number, bottom: number, behind: SVGElement[]}} Layout its size, and what lies under the cards */

/** @type {(card: Card) => number} gives a card's element its width, and returns the height that its text needs */
function measure(card) {
  card.element.style.width = `${card.right - card.left}px`;
  return card.element.offsetHeight;
}

/**
 * Sets each card's left and right so that all ends keep their order, no two
 * cards of a lane touch, and every arrow has room to lean forwards.
 * @param {Card[]} cards
 * @param {Arrow[]} arrows
 * @param {number} left
 * @param {number} size the least width of a card
 * @returns {number} the right edge of the whole
 */
function spaceOut(cards, arrows, left, size) {
  const ends = cards.flatMap((card) => [{ card, e: card.first, opens: true }, ...(card.span && !card.open ? [{ card, e: card.last, opens: false }] : [])]);
  ends.sort((a, b) => inOrder(a.e, b.e));
  /** @type {Card[]} */
  const placed = [];
  const stride = size / 6;
  let x = left - stride;
  for (const { card, opens } of ends) {
    x += stride;
    if (!opens) {
      x = card.right = Math.max(x, card.right);
      continue;
    }
    for (const other of placed) {
      const linked = arrows.some(([from, to]) => from === other && to === card);
      if (other.lane === card.lane) x = Math.max(x, other.right + (linked ? 34 : 16));
      else if (linked) x = Math.max(x, other.left + size * 0.6);
    }
    card.left = x;
    card.right = x + (card.element.classList.contains('minor') ? Math.min(size, 130) : size);
    placed.push(card);
  }
  const right = Math.max(...cards.map((card) => card.right));
  for (const card of cards) {
    const next = cards.find((other) => other.lane === card.lane && other.left > card.left);
    if (card.open) card.right = next ? next.left - 16 : right + stride;
  }
  return Math.max(...cards.map((card) => card.right));
}

/** @type {(cards: Card[], arrows: Arrow[], width: number, figure: Figure) => Layout} */
function layOutLanes(cards, arrows, width, figure) {
  const names = [...new Set(cards.map((card) => card.lane))].sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  const gutter = Math.min(150, 20 + 8.5 * Math.max(...names.map((name) => name.length)));
  const left = gutter + (figure.kind === 'cut' ? 40 : 8);
  let size = 340;
  while (spaceOut(cards, arrows, left, size) > width - 12 && size > 120) size -= 5;
  const right = Math.max(...cards.map((card) => card.right)) + 12;

  const between = arrows.length ? (names.length > 4 ? 16 : 30) : 12;
  let y = figure.kind === 'cut' || figure.kind === 'sections' ? 22 : 4;
  const rows = names.map((name) => {
    const own = cards.filter((card) => card.lane === name);
    const heights = own.map(measure);
    const middle = y + Math.max(...heights) / 2;
    own.forEach((card, n) => Object.assign(card, { top: middle - heights[n] / 2, bottom: middle + heights[n] / 2 }));
    y += Math.max(...heights) + between;
    return { name, own, middle, bottom: y - between / 2 };
  });
  const bottom = y - between + 10;

  const behind = rows.flatMap(({ name, middle }) => [
    label(0, middle + 4, 'name', clip(name, 15)), line(gutter, middle, Math.max(width, right), middle, 'lane')]);
  if (figure.kind === 'sections') behind.push(...drawOverlap(cards, bottom));
  if (figure.kind === 'cut' && figure.frontier) behind.push(...drawCut(rows, figure.frontier, gutter));
  return { right, bottom, behind };
}

/**
 * Marks where two sections are open at once. Two that only chance kept apart
 * get the arrow that is missing between them.
 * @type {(cards: Card[], bottom: number) => SVGElement[]}
 */
function drawOverlap(cards, bottom) {
  const spans = cards.filter((card) => card.span);
  for (const [n, a] of spans.entries()) {
    const b = spans.slice(n + 1).find((other) => other.left < a.right);
    if (!b) continue;
    const right = Math.min(a.right, b.right);
    return [box(b.left, 17, right, bottom - 2, 'overlap'), label((b.left + right) / 2, 12, 'wrong middle', 'both inside at once')];
  }
  const [a, b] = spans;
  if (!b || !causal || !a.last.past || !b.first.past || relation(a.last, b.first) === 'past') return [];
  /** @type {Point[]} */
  const ends = [[a.right + 2, level(a)], [b.left - 2, level(b)]];
  return [
    drawArrow([ends[0], ends[0], ends[0], ends[1]], 'missing wrong'),
    label(Math.max(330, (a.right + b.left) / 2), 12, 'wrong middle',
      `Nothing had told ${clip(b.lane, 15)} that ${clip(a.lane, 15)} was out: only luck kept them apart`),
  ];
}

/** @type {(rows: {own: Card[], bottom: number}[], frontier: number[], left: number) => SVGElement[]} */
function drawCut(rows, frontier, left) {
  let top = 16;
  const corners = rows.flatMap(({ own, bottom }) => {
    const last = own.find((card) => card.held.some((e) => frontier.includes(e.i)));
    const x = last ? last.right + 8 : left + 20;
    return [[x, top], [x, (top = bottom)]];
  });
  const [x] = corners[0];
  return [
    svg('polygon', { class: 'inside', points: [[left, 16], ...corners, [left, top]].join(' ') }),
    svg('polyline', { class: 'frontier', points: corners.join(' ') }),
    label(x - 6, 11, 'side end', x > 130 ? '◀ inside the cut' : '◀ in'), label(x + 6, 11, 'quiet', 'outside ▶'),
  ];
}
