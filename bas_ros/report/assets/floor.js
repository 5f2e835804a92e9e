// The fleet on its floor. Walls have a canvas of their own, redrawn only when the view moves.

const TRAIL = 6; // s behind every body; the chosen one shows its whole path
const TRAIL_POINTS = 4000; // over all bodies, which bounds the cost of a frame
const MOST_NAMES = 16;
const SMALLEST_BODY = 2; // px of radius, so that a robot on a large map stays visible
const TAP_REACH = 12; // px beyond a body's rim
const DRAG = 4; // px of travel that make a press a drag
const NOSE = [[0.75, 0], [-0.35, 0.45], [-0.1, 0], [-0.35, -0.45]];

class Floor {
  constructor(run, element, { onChoose, onMove }) {
    Object.assign(this, { run, onMove, zoom: 1, centre: run.size.map((side) => side / 2), spots: [] });
    [this.walls, this.bodies] = element.querySelectorAll("canvas");
    element.style.setProperty("--shape", run.size[0] / run.size[1]);
    this.outline = new Path2D();
    for (const ring of run.rings) {
      this.outline.moveTo(ring[0], ring[1]);
      for (let i = 2; i < ring.length; i += 2) this.outline.lineTo(ring[i], ring[i + 1]);
    }
    this.listen(onChoose);
  }

  listen(onChoose) {
    let press = null;
    this.bodies.onpointerdown = (event) => {
      press = { x: event.offsetX, y: event.offsetY, centre: this.centre, dragged: false };
      this.bodies.setPointerCapture(event.pointerId);
    };
    this.bodies.onpointermove = (event) => {
      if (!press) return;
      const [dx, dy] = [event.offsetX - press.x, event.offsetY - press.y];
      press.dragged ||= Math.hypot(dx, dy) > DRAG;
      if (press.dragged) this.look(this.zoom, [press.centre[0] - dx / this.scale, press.centre[1] + dy / this.scale]);
    };
    this.bodies.onpointerup = (event) => {
      if (press && !press.dragged) onChoose(this.robotAt(event.offsetX, event.offsetY));
      press = null;
    };
    this.bodies.onpointercancel = () => (press = null);
  }

  robotAt(x, y) {
    let [nearest, least] = [-1, TAP_REACH];
    this.spots.slice(0, this.run.robots).forEach((spot, row) => {
      const gap = Math.hypot(spot.x - x, spot.y - y) - spot.radius;
      if (gap < least) [nearest, least] = [row, gap];
    });
    return nearest;
  }

  /** Zoom and pan, never past the floor's edge. */
  look(zoom, centre = this.centre) {
    this.zoom = clamp(zoom, 1, 256);
    this.centre = this.run.size.map((side, axis) => {
      const half = side / 2 / this.zoom;
      return clamp(centre[axis], half, side - half);
    });
    this.bodies.classList.toggle("zoomed", this.zoom > 1);
    this.drawWalls();
    this.onMove();
  }

  drawWalls() {
    const { pen, width, height, theme } = freshCanvas(this.walls);
    const scale = (this.scale = this.zoom * Math.min(width / this.run.size[0], height / this.run.size[1]));
    const [left, bottom] = [width / 2 - scale * this.centre[0], height / 2 + scale * this.centre[1]];
    this.toScreen = (x, y) => [left + scale * x, bottom - scale * y];
    if (!scale) return;
    pen.fillStyle = theme(this.run.enclosed ? "wall" : "floor");
    pen.fillRect(0, 0, width, height);
    pen.save();
    pen.transform(scale, 0, 0, -scale, left, bottom);
    pen.fillStyle = theme(this.run.enclosed ? "floor" : "wall");
    Object.assign(pen, { strokeStyle: theme("outline"), lineWidth: 1 / scale });
    pen.fill(this.outline);
    pen.stroke(this.outline);
    pen.restore();

    const metres = roundStep(40 / scale);
    const label = `${+metres.toPrecision(1)} m`;
    pen.fillStyle = theme("card");
    pen.fillRect(0, height - 16, metres * scale + pen.measureText(label).width + 20, 16);
    Object.assign(pen, { fillStyle: theme("ink"), textAlign: "left" });
    pen.fillRect(8, height - 9, metres * scale, 2);
    pen.fillText(label, 14 + metres * scale, height - 4);
  }

