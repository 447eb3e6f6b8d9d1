// The plot shows one sender's SDs, with the acknowledgements and credit that it got.

class Plot {
  static MARGIN = {left: 72, right: 16, top: 6, bottom: 22};

  constructor(frames, timed, onPick) {
    const canvas = document.querySelector("canvas");
    Object.assign(this, {f: frames, timed, canvas, picture: document.createElement("canvas")});
    canvas.onpointerdown = e => { this.drag = [e.offsetX, e.offsetX]; canvas.setPointerCapture(e.pointerId); };
    canvas.onpointermove = e => { if (this.drag) this.drag[1] = e.offsetX, this.overlay(); };
    canvas.onpointerup = () => {
      if (!this.drag) return;
      const wide = Math.abs(this.drag[1] - this.drag[0]) > 4, [from, to] = this.drag.map(x => this.xAt(x)).sort((a, b) => a - b);
      this.drag = null;
      if (wide) this.zoom(from, to);
      onPick(firstAtLeast(this.view.x, from));
    };
    canvas.addEventListener("wheel", e => {
      e.preventDefault();
      const at = this.xAt(e.offsetX), scale = Math.exp(Math.sign(e.deltaY) / 4);
      this.zoom(at + (this.from - at) * scale, at + (this.to - at) * scale);
    }, {passive: false});
    $("whole").onclick = canvas.ondblclick = () => this.zoom(-Infinity, Infinity);
    for (const side of [0, 1]) $("side" + side).onclick = () => this.pick(side);
    new ResizeObserver(() => this.view && this.draw()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.draw();
  }

  show(view, port) {
    this.view = view, this.marked = null;
    const counts = view.sequenced ? view.sds : view.all;
    for (const side of [0, 1]) $("side" + side).textContent = `Port ${port + side}`, $("side" + side).hidden = !counts[side];
    $("plot-title").textContent = (view.sequenced ? "Sequence" : "Frames") + (this.timed ? " against time" : " in order");
    $("keys").hidden = !view.sequenced;
    this.limit(-Infinity, Infinity);
    this.pick(counts[1] > counts[0] ? 1 : 0);
  }

  pick(side) {
    this.side = side;
    for (const s of [0, 1]) $("side" + s).setAttribute("aria-pressed", s === side);
    this.draw();
  }

  limit(from, to) {
    const first = this.view.x[0] ?? 0, last = this.view.x[this.view.n - 1] ?? 0, room = (last - first) / 100 || 1;
    this.from = Math.max(from, first - room);
    this.to = Math.max(Math.min(to, last + room), this.from + (this.timed ? 1e-5 : 4));
  }

  zoom(from, to) { this.limit(from, to); this.draw(); }

  // mark shades the rows that the ladder shows, and follows them if they leave the plot.
  mark(first, last) {
    const [from, to] = this.marked = [this.view.x[first], this.view.x[last]], half = (this.to - this.from) / 2;
    if (to < this.from || from > this.to) {
      const middle = Math.max(this.view.x[0] + half, Math.min((from + to) / 2, this.view.x[this.view.n - 1] - half));
      this.zoom(middle - half, middle + half);
    }
    this.overlay();
  }

  width() { return this.canvas.clientWidth - Plot.MARGIN.left - Plot.MARGIN.right; }
  xAt(pixel) { return this.from + (pixel - Plot.MARGIN.left) / this.width() * (this.to - this.from); }
  pixelAt(x) { return Plot.MARGIN.left + (x - this.from) / (this.to - this.from) * this.width(); }
  colour(name) { return getComputedStyle(document.body).getPropertyValue("--" + name); }

  isPoint(i) { return this.f.side[i] === this.side && (this.f.kind[i] === SD || !this.view.sequenced); }
  isStatus(i) { return this.f.side[i] !== this.side && (this.f.kind[i] === STAT || this.f.kind[i] === USTAT) && this.view.sequenced; }

  draw() {
    const {canvas, picture, view} = this, m = Plot.MARGIN, height = canvas.clientHeight - m.top - m.bottom;
    if (this.width() < 1 || height < 1) return;
    picture.width = canvas.width = canvas.clientWidth * devicePixelRatio;
    picture.height = canvas.height = canvas.clientHeight * devicePixelRatio;
    const g = picture.getContext("2d"), first = firstAtLeast(view.x, this.from), end = firstAtLeast(view.x, this.to);
    g.scale(devicePixelRatio, devicePixelRatio);
    let low = Infinity, high = -Infinity, points = 0;
    for (let row = first; row < end; row++) {
      const point = this.isPoint(view.frame[row]);
      if (point || this.isStatus(view.frame[row])) low = Math.min(low, view.y[row]), high = Math.max(high, view.y[row]), points += point;
    }
    if (low > high) low = high = 0;
    const room = Math.max(0.5, (high - low) / 20);
    low -= room, high += room;
    const pixelY = y => m.top + (high - y) / (high - low) * height;
    this.axes(g, low, high, pixelY, height);
    g.beginPath(), g.rect(m.left, m.top, this.width(), height), g.clip();
    this.steps(g, first, end, "credit", (row, i) => pixelY(view.y[row] + ((this.f.credit[i] - this.f.seq[i]) & 0xffffff)));
    this.steps(g, first, end, "acked", row => pixelY(view.y[row]));
    this.points(g, first, end, pixelY, points > 5000 ? 1 : points > 300 ? 1.6 : 2.6);
    this.overlay();
  }

  axes(g, low, high, pixelY, height) {
    const m = Plot.MARGIN;
    const ticks = (from, to, most, least, each) => {
      const rough = Math.max((to - from) / most, least), unit = 10 ** Math.floor(Math.log10(rough));
      const step = unit * [1, 2, 5, 10].find(n => n * unit >= rough * 0.999);
      for (let n = Math.ceil(from / step) + 0; n * step <= to; n++) each(n * step + 0, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
    };
    const label = (text, x, y, align) => { g.fillStyle = this.colour("faint"), g.textAlign = align; g.fillText(text, x, y); };
    const rule = (...box) => { g.fillStyle = this.colour("rule"); g.fillRect(...box); };
    g.font = "11px system-ui, sans-serif", g.textBaseline = "middle";
    ticks(Math.max(low, 0), high, height / 30, 1, y => {
      rule(m.left, Math.round(pixelY(y)), this.width(), 1);
      label((this.view.sequenced ? y % 2 ** 24 : y).toLocaleString("en"), m.left - 8, pixelY(y), "right");
    });
    ticks(this.from, this.to, this.width() / 80, this.timed ? 1e-6 : 1, (x, digits) => {
      rule(Math.round(this.pixelAt(x)), m.top, 1, height);
      label(x.toFixed(digits) + (this.timed ? " s" : ""), this.pixelAt(x), m.top + height + 12, "center");
    });
  }

  steps(g, first, end, colour, pixelOf) {
    const view = this.view;
    while (first > 0 && !this.isStatus(view.frame[--first]));
    g.beginPath();
    let x = -Infinity, y = null;
    for (let row = first; row < end; row++) {
      if (!this.isStatus(view.frame[row])) continue;
      const nextX = Math.max(0, this.pixelAt(view.x[row])), nextY = Math.max(-10, Math.min(pixelOf(row, view.frame[row]), 1e4));
      if (nextX - x < 1 && Math.abs(nextY - y) < 1) continue;
      if (y !== null) g.lineTo(nextX, y);
      g.lineTo(x = nextX, y = nextY);
    }
    if (y !== null) g.lineTo(this.pixelAt(Math.min(this.to, view.x[view.n - 1])), y);
    g.strokeStyle = this.colour(colour), g.lineWidth = 1.5;
    g.stroke();
  }

  // points draws what is rare on top, and nothing twice in one pixel.
  points(g, first, end, pixelY, radius) {
    const {f, view} = this, shapes = {};
    for (const style of ["sd", "resent", "lost", "needless"]) shapes[style] = {path: new Path2D(), x: -9, y: -9};
    for (let row = first; row < end; row++) {
      const i = view.frame[row];
      if (!this.isPoint(i)) continue;
      const style = styleOf(f, i), s = shapes[style === "error" ? "lost" : style] ?? shapes.sd;
      const x = this.pixelAt(view.x[row]), y = pixelY(view.y[row]), r = s === shapes.sd ? radius : radius + 0.8;
      if (x - s.x < 1 && Math.abs(y - s.y) < 1) continue;
      s.x = x, s.y = y;
      if (s === shapes.lost) {
        s.path.moveTo(x - r, y - r), s.path.lineTo(x + r, y + r), s.path.moveTo(x + r, y - r), s.path.lineTo(x - r, y + r);
      } else {
        s.path.moveTo(x + r, y), s.path.arc(x, y, r, 0, 2 * Math.PI);
      }
    }
    for (const [style, s] of Object.entries(shapes)) {
      g.fillStyle = g.strokeStyle = this.colour(style);
      if (s === shapes.lost) g.stroke(s.path); else g.fill(s.path);
    }
  }

  overlay() {
    const g = this.canvas.getContext("2d"), m = Plot.MARGIN, span = this.drag ?? this.marked?.map(x => this.pixelAt(x));
    if (!this.picture.width) return;
    g.reset();
    g.drawImage(this.picture, 0, 0);
    if (!span) return;
    const left = Math.max(m.left, Math.min(...span)), right = Math.min(m.left + this.width(), Math.max(...span));
    g.scale(devicePixelRatio, devicePixelRatio);
    g.fillStyle = this.colour("sd"), g.globalAlpha = right - left < 3 ? 0.5 : 0.12;
    if (right >= left) g.fillRect(left, m.top, Math.max(2, right - left), this.canvas.clientHeight - m.top - m.bottom);
  }
}
