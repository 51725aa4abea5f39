import type { NdArray } from "ndarray";
import type { Problem } from "../solver/types.js";

export interface Rectangle {
  readonly x: readonly [number, number];
  readonly y: readonly [number, number];
}

/** The interior nodes of a uniform mesh. Row `j * x.length + i` of `U` belongs to the node `(x[i], y[j])`. */
export interface Mesh {
  readonly rectangle: Rectangle;
  readonly x: Float64Array;
  readonly y: Float64Array;
}

/** Products of orthonormal polynomials in independent variables. */
export interface ChaosBasis {
  /** Row `k` holds, for each variable, its degree in the basis function of column `k` of `U`. */
  readonly multiIndices: NdArray | readonly ArrayLike<number>[];
  /** `legendre` for uniform variables (the default), `hermite` for standard normal ones. */
  readonly polynomials?: "legendre" | "hermite";
  /** Uniform variables range over `±halfWidth`. Default 1. */
  readonly halfWidth?: number;
}

export type Polynomials = Required<Omit<ChaosBasis, "multiIndices">>;

/** All products up to some total degree: the constant first, then by degree. */
export interface TotalDegreeBasis extends Polynomials {
  readonly multiIndices: NdArray<Int32Array>;
}

/** What the columns and the rows of `U` stand for, where that is known. */
export interface BasisAndMesh {
  readonly basis?: ChaosBasis;
  readonly mesh?: Mesh;
}

export interface ChaosOptions {
  /** `legendre` for uniform variables, `hermite` for standard normal ones. */
  readonly chaos: Polynomials["polynomials"];
  /** The total degree of the polynomials. */
  readonly degree: number;
  /** With `legendre`, each variable is uniform on `±halfWidth`. Default 1. */
  readonly halfWidth?: number;
}

export interface ChaosProblem extends Problem {
  readonly basis: TotalDegreeBasis;
}

/** An equation together with the meaning of the rows and columns of its solution. */
export interface StochasticProblem extends Problem {
  readonly f: Float64Array;
  readonly g: Float64Array;
  readonly mesh: Mesh;
  readonly basis: TotalDegreeBasis & { readonly polynomials: "legendre" };
}

export interface ProblemSize {
  /** The mesh has `2^level` cells along each side. Default 6. */
  readonly level?: number;
  /** Random variables. Default 20. */
  readonly variables?: number;
  /** Total degree of the polynomial chaos. Default 4. */
  readonly degree?: number;
}
