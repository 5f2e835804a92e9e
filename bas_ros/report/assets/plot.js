// One quantity over time. A few robots get a line each; a fleet gets a band from its least to its most.

const MOST_LINES = 8;
const INSET = { left: 44, right: 18, top: 6, bottom: 18 }; // px round the axes
const TICK_ROOM = { x: 60, y: 22 }; // px between labels

class Plot {
  /** `ceiling` cuts off large values while some lie below it; `worst` is the edge of the band that matters. */
  constructor(run, { channel, label, unit, worst, ceiling = Infinity }, parent, onSeek) {
    Object.assign(this, { run, unit, worst, ceiling, rows: run[channel] });
    const figure = document.getElementById("plot").content.firstElementChild.cloneNode(true);
    figure.id = `plot-${channel}`;
    figure.querySelector("span").textContent = unit ? `${label} (${unit})` : label;
    [this.reading, this.canvas, this.cursor] = figure.querySelectorAll("output, canvas, .cursor");
    this.canvas.setAttribute("aria-label", `${label} over time`);
    parent.append(figure);

    this.least = new Float32Array(run.times.length).fill(NaN);
    this.most = this.least.slice();
    for (const row of this.rows) {
      for (let i = 0; i < row.length; i++) {
        if (Number.isNaN(row[i])) continue;
        if (!(this.least[i] <= row[i])) this.least[i] = row[i];
        if (!(this.most[i] >= row[i])) this.most[i] = row[i];
      }
    }

    const seek = (event) => onSeek(this.from + (event.offsetX - INSET.left) / this.pixelsPerSecond);
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      seek(event);
    };
    this.canvas.onpointermove = (event) => this.canvas.hasPointerCapture(event.pointerId) && seek(event);
  }

  draw(from, to, chosen) {
    const { pen, width, height, theme } = freshCanvas(this.canvas);
    const [across, down] = [width - INSET.left - INSET.right, height - INSET.top - INSET.bottom];
    const { times, colours } = this.run;
    [this.first, this.last] = [sampleAt(times, from), Math.min(sampleAt(times, to) + 1, times.length - 1)];
    const [low, high] = this.range(chosen);
    Object.assign(this, { from, pixelsPerSecond: across / (to - from) });
    this.x = (time) => INSET.left + (time - from) * this.pixelsPerSecond;
    this.y = (value) => INSET.top + (down * (high - value)) / (high - low);
    if (across <= 0 || down <= 0) return;

    Object.assign(pen, { fillStyle: theme("soft"), textAlign: "center" });
    for (const time of ticks(from, to, across / TICK_ROOM.x)) pen.fillText(`${time} s`, this.x(time), height - 3);
    pen.textAlign = "right";
    for (const value of ticks(low, high, down / TICK_ROOM.y)) {
      pen.fillStyle = theme("soft");
      pen.fillText(Math.abs(value) < 1e5 ? value : value.toExponential(), INSET.left - 6, this.y(value) + 4);
      pen.fillStyle = theme(value === 0 && this.worst === "least" ? "bad" : "line");
      pen.fillRect(INSET.left, Math.round(this.y(value)), across, 1);
    }

    pen.save();
    pen.beginPath();
    pen.rect(INSET.left, INSET.top - 1, across, down + 2);
    pen.clip();
    if (this.rows.length > MOST_LINES) {
      this.drawBand(pen, theme("band"));
      if (this.worst) this.drawLine(pen, this[this.worst], theme("outline"), 1);
    } else {
      pen.globalAlpha = chosen < 0 ? 1 : 0.25;
      this.rows.forEach((row, k) => this.drawLine(pen, row, colours[k], 1.3));
    }
    pen.globalAlpha = 1;
    if (chosen >= 0) this.drawLine(pen, this.rows[chosen], colours[chosen], 2);
    pen.restore();
  }

  range(chosen) {
    const shown = (values) => values.subarray(this.first, this.last + 1).filter(Number.isFinite);
    const least = shown(this.least).reduce((a, b) => Math.min(a, b), Infinity);
    const most = shown(this.most).reduce((a, b) => Math.max(a, b), 0);
    const nearest = chosen < 0 ? least : shown(this.rows[chosen]).reduce((a, b) => Math.min(a, b), most);
    const [low, high] = [Math.min(least, 0), Math.min(most, Math.max(this.ceiling, 2 * nearest))];
    const room = 0.05 * (high - low) || 0.1;
    return [low - room, high + room];
  }

  /** Calls `visit(x, least, most)` once per pixel column, so that no peak is lost and no run is too long to draw. */
  eachColumn(lows, highs, visit) {
    const { times } = this.run;
    for (let i = this.first; i <= this.last; ) {
      const x = this.x(times[i]);
      let [least, most] = [Infinity, -Infinity];
      for (; i <= this.last && this.x(times[i]) < x + 1; i++) {
        if (lows[i] < least) least = lows[i];
        if (highs[i] > most) most = highs[i];
      }
      visit(x, least, most);
    }
  }

  drawLine(pen, values, strokeStyle, lineWidth) {
    Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
    let joined = false;
    this.eachColumn(values, values, (x, least, most) => {
      if (least <= most) {
        pen[joined ? "lineTo" : "moveTo"](x, this.y(least));
        pen.lineTo(x, this.y(most));
      }
      joined = least <= most;
    });
    pen.stroke();
  }

  drawBand(pen, fillStyle) {
    let columns = [];
    const flush = () => {
      for (const { x, most } of columns) pen.lineTo(x, this.y(most));
      for (const { x, least } of columns.reverse()) pen.lineTo(x, this.y(least));
      pen.fill();
      pen.beginPath();
      columns = [];
    };
    Object.assign(pen, { fillStyle, globalAlpha: 0.7 }).beginPath();
    this.eachColumn(this.least, this.most, (x, least, most) => {
      if (least <= most) columns.push({ x, least, most });
      else flush();
    });
    flush();
    pen.globalAlpha = 1;
  }

  /** Move the cursor, and read off the values under it. */
  mark(time, chosen) {
    const sample = sampleAt(this.run.times, time);
    const text = (values) => (Number.isNaN(values[sample]) ? "–" : values[sample].toFixed(3));
    this.cursor.style.left = `${this.x(time)}px`;
    if (chosen >= 0) this.reading.value = text(this.rows[chosen]);
    else if (this.worst) this.reading.value = `${this.worst} now ${text(this[this.worst])}`;
    else this.reading.value = `${text(this.least)} to ${text(this.most)}`;
  }
}

function ticks(low, high, most) {
  const step = roundStep((high - low) / Math.max(most, 1));
  const values = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) values.push(+(k * step).toPrecision(10));
  return values;
}
