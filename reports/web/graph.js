// Places a witness's cards as a graph of versions, oldest on the left.

/** @type {(card: Card) => boolean} */
const isRead = (card) => /^(get|read)$/.test(card.first.f);

/** @type {(cards: Card[], arrows: Arrow[], reads: Card[]) => Card[][]} each card after all that point at it, and the reads last */
function columnsOf(cards, arrows, reads) {
  if (reads.length === cards.length) return [0, 1, 2].map((n) => cards.filter((_, m) => m % 3 === n)).filter((column) => column.length);
  const depth = new Map(cards.map((card) => [card, reads.includes(card) ? cards.length + 1 : 0]));
  for (let round = 0; round < cards.length; round++) { // bounded, in case the arrows go round
    for (const [from, to] of arrows) depth.set(to, clamp((depth.get(from) ?? 0) + 1, depth.get(to) ?? 0, cards.length));
  }
  return [...new Set(depth.values())].sort((a, b) => a - b).map((n) => cards.filter((card) => depth.get(card) === n));
}

/** @type {(cards: Card[], arrows: Arrow[], width: number) => Layout} */
function layOutGraph(cards, arrows, width) {
  const leaves = cards.filter((card) => !arrows.some(([from]) => from === card));
  const reader = leaves.find((card) => card.culprit && isRead(card));
  const lost = leaves.filter((card) => reader && !isRead(card)); // they lead nowhere, though the read should show them
  const columns = columnsOf(cards, arrows, leaves.filter(isRead));
  const roomy = columns.length <= 5;
  const between = roomy ? 110 : 30;
  const size = clamp((width - 8 - between * (columns.length - 1)) / columns.length, 112, 340);

  /** @type {(card: Card, top: number) => number} */
  const place = (card, top) => {
    card.element.classList.toggle('lost', lost.includes(card));
    card.element.classList.toggle('narrow', size < 170);
    card.top = top;
    card.bottom = top + measure(card);
    return card.bottom + 18;
  };
  /** @type {(card: Card) => number} the highest place that is clear of the arrows passing over a card's column */
  const clearance = (card) => Math.max(4, ...arrows.filter(([a, b]) => a.left < card.left && b.left > card.left).flat().filter((c) => c.bottom).map((c) => level(c) + 24));
  columns.forEach((column, n) => {
    for (const card of column) Object.assign(card, { left: 4 + n * (size + between), right: 4 + n * (size + between) + size, top: 0, bottom: 0 });
  });
  for (const column of columns) {
    /** @type {(card: Card) => number} level with the highest card that points at it */
    const wish = (card) => arrows.filter(([, to]) => to === card).map(([from]) => from.top).sort((a, b) => a - b)[0] ?? 0;
    let y = clearance(column[0]);
    for (const card of column.filter((c) => !lost.includes(c)).sort((a, b) => wish(a) - wish(b))) y = place(card, Math.max(y, wish(card)));
  }
  // A lost write goes below all that lies between it and the read.
  for (const card of lost) {
    place(card, Math.max(clearance(card), ...cards.filter((c) => c.bottom && c !== reader && c.left >= card.left).map((c) => c.bottom + 18)));
  }

  const behind = reader ? lost.flatMap((card) => drawLoss(card, reader, cards)) : [];
  for (const to of roomy ? cards : []) {
    const [from] = arrows.find((arrow) => arrow[1] === to) ?? [];
    if (!from || !isOperation(from.first) || isRead(from)) continue;
    behind.push(label(to.left - 8, level(to) + (level(from) < level(to) - 8 ? 17 : -9), 'quiet end halo', isRead(to) ? 'read by' : 'replaced by'));
  }
  if (cards.length === 2 && cards.every(isRead) && !arrows.length) behind.push(label(cards[0].right + between / 2, level(cards[0]) + 10, 'wrong middle sign', '≠'));
  return { right: Math.max(...cards.map((card) => card.right)) + 4, bottom: Math.max(...cards.map((card) => card.bottom)) + 6, behind };
}

/** @type {(write: Card, read: Card, cards: Card[]) => SVGElement[]} the arrow that should have been there */
function drawLoss(write, read, cards) {
  const [x, y] = [(read.left + read.right) / 2, level(write)];
  /** @type {Point[]} */
  const points = y > read.bottom + 16 ? [[write.right, y], [x, y], [x, y], [x, read.bottom + 3]] : route([write, read], cards, true);
  return [drawArrow(points, 'missing wrong'), label(write.right + 8, y + 17, 'wrong halo', 'missing from')];
}
