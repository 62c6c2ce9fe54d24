// The link by Web Bluetooth. One loop makes every call, because a phone allows one at a time.

import { sleep } from "./dom.js";
import { BELL, FRAMES, Joiner, SERVICE, SMALLEST_FRAME_BYTES, split } from "./frames.js";

const RETRY_MS = 2000;
const PATIENCE_MS = 60000; // Long enough to pair.
const POLL_MS = 2000; // In case a bell is missed.

export class BluetoothLink {
  relays = true;
  trouble = navigator.bluetooth ? "choose" : "no_bluetooth";
  #van;
  #device = null;
  #waiting = [[], []]; // Texts, by lane.
  #wake = () => {};
  #abandon = () => {};

  constructor(van) {
    this.#van = van;
    // Most browsers forget the van at each start, and need a tap to choose it again.
    navigator.bluetooth?.getDevices?.().then((devices) => devices.length === 1 && this.#follow(devices[0]));
  }

  async choose() {
    const device = await navigator.bluetooth.requestDevice({ filters: [{ services: [SERVICE] }] }).catch(() => null);
    if (device) this.#follow(device);
  }

  send(message) {
    const text = JSON.stringify(message), lane = this.#waiting[message.type === "relay" ? 1 : 0];
    if (!lane.includes(text)) lane.push(text);
    this.#wake();
  }

  restart() {
    this.#abandon();
  }

  async #follow(device) {
    if (device === this.#device) return;
    this.restart();
    this.#device = device;
    this.#setTrouble("searching");
    while (device === this.#device) {
      try {
        await this.#talk(device);
      } catch (error) {
        const refused = /not (paired|authori[sz]ed|permitted)|authentication/i.test(error.message);
        if (device === this.#device) this.#setTrouble(refused ? "not_paired" : "searching");
      }
      device.gatt.disconnect();
      await sleep(RETRY_MS);
    }
  }

  #setTrouble(trouble) {
    this.trouble = trouble;
    this.#van.lost();
  }

  // A call that is under way as the connection drops may never end.
  #call(promise) {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(reject, PATIENCE_MS, new Error("no answer"));
      this.#abandon = () => reject(new Error("disconnected"));
      promise.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  async #talk(device) {
    const server = await this.#call(device.gatt.connect());
    device.ongattserverdisconnected = () => device === this.#device && this.#abandon();
    const service = await this.#call(server.getPrimaryService(SERVICE));
    const frames = await this.#call(service.getCharacteristic(FRAMES));
    const bell = await this.#call(service.getCharacteristic(BELL));
    const joiner = new Joiner(), leaving = [[], []], write = (frame) => this.#call(frames.writeValueWithResponse(frame));
    let frameBytes = SMALLEST_FRAME_BYTES, woken = false, resume = () => {};
    this.#waiting = [[], []];
    bell.oncharacteristicvaluechanged = this.#wake = () => {
      woken = true;
      resume();
    };
    // The first write makes the phone ask to pair, if it has not.
    for (const frame of await split(this.#van.hello, 0, frameBytes)) await write(frame);
    await this.#call(bell.startNotifications());
    while (device === this.#device) {
      woken = false;
      const value = await this.#call(frames.readValue());
      const frame = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      const text = frame.length > 0 && (await joiner.take(frame));
      if (text) frameBytes = this.#van.take(text).frame_bytes ?? frameBytes;
      for (const lane of [0, 1]) {
        const next = leaving[lane].length === 0 && this.#waiting[lane].shift();
        if (next) leaving[lane] = await split(next, lane, frameBytes);
      }
      const out = leaving[0].shift() ?? leaving[1].shift();
      if (out) await write(out);
      else if (frame.length === 0 && !woken) await this.#call(new Promise((r) => setTimeout((resume = r), POLL_MS)));
    }
  }
}
