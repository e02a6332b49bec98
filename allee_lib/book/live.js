// The live phase plane. The first part holds the equations and knows nothing of the page. The second draws.

/**
 * The model, its gain K, the switching rule and the question, under the names that the library uses.
 * @typedef {Record<"rho_center" | "lam" | "phi" | "psi" | "epsilon" | "k11" | "k12" | "k21" | "k22"
 *   | "trigger" | "release" | "level" | "horizon", number>} Settings
 * @typedef {{x: number, rho: number, on?: number}} Point  `on` is 1 under control, and otherwise 0.
 * @typedef {{left: number, right: number, bottom: number, top: number}} Region  rho is across, and x up.
 */

// ---- The equations ----

const FOLD = 0.25;
const STEP_TIMES_RATE = 0.07; // Euler's method then overstates a variance by less than 4%

/** The stable density in a constant environment; past the fold, where it vanished. @param {number} rho */
const capacity = (rho) => 0.5 + Math.sqrt(Math.max(FOLD - rho, 0));

/** The drift of x without control. @param {number} x @param {number} rho */
const growth = (x, rho) => x * x * (1 - x) - rho * x;

/** F + U, or F alone when `on` is 0. @param {Settings} s @param {Point} point @param {number} on */
function drift(s, { x, rho }, on) {
  const dx = x - capacity(s.rho_center);
  const drho = rho - s.rho_center;
  return {
    x: growth(x, rho) + on * (s.k11 * dx + s.k12 * drho),
    rho: -s.lam * drho + on * (s.k21 * dx + s.k22 * drho),
  };
}

/**
 * The Jacobian [[a, b], [c, d]] of the drift, and the size of its largest eigenvalue.
 * @param {Settings} s @param {Point} point @param {number} on
 */
function linearise(s, { x, rho }, on) {
  const [a, b] = [2 * x - 3 * x * x - rho + on * s.k11, -x + on * s.k12];
  const [c, d] = [on * s.k21, -s.lam + on * s.k22];
  const [trace, determinant] = [a + d, a * d - b * c];
  const gap = trace * trace - 4 * determinant;
  const fastest = gap < 0 ? Math.sqrt(determinant) : (Math.abs(trace) + Math.sqrt(gap)) / 2;
  return { a, b, c, d, trace, determinant, gap, fastest, stable: trace < 0 && determinant > 0 };
}

/** The stable point, at which every population starts. @param {Settings} s */
const home = (s) => ({ x: capacity(s.rho_center), rho: s.rho_center });

/** Every equilibrium with x >= 0, in order of x. @param {Settings} s @param {number} on */
export function equilibria(s, on) {
  if (s.rho_center >= FOLD) return [{ x: 0, rho: s.rho_center, stable: true }];
  // Where rho is at rest it is linear in x. Dividing the drift of x by x - x* then leaves a quadratic.
  const target = capacity(s.rho_center);
  const tilt = on && s.k21 ? s.k21 / (s.lam - s.k22) : 0;
  const middle = (1 - target - tilt) / 2;
  const reach = Math.sqrt(middle * middle + on * (s.k11 + s.k12 * tilt));
  const others = [middle - reach, middle + reach].filter((x) => x >= 0 && Number.isFinite(x));
  return [...others.map((x) => ({ x, rho: s.rho_center + tilt * (x - target) })), home(s)]
    .map((point) => ({ ...point, stable: linearise(s, point, on).stable }))
    .sort((one, other) => one.x - other.x);
}

/** W, which solves (J + K) W + W (J + K)' + S = 0, if J + K is stable. @param {Settings} s @param {number} on */
export function sensitivity(s, on) {
  const { a, b, c, d, trace, determinant, stable } = linearise(s, home(s), on);
  if (s.rho_center >= FOLD || !stable) return null;
  const [s11, s22] = [s.psi * home(s).x, s.phi ** 2];
  const scale = -2 * trace * determinant;
  return {
    w11: ((determinant + d * d) * s11 + b * b * s22) / scale,
    w12: -(c * d * s11 + a * b * s22) / scale,
    w22: (c * c * s11 + (determinant + a * a) * s22) / scale,
  };
}

/** The effort of a control that is always on, epsilon^2 tr(K W K'), or 0 if there is no W. @param {Settings} s */
export function meanEffort(s) {
  const w = sensitivity(s, 1);
  /** @type {(p: number, q: number) => number} */
  const row = (p, q) => (w ? p * p * w.w11 + 2 * p * q * w.w12 + q * q * w.w22 : 0);
  return s.epsilon ** 2 * (row(s.k11, s.k12) + row(s.k21, s.k22));
}

/** The outline of the 95% ellipse, from the Cholesky factor of W. @param {Settings} s @param {number} on */
export function ellipse(s, on) {
  const w = sensitivity(s, on);
  if (!w?.w11) return [];
  const radius = s.epsilon * Math.sqrt(-2 * Math.log(0.05));
  const shared = w.w12 / Math.sqrt(w.w11);
  const own = Math.sqrt(Math.max(w.w22 - shared ** 2, 0));
  return Array.from({ length: 73 }, (_, i) => (i * Math.PI) / 36).map((angle) => ({
    x: home(s).x + radius * Math.sqrt(w.w11) * Math.cos(angle),
    rho: s.rho_center + radius * (shared * Math.cos(angle) + own * Math.sin(angle)),
  }));
}

/** The nearest saddle below the stable point, if there are both. @param {Settings} s @param {number} on */
function saddleOf(s, on) {
  const below = equilibria(s, on).filter(({ x, stable }) => !stable && x > 0 && x < home(s).x);
  return sensitivity(s, on) ? below.at(-1) : undefined;
}

/** The saddle's stable manifold, followed backward in time. @param {Settings} s @param {number} on */
export function separatrix(s, on) {
  const saddle = saddleOf(s, on);
  if (!saddle) return [];
  const { a, b, c, d, trace, gap } = linearise(s, saddle, on);
  const rate = (trace - Math.sqrt(Math.max(gap, 0))) / 2;
  const [x, rho] = Math.abs(rate - a) > Math.abs(rate - d) ? [-b, a - rate] : [rate - d, c];
  /** @type {(from: Point, along: Point, by: number) => Point} */
  const move = (from, along, by) => ({ x: from.x + by * along.x, rho: from.rho + by * along.rho });
  const [one, other] = [-1, 1].map((side) => {
    let point = move(saddle, { x, rho }, (side * 1e-4 * (home(s).x - saddle.x)) / Math.hypot(x, rho));
    const branch = [];
    while (point.x > 0 && point.x < 2 && Math.abs(point.rho - s.rho_center) < 1 && branch.length < 20_000) {
      branch.push(point);
      const step = -STEP_TIMES_RATE / Math.max(linearise(s, point, on).fastest, -rate);
      const midpoint = move(point, drift(s, point, on), step / 2);
      point = move(point, drift(s, midpoint, on), step);
    }
    return branch;
  });
  return [...one.reverse(), saddle, ...other];
}

