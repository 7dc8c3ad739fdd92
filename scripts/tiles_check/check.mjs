// Run by scripts/check-tiles, in a folder that holds node_modules and the site to serve.
import assert from "node:assert/strict";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import validator from "gltf-validator";
import { chromium } from "playwright-core";

const TOLERANCE = 0.1; // m
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };
const FLAGS = [
  "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", "--no-first-run",
  "--disable-background-networking", "--disable-component-update", "--disable-sync",
];
const listed = (folder) => fs.readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name));
const megabytes = (files) => files.reduce((sum, file) => sum + fs.statSync(file).size, 0) / 1e6;
let fetched = [];

async function validate() {
  const files = listed("site").filter((file) => file.endsWith(".glb"));
  for (const file of files) {
    const { issues } = await validator.validateBytes(new Uint8Array(fs.readFileSync(file)), { maxIssues: 0 });
    assert.deepEqual(issues.messages.filter((each) => each.severity < 2), [], file);
  }
  console.log(`gltf-validator: no error or warning in ${files.length} files`);
}

function serve() {
  const cesium = "node_modules/cesium/Build/Cesium";
  const files = new Map([
    ...listed("site").map((file) => [file.slice("site".length), file]),
    ...listed(cesium).map((file) => [`/cesium${file.slice(cesium.length)}`, file]),
  ]);
  const server = http.createServer((request, response) => {
    const file = files.get(request.url.split("?")[0]);
    if (!file) return response.writeHead(404).end();
    if (file.endsWith(".glb")) fetched.push(file);
    response.writeHead(200, { "content-type": TYPES[path.extname(file)] ?? "application/octet-stream" });
    response.end(fs.readFileSync(file));
  });
  return new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve(server)));
}

/** Runs `work` on a new page that shows a tileset. Any error there, or request elsewhere, fails. */
async function onPage(name, [width, height], work) {
  const page = await browser.newPage({ viewport: { width, height } });
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  await page.route((url) => url.origin !== origin, (route) => {
    errors.push(`It asked for ${route.request().url()}`);
    route.abort();
  });
  fetched = [];
  await page.goto(`${origin}/index.html`);
  await page.evaluate((url) => load(url), `/${name}/tileset.json`);
  await work(page, (...view) => page.evaluate((view) => look(...view), view));
  assert.deepEqual(errors, [], name);
  await page.close();
}

/** The furthest that one of the points lies from all the others. */
function furthest(points, others) {
  const squared = (a, b) => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;
  const nearest = (point) => others.reduce((least, other) => Math.min(least, squared(point, other)), Infinity);
  return Math.sqrt(points.reduce((most, point) => Math.max(most, nearest(point)), 0));
}

async function checkPlace(name, { corners, probes }) {
  assert.ok(corners.length && probes.length, name);
  await onPage(name, [1000, 600], async (page, look) => {
    await look(null, -35, await page.evaluate(() => tileset.boundingSphere.radius * 2.6));
    await page.screenshot({ path: `${name}.png`, timeout: 120000 });
    const drawn = await page.evaluate(() => vertices());
    const cornersOff = Math.max(furthest(corners, drawn), furthest(drawn, corners));
    let roofsOff = 0;
    for (const { at, values } of probes) {
      const found = await page.evaluate((given) => click(...given), [at, Object.keys(values)]);
      assert.deepEqual(found.values, values);
      roofsOff = Math.max(roofsOff, found.off);
    }
    console.log(
      `${name}: ${corners.length} corners within ${(cornersOff * 1000).toFixed(2)} mm of PROJ; ` +
      `${probes.length} picked roofs drawn within ${(roofsOff * 1000).toFixed(0)} mm, with their attributes`,
    );
    assert.ok(cornersOff < TOLERANCE && roofsOff < TOLERANCE, name);
  });
}

/** `aside` is the metres east and north from the middle, where four branches of the tree meet. */
async function checkStreaming(view, range, aside, mostShare, kind) {
  const all = listed("site/copies/json").filter((file) => file.endsWith(".glb"));
  await onPage("copies/json", [1280, 720], async (page, look) => {
    const shown = await look(await page.evaluate((by) => fromMiddle(...by), aside), -45, range);
    await page.screenshot({ path: `copies-${view}.png`, timeout: 120000 });
    console.log(
      `copies, ${view}, from ${range} m: ${fetched.length} of ${all.length} tiles, ` +
      `${megabytes(fetched).toFixed(1)} of ${megabytes(all).toFixed(1)} MB; ` +
      `${shown.buildings} buildings and ${shown.blocks} blocks drawn`,
    );
    assert.ok(shown[kind] > 0 && megabytes(fetched) < mostShare * megabytes(all), view);
  });
}

await validate();
const server = await serve();
const origin = `http://127.0.0.1:${server.address().port}`;
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: FLAGS });
try {
  const expected = JSON.parse(fs.readFileSync("site/expected.json"));
  for (const [name, truth] of Object.entries(expected)) await checkPlace(name, truth);
  for (const [name, buildings] of [["empty", 0], ["flat", 1]]) {
    await onPage(name, [300, 200], async (_, look) => assert.equal((await look(null, -60, 40)).buildings, buildings));
  }
  await checkStreaming("far", 6000, [0, 0], 0.05, "blocks");
  await checkStreaming("whole", 2500, [0, 0], 0.25, "blocks");
  await checkStreaming("near", 200, [500, 400], 0.25, "buildings");
  await checkStreaming("middle", 200, [0, 0], 0.25, "buildings");
  console.log("All checks passed.");
} finally {
  await browser.close();
  server.close();
}
