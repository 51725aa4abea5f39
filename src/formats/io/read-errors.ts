import { InputError, LimitError } from "../../support/errors.js";

const SYSTEM_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
};

export function damaged(label: string, cause: string): InputError {
  return new InputError(`${label} is damaged: ${cause}`);
}

export function cutShort(label: string): InputError {
  return new InputError(`${label} is cut short`);
}

/** Runs `read`, and words what the system and zlib throw for the user. */
export async function explainingFaults<Result>(label: string, read: () => Promise<Result>): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    const { code = "", syscall, message } = error as NodeJS.ErrnoException;
    if (syscall !== undefined) {
      throw new InputError(`Cannot read ${label}: ${SYSTEM_FAULTS[code] ?? message}`, { cause: error });
    }
    if (code === "Z_BUF_ERROR") throw cutShort(label);
    if (String(code).startsWith("Z_")) throw damaged(label, `it does not decompress (${message})`);
    if (error instanceof RangeError && message.includes("allocation failed")) {
      throw new LimitError(`${label} does not fit in the memory that is free`, { cause: error });
    }
    throw error;
  }
}