/** The states that matter, if the environment strays by `sigmas`. @param {Settings} s @returns {Region} */
function regionOf(s, sigmas = 4.2) {
  const spread = (s.epsilon * s.phi) / Math.sqrt(2 * s.lam);
  const reach = Math.max(sigmas * spread, Math.abs(FOLD - s.rho_center) / 2, 1e-5);
  const kindest = Math.min(s.rho_center, FOLD) - reach;
  const highest = capacity(kindest);
  const scatter = s.epsilon * Math.sqrt(s.psi / (4 * highest - 2)); // from births and deaths alone
  const top = Math.max(highest + 3 * scatter, s.release + 0.1 * (s.release - s.level));
  return { left: s.rho_center - reach, right: s.rho_center + 1.35 * reach, bottom: s.level, top };
}

/** A small part of the fastest time scale, with the control on or off. @param {Settings} s */
export function timeStep(s) {
  const { left, right, bottom, top } = regionOf(s);
  const states = [bottom, top].flatMap((x) => [left, right].map((rho) => ({ x, rho })));
  const rates = states.flatMap((state) => [0, 1].map((on) => linearise(s, state, on).fastest));
  // Euler's method feeds an oscillation, so one that is weakly damped needs a shorter step still.
  const { determinant, trace, stable, fastest } = linearise(s, home(s), 1);
  const ringing = stable ? Math.min((-2 * determinant) / trace, 50 * fastest) : 0;
  return STEP_TIMES_RATE / Math.max(...rates, ringing);
}

/** Fill the two rows with standard normal numbers, by Marsaglia's polar method. @param {Float64Array[]} rows */
export function drawNoise([first, second]) {
  for (let i = 0; i < first.length; ) {
    const u = 2 * Math.random() - 1;
    const v = 2 * Math.random() - 1;
    const square = u * u + v * v;
    if (square >= 1 || square === 0) continue;
    const scale = Math.sqrt((-2 * Math.log(square)) / square);
    first[i] = u * scale;
    second[i++] = v * scale;
  }
}

/** One life of some populations: left alone, or `helped` under the switching rule. */
export class Life {
  /** @param {number} count @param {Point} start @param {boolean} helped */
  constructor(count, start, helped) {
    this.helped = helped;
    this.x = new Float64Array(count).fill(start.x);
    this.rho = new Float64Array(count).fill(start.rho);
    this.on = new Uint8Array(count);
    this.lost = new Uint8Array(count);
    this.totals = { lost: 0, interventions: 0, timeLived: 0, timeOn: 0, effort: 0 };
    /** Hears of each population that has just been switched or lost. @type {(index: number) => void} */
    this.onEvent = () => {};
  }

  /** One Euler-Maruyama step. @param {Settings} s @param {number} dt @param {ArrayLike<number>[]} noise */
  step(s, dt, [births, weather]) {
    const { x, rho, on, lost, totals } = this;
    const { rho_center, lam, psi, phi, k11, k12, k21, k22, trigger, release, level } = s;
    const target = capacity(rho_center);
    const helped = this.helped && rho_center < FOLD; // past the fold the control has no target
    const kick = s.epsilon * Math.sqrt(dt);
    totals.timeLived += (x.length - totals.lost) * dt;
    for (let i = 0; i < x.length; i++) {
      if (lost[i]) continue;
      if (on[i] ? x[i] >= release || !helped : helped && x[i] <= trigger) {
        on[i] ^= 1;
        totals.interventions += on[i];
        this.onEvent(i);
      }
      const drho = rho[i] - rho_center;
      const u1 = on[i] ? k11 * (x[i] - target) + k12 * drho : 0;
      const u2 = on[i] ? k21 * (x[i] - target) + k22 * drho : 0;
      if (on[i]) {
        totals.timeOn += dt;
        totals.effort += (u1 * u1 + u2 * u2) * dt;
      }
      x[i] += (growth(x[i], rho[i]) + u1) * dt + kick * Math.sqrt(psi * x[i]) * births[i];
      rho[i] += (u2 - lam * drho) * dt + kick * phi * weather[i];
      if (x[i] <= level) {
        x[i] = Math.max(x[i], 0);
        lost[i] = 1;
        totals.lost++;
        this.onEvent(i);
      }
    }
  }
}

// ---- What is remembered of a run, for drawing ----

const POPULATIONS = 200;
const SECONDS_TO_HORIZON = 19; // and one more for the slow start
const REMEMBERED = 100; // points of each path
const FADE = 1.1; // seconds for which an episode stands out
const AT_ONCE = 6; // episodes that stand out

/** The time in which a population's fortunes change. @param {Settings} s */
const pace = (s) => Math.min(Math.max(1 / s.lam, 3 / linearise(s, home(s), 0).fastest), s.horizon / 20);

/** A life, with the recent path of each population and the episodes: its collapses and its rescues. */
class Story extends Life {
  /** @param {number} count @param {Point} start @param {boolean} helped @param {number} memory */
  constructor(count, start, helped, memory) {
    super(count, start, helped);
    this.memory = memory;
    /** @type {Point[][]} */
    this.paths = Array.from({ length: count }, () => [start]);
    /** The `age` of each is in seconds. @type {{path: Point[], lost: boolean, age: number}[]} */
    this.episodes = [];
    this.onEvent = (/** @type {number} */ i) => {
      this.remember(i);
      const lost = Boolean(this.lost[i]);
      const isCrowded = (this.episodes.at(-AT_ONCE)?.age ?? FADE) < FADE / 2;
      if (!lost && (this.on[i] || isCrowded)) return; // rescues can come faster than the eye follows
      // An episode begins when the population was last as high as it started.
      const path = this.paths[i];
      const began = path.slice(0, -1).findLastIndex((point) => !point.on && point.x >= start.x);
      this.episodes.push({ path: path.slice(Math.max(began, 0)), lost, age: 0 });
    };
  }

  /** @param {number} i */
  remember(i) {
    const path = this.paths[i];
    path.push({ x: this.x[i], rho: this.rho[i], on: this.on[i] });
    if (path.length > this.memory) path.shift();
  }
}

