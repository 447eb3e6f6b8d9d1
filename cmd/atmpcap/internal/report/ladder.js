// The ladder has elements only for the rows in view. Browsers limit the height of
// an element, so in a long one the scroll bar stands for a share of the rows.

class Ladder {
  static ROW = 24;
  static MAX_HEIGHT = 8e6;

  constructor(frames, timed, onMove) {
    Object.assign(this, {f: frames, timed, onMove, top: 0, chosen: -1, scroller: $("scroller"), expected: 0});
    this.scroller.addEventListener("scroll", () => {
      if (Math.abs(this.scroller.scrollTop - this.expected) < 1) return;
      this.expected = this.scroller.scrollTop;
      this.top = this.expected / Math.max(1, this.travel()) * this.lastTop();
      this.draw();
    });
    this.scroller.addEventListener("wheel", e => {
      e.preventDefault();
      this.scrollTo(this.top + e.deltaY / (e.deltaMode ? 1 : Ladder.ROW));
    }, {passive: false});
    this.scroller.addEventListener("keydown", e => {
      const page = this.fit() - 1;
      const step = {ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity}[e.key];
      if (step) e.preventDefault(), this.scrollTo(this.top + step);
    });
    $("previous").onclick = () => this.seek(-1);
    $("next").onclick = () => this.seek(1);
    new ResizeObserver(() => this.view && this.scrollTo(this.top)).observe(this.scroller);
  }

  fit() { return Math.max(1, Math.floor(this.scroller.clientHeight / Ladder.ROW)); }
  lastTop() { return Math.max(0, this.view.n - this.fit()); }
  travel() { return this.scroller.scrollHeight - this.scroller.clientHeight; }

  show(view, port) {
    this.view = view, this.chosen = -1;
    $("end0").textContent = `Port ${port} \u2192`;
    $("end1").textContent = `\u2190 Port ${port + 1}`;
    $("height").style.height = Math.min(view.n * Ladder.ROW, Ladder.MAX_HEIGHT) + "px";
    this.scrollTo(0);
  }

  scrollTo(top) {
    this.top = Math.max(0, Math.min(top, this.lastTop()));
    this.draw();
    this.scroller.scrollTop = this.top / Math.max(1, this.lastTop()) * this.travel();
    this.expected = this.scroller.scrollTop;
  }

  choose(row) {
    this.chosen = Math.min(row, this.view.n - 1);
    this.scrollTo(this.chosen - Math.floor(this.fit() / 4));
  }

  seek(step) {
    const visible = this.chosen >= this.top && this.chosen <= this.top + this.fit();
    let row = visible ? this.chosen + step : Math.round(this.top) - (step < 0);
    while (row >= 0 && row < this.view.n && !isEvent(this.f, this.view.frame[row])) row += step;
    if (row >= 0 && row < this.view.n) this.choose(row);
  }

  draw() {
    const first = Math.round(this.top), end = Math.min(this.view.n, first + this.fit() + 1), rows = [];
    for (let row = first; row < end; row++) rows.push(this.row(row));
    $("rows").replaceChildren(...rows);
    this.onMove(first, end - 1);
  }

  row(row) {
    const f = this.f, i = this.view.frame[row], style = styleOf(f, i);
    const make = (tag, className, textContent) => Object.assign(document.createElement(tag), {className, textContent});
    const notes = [["", "after a gap", "resent", "resent needlessly", "resent"][f.mark[i]], f.lost[i] ? "lost" : ""].filter(Boolean);
    const label = f.label(i), short = label.length > 80 ? label.split("; ")[0] : label;
    const arrow = make("div", `arrow ${style}${f.side[i] ? " back" : ""}`, short + (notes.length ? `  (${notes.join(", ")})` : ""));
    arrow.title = label;
    const line = make("div", row === this.chosen ? "row chosen" : "row", "");
    line.append(make("span", "", f.number[i]), make("span", "", this.timed ? f.time[i].toFixed(6) : "-"), arrow, make("span", "", f.length[i]));
    return line;
  }
}
