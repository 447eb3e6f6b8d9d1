// The frames that report.go wrote, and the part of them that is on one VC.

const BGN = 1, RS = 5, SD = 8, ER = 9, POLL = 10, STAT = 11, USTAT = 12, UD = 13, MD = 14, OAM = 16, ERROR = 17;
const AFTER_GAP = 1, RESENT = 2, NEEDLESS = 3, REPEATED = 4;
const $ = id => document.getElementById(id);

async function unpack(base64, size) {
  const text = atob(base64), packed = new Uint8Array(text.length), bytes = new Uint8Array(size);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new DecompressionStream("gzip"), reader = stream.readable.getReader(), writer = stream.writable.getWriter();
  writer.write(packed).then(() => writer.close());
  for (let at = 0; at < size;) {
    const {value} = await reader.read();
    bytes.set(value, at);
    at += value.length;
  }
  return bytes;
}

async function loadFrames(count, size) {
  const bytes = await unpack($("frames").textContent, size);
  let at = 0;
  function unsigned() {
    for (let n = 0, scale = 1; ; scale *= 128) {
      const b = bytes[at++];
      n += (b & 127) * scale;
      if (!(b & 128)) return n;
    }
  }
  const f = {
    count, time: new Float64Array(count), number: new Float64Array(count), circuit: new Uint16Array(count),
    side: new Uint8Array(count), kind: new Uint8Array(count), mark: new Uint8Array(count), lost: new Uint8Array(count),
    seq: new Int32Array(count), credit: new Int32Array(count), length: new Uint32Array(count),
    labelAt: new Uint32Array(count), labelSize: new Uint8Array(count),
    label: i => String.fromCharCode(...bytes.subarray(f.labelAt[i], f.labelAt[i] + f.labelSize[i])),
  };
  for (let i = 0, micros = 0, number = 0; i < count; i++) {
    const step = unsigned();
    micros += step % 2 ? -(step + 1) / 2 : step / 2;
    f.time[i] = micros / 1e6;
    f.number[i] = number += unsigned();
    const wire = unsigned(), kind = unsigned();
    f.circuit[i] = wire >> 1, f.side[i] = wire & 1, f.kind[i] = kind & 31, f.mark[i] = kind >> 5;
    f.seq[i] = unsigned(), f.credit[i] = unsigned(), f.length[i] = unsigned();
    f.labelSize[i] = unsigned(), f.labelAt[i] = at;
    at += f.labelSize[i];
  }
  return f;
}

// firstAtLeast returns the first index at which the ascending values reach wanted.
function firstAtLeast(values, wanted) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < wanted) low = middle + 1; else high = middle;
  }
  return low;
}

// viewOf lists the frames of one circuit, with where each lies in the plot. The marks
// were made as the frames came, and trust says which of them held in the end.
function viewOf(f, circuit, timed, trust) {
  let n = 0;
  for (let i = 0; i < f.count; i++) if (f.circuit[i] === circuit) n++;
  const v = {n, frame: new Uint32Array(n), x: new Float64Array(n), y: new Float64Array(n), sds: [0, 0], all: [0, 0]};
  const slots = 1 << 17, latest = new Int32Array(2 * slots).fill(-1), level = [0, 0];
  for (let i = 0, row = 0, begun = -1; i < f.count; i++) {
    if (f.circuit[i] !== circuit) continue;
    const kind = f.kind[i], side = f.side[i], sender = kind === STAT || kind === USTAT ? side ^ 1 : side;
    if (trust === "none") f.mark[i] = 0;
    if (trust === "resent" && f.mark[i] === NEEDLESS) f.mark[i] = REPEATED;
    v.frame[row] = i;
    v.x[row] = timed ? Math.max(f.time[i], row ? v.x[row - 1] : -Infinity) : f.number[i];
    v.all[side]++;
    if (kind === SD || kind === STAT || kind === USTAT) {
      // Numbers go on rising through the wrap at 2^24.
      v.y[row] = level[sender] = v.sds[sender] ? level[sender] + ((f.seq[i] - level[sender]) << 8 >> 8) : f.seq[i];
    }
    if (kind === SD) {
      const slot = side * slots + f.seq[i] % slots, before = latest[slot];
      if (f.mark[i] === RESENT && before > begun && f.seq[before] === f.seq[i]) f.lost[before] = 1;
      latest[slot] = i;
      v.sds[side]++;
    } else if (kind === BGN || kind === RS || kind === ER) {
      level[0] = level[1] = 0;
      begun = i;
    }
    row++;
  }
  v.sequenced = v.sds[0] + v.sds[1] > 0;
  if (!v.sequenced) {
    const seen = [0, 0];
    for (let row = 0; row < n; row++) v.y[row] = ++seen[f.side[v.frame[row]]];
  }
  return v;
}

// styleOf returns the class, which is also the colour, of a frame.
function styleOf(f, i) {
  switch (f.kind[i]) {
    case SD: return f.lost[i] ? "lost" : f.mark[i] === RESENT || f.mark[i] === REPEATED ? "resent" : f.mark[i] === NEEDLESS ? "needless" : "sd";
    case 0: case UD: case MD: return "sd";
    case POLL: case OAM: return "poll";
    case STAT: case USTAT: return "acked";
    case ERROR: return "error";
  }
  return "control";
}

const isEvent = (f, i) => f.mark[i] > 0 || f.lost[i] > 0 || f.kind[i] === ERROR || styleOf(f, i) === "control";
