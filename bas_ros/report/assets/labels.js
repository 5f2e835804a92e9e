// Names beside bodies, placed so that they cover neither each other nor any body.

const LABEL_HEIGHT = 12; // px
const LABEL_GAP = 3; // px between a label and its body
const LABEL_SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0]];

class Labels {
  sides = []; // where each was last, which it keeps while it can, so that names do not flicker

  /** Draws each of `labels`, {row, text, colour, urgent}, in order. One that finds no room is left out, unless urgent. */
  draw(pen, labels, spots, { width, height, halo }) {
    const taken = spots.filter(({ x }) => !Number.isNaN(x)).map(({ x, y, radius }) => ({ x, y, w: radius, h: radius }));
    const isFree = (box) =>
      box.x > box.w && box.x < width - box.w && box.y > box.h && box.y < height - box.h &&
      !taken.some(({ x, y, w, h }) => Math.abs(x - box.x) < w + box.w && Math.abs(y - box.y) < h + box.h);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: halo, lineWidth: 3, globalAlpha: 1 });
    for (const { row, text, colour, urgent } of labels) {
      const { x, y, radius } = spots[row];
      if (!(x > 0 && x < width && y > 0 && y < height)) continue;
      const [w, h] = [pen.measureText(text).width / 2 + 1, LABEL_HEIGHT / 2];
      const boxAt = (side) => {
        const [right, down] = LABEL_SIDES[side];
        return { x: x + right * (radius + LABEL_GAP + w), y: y + down * (radius + LABEL_GAP + h), w, h };
      };
      const side = [this.sides[row] ?? 0, ...LABEL_SIDES.keys()].find((each) => isFree(boxAt(each)));
      if (side === undefined && !urgent) continue;
      const box = boxAt((this.sides[row] = side ?? 0));
      taken.push(box);
      pen.fillStyle = colour;
      pen.strokeText(text, box.x, box.y);
      pen.fillText(text, box.x, box.y);
    }
  }
}
