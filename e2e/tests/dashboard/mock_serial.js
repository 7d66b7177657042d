// A port that does what a pty cannot: line errors, a DTR line, a baud rate and a chooser.
class MockPort {
  #controller = null;
  #readable = null;
  isOpen = false;
  isBusy = false;
  dtr = false;
  baudRate = null;

  getInfo() {
    return { usbVendorId: 0x1366, usbProductId: 0x1015 };
  }
  async open({ baudRate }) {
    if (this.isOpen) throw new DOMException("The port is already open.", "InvalidStateError");
    if (this.isBusy) throw new DOMException("Failed to open serial port.", "NetworkError");
    Object.assign(this, { isOpen: true, baudRate, writable: new WritableStream() });
  }
  async close() {
    if (this.#readable?.locked || this.writable.locked) throw new TypeError("A stream is locked.");
    Object.assign(this, { isOpen: false, dtr: false, writable: null });
    this.#readable = null;
  }
  async setSignals({ dataTerminalReady }) {
    this.dtr = dataTerminalReady;
  }
  get readable() {
    if (!this.isOpen) return null;
    return (this.#readable ??= new ReadableStream({ start: (controller) => void (this.#controller = controller) }));
  }
  get isBeingRead() {
    return this.#readable?.locked;
  }

  // Like a development kit, it says nothing until DTR is raised.
  receive(bytes) {
    if (this.dtr) this.#controller.enqueue(new Uint8Array(bytes));
  }
  fail(name) {
    this.#readable = null;
    this.#controller.error(new DOMException(name, name));
  }
}

window.port = new MockPort();
window.chooser = "cancel";
const granted = [];
const serial = Object.assign(new EventTarget(), {
  getPorts: async () => [...granted],
  async requestPort() {
    if (chooser === "cancel") throw new DOMException("No port selected by the user.", "NotFoundError");
    granted[0] = port;
    return port;
  },
});
Object.defineProperty(navigator, "serial", { value: serial });
