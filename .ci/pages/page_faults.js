// Runs in a page, and gives its faults as a list of sentences.
async () => {
  const SMALLEST_TEXT_PX = 9;
  // Three dots cover about this many pixels.
  const FEWEST_PAINTED_PIXELS = 30;
  const faults = [];
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  all("details").forEach((part) => (part.open = true));

  const root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) faults.push(`overflow: ${root.scrollWidth} px in ${root.clientWidth}`);
  const ids = all("[id]").map((element) => element.id);
  faults.push(...ids.filter((id, place) => ids.indexOf(id) < place).map((id) => `the id ${id} stands twice`));
  for (const link of all("a[href^='#']").map((link) => link.getAttribute("href"))) {
    if (!ids.includes(link.slice(1))) faults.push(`link to ${link}, which is not there`);
  }
  const unprinted = document.body.innerText.match(/.{0,40}\b(NaN|inf)\b.{0,40}/);
  if (unprinted) faults.push(`no number: ${unprinted[0]}`);

  // Draws the data alone, without axes or legend.
  const paintedPixels = async (drawing) => {
    const copy = drawing.cloneNode();
    copy.append(...all(".data", drawing).map((data) => data.cloneNode(true)));
    const image = new Image();
    image.src = "data:image/svg+xml," + encodeURIComponent(new XMLSerializer().serializeToString(copy));
    await image.decode();
    const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
    context.drawImage(image, 0, 0);
    const bytes = context.getImageData(0, 0, image.width, image.height).data;
    let count = 0;
    for (let alpha = 3; alpha < bytes.length; alpha += 4) count += bytes[alpha] > 0;
    return count;
  };
  const decodes = (picture) =>
    Object.assign(new Image(), { src: picture.getAttribute("href") }).decode().then(() => true, () => false);
  // A line of text has some empty room above and below, which may be shared.
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;

  for (const figure of all("figure:has(> svg)")) {
    const report = (fault) => faults.push(`${fault}, in "${figure.querySelector("figcaption")?.innerText.slice(0, 50)}"`);
    const shown = all(":scope > svg", figure).filter((drawing) => drawing.checkVisibility());
    if (shown.length !== 1) {
      report(`${shown.length} drawings`);
      continue;
    }
    const [drawing] = shown;
    if ((await paintedPixels(drawing)) < FEWEST_PAINTED_PIXELS) report("an empty figure");
    if ((await Promise.all(all("image", drawing).map(decodes))).includes(false)) report("a broken picture");

    const frame = drawing.getBoundingClientRect();
    const scale = frame.width / drawing.viewBox.baseVal.width;
    const texts = all("text", drawing).map((text) => ({ text, box: text.getBoundingClientRect() }));
    texts.forEach(({ text, box }, place) => {
      const words = `"${text.textContent}"`;
      const beyond = [frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom];
      if (Math.max(...beyond) > 1) report(`${words} is cut off`);
      if (scale * parseFloat(getComputedStyle(text).fontSize) < SMALLEST_TEXT_PX) report(`${words} is too small`);
      const other = texts.slice(0, place).find((earlier) => overlap(earlier.box, box));
      if (other) report(`${words} and "${other.text.textContent}" overlap`);
    });
  }
  return faults;
}
