// Measurements taken inside the page, on its own clock.

const nextTask = () =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(performance.now());
    port2.postMessage(0);
  });
const nextFrame = () => new Promise((resolve) => requestAnimationFrame(() => resolve(performance.now())));

// From the file being chosen to the end of the first frame that has a timeline on the canvas, and
// to the end of the first that has all of the file's boots.
window.watchLoad = (boots) => {
  window.loaded = new Promise((resolve) => {
    addEventListener("change", async () => {
      const start = performance.now();
      let [previous, longestPauseMs, firstMs] = [start, 0, null];
      for (;;) {
        await nextFrame();
        const isWhole = document.querySelector(`.bootbar .boots[value="${boots}"]`) && !document.querySelector("progress");
        const end = await nextTask();
        [previous, longestPauseMs] = [end, Math.max(longestPauseMs, end - previous)];
        if (!document.querySelector("canvas[width]")) continue;
        firstMs ??= end - start;
        if (isWhole) return resolve({ firstMs, wholeMs: end - start, longestPauseMs });
      }
    }, { capture: true, once: true });
  });
};

// Zooms in, pans and zooms out, a step a frame. A frame's time is that of handling the event and
// of the browser's whole frame, without the wait for the display in between.
window.sweep = async (isIdle) => {
  const canvas = document.querySelector("canvas");
  const { x, y, width, height } = canvas.getBoundingClientRect();
  const moves = [[0, -25], [40, 0], [0, -25], [-40, 0], [0, 25], [0, 25]].flatMap((move) => Array(60).fill(move));
  const frames = [];
  for (const [deltaX, deltaY] of moves) {
    const frame = nextFrame();
    const start = performance.now();
    const wheel = { deltaX, deltaY, clientX: x + width * 0.6, clientY: y + height * 0.7, cancelable: true };
    if (!isIdle) canvas.dispatchEvent(new WheelEvent("wheel", wheel));
    const handled = nextTask();
    const frameStart = await frame;
    const frameEnd = await nextTask();
    frames.push(Math.min(await handled, frameStart) - start + frameEnd - frameStart);
  }
  return frames;
};

window.gzippedWasmBytes = async () => {
  const { name } = performance.getEntriesByType("resource").find(({ name }) => name.endsWith(".wasm"));
  const gzipped = (await fetch(name)).body.pipeThrough(new CompressionStream("gzip"));
  return (await new Response(gzipped).blob()).size;
};