/** Populations that live twice on the same random numbers. */
export class Twins {
  /** @param {number} count @param {Point} start */
  constructor(count, start, memory = REMEMBERED) {
    this.lives = [false, true].map((helped) => new Story(count, start, helped, memory));
    this.noise = [new Float64Array(count), new Float64Array(count)];
    this.time = 0;
    this.rememberedAt = 0;
    this.age = 0; // in seconds
  }

  /**
   * Run on to the time `until`. A slow machine stops short when its `milliseconds` are up, and loses no accuracy.
   * @param {Settings} s @param {number} until @param {number} milliseconds
   */
  advance(s, until, milliseconds) {
    const [longest, interval, deadline] = [timeStep(s), pace(s) / 20, performance.now() + milliseconds];
    for (let steps = 1; this.time < until && (steps % 16 || performance.now() < deadline); steps++) {
      const next = Math.min(this.time + longest, until);
      drawNoise(this.noise);
      for (const life of this.lives) life.step(s, next - this.time, this.noise);
      this.time = next;
      if (this.time < this.rememberedAt + interval) continue;
      this.rememberedAt = this.time;
      for (const life of this.lives) {
        for (let i = 0; i < life.x.length; i++) if (!life.lost[i]) life.remember(i);
      }
    }
  }
}

// ---- Numbers and words ----

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {number} value */
function rounded(value, digits = 3) {
  const text = value.toLocaleString("en-US", { maximumSignificantDigits: digits });
  if (value === 0 || Math.abs(value) >= 1e-4) return text.replace("-", "−");
  const [factor, power] = value.toExponential(digits - 1).split("e-");
  return `${factor} × 10⁻${[...power].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)]).join("")}`;
}

/** The least of 1, 2 or 5 times a power of ten that reaches `size`. @param {number} size */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return Number((power * ([1, 2, 5].find((factor) => factor * power >= size) ?? 10)).toPrecision(1));
}

/** Round values from `low` to `high`, with their labels. @param {number} low @param {number} high @param {number} most */
function ticks(low, high, most) {
  const step = roundStep((high - low) / most);
  const first = Math.ceil(low / step - 1e-9);
  const minimumFractionDigits = clamp(-Math.floor(Math.log10(step)), 0, 20);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => {
    const value = (first + i) * step;
    return { value, words: value.toLocaleString("en-US", { minimumFractionDigits }).replace("-", "−") };
  });
}

/** Why these settings leave the control nothing to hold, if they do. @param {Settings} s */
function warning(s) {
  if (s.rho_center >= FOLD) {
    return "With a mean environment of 0.25 or more there is no stable point, so the control has no target and stays off.";
  }
  if (home(s).x <= s.level) return "The stable point is so low that every population counts as lost at once.";
  return sensitivity(s, 1) ? "" : "This gain does not stabilise: it drives a population away from the stable point.";
}

/** @param {Settings} s */
function basinInWords(s) {
  const saddle = saddleOf(s, 1);
  if (!saddle) return warning(s) ? "" : "This gain leaves no second basin.";
  const trap = equilibria(s, 1).find(({ x, stable }) => stable && x > 0 && x < saddle.x);
  const fate = trap ? `is trapped at ${rounded(trap.x, 2)}` : "dies out";
  return `This gain leaves a second basin: below ${rounded(saddle.x, 2)}, a population ${fate}.`;
}

/** Each slider's label and range, around the settings. That of `lam` shows 1 / lam. @param {Settings} s */
function slidersFor(s) {
  const margin = Math.max(Math.abs(FOLD - s.rho_center), 1e-4);
  const pull = Math.max(Math.abs(linearise(s, home(s), 0).a), 0.01);
  return {
    epsilon: { label: "Noise <i>ε</i>", low: 0, high: 3 * s.epsilon || 0.015 },
    rho_center: {
      label: "Mean environment",
      low: Math.max(s.rho_center - 1.5 * margin, s.rho_center / 2),
      high: Math.max(FOLD, s.rho_center) + margin / 3,
    },
    lam: { label: "Correlation time 1/<i>λ</i>", low: 0.1 / s.lam, high: 4 / s.lam },
    k11: {
      label: "Gain on density <i>k</i>₁₁",
      low: Math.min(-5 * pull, 2 * s.k11),
      high: Math.max(1.6 * pull, s.k11),
    },
    k12: { label: "Gain on environment <i>k</i>₁₂", low: Math.min(-0.5, s.k12), high: Math.max(1.5, s.k12) },
  };
}

// ---- The drawing ----

/** @typedef {Record<"free" | "danger" | "control" | "ink" | "paper", string>} Palette */

const FALL = 0.8; // seconds in which a lost population falls to its place
const TRAY = 34; // pixels under the quasi-extinction threshold, where the lost are laid out

/** @type {(parent: Element, selector: string) => HTMLElement} */
const find = (parent, selector) => /** @type {HTMLElement} */ (parent.querySelector(selector));

/** Write only what has changed, which spares a layout. @type {(element: Element, text: string) => void} */
const write = (element, text) => {
  if (element.textContent !== text) element.textContent = text;
};

/** @type {(kind: string, x: number, y: number, words: string, turn?: number) => string} */
const text = (kind, x, y, words, turn = 0) =>
  `<text class="${kind}" transform="translate(${x} ${y}) rotate(${turn})">${words}</text>`;

/** A region of the plane, laid over an element. Its methods return SVG. */
class Axes {
  /** @param {HTMLElement} box @param {Region} region @param {number} below Pixels kept free under it. */
  constructor(box, region, below = 0) {
    this.region = region;
    this.width = Math.max(box.clientWidth, 100);
    this.height = Math.max(box.clientHeight, 100);
    this.floor = this.height - below;
  }

  /** @param {number} rho */
  across = (rho) => (this.width * (rho - this.region.left)) / (this.region.right - this.region.left);
  /** @param {number} x */
  up = (x) => (this.floor * (this.region.top - x)) / (this.region.top - this.region.bottom);

  /** The state at a pixel. @param {number} across @param {number} down */
  stateAt(across, down) {
    const { left, right, bottom, top } = this.region;
    const x = top - ((top - bottom) * down) / this.floor;
    return { x: Math.max(x, 0), rho: left + ((right - left) * across) / this.width };
  }

  /** @param {string} kind @param {Point[]} points */
  curve(kind, points) {
    const pixels = points.map(({ x, rho }) => `${this.across(rho).toFixed(1)} ${this.up(x).toFixed(1)}`);
    return points.length ? `<path class="${kind}" d="M${pixels.filter((p, i) => p !== pixels[i - 1])}"/>` : "";
  }

