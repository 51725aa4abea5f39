import type { Container } from "../container.js";
import { openMat4, startsLikeMat4 } from "./v4.js";
import { openMat5 } from "./v5.js";
import { MAT5_HEADER_BYTES } from "./v5-tags.js";
import { openMat73 } from "./v73.js";

const VERSION_5 = 0x0100;
const VERSION_7_3 = 0x0200;

/** Opens a MAT-file of any version from its first 128 bytes; undefined if it is none. */
export async function openMat(path: string, start: Buffer, size: number): Promise<Container | undefined> {
  if (startsLikeMat4(start)) return openMat4(path, size);
  const order = start.toString("latin1", MAT5_HEADER_BYTES - 2, MAT5_HEADER_BYTES);
  if (order !== "IM" && order !== "MI") return undefined;
  const littleEndian = order === "IM";
  const version = littleEndian ? start.readUInt16LE(MAT5_HEADER_BYTES - 4) : start.readUInt16BE(MAT5_HEADER_BYTES - 4);
  if (version === VERSION_7_3) return openMat73(path, size);
  return version === VERSION_5 ? openMat5(path, size, littleEndian) : undefined;
}