  draw(time, chosen) {
    const { run } = this;
    const { pen, theme } = freshCanvas(this.bodies);
    const [floor, ink, bad] = ["floor", "ink", "bad"].map(theme);
    const sample = sampleAt(run.times, time);
    const tail = sampleAt(run.times, time - TRAIL);
    const stride = Math.ceil(((sample - tail + 1) * run.names.length) / TRAIL_POINTS);
    const strength = (row) => (chosen < 0 || row === chosen ? 1 : 0.45);
    this.spots = run.radii.map((radius, row) => {
      const pose = poseAt(run, row, sample, time);
      const [x, y] = this.toScreen(pose.x, pose.y);
      return { x, y, yaw: pose.yaw, radius: Math.max(radius * this.scale, SMALLEST_BODY) };
    });
    this.spots.forEach((spot, row) => {
      Object.assign(pen, { strokeStyle: run.colours[row], lineWidth: 1.5, globalAlpha: strength(row) });
      if (row < run.robots) this.drawGoal(pen, row, sample, 0.4 * spot.radius);
      if (row === chosen) return this.drawTrail(pen, row, 0, sample, Math.ceil((sample + 1) / TRAIL_POINTS));
      pen.globalAlpha *= 0.45;
      this.drawTrail(pen, row, tail, sample, stride);
    });
    this.spots.forEach((spot, row) => {
      pen.globalAlpha = strength(row);
      drawBody(pen, spot, run.colours[row], floor);
      const touching = run.clearance[row]?.[sample] <= 0;
      if (touching || row === chosen) {
        Object.assign(pen, { strokeStyle: touching ? bad : ink, lineWidth: touching ? 3 : 1.5, globalAlpha: 1 });
        pen.beginPath();
        pen.arc(spot.x, spot.y, spot.radius + 3, 0, 2 * Math.PI);
        pen.stroke();
      }
    });
    Object.assign(pen, { fillStyle: ink, textAlign: "center", globalAlpha: 1 });
    this.drawNames(pen, chosen);
  }

  /** The chosen robot's name, and in a small fleet every name that covers no other body. */
  drawNames(pen, chosen) {
    this.spots.forEach((spot, row) => {
      if (row !== chosen && this.spots.length > MOST_NAMES) return;
      const [name, baseline] = [this.run.names[row], spot.y - spot.radius - 6];
      const width = pen.measureText(name).width;
      const covers = (other) =>
        other !== spot && Math.abs(other.x - spot.x) < width && Math.abs(other.y - baseline) < 2 * other.radius + 8;
      if (row === chosen || !this.spots.some(covers)) pen.fillText(name, spot.x, baseline);
    });
  }

  drawGoal(pen, row, sample, arm) {
    const at = Math.min(sample, this.run.goalX[row].length - 1);
    const [x, y] = this.toScreen(this.run.goalX[row][at], this.run.goalY[row][at]);
    pen.beginPath();
    for (const side of [-arm, arm]) {
      pen.moveTo(x - arm, y - side);
      pen.lineTo(x + arm, y + side);
    }
    pen.stroke();
  }

  drawTrail(pen, row, first, last, stride) {
    pen.beginPath();
    for (let i = Math.ceil(first / stride) * stride; i <= last; i += stride) {
      const [x, y] = this.toScreen(this.run.x[row][i], this.run.y[row][i]);
      if (Number.isNaN(x)) {
        pen.stroke();
        pen.beginPath();
      } else pen.lineTo(x, y);
    }
    pen.lineTo(this.spots[row].x, this.spots[row].y);
    pen.stroke();
  }
}

function drawBody(pen, { x, y, yaw, radius }, colour, noseColour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
  const [cos, sin] = [radius * Math.cos(yaw), radius * Math.sin(yaw)];
  pen.fillStyle = noseColour;
  pen.beginPath();
  for (const [ahead, left] of NOSE) pen.lineTo(x + ahead * cos - left * sin, y - ahead * sin - left * cos);
  pen.fill();
}
