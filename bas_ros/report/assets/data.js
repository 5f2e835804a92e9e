// The run as arrays: the other half of page_data.py.

const UNKNOWN = -(2 ** 31);

/** One Float32Array over time per body. NaN is "not known". */
async function unpack({ length, bytes }, step) {
  const text = atob(bytes);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const differences = new Int32Array(await new Response(stream).arrayBuffer());
  const values = new Float32Array(differences.length);
  for (let i = 0, count = 0; i < values.length; i++) {
    count = (count + differences[i]) | 0;
    values[i] = count === UNKNOWN ? NaN : count * step;
  }
  const rows = [];
  for (let first = 0; first < values.length; first += length) rows.push(values.subarray(first, first + length));
  return rows;
}

async function loadRun() {
  const run = JSON.parse(document.getElementById("data").textContent);
  for (const [name, channel] of Object.entries(run.channels)) run[name] = await unpack(channel, run.step);
  return run;
}

/** The last sample at or before `time`. */
function sampleAt(times, time) {
  let low = 0;
  for (let high = times.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** When the page opens: as soon as every body has a pose, if that takes no more than a second. */
function openingTime({ times, x, state, states }) {
  for (let sample = 0; times[sample] <= times[0] + 1; sample++) {
    const stale = state?.some((row) => states[Math.round(row[sample])] === "stale");
    if (!stale && x.every((row) => !Number.isNaN(row[sample]))) return times[sample];
  }
  return times[0];
}

function poseAt(run, row, sample, time) {
  const share = (time - run.times[sample]) / (run.times[sample + 1] - run.times[sample]) || 0;
  const change = (values) => values[row][sample + 1] - values[row][sample] || 0;
  const turn = Math.atan2(Math.sin(change(run.yaw)), Math.cos(change(run.yaw)));
  return {
    x: run.x[row][sample] + share * change(run.x),
    y: run.y[row][sample] + share * change(run.y),
    yaw: run.yaw[row][sample] + share * turn,
  };
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The least of 1, 2, 5, 10, 20 and so on that is at least `rough`. */
function roundStep(rough) {
  const decade = 10 ** Math.floor(Math.log10(rough));
  return decade * [1, 2, 5, 10].find((factor) => decade * factor >= rough * 0.999);
}

/** A cleared context that draws in CSS pixels, with the canvas's size and the theme's colours. */
function freshCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { font: "11px system-ui, sans-serif", lineJoin: "round", globalAlpha: 1 });
  const style = getComputedStyle(canvas);
  return { pen, width, height, theme: (name) => style.getPropertyValue(`--${name}`) };
}
