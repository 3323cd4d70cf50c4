// The history as a table that can be filtered, a page at a time.

const PAGE = 25;

/** @type {Record<string, (e: Entry) => boolean>} */
const KINDS = {
  '': () => true,
  witness: (e) => witness.has(e),
  operation: isOperation,
  fail: (e) => e.type === 'fail',
  info: (e) => e.type === 'info' && isOperation(e),
  event: (e) => e.type === 'event',
  nemesis: (e) => e.process === 'nemesis',
};

/** @type {(e: Entry, show: (e: Entry) => void) => HTMLElement} */
function tableRow(e, show) {
  const link = html('button', { title: 'Show in the diagram' }, `#${e.i}`);
  link.onclick = () => show(e);
  /** @type {(...children: Child[]) => HTMLElement} */
  const tight = (...children) => html('td', { class: 'tight' }, ...children);
  return html('tr', { class: witness.has(e) ? 'shown' : '' },
    tight(link, witness.has(e) && (e === culprit ? ' ✗' : ' •')), tight(when(e)), tight(clip(e.node ?? '', 30)), tight(e.process), tight(e.type),
    html('td', {}, describe(e)), html('td', {}, stamps(e)));
}

/** @type {(show: (e: Entry) => void) => void} */
function drawTable(show) {
  let rows = entries;
  let first = 0;
  /** @type {(to: number) => void} */
  const turn = (to) => {
    first = clamp(to, 0, rows.length - PAGE);
    const page = rows.slice(first, first + PAGE);
    part('entries').replaceChildren(...page.map((e) => tableRow(e, show)));
    part('rows').value = rows.length ? `${amount(first + 1)} to ${amount(first + page.length)} of ${amount(rows.length)}` : 'Nothing matches.';
    part('earlier').disabled = first === 0;
    part('later').disabled = first + PAGE >= rows.length;
  };
  const filter = () => {
    const node = part('filter-node').value;
    rows = entries.filter(KINDS[part('filter-type').value]).filter((e) => !node || e.lane === Number(node)).filter(matcher(part('filter').value));
    turn(culprit ? rows.filter((e) => inOrder(e, culprit) < 0).length - Math.floor(PAGE * 0.7) : 0);
  };
  part('filter-node').append(...lanes.map((name, lane) => html('option', { value: lane }, name)));
  for (const id of ['filter', 'filter-type', 'filter-node']) part(id).oninput = filter;
  part('earlier').onclick = () => turn(first - PAGE);
  part('later').onclick = () => turn(first + PAGE);
  filter();
}
