"""Times SciPy's splu on a matrix that perf/sparse.ts wrote. Usage: superlu.py FILE COLUMNS"""
import json
import signal
import sys
import time

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu

with open(sys.argv[1], "rb") as file:
    rows, entries = np.fromfile(file, "i4", 2)
    values, pointers, indices = np.fromfile(file, "f8", entries), np.fromfile(file, "i4", rows + 1), np.fromfile(file, "i4", entries)
matrix, b = csr_matrix((values, indices, pointers)).tocsc(), np.ones((rows, int(sys.argv[2])), order="F")
# It is very slow on some meshes.
signal.alarm(15)
start = time.perf_counter()
# Its best settings for a symmetric pattern.
factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
factored = time.perf_counter()
factors.solve(b)
print(json.dumps({"factor": factored - start, "solve": time.perf_counter() - factored}))
