"""The usual ways to integrate slopes, in NumPy and SciPy."""

from typing import Any

import numpy as np
import scipy.sparse as sparse
from numpy.polynomial import legendre
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg, splu
from scipy.spatial import Delaunay

from lenses import Array


def _least_squares(matrix: Any, values: Array) -> Array:
    """With the first unknown held at zero, by SuperLU in its mode for symmetric matrices."""
    rest = matrix.tocsc()[:, 1:]
    normal = (rest.T @ rest).tocsc()
    factor = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.concatenate([[0], factor.solve(rest.T @ values)])


def zonal(mask: Array, dzdx: Array, dzdy: Array, pitch: float, order: int) -> Array:
    """Heights at the valid pixels, from the rise between neighbours.

    Order 2 is Southwell's trapezoid rule. Order 4 integrates the cubic through four slopes:
    centred where it can be, and else one-sided, so that the rim keeps the order.
    """
    number = np.cumsum(mask).reshape(mask.shape) - 1
    starts, ends, rises = [], [], []
    for index, valid, slope in ((number, mask, dzdx), (number.T, mask.T, dzdy.T)):
        padded = np.pad(np.where(valid, slope, np.nan), ((0, 0), (2, 2)), constant_values=np.nan)
        s = [padded[:, k : k + valid.shape[1] - 1] for k in range(6)]
        rise = (s[2] + s[3]) / 2
        if order == 4:
            for better in (
                (s[0] - 5 * s[1] + 19 * s[2] + 9 * s[3]) / 24,
                (9 * s[2] + 19 * s[3] - 5 * s[4] + s[5]) / 24,
                (13 * (s[2] + s[3]) - s[1] - s[4]) / 24,
            ):
                rise = np.where(np.isnan(better), rise, better)
        pair = ~np.isnan(rise)
        starts.append(index[:, :-1][pair])
        ends.append(index[:, 1:][pair])
        rises.append(pitch * rise[pair])
    columns = np.column_stack([np.concatenate(starts), np.concatenate(ends)])
    signs = np.tile([-1.0, 1.0], len(columns))
    matrix = sparse.csr_matrix((signs, columns.ravel(), np.arange(0, signs.size + 1, 2)))
    return _least_squares(matrix, np.concatenate(rises))


def zonal_on_triangles(x: Array, y: Array, slopes: Array) -> Array:
    """Heights at any samples, by the trapezoid rule along the edges of their triangulation."""
    points = np.column_stack([x, y])
    first, neighbours = Delaunay(points).vertex_neighbor_vertices
    edges = np.column_stack([np.repeat(np.arange(len(x)), np.diff(first)), neighbours])
    edges = edges[edges[:, 0] < edges[:, 1]]
    steps = points[edges[:, 1]] - points[edges[:, 0]]
    rises = np.sum(slopes.T[edges].mean(axis=1) * steps, axis=1)
    # A rise's noise grows with the length, and the rule's own error with its cube. That takes
    # over on the edges that bridge a hole or run along the rim.
    lengths = np.hypot(*steps.T)
    weights = 1 / (lengths * (1 + (lengths / (2 * np.median(lengths))) ** 4))
    signs = np.outer(weights, [-1, 1]).ravel()
    matrix = sparse.csr_matrix((signs, edges.ravel(), np.arange(0, signs.size + 1, 2)))
    return _least_squares(matrix, weights * rises)


def modal_terms(degree: int, x: Array, y: Array, order: tuple[int, int] = (0, 0)) -> Array:
    """A derivative of each Legendre product but piston. They span what Zernike's terms do."""
    u, v = (
        legendre.legval(axis / 25, legendre.legder(np.eye(degree + 1), times, 1 / 25))
        for axis, times in zip((x, y), order, strict=True)
    )
    return np.array([u[i] * v[j] for i in range(degree + 1) for j in range(degree + 1 - i)][1:]).T


def modal(degree: int, x: Array, y: Array, slopes: Array) -> Array:
    """The least-squares amounts of `modal_terms`."""
    matrix = np.concatenate([modal_terms(degree, x, y, order) for order in ((1, 0), (0, 1))])
    return np.asarray(np.linalg.lstsq(matrix, slopes.ravel(), rcond=None)[0])


