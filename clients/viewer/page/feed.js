// Keeps a copy of what the viewer knows, and fetches only what has changed.

const DETAILS = ["window", "preview", "prior"];
const PATIENCE_MS = 10000;

async function fetchJson(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export class Feed {
  live = null; // The last answer of api/live.
  trail = []; // Rows of x, y, z, whether a gap comes before, and the time in seconds.
  window = null;
  preview = null;
  prior = null;
  map = null;
  #mapFetch = null;
  #revision = 0;
  #versions = {};
  #changed = new Set();

  // Gives the names of the members that have changed since it last succeeded.
  async update() {
    const live = await fetchJson(`api/live?revision=${this.#revision}&points=${this.trail.length}`);
    const restarted = this.live && live.instance !== this.live.instance;
    this.live = live;
    if (restarted) {
      this.#forget();
      return this.update();
    }
    this.#extendTrail(live.trail);
    await Promise.all(DETAILS.map((name) => this.#updateDetail(name, live.versions[name])));
    // A map may be megabytes, so nothing waits for it. The next update tries again if it fails.
    this.#mapFetch ??= this.#updateDetail("map", live.versions.map)
      .catch(() => {})
      .finally(() => (this.#mapFetch = null));
    const changed = this.#changed;
    this.#changed = new Set();
    return changed;
  }

  #forget() {
    this.trail = [];
    this.#versions = Object.fromEntries([...DETAILS, "map"].map((name) => [name, NaN]));
    this.#changed.add("trail");
  }

  #extendTrail({ revision, from, points }) {
    if (from !== this.trail.length || points.length > 0) this.#changed.add("trail");
    this.trail = this.trail.slice(0, from).concat(points);
    this.#revision = revision;
  }

  async #updateDetail(name, version) {
    if (version === this.#versions[name]) return;
    this[name] = await fetchJson(`api/${name}`);
    this.#versions[name] = version;
    this.#changed.add(name);
  }
}
