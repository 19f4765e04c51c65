import numpy as np
from dmpsorh_tune.swarm.config import SwarmConfig
from dmpsorh_tune.swarm.swarm import Swarm
from dmpsorh_tune.swarm.mutation import mutations, n_mutated
from dmpsorh_tune.tuning.history import NO_PARTICLE
from dmpsorh_tune.tuning.knobs import K

def propose(space, history, tried, number, horizon, swarm, rng):
    horizon = horizon or 100
    while number >= horizon: horizon *= 2
    progress = number / horizon
    config = swarm or SwarmConfig(n_particles=K.get("N", 6), speed_limit=K.get("vmax", 0.4), opposition_bounds="box", zeta1=K.get("z1", -0.5), zeta2=K.get("z2", -1.5), opposition_rate=K.get("or", 0.2), inertia=K.get("w", 0.8), c2=K.get("c2", 1.2), c1=K.get("c1", 1))
    N, X = config.n_particles, history.points
    order = history.ranking(rng)
    rank = np.empty(len(order)); rank[order] = np.arange(len(order))
    best = space.fill(X[order[:1]], rng)[0]
    M = K.get("M", 6)
    slot = number % (N + M)
    if slot < N:
        free = order[history.particles[order] == NO_PARTICLE]
        paths = [np.r_[free[i % len(free)], np.flatnonzero(history.particles == i)] for i in range(N)]
        now = np.array([p[-1] for p in paths]); pb = np.array([p[rank[p].argmin()] for p in paths])
        if K.get("elite"): pb = np.resize(order[1:N+1], N)
        if K.get("back"): now = pb
        s = Swarm(space.fill(X[now], rng), rank[now], space.box, config, rng)
        s.personal_bests = space.fill(X[pb], rng)
        s.offer(best, -1)
        p = paths[slot]
        if len(p) > 1 and not K.get("rv"): s.velocities[slot] = np.nan_to_num(X[p[-1]] - X[p[-2]])
        s.regroup(progress)
        pos = s.move(np.array([slot]))
        if tried.first_new(pos) is not None: return pos[0], slot
    used = ~np.isnan(X[order[0]])
    for _ in range(30):
        pos = best.copy()
        k = max(1, round(K.get("k", 0) * n_mutated(progress, len(best))))
        for d, v in mutations(best, k, progress, space.box, config, rng): pos[d] = v
        if tried.first_new(pos[None]) is not None: break
        if _ > 10: best = pos
    return pos, NO_PARTICLE
