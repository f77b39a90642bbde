// The study, unpacked from the page. `page.py` packs it, and `arrays.py` says what each array holds.

const ARRAY_TYPES = { float32: Float32Array, int16: Int16Array, int8: Int8Array };

async function unpacked(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  byId(id).remove();
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** An array with several axes. */
class Tensor {
  /** `planes` has the first byte of every number, then the second, and so on. */
  constructor(planes, Type, shape) {
    const size = Type.BYTES_PER_ELEMENT;
    const count = planes.length / size;
    const bytes = new Uint8Array(planes.length);
    for (let plane = 0; plane < size; plane++) {
      for (let index = 0; index < count; index++) bytes[index * size + plane] = planes[plane * count + index];
    }
    this.values = new Type(bytes.buffer);
    this.shape = shape;
  }

  /** One number, given a position on every axis. */
  at(...positions) {
    return this.values[positions.reduce((offset, position, axis) => offset * this.shape[axis] + position, 0)];
  }

  /** The numbers along the last axis, given a position on every other. */
  along(...positions) {
    const start = positions.reduce((offset, position, axis) => (offset + position) * this.shape[axis + 1], 0);
    return this.values.subarray(start, start + this.shape.at(-1));
  }
}

async function readStudy() {
  const bytes = await unpacked("data");
  let start = bytes.indexOf(10) + 1;
  const read = JSON.parse(new TextDecoder().decode(bytes.subarray(0, start)));
  const arrays = {};
  for (const { name, type, shape } of read.arrays) {
    const length = shape.reduce((product, each) => product * each, ARRAY_TYPES[type].BYTES_PER_ELEMENT);
    arrays[name] = new Tensor(bytes.subarray(start, start + length), ARRAY_TYPES[type], shape);
    start += length;
  }
  for (const entries of [read.procedures, read.groups, read.metrics, read.quantities, read.stocks]) {
    entries.forEach((entry, index) => (entry.index = index));
  }
  return { ...read, arrays, models: read.groups.filter((group) => !group.isPool) };
}

async function loadLibrary() {
  document.head.append(element("script", {}, new TextDecoder().decode(await unpacked("library"))));
}

const [study] = await Promise.all([readStudy(), loadLibrary()]);
const { arrays } = study;
const named = (entries, name) => entries.find((entry) => entry.name === name);
