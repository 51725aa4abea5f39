import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import test from "ava";
import { chromium } from "playwright-core";

const onPath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)));
const executablePath = process.env.CHROMIUM || onPath.find(existsSync);
let launched: ReturnType<typeof chromium.launch> | undefined;

test.after.always(async () => (await launched)?.close());

/** A test that gets `open(html)`. Any page that it opens fails it by asking for a file or logging an error. */
export function browserTest(title, body) {
  if (!executablePath && !process.env.CI) return test.skip(`${title} (needs chromium on PATH or in CHROMIUM)`, body);
  return test.serial(title, async (t) => {
    if (!executablePath) throw new Error("chromium is neither on PATH nor in CHROMIUM");
    launched ??= chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
    const page = await (await launched).newPage({ offline: true });
    const complaints = [];
    page.on("request", (request) => complaints.push(request.url()));
    page.on("console", (message) => complaints.push(message.text()));
    page.on("pageerror", (error) => complaints.push(error.message));
    await body(t, async (html) => {
      t.notRegex(html.replace(/base64,[^"]*/g, ""), /NaN|undefined|Infinity|⚠/);
      await page.setContent(html);
      return page;
    });
    await page.close();
    t.deepEqual(complaints, []);
  });
}

export const figureOf = (page, caption) => page.locator(`figure:has(> figcaption:text-is("${caption}"))`);

/** The colour of a heat map at shares of its width and height, from the top left. */
export function brightnessAt(figure, x, y) {
  return figure.locator("image").evaluate(
    async (element, [across, down]) => {
      const image = Object.assign(new Image(), { src: element.getAttribute("href") });
      await image.decode();
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
      context.drawImage(image, 0, 0);
      // Viridis gains green all the way from its low end to its high one.
      return context.getImageData(Math.floor(across * image.width), Math.floor(down * image.height), 1, 1).data[1];
    },
    [x, y],
  );
}