  /** The separatrix, with the far side shaded. @param {Settings} s @param {number} on */
  basin(s, on) {
    const edge = separatrix(s, on);
    if (!edge.length || (on && s.k21)) return this.curve("separatrix", edge); // with k21 it may curl back
    const [first, last] = [edge[0], edge[edge.length - 1]];
    const [near, far] = first.rho < last.rho ? [-2, 2] : [2, -2];
    const around = [
      { x: last.x, rho: far },
      { x: -1, rho: far },
      { x: -1, rho: near },
      { x: first.x, rho: near },
    ];
    return this.curve("shade", [...edge, ...around]) + this.curve("separatrix", edge);
  }

  /** Equilibria, filled if stable. @param {Settings} s @param {number} on */
  rests(s, on) {
    const marks = equilibria(s, on).map(({ x, rho, stable }) => {
      return `<circle class="rest ${stable ? "stable" : ""}" cx="${this.across(rho)}" cy="${this.up(x)}" r="3.5"/>`;
    });
    return marks.join("");
  }

  /** A label along a curve, at a `share` of the width. @param {string} kind @param {Point[]} points @param {number} share @param {string} words */
  along(kind, points, share, words) {
    const side = points.map(({ rho }) => this.across(rho) > share * this.width);
    const i = side.findIndex((beyond, j) => j > 0 && beyond !== side[j - 1]);
    if (i < 0) return "";
    const [from, to] = [points[i - 1], points[i]].map(({ x, rho }) => [this.across(rho), this.up(x)]);
    const slope = (to[1] - from[1]) / (to[0] - from[0]);
    const height = from[1] + slope * (share * this.width - from[0]);
    const turn = (Math.atan(slope) * 180) / Math.PI;
    return text(`label ${kind}`, share * this.width, height, `<tspan dy="-5">${words}</tspan>`, turn);
  }

  /** @param {string} drawing */
  clipped = (drawing) => `<svg width="${this.width}" height="${this.floor}">${drawing}</svg>`;

  /** @param {string} name @param {number} margin Pixels at the right that have no room for a tick. */
  bottomAxis(name, margin = 14, middle = this.width / 2) {
    const marks = ticks(this.region.left, this.region.right, Math.max(this.width / 60, 3)).map(({ value, words }) => {
      const at = this.across(value);
      const mark = `<path class="axis" d="M${at} ${this.height}v4"/>${text("tick", at, this.height + 16, words)}`;
      return at > this.width - margin ? "" : mark;
    });
    const line = `<path class="axis" d="M0 ${this.height}H${this.width}"/>`;
    return line + marks.join("") + text("name", middle, this.height + 32, name);
  }

  /** @param {string} name */
  leftAxis(name, unit = "", most = this.floor / 36) {
    const values = ticks(this.region.bottom, this.region.top, most);
    const marks = values.map(({ value, words }) => {
      return `<path class="axis" d="M0 ${this.up(value)}h-4"/>${text("tick end", -6, this.up(value) + 4, words + unit)}`;
    });
    return marks.join("") + text("name", -37, this.floor / 2, name, -90);
  }
}

/** The phase plane of one life: curves in SVG, over a canvas for past episodes and one for what moves. */
class Plane {
  /** @param {HTMLElement} box @param {number} helped @param {Region} region @param {Palette} palette @param {number} highest The stable density. */
  constructor(box, helped, region, palette, highest) {
    this.box = box;
    this.helped = helped;
    this.palette = palette;
    this.axes = new Axes(box, region, TRAY);
    this.archived = 0;
    const [past, pen] = [...box.querySelectorAll("canvas")].map((canvas) => {
      const scale = Math.min(devicePixelRatio, 2);
      canvas.width = Math.round(this.axes.width * scale);
      canvas.height = Math.round(this.axes.height * scale);
      const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
      pen.scale(scale, scale);
      pen.lineJoin = "bevel";
      return pen;
    });
    this.past = past;
    this.pen = pen;
    // A decline comes into sight as it leaves the crowd, so that it does not hide the others.
    const [fall, dip] = [palette.danger, `${palette.free}88`].map((colour) => {
      const fading = pen.createLinearGradient(0, this.axes.up(highest), 0, this.axes.floor);
      fading.addColorStop(0.08, `${colour.slice(0, 7)}00`);
      fading.addColorStop(0.45, colour);
      return fading;
    });
    this.fall = fall;
    this.dip = dip;
  }

  /** @param {Settings} s @param {boolean} detailed Whether to draw the ellipse of the gain too. */
  drawCurves(s, detailed) {
    const { axes, helped } = this;
    const { bottom, top } = axes.region;
    const heights = Array.from({ length: 121 }, (_, i) => top - ((top - bottom) * i) / 120);
    const isocline = heights.map((x) => ({ x, rho: x * (1 - x) }));
    const cloud = ellipse(s, 0);
    let curves = axes.curve("isocline", isocline) + axes.curve("ellipse", cloud);
    if (helped) {
      curves += axes.curve("separatrix faint", separatrix(s, 0)) + axes.basin(s, 1);
      curves += axes.along("blue", separatrix(s, 1), 0.65, "under control");
      const held = detailed ? ellipse(s, 1) : [];
      curves += axes.curve("ellipse controlled", held);
      const tip = Math.max(...held.map(({ rho }) => axes.across(rho)));
      if (held.length)
        curves += text("label end green", Math.min(tip + 30, axes.width), axes.up(held[0].x) - 2, "always on");
    } else {
      const upperEdge = cloud.filter((_, i) => i <= 36).reverse();
      curves += axes.basin(s, 0) + axes.along("blue", separatrix(s, 0), 0.23, "separatrix");
      curves += axes.along("", isocline.toReversed(), 0.54, "isocline");
      curves += axes.along("pink", upperEdge, (axes.across(s.rho_center) + 12) / axes.width, "95% ellipse");
    }
    find(this.box, "svg").innerHTML = `
      <rect class="tray" y="${axes.floor}" width="${axes.width}" height="${TRAY}"/>
      <path class="level" d="M0 ${axes.floor}H${axes.width}"/>
      ${axes.clipped(curves + axes.rests(s, 0) + (helped ? axes.rests(s, 1) : ""))}
      ${helped ? text("label red", axes.width / 2, axes.floor + 13, `lost at ${rounded(s.level)}`) : ""}
      ${axes.bottomAxis(helped ? "" : "environment <tspan>ρ</tspan> (harsher →)", 14, axes.width + 5)}
      ${helped ? "" : axes.leftAxis("density <tspan>x</tspan>")}`;
  }

