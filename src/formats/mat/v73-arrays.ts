import { Dataset, type Entity, File, Group, type Reference } from "h5wasm/node";
import { requireWithinLimit } from "../../support/limits.js";
import { describeShape, type Variable } from "../container.js";
import { damaged } from "../io/read-errors.js";
import { elementCount, other, requireShapeWithinLimits, type Stored } from "../stored.js";
import { CellCount } from "./cells.js";

/** A value whose sizes are checked and whose numbers are still on disk. */
export interface Plan {
  readonly bytes: number;
  read(): Stored;
}

export interface Listed extends Pick<Variable, "name" | "kind"> {
  readonly description: string;
}

const HDF5_TYPE = { integer: 0, float: 1, compound: 6, reference: 7 };
const SLICE_ELEMENTS = 2 ** 20;
const NUMERIC_CLASS = /^(double|single|logical|u?int(8|16|32|64)|canonical empty)$/;
const UNREADABLE = new Map([
  ["struct", "a struct"],
  ["char", "text"],
  ["function_handle", "a function handle"],
]);

function attribute(node: Dataset | Group, name: string): unknown {
  return Object.hasOwn(node.attrs, name) ? node.get_attribute(name, true) : undefined;
}

function member(group: Group, name: string): Dataset | undefined {
  const part = group.keys().includes(name) ? group.get(name) : undefined;
  return part instanceof Dataset ? part : undefined;
}

/** Its fields hold references to their values, where those of one struct hold the values. */
function isStructArray(node: Dataset | Group): boolean {
  if (!(node instanceof Group)) return true;
  const first = member(node, node.keys()[0]);
  return first?.metadata.type === HDF5_TYPE.reference && attribute(first, "MATLAB_class") === undefined;
}

function describeUnreadable(node: Entity | null): string | undefined {
  if (!(node instanceof Dataset || node instanceof Group)) return "a link";
  const name = attribute(node, "MATLAB_class");
  if (typeof name !== "string") return "HDF5 data without a MATLAB class";
  if (name === "struct" && isStructArray(node)) return "an array of structs";
  if (name !== "cell" && !NUMERIC_CLASS.test(name)) return UNREADABLE.get(name) ?? `an object of class ${name}`;
  const data = node instanceof Group ? member(node, "data") : node;
  return data?.metadata.type === HDF5_TYPE.compound ? "complex" : undefined;
}

function sizeOf(dataset: Dataset | undefined): number {
  return dataset === undefined ? 0 : elementCount(dataset.shape ?? [0]);
}

/** MATLAB's conventions on top of HDF5. `step` is called after every small piece of work. */
export class Mat73File {
  private readonly file: File;
  private cellItems?: Map<string, Entity>;

  constructor(
    path: string,
    private readonly step: () => void,
  ) {
    this.file = new File(path, "r");
  }

  /** The variables, or with a name such as `sys` or `sys.inner`, the fields of that struct. */
  list(struct = ""): Listed[] {
    const group = struct === "" ? this.file : this.node(struct);
    const names = group instanceof Group ? group.keys().filter((name) => !name.startsWith("#")) : [];
    return names.map((name) => this.listed(struct === "" ? name : `${struct}.${name}`));
  }

  plan(name: string, label: string): Plan {
    return this.planNode(this.node(name), label, new CellCount(label), 0);
  }

  /** A struct is a group, with a member for each field. */
  private node(name: string): Entity | null {
    return this.file.get(this.file.keys().includes(name) ? name : name.replaceAll(".", "/"));
  }

  private listed(name: string): Listed {
    this.step();
    try {
      const node = this.node(name);
      const unreadable = describeUnreadable(node);
      if (unreadable !== undefined)
        return { name, kind: unreadable === UNREADABLE.get("struct") ? "struct" : "other", description: unreadable };
      const kind = attribute(node as Dataset, "MATLAB_class") === "cell" ? "cell" : "matrix";
      return { name, kind, description: describeShape(this.shapeOf(node as Dataset | Group, name), kind) };
    } catch {
      // The fault comes up again, and is reported, if the variable is needed.
      return { name, kind: "other", description: "damaged" };
    }
  }

  private shapeOf(node: Dataset | Group, label: string): number[] {
    if (node instanceof Group) return [Number(attribute(node, "MATLAB_sparse")), sizeOf(member(node, "jc")) - 1];
    // HDF5 lists the slowest axis first; an empty array's data are its dimensions.
    if (!attribute(node, "MATLAB_empty")) return (node.shape ?? [0]).toReversed();
    if (sizeOf(node) > 1024) throw damaged(label, "it is empty and has too many dimensions");
    return Array.from(this.numbers(node, label));
  }

