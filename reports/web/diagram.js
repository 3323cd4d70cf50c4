// The space-time diagram's controls: selection, zoom, pan, search and keys.

/** @type {(e?: Entry) => Child[]} says what is selected, and how the other events stand to it */
function explain(e) {
  if (!e) return [html('span', { class: 'muted' }, 'Nothing is selected.')];
  const counts = { selected: 0, past: 0, future: 0, concurrent: 0 };
  for (const other of entries) if (other.past) counts[relation(other, e)]++;
  const order = e.vector?.startsWith('[') && `(counts for ${clip(lanes.join(', '), 80)})`;
  return [
    html('strong', {}, actor(e)), ' ', html('code', {}, describeWhole(e)), html('br'),
    html('span', { class: 'muted' }, [
      `entry ${e.i}`, when(e), e.msg && `message ${e.msg}`, e.lamport && `Lamport ${e.lamport}`, e.vector && phrase('vector', e.vector, order),
      causal && e.past && `on this page ${amount(counts.past)} before it, ${amount(counts.future)} after, ${amount(counts.concurrent)} concurrent`,
    ].filter(Boolean).join(' · ')),
  ];
}

class Diagram {
  canvas = part('space-time');
  /** @type {View} */
  view = { logical: true, from: 0, to: 1, width: this.canvas.clientWidth, matches: new Set() };
  pending = 0;

  constructor() {
    part('event-help').hidden = !hasEvents;
    part('zoom-witness').hidden = !culprit;
    if (!timed) part('real-name').textContent = 'Order (no times recorded)';
    for (const radio of document.querySelectorAll('input[name=time]')) {
      const logical = radio.getAttribute('value') === 'logical';
      Object.assign(radio, { checked: logical === this.view.logical, onchange: () => this.switchTime(logical) });
    }
    part('zoom-in').onclick = () => this.zoom(0.5);
    part('zoom-out').onclick = () => this.zoom(2);
    part('zoom-all').onclick = () => this.frame(entries);
    part('zoom-witness').onclick = () => this.frame([...witness], culprit);
    part('search').oninput = () => this.search();
    part('search').onkeydown = (key) => void (key.key === 'Enter' && this.nextMatch(key.shiftKey));
    this.canvas.onkeydown = (key) => void (this.press(key) && key.preventDefault());
    this.followPointer();
    this.open();
    atEachWidth(this.canvas, (width) => {
      this.view.width = width;
      this.draw();
    });
  }

  /** Starts on the violation, close enough to read, with as much of the witness as fits. */
  open() {
    const focus = culprit ?? entries.find((e) => e.process !== 'nemesis') ?? entries[0];
    const [from, to] = this.reach(focus);
    Object.assign(this.view, { from: focus.step - 1, to: focus.step - 1 + to - from });
    this.select(culprit);
    this.frame([...witness].filter((e) => Math.abs(e.step - focus.step) < 3 * (to - from)));
  }

  /**
   * @param {Entry} e
   * @returns {[number, number]} a stretch around e in which captions have room
   */
  reach(e) {
    const steps = Math.max(4, (this.view.width - GUTTER) / (CAPTION + 2)) * (hasEvents ? 1 : 2);
    if (this.view.logical) return [e.step - steps / 2, e.step + steps / 2];
    const times = entries.filter((other) => Math.abs(other.step - e.step) <= steps / 2).map((other) => other.at);
    const half = Math.max(1e-6, (Math.max(...times) - Math.min(...times)) / 2);
    return [e.at - half, e.at + half];
  }

  /**
   * @param {Entry} e
   * @returns {number}
   */
  time(e) {
    return this.view.logical ? e.step : e.at;
  }

  draw() {
    cancelAnimationFrame(this.pending);
    const { height, parts } = paint(this.view);
    this.canvas.style.height = `${height}px`;
    this.canvas.replaceChildren(...parts);
  }

