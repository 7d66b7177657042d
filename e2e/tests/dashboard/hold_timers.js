// The harshest throttling: while the tab is hidden, no timer fires at all.
for (const name of ["setTimeout", "setInterval"]) {
  const original = window[name];
  window[name] = (callback, delay) =>
    original(function fire() {
      if (!document.hidden) callback();
      else if (name === "setTimeout") document.addEventListener("visibilitychange", fire, { once: true });
    }, delay);
}
