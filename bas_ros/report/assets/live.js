// A running fleet: asks for one frame after another, and glides from each to the next.

const SPAN = 30; // s shown in the plots
const SLOW_PERIOD = 0.25; // s between updates of the table and the plots
const RETRY = 500; // ms after a request has failed
const SCENE_PATIENCE = 30000; // ms; a large map is a large answer
const LONGEST_GLIDE = 300; // ms
const TROUBLE = { blocked: "fault", stale: "fault", "no controller": "fault" };

const orNaN = (values) => values.map((value) => value ?? NaN);
const figure = (value) => value?.toFixed(3) ?? "–";

class LivePage {
  chosen = -1;
  lost = false;
  history = []; // frames, for the plots

  /** A new scene has another corner, so nothing of the old one is kept but its plots. */
  setScene(scene) {
    Object.assign(this, { scene, trails: scene.trails, moment: null, frame: null });
    if (this.floor) return this.floor.setScene(scene);
    byId("live").hidden = byId("key-route").hidden = false;
    this.floor = new Floor(scene, {
      onTap: (row, point) => this.tap(row, point),
      onMove: () => this.drawFloor(),
      focus: () => this.moment?.poses[this.chosen],
    });
    if (scene.control) {
      this.controls = new Controls(() => this.frame?.time ?? 0);
      byId("foot").prepend("The stop button needs the network and the controller. Keep the robots' own stop in reach. ");
    }
    this.plots = [CLEARANCE_PLOT, BARRIER_PLOT].map((plot) => new Plot(this.recent(), plot));
    this.rows = scene.names.slice(0, scene.robots).map((name, row) => this.addRow(name, row));
    this.choose(-1);
    new ResizeObserver(() => this.floor.look(this.floor.zoom)).observe(byId("floor"));
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.floor.look(this.floor.zoom);
    document.onkeydown = (event) => event.key === "Escape" && this.choose(-1);
  }

  addRow(name, row) {
    const line = byId("row").content.firstElementChild.cloneNode(true);
    const [pick, cancel] = line.querySelectorAll("button");
    pick.querySelector("i").style.background = this.scene.colours[row];
    pick.querySelector("span").textContent = name;
    pick.onclick = () => this.choose(row === this.chosen ? -1 : row);
    cancel.onclick = () => this.controls.cancelGoal(name);
    cancel.hidden = !this.controls;
    document.querySelector("tbody").append(line);
    const [, state, clearance, barrier, , reason] = line.cells;
    return { line, state, clearance, barrier, cancel, reason };
  }

  /** It takes two taps to move a robot, and the second lets go of it, so that a stray one moves nothing. */
  tap(row, point) {
    if (row < 0 && this.chosen >= 0 && this.controls && !this.lost) {
      this.controls.sendGoal(this.scene.names[this.chosen], point.map((value, axis) => value + this.scene.corner[axis]));
    }
    this.choose(row === this.chosen ? -1 : row);
  }

  choose(row) {
    this.chosen = row;
    this.rows.forEach(({ line }, k) => line.classList.toggle("chosen", k === row));
    byId("stage").classList.toggle("sending", row >= 0 && !!this.controls);
    const name = this.scene.names[row];
    if (!this.controls) byId("hint").textContent = "This page only watches. Start it with --control to send robots.";
    else if (row < 0) byId("hint").textContent = "To send a robot, choose it and then a place on the floor.";
    else byId("hint").textContent = `Choose where ${name} should go, or choose it again to leave it.`;
    this.drawFloor();
    if (this.frame) this.drawPlots();
  }

  take(frame) {
    const before = this.frame;
    const poses = frame.poses.map(orNaN);
    const people = frame.people.map(orNaN);
    this.states = frame.states.map((state) => state ?? "no controller");
    const from = this.moment ?? { poses, people };
    this.glide = { from, poses, people, start: performance.now() };
    this.glide.length = clamp(1000 * (frame.time - before?.time) || 1, 1, LONGEST_GLIDE);
    this.frame = frame;
    this.alerts = poses.map((_, row) => this.alertOf(row));
    this.extendTrails(from.poses);
    this.controls?.show(frame);
    this.showStatus();
    if (!(frame.time - this.history.at(-1)?.time < SLOW_PERIOD)) {
      const { time, clearance, barrier } = frame;
      this.history = [...this.history.filter((old) => old.time > time - SPAN), { time, clearance, barrier }];
      this.showRows();
      this.drawPlots();
    }
    cancelAnimationFrame(this.animation);
    this.animate();
  }