  private planNode(node: Entity | null, label: string, cells: CellCount, depth: number): Plan {
    this.step();
    const unreadable = describeUnreadable(node);
    if (unreadable !== undefined) return { bytes: 0, read: () => other(unreadable) };
    if (node instanceof Group) return this.planSparse(node, label);
    const dataset = node as Dataset;
    const empty = Boolean(attribute(dataset, "MATLAB_empty"));
    const shape = this.shapeOf(dataset, label);
    const count = elementCount(shape);
    requireShapeWithinLimits(shape, count, label);
    if (empty && count > 0) throw damaged(label, `it is marked empty, but is ${shape.join(" × ")}`);
    if (attribute(dataset, "MATLAB_class") !== "cell") {
      const values = () => (empty ? new Float64Array(0) : this.numbers(dataset, label));
      return { bytes: 8 * count, read: () => ({ kind: "dense", shape, columnMajor: true, values: values() }) };
    }
    cells.enter(count, depth + 1);
    if (count > 0 && dataset.metadata.type !== HDF5_TYPE.reference)
      throw damaged(label, "its cells are not references");
    const references = count === 0 ? [] : ([dataset.value].flat() as Reference[]);
    const items = references.map((reference) => this.planNode(this.follow(reference), label, cells, depth + 1));
    const bytes = items.reduce((sum, item) => sum + item.bytes, 0);
    return { bytes, read: () => ({ kind: "cell", shape, items: items.map((item) => item.read()) }) };
  }

  private planSparse(group: Group, label: string): Plan {
    const [jc, ir, data] = ["jc", "ir", "data"].map((name) => member(group, name));
    const shape = this.shapeOf(group, label);
    requireShapeWithinLimits(shape, sizeOf(data), label);
    requireWithinLimit("entries", sizeOf(ir), `${label}: the number of entries`);
    const read = (): Stored => {
      const pointers = this.numbers(jc, label);
      const count = pointers[shape[1]];
      if (!(count >= 0 && count <= Math.min(sizeOf(ir), sizeOf(data), elementCount(shape)))) {
        throw damaged(label, `it claims ${count} entries, which it does not have`);
      }
      return {
        kind: "csc",
        shape,
        pointers,
        indices: this.numbers(ir, label, count),
        values: this.numbers(data, label, count),
      };
    };
    return { bytes: 8 * (sizeOf(jc) + sizeOf(ir) + sizeOf(data)), read };
  }

  /** HDF5 searches the whole file for each reference, so the usual targets are indexed once. */
  private follow(reference: Reference): Entity | null {
    if (this.cellItems === undefined) {
      this.cellItems = new Map();
      const store = this.file.keys().includes("#refs#") ? this.file.get("#refs#") : null;
      for (const item of store instanceof Group ? store.values() : []) {
        this.step();
        if (item instanceof Dataset || item instanceof Group)
          this.cellItems.set(item.create_reference().ref_data.join(), item);
      }
    }
    return (
      this.cellItems.get(reference.ref_data.join()) ?? (this.file.dereference(reference) as unknown as Entity | null)
    );
  }

  /** The first `count` numbers, read in slices so that they never all sit in WebAssembly memory. */
  private numbers(dataset: Dataset | undefined, label: string, count = sizeOf(dataset)): Float64Array {
    const values = new Float64Array(count);
    if (dataset === undefined || count === 0) return values;
    const { type, shape, chunks } = dataset.metadata;
    if (type !== HDF5_TYPE.integer && type !== HDF5_TYPE.float) throw damaged(label, "its data are not numbers");
    if (!shape?.length) return values.fill(Number(dataset.value));
    const [lines, width = 1] = shape;
    const depth = elementCount(shape.slice(2));
    // Slices follow the chunks, so that each is inflated once.
    const [chunkLines = 1, chunkWidth = 1] = chunks ?? [];
    const fitting = (unit: number, across: number) => unit * Math.max(1, Math.floor(SLICE_ELEMENTS / (unit * across)));
    const sliceLines = fitting(chunkLines, width * depth);
    const sliceWidth = Math.min(width, fitting(chunkWidth, sliceLines * depth));
    for (let line = 0; line < lines && line * width * depth < count; line += sliceLines) {
      for (let across = 0; across < width; across += sliceWidth) {
        const slice = dataset.slice([
          [line, line + sliceLines],
          [across, across + sliceWidth],
        ]) as ArrayLike<number | bigint>;
        const run = Math.min(sliceWidth, width - across) * depth;
        for (let from = 0, start = (line * width + across) * depth; from < slice.length; start += width * depth) {
          for (let at = start; at < start + run; at++) values[at] = Number(slice[from++]);
        }
        this.step();
      }
    }
    return values;
  }
}
