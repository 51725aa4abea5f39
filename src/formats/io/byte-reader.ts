import { cutShort } from "./read-errors.js";

/** Pulls exact numbers of bytes from a stream, which therefore inflates only as far as it is parsed. */
export class ByteReader {
  position = 0;
  private chunk: Uint8Array = new Uint8Array(0);
  private readonly chunks: AsyncIterator<Uint8Array>;

  /** `capacity` is the most that the source could hold; a claim to more allocates nothing. */
  constructor(
    source: AsyncIterable<Uint8Array>,
    private readonly capacity: number,
    readonly label: string,
  ) {
    this.chunks = source[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, in a buffer of their own so that any typed array can lie over them. */
  async read(length: number): Promise<Buffer> {
    if (this.position + length > this.capacity) throw cutShort(this.label);
    const bytes = Buffer.from(new ArrayBuffer(length));
    await this.consume(length, bytes);
    return bytes;
  }

  skip(length: number): Promise<void> {
    return this.consume(length);
  }

  /** Reaching the end also makes the decompressor verify its checksum. */
  async atEnd(): Promise<boolean> {
    while (this.chunk.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return true;
      this.chunk = next.value;
    }
    return false;
  }

  /** Runs `parse`, then frees the source. */
  async use<Result>(parse: (reader: ByteReader) => Promise<Result>): Promise<Result> {
    try {
      return await parse(this);
    } finally {
      await this.chunks.return?.();
    }
  }

  private async consume(length: number, target?: Uint8Array): Promise<void> {
    for (let done = 0; done < length; ) {
      if (this.chunk.length === 0 && (await this.atEnd())) throw cutShort(this.label);
      const taken = Math.min(length - done, this.chunk.length);
      target?.set(this.chunk.subarray(0, taken), done);
      this.chunk = this.chunk.subarray(taken);
      done += taken;
    }
    this.position += length;
  }
}