  alertOf(row) {
    const [state, age] = [this.states[row], this.frame.ages[row]];
    if (age > Math.max(this.scene.poseTimeout, 1)) return { text: `no pose for ${age.toFixed(0)} s`, tone: "fault" };
    if ((this.frame.clearance[row] ?? 1) <= 0) return { text: "no clearance", tone: "bad" };
    return TROUBLE[state] && { text: state, tone: TROUBLE[state] };
  }

  extendTrails(poses) {
    poses.forEach(([x, y], row) => {
      const [trail, last] = [this.trails[row], this.trails[row].at(-1)];
      if (Number.isNaN(x) || (last && Math.hypot(x - last[0], y - last[1]) < this.scene.trailStep)) return;
      if (trail.push([x, y]) > this.scene.trailLength) trail.shift();
    });
  }

  animate() {
    if (!this.frame) return;
    const { from, poses, people, start, length } = this.glide;
    const share = Math.min((performance.now() - start) / length, 1);
    const glide = (old, now) => now.map((pose, k) => poseBetween(pose, old[k] ?? pose, 1 - share));
    const { goals, routes, hits, seen, moving } = this.frame;
    this.moment = {
      poses: glide(from.poses, poses),
      people: glide(from.people, people),
      goals: goals.map(orNaN),
      routes,
      trails: this.trails,
      alerts: this.alerts,
      hits,
      seen,
      moving,
    };
    this.drawFloor();
    if (share < 1) this.animation = requestAnimationFrame(() => this.animate());
  }

  drawFloor() {
    if (this.moment) this.floor.draw(this.moment, this.chosen);
  }

  showStatus() {
    const { stopped, stopPending, states } = this.frame;
    if (this.controls?.stopUnsent) return;
    if (stopPending) this.setStatus("Stop sent, but NOT yet confirmed by a controller.", "bad");
    else if (stopped) this.setStatus(`Emergency stop latched · ${tally(this.states)}`, "bad");
    else if (states.every((state) => state === null)) this.setStatus("Waiting for a controller…", "fault");
    else this.setStatus(tally(this.states), this.alerts.some(Boolean) ? "fault" : "good");
  }

  setStatus(text, tone) {
    say(byId("status"), text, tone);
    byId("bar").className = `card ${tone}`;
  }

  showRows() {
    const { reasons, clearance, barrier, goals } = this.frame;
    this.rows.forEach((cells, row) => {
      say(cells.state, this.states[row], TROUBLE[this.states[row]] ?? (this.states[row] === "arrived" ? "good" : ""));
      say(cells.reason, reasons[row]);
      say(cells.clearance, clearance[row] === null ? "–" : `${figure(clearance[row])} m`);
      say(cells.barrier, figure(barrier[row]));
      cells.cancel.disabled = goals[row][0] === null && this.states[row] !== "queued";
    });
  }

  /** The last `SPAN` seconds, as `Plot` takes a run. Now is 0. */
  recent() {
    const { names, colours, robots } = this.scene;
    const rows = (key) =>
      Array.from({ length: robots }, (_, row) => Float32Array.from(this.history, (old) => old[key][row] ?? NaN));
    const times = this.history.map(({ time }) => time - this.history.at(-1).time);
    return { names, colours, times, incidents: [], clearance: rows("clearance"), barrier: rows("barrier") };
  }

  drawPlots() {
    const recent = this.recent();
    for (const plot of this.plots) {
      plot.load(recent);
      plot.draw(-SPAN, 0, this.chosen);
      plot.mark(0, this.chosen, "now");
    }
  }

  setLost(error) {
    this.lost = !!error;
    document.body.classList.toggle("lost", this.lost);
    if (!error || this.controls?.stopUnsent) return;
    const cause = error instanceof Refusal ? error.message : "There is no connection to bas-ros.";
    this.setStatus(`${cause} The picture is frozen, but the robots may be moving.`, "bad");
  }
}

const page = new LivePage();
for (;;) {
  try {
    const frame = await request(page.frame ? `/frame?after=${page.frame.time}` : "/frame");
    if (frame.version === page.scene?.version) page.take(frame);
    else page.setScene(await request("/scene", null, SCENE_PATIENCE));
    page.setLost(null);
  } catch (error) {
    page.setLost(error);
    await new Promise((resume) => setTimeout(resume, RETRY));
  }
}
