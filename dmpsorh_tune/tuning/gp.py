"""A Gaussian process with a Matérn 5/2 kernel and one length scale per parameter."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.knobs import K

NU = K.get("nu", 5)
ADD = K.get("add", 0)

def matern(d2):
    if NU == 5:
        r = np.sqrt(5 * d2)
        e = np.exp(-r)
        return (1 + r + r * r / 3) * e
    r = np.sqrt(3 * d2)
    return (1 + r) * np.exp(-r)

def matern_g(d2):
    if NU == 5:
        r = np.sqrt(5 * d2)
        e = np.exp(-r)
        return (1 + r + r * r / 3) * e, (5 / 3) * (1 + r) * e
    r = np.sqrt(3 * d2)
    e = np.exp(-r)
    return (1 + r) * e, 3 * e

def prep(points, un):
    return np.where(np.isnan(points), np.where(un, -1.0, 0.0), points - 0.5)

def diffs(x, un):
    d = x[:, None, :] - x[None, :, :]
    return np.where(un, d != 0, d * d)

def fit_kernel(points, y, un):
    return _fit(points.tobytes(), y.tobytes(), un.tobytes())

@lru_cache(16)
def _fit(pb, yb, ub):
    y, un = np.frombuffer(yb), np.frombuffer(ub, bool)
    n, D = len(y), len(un)
    x = prep(np.frombuffer(pb).reshape(n, D), un)
    S = diffs(x, un).reshape(n * n, D)
    mu = np.r_[np.where(un, math.log(K.get("lc", 1) * K.get("l", 0.25) * math.sqrt(D)), math.log(K.get("l", 0.25) * math.sqrt(D))), K.get("v", 0), K.get("n", -5), K.get("av", -1), K.get("lin", -2)]
    sd = np.r_[np.full(D, K.get("ls", 1.0)), 1, K.get("ns", 2), 1.5, 1.5]
    if ADD:
        A = np.exp(-np.where(un, 20 * S, np.sqrt(S) / K.get("al", 0.3)) * 1.732)
        A = np.where(un, A, A * (1 + 1.732 * np.sqrt(S) / K.get("al", 0.3)))
    def nll(z):
        t = mu + z * sd
        w = np.exp(-2 * t[:D]); v, s = math.exp(t[D]), math.exp(t[D + 1]) + 1e-6
        k, g = matern_g((S @ w).reshape(n, n))
        C = v * k
        if ADD:
            a = math.exp(t[D + 2]) * w / w.sum()
            KA = (A @ a).reshape(n, n)
            C += KA
        C += K.get("c", 0)
        C.flat[:: n + 1] += s
        L, info = lapack.dpotrf(C, lower=1, clean=1)
        al = lapack.dpotrs(L, y, lower=1)[0]
        f = 0.5 * y @ al + np.log(L.diagonal()).sum() + 0.5 * z @ z
        Li = lapack.dtrtri(L, lower=1)[0]
        W = 0.5 * (Li.T @ Li - np.outer(al, al))
        grad = np.zeros(D + 4)
        grad[:D] = v * w * ((W * g).ravel() @ S)
        grad[D] = v * np.vdot(W, k)
        grad[D + 1] = (s - 1e-6) * W.trace()
        if ADD:
            ga = (W.ravel() @ A) * a
            grad[D + 2] = ga.sum()
            grad[:D] += -2 * (ga - ga.sum() * w / w.sum())
        return f, grad * sd + z
    r = minimize(nll, np.zeros(D + 4), jac=True, method="L-BFGS-B", bounds=[(-5, 5)] * (D + 4), options={"maxiter": K.get("mi", 20), "ftol": 1e-4})
    t = mu + r.x * sd
    return np.exp(-t[:D]), math.exp(t[D]), math.exp(t[D + 1]) + 1e-6, math.exp(t[D + 2]) if ADD else 0


class GaussianProcess:
    def __init__(self, points, y, un, kernel):
        self.un = un
        self.w, self.v, self.noise, self.av = kernel
        self.has = un.any()
        self.sw = np.where(un, 0, self.w)
        self.cw = self.w[un] ** 2
        self.x = x = prep(points, un)
        self.a = a = x * self.sw
        self.aa = (a * a).sum(1)
        self.xc = x[:, un]
        C = self.cov(x)
        C.flat[:: len(x) + 1] += self.noise
        L = lapack.dpotrf(C, lower=1, clean=1)[0]
        self.Li = lapack.dtrtri(L, lower=1)[0].T
        self.beta = y @ self.Li
        self.prior = self.v + self.av + K.get("c", 0)

    def cov(self, x):
        a = x * self.sw
        d2 = (a * a).sum(1)[:, None] + self.aa - 2 * a @ self.a.T
        if self.has:
            d2 += (x[:, None, self.un] != self.xc) @ self.cw
        k = self.v * matern(np.maximum(d2, 0)) + K.get("c", 0)
        if ADD:
            r = np.abs(x[:, None, :] - self.x).astype(np.float64) * np.where(self.un, 1e4, 1.732 / K.get("al", 0.3))
            np.minimum(r, 30, out=r)
            k += ((1 + r) * np.exp(-r)) @ (self.av * self.w**2 / (self.w**2).sum())
        return k

    def predict(self, points):
        V = self.cov(prep(points, self.un)) @ self.Li
        return V @ self.beta, np.sqrt(np.maximum(self.prior - (V * V).sum(1), 1e-10) + K.get("nz", 0) * self.noise)