  /**
   * Looks at a stretch of time, and draws at most once a frame.
   * @param {number} from
   * @param {number} to
   */
  look(from, to) {
    Object.assign(this.view, { from, to });
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.draw());
  }

  /**
   * @param {Entry[]} shown
   * @param {Entry} [selected]
   */
  frame(shown, selected = this.view.selected) {
    if (!shown.length) return;
    const times = shown.map((e) => this.time(e));
    const [from, to] = [Math.min(...times), Math.max(...times)];
    const [near, far] = this.reach(shown[0]);
    const margin = Math.max((to - from) * 0.06, (far - near - (to - from)) / 2);
    Object.assign(this.view, { from: from - margin, to: to + margin });
    this.select(selected);
  }

  /**
   * @param {number} factor
   * @param {number} [pivot] the time that stays in place
   */
  zoom(factor, pivot = (this.view.from + this.view.to) / 2) {
    const { from, to, logical } = this.view;
    const whole = logical ? stepsSoFar[entries.length - 1] : data.end;
    factor = clamp((to - from) * factor, logical || !timed ? 3 : 1e-6, Math.max(to - from, 2 * whole)) / (to - from);
    this.look(pivot - (pivot - from) * factor, pivot + (to - pivot) * factor);
  }

  /** @param {number} pixels */
  pan(pixels) {
    const { from, to, width } = this.view;
    const shift = (pixels * (to - from)) / (width - GUTTER);
    this.look(from + shift, to + shift);
  }

  /**
   * Keeps the same entries in sight.
   * @param {boolean} logical
   */
  switchTime(logical) {
    const inSight = entries.filter((e) => this.time(e) >= this.view.from && this.time(e) <= this.view.to);
    this.view.logical = logical;
    this.frame(inSight.length ? inSight : entries);
  }

  /**
   * Selects e, or nothing, and brings it into sight.
   * @param {Entry} [e]
   */
  select(e) {
    const { from, to } = this.view;
    if (e && (this.time(e) < from || this.time(e) > to)) {
      Object.assign(this.view, { from: this.time(e) - (to - from) / 2, to: this.time(e) + (to - from) / 2 });
    }
    this.view.selected = e;
    part('selection').replaceChildren(html('span', {}, ...explain(e)));
    this.draw();
  }

  /**
   * Goes to e from elsewhere on the page.
   * @param {Entry} e
   */
  show(e) {
    this.frame(halves(e), e);
    part('diagram').scrollIntoView();
    this.canvas.focus({ preventScroll: true });
  }

  search() {
    const query = part('search').value.trim();
    this.view.matches = new Set(query ? entries.filter(matcher(query)) : []);
    part('matches').value = query && `${amount(this.view.matches.size)} found`;
    this.look(this.view.from, this.view.to);
  }

  /** @param {boolean} backwards */
  nextMatch(backwards) {
    const { selected, matches } = this.view;
    const all = backwards ? [...matches].reverse() : [...matches];
    const next = all.find((e) => selected && inOrder(e, selected) * (backwards ? -1 : 1) > 0) ?? all[0];
    if (!next) return;
    this.select(next);
    part('matches').value = `${amount([...matches].indexOf(next) + 1)} of ${amount(all.length)}`;
  }

  /**
   * @param {KeyboardEvent} key
   * @returns {boolean} whether the key means something here
   */
  press({ key, shiftKey, ctrlKey, metaKey, altKey }) {
    const { selected } = this.view;
    const [along, across] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[key] ?? [0, 0];
    if (ctrlKey || metaKey || altKey) return false;
    if (along && shiftKey) this.pan(along * 200);
    else if (along || across) this.select(this.neighbour(along, across) ?? selected);
    else if (key === '+' || key === '=') this.zoom(0.5);
    else if (key === '-') this.zoom(2);
    else if (key === 'Escape') this.select();
    else if (key === 'Enter' && selected) this.select(byIndex.get(selected.pair) ?? entries.find((e) => e.pair === selected.i) ?? selected);
    else return false;
    return true;
  }

  /**
   * @param {number} along
   * @param {number} across
   * @returns {Entry|undefined} the next entry on a lane, or the nearest on the next lane
   */
  neighbour(along, across) {
    const { selected, from, to } = this.view;
    const walks = scene.map((lane) => (lane.events.length ? lane.events : lane.operations.map((op) => op.done))).filter((walk) => walk.length);
    const lane = walks.findIndex((walk) => selected && walk[0].lane === selected.lane);
    const place = selected ? walks[lane]?.indexOf(selected) ?? -1 : -1;
    if (along && place >= 0) return walks[lane][place + along];
    const now = selected ? this.time(selected) : (from + to) / 2;
    return walks[lane < 0 ? 0 : lane + across]?.reduce((a, b) => (Math.abs(this.time(b) - now) < Math.abs(this.time(a) - now) ? b : a));
  }

  followPointer() {
    const { canvas } = this;
    /** @type {{x: number, moved: boolean, entry?: Entry}|undefined} */
    let drag;
    canvas.onpointerdown = (down) => {
      if (down.button !== 0) return;
      const index = /** @type {Element} */ (down.target).getAttribute('data-entry');
      drag = { x: down.clientX, moved: false, entry: byIndex.get(Number(index ?? -1)) };
      canvas.setPointerCapture(down.pointerId);
    };
    canvas.onpointermove = ({ clientX }) => {
      if (!drag || (!drag.moved && Math.abs(clientX - drag.x) < 4)) return;
      this.pan(drag.x - clientX);
      drag = { x: clientX, moved: true };
    };
    canvas.onpointerup = () => void (drag && !drag.moved && this.select(drag.entry));
    canvas.onlostpointercapture = () => (drag = undefined);
    canvas.addEventListener('wheel', (wheel) => {
      const { from, to, width } = this.view;
      const share = (wheel.clientX - canvas.getBoundingClientRect().left - GUTTER) / (width - GUTTER);
      if (wheel.ctrlKey || wheel.metaKey) this.zoom(Math.exp(clamp(wheel.deltaY, -50, 50) / 120), from + share * (to - from));
      else if (Math.abs(wheel.deltaX) > Math.abs(wheel.deltaY)) this.pan(wheel.deltaX);
      else return; // the page scrolls
      wheel.preventDefault();
    }, { passive: false });
  }
}