def modal_by_schwarz(x: Array, y: Array, slopes: Array, most_degree: int = 20) -> Array:
    """Heights at the samples, from the polynomial whose degree Schwarz's criterion picks."""
    # Slopes on a few rows leave the heights of a higher degree open.
    top = min(most_degree, int(np.sqrt(len(x))) - 2, *(len(np.unique(t)) - 1 for t in (x, y)))
    degrees = np.array([i + j for i in range(top + 1) for j in range(top + 1 - i)][1:])
    rising = np.argsort(degrees, kind="stable")
    # The terms are stretched over the samples' box, or they would be nearly dependent on a strip.
    scale_x, scale_y = 50 / np.ptp(x), 50 / np.ptp(y)
    u, v = scale_x * (x - x.min()) - 25, scale_y * (y - y.min()) - 25
    matrix = np.concatenate(
        [scale_x * modal_terms(top, u, v, (1, 0)), scale_y * modal_terms(top, u, v, (0, 1))]
    )
    # One triangular factor holds the residual of every degree.
    factor = np.asarray(np.linalg.qr(np.column_stack([matrix[:, rising], slopes.ravel()]), "r"))
    counts = np.cumsum(np.bincount(degrees))[1:]
    left = np.cumsum(factor[::-1, -1] ** 2)[::-1][counts]
    count = counts[np.argmin(slopes.size * np.log(left) + counts * np.log(slopes.size))]
    amounts = np.linalg.lstsq(factor[:count, :count], factor[:count, -1], rcond=None)[0]
    return np.asarray(modal_terms(top, u, v)[:, rising[:count]] @ amounts)


def even_knots(spans: int) -> Array:
    return np.pad(np.linspace(-25, 25, spans + 1), 3, mode="edge")


def _rises(slope: Array, pitch: float) -> Array:
    """Along each row, to fourth order where four slopes are known; NaN where two are not."""
    padded = np.pad(slope, ((0, 0), (2, 2)), constant_values=np.nan)
    s = [padded[:, k : k + slope.shape[1] - 1] for k in range(6)]
    rise = (13 * (s[2] + s[3]) - s[1] - s[4]) / 24
    # Only the few pairs at a rim need the other rules.
    rim = np.nonzero(np.isnan(rise) & ~np.isnan(s[2] + s[3]))
    a, b, c, d, e, f = (column[rim] for column in s)
    rules = (9 * c + 19 * d - 5 * e + f) / 24, (a - 5 * b + 19 * c + 9 * d) / 24, (c + d) / 2
    rise[rim] = np.select([~np.isnan(rule) for rule in rules], rules)
    return np.asarray(pitch * rise)


def zonal_by_cosines(dzdx: Array, dzdy: Array, pitch: float) -> Array:
    """Fourth-order differences on a mask, by conjugate gradients.

    The preconditioner solves the whole rectangle by a cosine transform, on all cores. This is the
    fastest zonal method that we know.
    """
    rises = _rises(dzdy.T, pitch).T, _rises(dzdx, pitch)
    known = [~np.isnan(rise) for rise in rises]

    def divergence(down: Array, along: Array) -> Array:
        total = np.zeros(dzdx.shape)
        total[:-1] -= down
        total[1:] += down
        total[:, :-1] -= along
        total[:, 1:] += along
        return total

    waves = [4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in dzdx.shape]
    symbol = waves[0][:, None] + waves[1]
    symbol[0, 0] = np.inf

    def laplacian(z: Array) -> Array:
        grid = z.reshape(dzdx.shape)
        return divergence(*(known[k] * np.diff(grid, axis=k) for k in (0, 1))).ravel()

    def whole_rectangle(residual: Array) -> Array:
        spectrum = fft.dctn(residual.reshape(dzdx.shape), workers=-1) / symbol
        return np.asarray(fft.idctn(spectrum, workers=-1, overwrite_x=True)).ravel()

    shape = dzdx.size, dzdx.size
    heights, _ = cg(
        LinearOperator(shape, laplacian, dtype=float),
        divergence(*(np.nan_to_num(rise) for rise in rises)).ravel(),
        rtol=1e-5,  # favours its time: the error is within a tenth of the converged one
        M=LinearOperator(shape, whole_rectangle, dtype=float),
    )
    return np.asarray(heights).reshape(dzdx.shape)
