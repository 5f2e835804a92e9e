// The requests of the live page, and the buttons that move or stop robots.

const TOKEN = new URLSearchParams(location.search).get("token");
const PATIENCE = 2500; // ms for an answer, after which the connection counts as lost
const STOP_RETRY = 300; // ms
const STOP_UNSENT = "The stop has NOT been sent: there is no connection. Use the robots' own stop.";

/** An answer from the server that is not a success. Its message is the server's reason. */
class Refusal extends Error {}

async function request(path, body, patience = PATIENCE) {
  const response = await fetch(path, {
    method: body ? "POST" : "GET",
    headers: { Authorization: `Bearer ${TOKEN}` },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(patience),
  });
  if (!response.ok) throw new Refusal(await response.text());
  return body ? null : response.json();
}

function say(element, text, tone = "") {
  if (element.textContent !== text) element.textContent = text;
  if (element.className !== tone) element.className = tone;
}

class Controls {
  stopUnsent = false; // stop was pressed, and the server has not yet heard of it

  /** `seen()` gives the time of the frame on show. */
  constructor(seen) {
    this.seen = seen;
    byId("stop").hidden = false;
    byId("stop").onpointerdown = byId("stop").onclick = () => this.stop(); // a finger that slips still stops
    byId("release").onclick = () => this.confirming(true);
    byId("keep").onclick = () => this.confirming(false);
    byId("confirm").onclick = () => {
      this.confirming(false);
      this.send("/release", { seen: this.seen() });
    };
  }

  /** Keeps trying until the server has it. */
  async stop() {
    this.confirming(false);
    if (this.stopUnsent) return;
    this.stopUnsent = true;
    while (this.stopUnsent) {
      try {
        await request("/stop", {});
        this.stopUnsent = false;
      } catch {
        say(byId("status"), STOP_UNSENT, "bad");
        await new Promise((resume) => setTimeout(resume, STOP_RETRY));
      }
    }
  }

  sendGoal(robot, [x, y]) {
    this.send("/goal", { robot, x, y, seen: this.seen() });
  }

  cancelGoal(robot) {
    this.send("/cancel", { robot });
  }

  async send(path, body) {
    try {
      await request(path, body);
    } catch (error) {
      say(byId("answer"), error instanceof Refusal ? error.message : "The server did not answer.", "bad");
    }
  }

  confirming(asked) {
    byId("release").hidden = asked;
    byId("confirming").hidden = !asked;
  }

  show({ answer, stopped, stopPending }) {
    if (answer && answer.text !== this.lastAnswer) say(byId("answer"), answer.text, answer.ok ? "" : "bad");
    this.lastAnswer = answer?.text;
    byId("releasing").hidden = !(stopped || stopPending);
    if (byId("releasing").hidden) this.confirming(false);
  }
}