  /** Stroke a path in a `colour`, but green under control. @param {CanvasRenderingContext2D} pen @param {Point[]} path @param {string | CanvasGradient} colour @param {number} alpha @param {number} width */
  trace(pen, path, colour, alpha, width) {
    const { across, up, floor } = this.axes;
    for (const on of [0, 1]) {
      pen.beginPath();
      for (let i = 1; i < path.length; i++) {
        if ((path[i - 1].on ?? 0) !== on) continue;
        if (i === 1 || (path[i - 2].on ?? 0) !== on) pen.moveTo(across(path[i - 1].rho), up(path[i - 1].x));
        pen.lineTo(across(path[i].rho), Math.min(up(path[i].x), floor));
      }
      pen.strokeStyle = on ? this.palette.control : colour;
      pen.globalAlpha = alpha;
      pen.lineWidth = on ? 1.25 * width : width;
      pen.stroke();
    }
  }

  /** @param {string} colour @param {number} alpha @param {number} radius @param {number[][]} pixels */
  dots(colour, alpha, radius, pixels) {
    this.pen.fillStyle = colour;
    this.pen.globalAlpha = alpha;
    for (const [across, down] of pixels) {
      this.pen.beginPath();
      this.pen.arc(across, down, radius, 0, 2 * Math.PI);
      this.pen.fill();
    }
  }

  /** The lost fall from where they crossed the threshold, and line up under it. @param {Story} life */
  drawLost({ episodes }) {
    const { across, width, height, floor } = this.axes;
    const rows = Math.ceil(Math.sqrt((POPULATIONS * (TRAY - 6)) / width));
    const spacing = Math.min((TRAY - 6) / rows, (width - 6) / Math.ceil(POPULATIONS / rows));
    const pixels = episodes
      .filter(({ lost }) => lost)
      .map(({ path, age }, order) => {
        const fallen = Math.min(age / FALL, 1);
        const from = across(path[path.length - 1].rho);
        const column = width - 3 - (Math.floor(order / rows) + 0.5) * spacing;
        const row = height - 3 - ((order % rows) + 0.5) * spacing;
        return [from + (column - from) * fallen ** 2, floor + (row - floor) * Math.sqrt(fallen)];
      });
    this.dots(this.palette.danger, 0.95, 0.38 * spacing, pixels);
  }

  /** @param {Twins} crowd @param {Twins[]} dropped @param {boolean} quick Whether a rescue is too quick to see. */
  draw(crowd, dropped, quick) {
    const { pen, palette, axes } = this;
    const life = crowd.lives[this.helped];
    /** @type {(point: Point) => number[]} */
    const pixel = ({ x, rho }) => [axes.across(rho), Math.min(axes.up(x), axes.floor)];
    pen.clearRect(0, 0, axes.width, axes.height);

    // Each episode leaves a faint thread for good, and the latest few stand out for a moment.
    for (; life.episodes[this.archived]?.age > FADE / 3; this.archived++) {
      const { path, lost } = life.episodes[this.archived];
      this.trace(this.past, path, lost ? this.fall : this.dip, 0.1, 0.8);
    }
    const isFollowing = dropped.some(({ age }) => age < DROP_SECONDS);
    this.box.classList.toggle("following", isFollowing);
    for (const { path, lost, age } of isFollowing ? [] : life.episodes.slice(-AT_ONCE)) {
      if (age >= FADE || path.length < 2) continue;
      const start = path.findIndex(({ on }) => on);
      const risen = quick && !lost ? Math.min(age / 0.45, 1) : 1;
      const shown = path.slice(0, Math.ceil(start + 1 + risen * (path.length - start - 1)));
      this.trace(pen, shown, lost ? this.fall : this.dip, 1 - age / FADE, 1.6);
      if (risen < 1) this.dots(palette.control, 1, 3.2, [pixel(shown[shown.length - 1])]);
    }

    const living = [...life.x.keys()].filter((i) => !life.lost[i]);
    /** @type {(story: Story, i: number) => Point} */
    const now = (story, i) => ({ x: story.x[i], rho: story.rho[i] });
    const [free, held] = [0, 1].map((on) => living.filter((i) => life.on[i] === on));
    this.dots(
      palette.free,
      isFollowing ? 0.25 : 0.6,
      axes.width < 200 ? 1.6 : 2,
      free.map((i) => pixel(now(life, i))),
    );
    for (const i of quick ? [] : held.slice(0, 5))
      this.trace(pen, [...life.paths[i], now(life, i)], this.dip, 0.9, 1.5);
    this.dots(
      palette.control,
      0.9,
      held.length > 20 ? 2 : 3.2,
      held.map((i) => pixel(now(life, i))),
    );
    this.drawLost(life);

    for (const { lives, age } of dropped) {
      const one = lives[this.helped];
      const alpha = clamp(DROP_SECONDS + 1 - age, 0, 1);
      const colour = one.lost[0] ? palette.danger : one.on[0] ? palette.control : palette.ink;
      this.trace(pen, [...one.paths[0], now(one, 0)], one.lost[0] ? palette.danger : palette.ink, alpha, 1.6);
      this.dots(palette.paper, alpha, 6.5, [pixel(now(one, 0))]);
      this.dots(colour, alpha, 4.5, [pixel(now(one, 0))]);
    }
  }
}

/** The share that survives in each life. @param {HTMLElement} box @param {number} horizon @param {number[][]} record Rows of a time and two percentages. */
function drawSurvival(box, horizon, record) {
  const axes = new Axes(box, { left: 0, right: horizon, bottom: 0, top: 100 });
  const [time, ...shares] = record[record.length - 1];
  const lines = ["alone", "helped"].map((kind, life) => {
    const points = record.map((row) => ({ rho: row[0], x: row[life + 1] }));
    const [across, up] = [axes.across(time), axes.up(shares[life])];
    const words = `${life ? "with help" : "left alone"} ${rounded(shares[life])}%`;
    // The higher curve is labelled above, and the lower one below if there is room.
    const isHigher = life ? shares[1] >= shares[0] : shares[0] > shares[1];
    const height = isHigher ? Math.min(up - 7, axes.height - 22) : up + 16 < axes.height ? up + 16 : up - 7;
    const label = text(`label end ${kind}`, axes.width + 10, height, words);
    return `${axes.curve(kind, points)}<circle class="${kind}" cx="${across}" cy="${up}" r="3"/>${label}`;
  });
  const frame = axes.bottomAxis("time", -1) + axes.leftAxis("", "%", 2);
  const grid = `<path class="grid" d="M0 0H${axes.width}M0 ${axes.up(50)}H${axes.width}"/>`;
  find(box, "svg").innerHTML = grid + frame + lines.join("");
}

