// A slow disk: only the first read of a file finishes until the test lets the others go.
const released = new Promise((resolve) => (window.releaseReads = resolve));
const read = Blob.prototype.arrayBuffer;
let reads = 0;
Blob.prototype.arrayBuffer = async function () {
  if (reads++ > 0) await released;
  return read.call(this);
};
