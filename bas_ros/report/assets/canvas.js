// Small tools that both pages draw with.

const byId = (id) => document.getElementById(id);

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

/** The pose, [x, y, yaw], that lies a `share` of the way from one to another. If the second is unknown, the first. */
function poseBetween(from, to, share) {
  const [dx, dy, turn] = from.map((value, axis) => to[axis] - value || 0);
  return [from[0] + share * dx, from[1] + share * dy, from[2] + share * Math.atan2(Math.sin(turn), Math.cos(turn))];
}

/** Such as "3 moving · 1 arrived". */
function tally(words) {
  const counts = new Map();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  return [...counts].sort().map(([word, count]) => `${count} ${word}`).join(" · ");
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