/** The flow under control, down to x = 0, where a second basin may lie. @param {HTMLElement} box @param {Settings} s @param {Region} region */
function drawBasins(box, s, region) {
  const axes = new Axes(box, { ...region, bottom: 0, top: 1.05 * region.top });
  const on = s.rho_center < FOLD ? 1 : 0;
  let drawing = axes.basin(s, on) + axes.curve("ellipse controlled", ellipse(s, on));
  for (let down = 6; down < axes.height; down += 12) {
    for (let across = axes.width / 12; across < axes.width; across += axes.width / 6) {
      const tip = -3 * Math.sign(drift(s, axes.stateAt(across, down), on).x);
      drawing += `<path class="flow" d="M${across - 3} ${down - tip / 2}l3 ${tip}l3 ${-tip}"/>`;
    }
  }
  drawing += `<path class="level" d="M0 ${axes.up(s.level)}H${axes.width}"/>${axes.rests(s, on)}`;
  const frame = axes.bottomAxis("environment <tspan>ρ</tspan>") + axes.leftAxis("density <tspan>x</tspan>");
  find(box, "svg").innerHTML = axes.clipped(drawing) + frame;
}

// ---- The page ----

const DROP_SECONDS = 7; // for which a dropped population is followed
const LINES = /** @type {const} */ (["trigger", "release"]);
const SPEEDS = { Slow: 0.08, Normal: 1, Fast: 4 };

/** The time that passes in a second for a dropped population. @param {Settings} s */
const slowMotion = (s) => 0.45 * pace(s);

/** @param {boolean} detailed */
function markup(detailed) {
  /** @type {(name: string, words: string) => string} */
  const line = (name, words) => `<div class="live-line" data-name="${name}" role="slider" tabindex="0"
    aria-orientation="vertical" aria-label="Switch-${words} point"><span><i>switch</i> ${words}</span><b></b></div>`;
  /** @type {(title: string, lines: string) => string} */
  const plane = (title, lines) => `<div class="live-life"><div class="live-title">${title} <span></span></div>
    <div class="live-plane" tabindex="0" role="application"
      aria-label="Phase plane, ${title.toLowerCase()}. Aim with the arrow keys, and drop a population with Enter.">
    <canvas></canvas><canvas></canvas><svg aria-hidden="true"></svg><div class="live-aim"></div>${lines}</div></div>`;
  const speeds = Object.entries(SPEEDS).map(([name, speed]) => {
    return `<button type="button" data-speed="${speed}" aria-pressed="${speed === 1}">${name}</button>`;
  });
  const basins = `<div class="live-basins"><div class="live-title">With the control always on</div>
    <div class="live-chart"><svg aria-hidden="true"></svg></div><div class="live-note"></div></div>`;
  return `<div class="live-lives">
      ${plane("Left alone", "")}${plane("With help", line("release", "off") + line("trigger", "on"))}
    </div>
    <div class="live-results">
      <div class="live-survival"><div class="live-title">Share that survives</div>
        <div class="live-chart"><svg role="img" aria-label="The share that survives, against time."></svg></div></div>
      <div class="live-numbers"><div>interventions <b></b></div><div>time under control <b></b></div>
        <div>effort <b></b></div><div><span><b></b> of always on</span></div></div>
    </div>
    <div class="live-controls">
      <div class="live-note live-hint">Each dot is a population. Drag the lines at which help switches on and off,
        or tap a plane to drop one more population and follow it in slow motion.<div class="live-warning" role="status"></div></div>
      <div class="live-buttons"><button type="button" class="live-play"></button>
        <button type="button" class="live-again">Start again</button>
        <span role="group" aria-label="Speed">${speeds.join("")}</span>
        <button type="button" class="live-reset">Reset</button></div>
      <div class="live-sliders"></div>${detailed ? basins : ""}
    </div>`;
}

/** The whole diagram. It tells `onChange` of the settings whenever the reader has changed one. */
class Diagram {
  /** @param {HTMLElement} root @param {Settings} settings @param {boolean} detailed @param {(s: Settings) => void} onChange */
  constructor(root, settings, detailed, onChange = () => {}) {
    this.stage = document.createElement("div");
    this.stage.className = "live-stage";
    this.stage.innerHTML = markup(detailed);
    this.stage.dataset.lmSuppressShortcuts = "true"; // or JupyterLab would take the arrow keys
    root.append(this.stage);
    this.detailed = detailed;
    this.onChange = onChange;
    this.settings = settings;
    this.original = settings; // to which Reset returns
    this.anchor = settings; // around which the axes and the sliders are laid out
    this.shortfall = 0; // of the switch-off point, from the stable point
    this.crowd = new Twins(POPULATIONS, home(settings));
    /** @type {Twins[]} */ this.dropped = [];
    /** @type {Plane[]} */ this.planes = [];
    /** @type {number[][]} */ this.record = [];
    this.playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.speed = 1;
    this.inSight = false;
    this.request = 0;
    this.reportedAt = 0;
    this.lastFrame = 0;

    this.listenToButtons();
    for (const name of LINES) this.listenToLine(name);
    for (const helped of [0, 1]) this.listenToPlane(helped);
    this.adopt(settings);
    const sight = new IntersectionObserver((entries) => {
      this.inSight = entries[entries.length - 1].isIntersecting;
      this.wake();
    });
    const size = new ResizeObserver(() => this.layOut());
    const theme = new MutationObserver(() => requestAnimationFrame(() => this.layOut())); // JupyterLab hides it briefly
    sight.observe(this.stage);
    size.observe(find(this.stage, ".live-plane"));
    theme.observe(document.documentElement, { attributeFilter: ["data-theme"] });
    theme.observe(document.body, { attributeFilter: ["data-jp-theme-light"] });
    this.close = () => {
      for (const observer of [sight, size, theme]) observer.disconnect();
      cancelAnimationFrame(this.request);
    };
  }

  /** @param {string} selector */
  all = (selector) => /** @type {HTMLElement[]} */ ([...this.stage.querySelectorAll(selector)]);

  /** Take settings from outside, and fit the axes and the sliders to them. @param {Settings} settings */
  adopt(settings) {
    this.settings = this.anchor = settings;
    this.shortfall = home(settings).x - settings.release;
    const sliders = Object.entries(slidersFor(settings)).slice(0, this.detailed ? 5 : 2);
    find(this.stage, ".live-sliders").replaceChildren(...sliders.map(([name, range]) => this.slider(name, range)));
    this.restart();
  }

