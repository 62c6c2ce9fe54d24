// Bluetooth frames, as in the van's _phone/frames.py.

export const SERVICE = "8f1d7c20-5b0e-4f6a-9c43-76616e616700";
export const FRAMES = "8f1d7c21-5b0e-4f6a-9c43-76616e616700";
export const BELL = "8f1d7c22-5b0e-4f6a-9c43-76616e616700";
export const SMALLEST_FRAME_BYTES = 20;

const FIRST = 0x80, LAST = 0x40, LANE = 0x20, COUNT = 0x1f;

const through = (parts, stream) => new Response(new Blob(parts).stream().pipeThrough(stream));

export async function split(text, lane, frameBytes) {
  const data = new Uint8Array(await through([text], new CompressionStream("deflate")).arrayBuffer());
  const frames = [];
  for (let at = 0; at < data.length; at += frameBytes - 1) {
    const end = at + frameBytes - 1;
    const header = (at === 0 ? FIRST : 0) | (end >= data.length ? LAST : 0) | (lane * LANE) | (frames.length & COUNT);
    frames.push(Uint8Array.of(header, ...data.subarray(at, end)));
  }
  return frames;
}

export class Joiner {
  #lanes = new Map();

  // Returns a message once it is whole.
  async take(frame) {
    const header = frame[0], lane = header & LANE;
    const parts = header & FIRST ? [] : this.#lanes.get(lane);
    this.#lanes.delete(lane);
    if (!parts || (parts.length & COUNT) !== (header & COUNT)) throw new Error("a frame was lost");
    parts.push(frame.slice(1));
    if (header & LAST) return through(parts, new DecompressionStream("deflate")).text();
    this.#lanes.set(lane, parts);
    return null;
  }
}
