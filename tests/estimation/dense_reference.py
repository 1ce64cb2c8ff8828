"""Algorithms 1 to 3 of the paper, line by line, in dense NumPy. Shares no code with the package.

The names are the paper's. Lines marked "misprint" differ from the print as docs/paper.md says.
μ is zero, so subtract it from y first. A scalar `nu` means multivariate noise with one λ
(Section VI), and a vector means independent components.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.special import erfcx, log_ndtr


def approx_tmnd(mu, Sigma, truncated, sweeps=2):
    """Algorithm 3. Returns the mean, the covariance and the orthant's log-probability."""
    mu_0, Sigma_0 = mu, Sigma
    tau, eta = np.zeros(len(mu)), np.zeros(len(mu))
    for _ in range(sweeps):
        remaining = list(truncated)
        while remaining:
            k = min(remaining, key=lambda i: mu[i] / np.sqrt(Sigma[i, i]))
            s2 = 1 / (1 / Sigma[k, k] - tau[k])
            m = s2 * (mu[k] / Sigma[k, k] - eta[k])
            xi = m / np.sqrt(s2)
            epsilon = np.sqrt(2 / np.pi) / erfcx(-xi / np.sqrt(2))
            m_bar = m + epsilon * np.sqrt(s2)
            s2_bar = (1 - xi * epsilon - epsilon**2) * s2
            tau_bar = 1 / s2_bar - 1 / s2 - tau[k]
            tau[k] += tau_bar
            eta_bar = m_bar / s2_bar - m / s2 - eta[k]
            eta[k] += eta_bar
            divisor = 1 + tau_bar * Sigma[k, k]  # misprint: Σ_jj
            mu = mu + (eta_bar - tau_bar * mu[k]) / divisor * Sigma[:, k]
            Sigma = Sigma - tau_bar / divisor * np.outer(Sigma[:, k], Sigma[k, :])
            remaining.remove(k)

    # Misprint: α is summed once, from the final sites.
    L = np.linalg.cholesky(Sigma_0)
    M = np.eye(len(mu)) + L.T @ np.diag(tau) @ L
    alpha = -0.5 * mu_0 @ np.linalg.solve(Sigma_0, mu_0)
    for k in truncated:
        s2 = 1 / (1 / Sigma[k, k] - tau[k])
        m = s2 * (mu[k] / Sigma[k, k] - eta[k])
        alpha += log_ndtr(m / np.sqrt(s2)) + 0.5 * np.log(1 + tau[k] * s2)
        alpha += 0.5 * tau[k] * mu[k] ** 2
        alpha += 0.5 * (m**2 * tau[k] - 2 * m * eta[k] - s2 * eta[k] ** 2) / (1 + tau[k] * s2)
    alpha += -0.5 * np.linalg.slogdet(M)[1] + 0.5 * mu @ np.linalg.solve(Sigma_0, mu)
    return mu, Sigma, alpha


def update_xu(x, P, C, R, Delta, Lambda, y, sweeps):
    """The update of q(x, u). Returns z, Z, the prior's Z, and log N(y) + n log 2 + α."""
    n_x, n_y = len(x), len(y)
    C_z, inverse = np.hstack([C, Delta]), np.linalg.inv(Lambda)
    Z_prior = block_diag(P, inverse)
    S = C @ P @ C.T + Delta @ inverse @ Delta.T + inverse @ R
    K_z = Z_prior @ C_z.T @ np.linalg.inv(S)
    innovation = y - C @ x
    z = np.concatenate([x, np.zeros(n_y)]) + K_z @ innovation
    Z = (np.eye(n_x + n_y) - K_z @ C_z) @ Z_prior  # misprint: P
    z, Z, alpha = approx_tmnd(z, (Z + Z.T) / 2, range(n_x, n_x + n_y), sweeps)
    log_normal = np.linalg.slogdet(2 * np.pi * S)[1] + innovation @ np.linalg.solve(S, innovation)
    return z, Z, Z_prior, -0.5 * log_normal + n_y * np.log(2) + alpha


def update_lambda(z, Z, C, R, Delta, nu, y):
    """The update of q(Λ). Returns E[Λ]."""
    n_x, n_y = C.shape[1], len(y)
    C_z, R_inverse = np.hstack([C, Delta]), np.linalg.inv(R)
    u, U = z[n_x:], Z[n_x:, n_x:]
    Psi = np.outer(y - C_z @ z, y - C_z @ z) @ R_inverse
    Psi += C_z @ Z @ C_z.T @ R_inverse + np.outer(u, u) + U
    if np.ndim(nu) == 0:
        return (nu + 2 * n_y) / (nu + np.trace(Psi)) * np.eye(n_y)
    return np.diag((nu + 2) / (nu + np.diag(Psi)))


def measurement_update(x, P, C, R, Delta, nu, y, iterations=5, sweeps=2):
    """Algorithm 2's inner loop. Returns x, P and the lower bound (NaN for multivariate noise)."""
    n_x, Lambda, bound = len(x), np.eye(len(y)), np.nan
    for _ in range(iterations):
        z, Z, _, evidence = update_xu(x, P, C, R, Delta, Lambda, y, sweeps)
        if np.ndim(nu) == 1:
            a = (nu + 2) / 2
            b = a / np.diag(Lambda)
            bound = evidence + np.sum(a * (1 + np.log((a - 1) / b) - (a - 1) / b) - np.log(a / b))
        Lambda = update_lambda(z, Z, C, R, Delta, nu, y)
    return z[:n_x], Z[:n_x, :n_x], bound


def stf(A, C, Q, R, Delta, nu, x, P, ys, iterations=5, sweeps=2):
    """Algorithm 2. Returns the filtered means, covariances and lower bounds."""
    steps = []
    for y in ys:
        x, P, bound = measurement_update(x, P, C, R, Delta, nu, y, iterations, sweeps)
        steps.append((x, P, bound))
        x, P = A @ x, A @ P @ A.T + Q
    return tuple(np.array(column) for column in zip(*steps, strict=True))


def sts(A, C, Q, R, Delta, nu, x_1, P_1, ys, iterations=5, sweeps=2):
    """Algorithm 1. Returns the smoothed means and covariances."""
    (K, n_y), n_x = ys.shape, len(x_1)
    Lambda = [np.eye(n_y)] * K
    A_z = block_diag(A, np.zeros((n_y, n_y)))
    z = np.zeros((K, n_x + n_y))
    Z, Z_prior = np.zeros((2, K, n_x + n_y, n_x + n_y))
    for _ in range(iterations):
        x, P = x_1, P_1
        for k in range(K):
            z[k], Z[k], Z_prior[k], _ = update_xu(x, P, C, R, Delta, Lambda[k], ys[k], sweeps)
            x, P = A @ z[k, :n_x], A @ Z[k, :n_x, :n_x] @ A.T + Q
        for k in range(K - 2, -1, -1):
            G = Z[k] @ A_z.T @ np.linalg.inv(Z_prior[k + 1])  # misprint: A_z
            z[k] = z[k] + G @ (z[k + 1] - A_z @ z[k])
            Z[k] = Z[k] + G @ (Z[k + 1] - Z_prior[k + 1]) @ G.T
        Lambda = [update_lambda(z[k], Z[k], C, R, Delta, nu, ys[k]) for k in range(K)]
    return z[:, :n_x], Z[:, :n_x, :n_x]
