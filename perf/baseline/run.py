"""The NumPy/SciPy baseline of the perf suite. Takes one request as JSON and prints one answer as JSON."""
import json
import signal
import sys
import time

import numpy as np

import aem
import block
import dense
import gallery
import problems
import specialists


def load(request):
    name = request["problem"]
    if name.endswith(".mat"):
        return problems.steel_rail(name), block.per_column
    if name == "reaction-diffusion":
        return problems.reaction_diffusion(4000), block.per_column
    return problems.named(name, request["level"], request["variables"], request["degree"]), block.mean_based


def solve(request):
    equation, preconditioner = load(request)
    if "giveUpAfter" in request:
        signal.setitimer(signal.ITIMER_REAL, request["giveUpAfter"])
    start = time.perf_counter()
    if request["method"] == "block":
        V, W, _ = block.solve(equation, request["tol"], preconditioner=preconditioner)
    else:
        V, W, _ = aem.solve(equation, request["method"], request["epsilon"])
    answer = {"seconds": time.perf_counter() - start, "rank": V.shape[1]}
    signal.setitimer(signal.ITIMER_REAL, 0)
    if request.get("residual"):
        answer["residual"] = problems.relative_residual(equation, V, W)
    return answer


def write(request):
    problems.write_folder(load(request)[0], request["folder"])
    return {}


def write_gallery(request):
    kind, variant = request["kind"], request.get("variant")
    equation = gallery.GALLERY[kind]() if variant is None else gallery.VARIANTS[kind][variant]()
    gallery.write_mat(equation if variant is None else gallery.rewritten(equation, variant == 0), request["file"])
    return {}


def specialist(request):
    equation = gallery.GALLERY[request["kind"]]()
    start = time.perf_counter()
    V, _ = specialists.SPECIALISTS[request["kind"]](equation, request["tol"])
    return {"seconds": time.perf_counter() - start, "rank": V.shape[1]}


def multiply(request):
    """The median seconds of one dense product."""
    rows, columns, depth = request["shape"]
    random = np.random.default_rng(0).standard_normal
    a = random((depth, rows), request["dtype"]).T if request["transposed"] else random((rows, depth), request["dtype"])
    b, c = random((depth, columns), request["dtype"]), np.empty((rows, columns), request["dtype"])
    times, end = [], time.perf_counter() + request["seconds"]
    while time.perf_counter() < end:
        start = time.perf_counter()
        np.matmul(a, b, out=c)
        times.append(time.perf_counter() - start)
    return {"seconds": float(np.median(times))}


request = json.loads(sys.argv[1])
TASKS = {"solve": solve, "write": write, "gallery": write_gallery, "specialist": specialist, "multiply": multiply}
TASKS |= {"dense": dense.solve, "write-dense": dense.write}
print(json.dumps(TASKS[request["task"]](request)))