  /** @param {string} key @param {{label: string, low: number, high: number}} range */
  slider(key, { label, low, high }) {
    const name = /** @type {keyof Settings} */ (key);
    const shown = (/** @type {number} */ value) => (name === "lam" ? 1 / value : value);
    const step = roundStep((high - low) / 450);
    const [min, max] = [Math.ceil(low / step), Math.ceil(high / step)].map((n) => (n * step).toPrecision(12));
    const row = document.createElement("label");
    row.innerHTML = `<span>${label}</span><input type="range" name="${name}" min="${min}" max="${max}"
      step="${step}" value="${shown(this.settings[name])}" autocomplete="off"><output aria-hidden="true"></output>`;
    const input = /** @type {HTMLInputElement} */ (find(row, "input"));
    const display = (/** @type {number} */ value) => {
      write(find(row, "output"), rounded(value, name === "rho_center" ? 5 : 3));
      input.setAttribute("aria-valuetext", rounded(value, 5));
    };
    display(shown(this.settings[name]));
    input.oninput = () => {
      display(input.valueAsNumber);
      this.change(name, shown(input.valueAsNumber));
    };
    input.onchange = () => this.commit();
    return row;
  }

  /** While the reader drags, the run goes on under the new setting. @param {keyof Settings} name @param {number} value */
  change(name, value) {
    const s = { ...this.settings, [name]: value };
    // As in the paper's rule, the switch-off point keeps its distance from the stable point.
    if (name === "release") this.shortfall = home(s).x - value;
    if (name === "rho_center") s.release = Math.max(home(s).x - this.shortfall, s.trigger + this.notch());
    this.settings = s;
    // The threads of past episodes belong to the old setting.
    for (const { episodes } of this.crowd.lives) for (const { path } of episodes) path.splice(0, path.length - 1);
    if (this.playing && !this.isRunning()) this.restart();
    else this.layOut();
  }

  /** When they let go it starts afresh, so that its results belong to one setting. */
  commit() {
    this.restart();
    this.onChange(this.settings);
  }

  /** The least move of a switching line. */
  notch = () => roundStep((regionOf(this.anchor).top - this.anchor.level) / 400);
  isRunning = () => this.playing && this.crowd.time < this.settings.horizon;

  restart() {
    this.crowd = new Twins(POPULATIONS, home(this.settings));
    this.dropped = [];
    this.record = [[0, 100, 100]];
    // A paused diagram skips a little ahead, as at the very start there is only one dot to see.
    for (let i = 1; i <= 10 && !this.playing; i++) this.advance((i * this.settings.horizon) / 100, 15, FADE / 8);
    this.layOut();
    this.wake();
  }

  listenToButtons() {
    const play = (/** @type {boolean} */ afresh) => {
      this.playing = afresh || !this.playing;
      if (afresh) this.restart();
      this.report();
      this.wake();
    };
    find(this.stage, ".live-play").onclick = () => play(this.crowd.time >= this.settings.horizon);
    find(this.stage, ".live-again").onclick = () => play(true);
    find(this.stage, ".live-reset").onclick = () => {
      this.adopt(this.original);
      this.onChange(this.settings);
    };
    for (const button of this.all("[data-speed]")) {
      button.onclick = () => {
        this.speed = Number(button.dataset.speed);
        for (const other of this.all("[data-speed]")) other.setAttribute("aria-pressed", `${other === button}`);
      };
    }
  }

  /** A line stays in sight, above the quasi-extinction threshold and on its side of the other. @param {"trigger" | "release"} name */
  limits(name) {
    const { level, trigger, release } = this.settings;
    const ceiling = level + (regionOf(this.anchor).top - level) / 1.1;
    const [low, high] = name === "trigger" ? [level, release] : [trigger, Math.max(ceiling, release)];
    return [low + this.notch(), high - this.notch()];
  }

  /** @param {"trigger" | "release"} name */
  listenToLine(name) {
    const line = find(this.stage, `[data-name=${name}]`);
    const moveTo = (/** @type {number} */ x) => {
      const [low, high] = this.limits(name);
      const snapped = clamp(Math.round(x / this.notch()) * this.notch(), low, high);
      if (low <= high) this.change(name, Number(snapped.toPrecision(12)));
    };
    line.onpointerdown = (down) => {
      const { axes } = this.planes[1];
      const grip = axes.up(this.settings[name]) - down.clientY;
      let dragged = false;
      line.setPointerCapture(down.pointerId);
      line.onpointermove = ({ clientY }) => {
        dragged ||= Math.abs(clientY - down.clientY) > 3;
        if (dragged) moveTo(axes.stateAt(0, grip + clientY).x);
      };
      line.onclick = (click) => dragged && click.stopPropagation(); // a mere tap drops a population
      line.onlostpointercapture = () => {
        line.onpointermove = null;
        if (dragged) this.commit();
      };
    };
    line.onkeydown = (event) => {
      const notches = { ArrowUp: 2, ArrowRight: 2, ArrowDown: -2, ArrowLeft: -2, PageUp: 20, PageDown: -20 }[event.key];
      if (!notches) return;
      event.preventDefault();
      moveTo(this.settings[name] + notches * this.notch());
      this.commit();
    };
  }

  /** @param {number} helped */
  listenToPlane(helped) {
    const box = this.all(".live-plane")[helped];
    const aim = [0.7, 0.6]; // as shares of the box
    box.onclick = ({ clientX, clientY }) => {
      const { left, top } = box.getBoundingClientRect();
      this.drop(this.planes[helped].axes.stateAt(clientX - left, clientY - top));
    };
    box.onkeydown = (event) => {
      const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      const { axes } = this.planes[helped];
      if (event.target !== box || !(move || event.key === "Enter" || event.key === " ")) return;
      event.preventDefault();
      if (!move) return this.drop(axes.stateAt(aim[0] * axes.width, aim[1] * axes.height));
      for (const i of [0, 1]) aim[i] = clamp(aim[i] + 0.04 * move[i], 0.02, 0.98);
      find(box, ".live-aim").style.cssText = `left: ${100 * aim[0]}%; top: ${100 * aim[1]}%`;
    };
  }

  /** A dropped population has its own slow clock, and is left out of the counts. @param {Point} start */
  drop(start) {
    const twins = new Twins(1, start, Infinity);
    this.dropped = [...this.dropped.slice(-7), twins];
    if (!this.playing) twins.advance(this.settings, DROP_SECONDS * slowMotion(this.settings), 50);
    this.draw();
    this.wake();
  }

