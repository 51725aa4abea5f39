/** The kinds of file in which a problem folder can be written; `numpy` is sparse `.npz` with dense `.npy`. */
export const FOLDER_FORMATS = ["mtx", "mtx.gz", "numpy"] as const;
export type FolderFormat = (typeof FOLDER_FORMATS)[number];
