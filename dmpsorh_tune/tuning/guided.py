import math
import numpy as np
from scipy import special
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.swarm.swarm import Swarm
from dmpsorh_tune.swarm.mutation import mutations, n_mutated
from dmpsorh_tune.tuning.gp import GaussianProcess, fit_kernel
from dmpsorh_tune.tuning.knobs import K

SWARM = SwarmConfig(speed_limit=K.get("vmax", 0.2), opposition_bounds="box", zeta1=-0.5, zeta2=K.get("z2", -1.5), n_particles=K.get("np", 30))

def warp(y):
    lo = y.min()
    s = np.sort(y[y > lo])
    if not len(s): return y * 0
    q = np.quantile(y, K.get("q", 0.25)) - lo
    if q <= 0: q = s[0] - lo
    z = np.log1p((y - lo) / (q * K.get("qm", 1)))
    if "top" in K: z = np.minimum(z, max(np.quantile(z, K["top"]), .7))
    return (z - z.mean()) / z.std()

def log_ei(z):
    zc = np.maximum(z, -25)
    return np.log(np.exp(-0.5 * zc * zc) * 0.3989422804014327 + zc * special.ndtr(zc)) + 25 * (z - zc)

def propose(space, history, tried, swarm, rng):
    config, un = swarm or SWARM, space.box.unordered
    n = len(history); X = history.points; raw = history.estimates[:, 0]
    m = 2
    while (nxt := m + max(1, int(m * K.get("re", 0.1)))) <= n: m = nxt
    kernel = fit_kernel(X[:m], warp(raw[:m]), un)
    y = warp(raw)
    gp = GaussianProcess(X, y, un, kernel)
    best = y.min()
    if K.get("inc"): best = gp.predict(X)[0].min()
    if len(history.pending):
        f = gp.predict(history.pending)[0]
        if K.get("liar") == 1: f = np.maximum(f, best)
        if K.get("liar") == 2: f = f + gp.predict(history.pending)[1] * .5
        if K.get("liar") != 3: best = min(best, f.min())
        gp = GaussianProcess(np.vstack([X, history.pending]), np.r_[y, f], un, kernel)
    ex = K.get("ex", 1)
    if "exs" in K: ex = K["exs"][n % len(K["exs"])]
    order = np.argsort(y, kind="stable")
    def cost(pos):
        pts = space.snap(pos)
        mu, sd = gp.predict(pts)
        sd = sd * ex
        c = -log_ei((best - mu) / sd) - np.log(sd)
        c[tried.contains(pts)] = np.inf
        return c
    box = space.box
    if "tr" in K and n % K.get("trk", 2) == 0:
        from dmpsorh_tune.swarm.box import Box
        c0 = X[order[0]]
        free = un | np.isnan(c0)
        box = Box(np.where(free, 0, np.maximum(c0 - K["tr"], 0)), np.where(free, 1, np.minimum(c0 + K["tr"], 1)), un)
    N = config.n_particles; D = X.shape[1]
    near = space.fill(X[order[: K.get("el", 5)]][rng.integers(min(n, K.get("el", 5)), size=2 * N)], rng)
    step = rng.normal(size=near.shape) * 10 ** rng.uniform(-1.7, -0.5, (2 * N, 1))
    moved = np.where(un, rng.random(near.shape), near + step)
    near = np.where(rng.random(near.shape) < np.where(un, 1 / D, K.get("sub", 1)), moved, near)
    cand = box.clip(np.vstack([near, box.uniform(K.get("nu_", 4) * N, rng)]))
    c = cost(cand)
    k = int(N * K.get("loc", 0.5))
    pick = np.r_[np.argsort(c[: 2 * N])[:k], 2 * N + np.argsort(c[2 * N :])[: N - k]]
    s = Swarm(cand[pick], c[pick], box, config, rng)
    T = K.get("T", 8)
    for t in range(1, T + 1):
        ms = list(mutations(s.best, n_mutated((t - 1) / T, D), t / T, box, config, rng))
        mut = np.tile(s.best, (len(ms), 1))
        for i, (d, v) in enumerate(ms): mut[i, d] = v
        s.regroup(t / T)
        c = cost(np.vstack([s.move(slice(None)), mut]))
        good = np.flatnonzero(c[N:] < s.best_loss)
        if len(good):
            both = s.best.copy()
            i = c[N:].argmin()
            s.offer(mut[i], c[N + i])
            if len(good) > 1:
                for i in good: both[ms[i][0]] = ms[i][1]
                s.offer(both, cost(both[None])[0])
        s.record(slice(None), c[:N])
    return s.best