  /** Draw all that changes only with the settings, the size or the theme. */
  layOut() {
    const style = getComputedStyle(this.stage);
    if (!this.stage.clientWidth || !style.getPropertyValue("--live-ink")) return; // hidden, or not yet in the page
    const s = this.settings;
    // The axes stay still as a slider moves, until the populations would leave them.
    const [usual, needed] = [regionOf(this.anchor), regionOf({ ...s, release: s.level }, 2.8)];
    const top = Math.max(usual.top, needed.top, s.release + this.notch());
    const region = {
      ...usual,
      top,
      left: Math.min(usual.left, needed.left),
      right: Math.max(usual.right, needed.right),
    };
    const colours = ["free", "danger", "control", "ink", "paper"].map((name) => [
      name,
      style.getPropertyValue(`--live-${name}`).trim(),
    ]);
    this.planes = this.all(".live-plane").map(
      (box, helped) => new Plane(box, helped, region, Object.fromEntries(colours), home(s).x),
    );
    for (const plane of this.planes) plane.drawCurves(s, this.detailed);
    for (const name of LINES) {
      const line = find(this.stage, `[data-name=${name}]`);
      const [min, max] = this.limits(name);
      line.style.top = `${this.planes[1].axes.up(s[name])}px`;
      write(find(line, "b"), s[name].toFixed(Math.max(3, -Math.floor(Math.log10(this.notch())))));
      for (const [key, value] of Object.entries({ min, max, now: s[name] }))
        line.setAttribute(`aria-value${key}`, value.toPrecision(4));
    }
    const gap = this.planes[1].axes.up(s.trigger) - this.planes[1].axes.up(s.release);
    find(this.stage, "[data-name=release]").classList.toggle("crowded", gap < 34);
    write(find(this.stage, ".live-warning"), warning(s));
    if (this.detailed) {
      drawBasins(find(this.stage, ".live-basins .live-chart"), s, region);
      write(find(this.stage, ".live-basins .live-note"), basinInWords(s));
    }
    this.draw();
    this.report();
  }

  draw() {
    for (const plane of this.planes) plane.draw(this.crowd, this.dropped, this.speed >= 1);
  }

  /** The counts, the chart and the button that plays. */
  report() {
    const { lives, time } = this.crowd;
    const s = this.settings;
    drawSurvival(find(this.stage, ".live-survival .live-chart"), s.horizon, [...this.record, this.survivors()]);
    this.all(".live-life .live-title span").forEach((count, helped) => {
      write(count, `${lives[helped].totals.lost} of ${POPULATIONS} lost`);
      count.classList.toggle("some", lives[helped].totals.lost > 0);
    });
    const { interventions, timeOn, timeLived, effort } = lives[1].totals;
    const [share, rate] = [timeOn, effort].map((total) => total / (timeLived || 1));
    const saving = meanEffort(s) ? `${rounded((100 * rate) / meanEffort(s), 2)}%` : "";
    const numbers = [interventions.toLocaleString("en-US"), `${rounded(100 * share, 2)}%`, rounded(rate, 2), saving];
    for (const [i, cell] of this.all(".live-numbers b").entries()) write(cell, numbers[i]);
    write(find(this.stage, ".live-play"), this.isRunning() ? "Pause" : "Play");
    this.stage.dataset.time = `${time}`;
  }

  survivors = () => [this.crowd.time, ...this.crowd.lives.map(({ totals }) => 100 - (100 * totals.lost) / POPULATIONS)];

  /** Run to the time `until`, in `seconds` of the reader's time. @param {number} until @param {number} milliseconds @param {number} seconds */
  advance(until, milliseconds, seconds) {
    const { crowd, settings, record } = this;
    crowd.age += seconds;
    for (const life of crowd.lives) for (const episode of life.episodes) episode.age += seconds;
    crowd.advance(settings, Math.min(until, settings.horizon), milliseconds);
    if (crowd.time >= record[record.length - 1][0] + settings.horizon / 300) record.push(this.survivors());
  }

  /** Ask for frames for as long as something moves and can be seen. */
  wake() {
    cancelAnimationFrame(this.request);
    const isFading = this.crowd.lives.some(({ episodes }) => episodes.some(({ age }) => age < FADE));
    if (!this.inSight || !this.playing) return;
    if (!(this.isRunning() || isFading || this.dropped.length)) return;
    this.request = requestAnimationFrame((now) => {
      const seconds = clamp((now - this.lastFrame) / 1000, 0, 0.1);
      const { crowd, settings } = this;
      // It starts slowly, so that the eye can see single populations before they become a swarm.
      const speed = Math.min(this.speed, 0.05 + (crowd.age / 1.6) ** 3);
      const wasRunning = this.isRunning();
      this.advance(crowd.time + (seconds * speed * settings.horizon) / SECONDS_TO_HORIZON, 9, seconds);
      for (const twins of this.dropped) {
        twins.age += seconds;
        twins.advance(settings, twins.time + seconds * slowMotion(settings), 1);
      }
      this.dropped = this.dropped.filter(({ age }) => age < DROP_SECONDS + 1);
      this.draw();
      if (wasRunning && (now > this.reportedAt + 80 || !this.isRunning())) {
        this.reportedAt = now;
        this.report();
      }
      this.lastFrame = now;
      this.wake();
    });
  }
}

// In the book, each diagram is an element that holds its settings and a still figure.
for (const root of document.querySelectorAll(".allee-live[data-settings]:not(:has(.live-stage))")) {
  const { settings, allSliders } = /** @type {HTMLElement} */ (root).dataset;
  new Diagram(/** @type {HTMLElement} */ (root), JSON.parse(settings ?? ""), allSliders === "true");
}

/** @typedef {{get(name: string): any, set(name: string, value: unknown): void, save_changes(): void, on(event: string, listener: () => void): void}} Widget */

export default {
  /** With a kernel, anywidget calls this. @param {{model: Widget, el: HTMLElement}} view */
  render({ model, el }) {
    el.classList.add("allee-live");
    const diagram = new Diagram(el, model.get("settings"), model.get("all_sliders"), (settings) => {
      model.set("settings", settings);
      model.save_changes();
    });
    model.on("change:settings", () => {
      const settings = model.get("settings");
      const isNew = Object.entries(diagram.settings).some(([name, value]) => settings[name] !== value);
      if (isNew) diagram.adopt(settings);
    });
    return diagram.close;
  },
};
