"""Penalised least squares, in which each subject may have a level and slopes of its own.

Those are random effects: they are shrunk towards 0, as far as their prior variance says. They are eliminated
subject by subject, so the time grows only linearly with the number of subjects.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from robustdash.estimators.arrays import Floats, Indices
from robustdash.progress import checkpoint

# This share of each diagonal entry is added to it. The equations can then be solved even if the rows leave a
# coefficient open, and a prediction that depends on such a coefficient gets a huge variance.
RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class SubjectTerms:
    codes: Indices  # each row's subject, from 0
    count: int  # of the subjects, some of which may have no rows here
    terms: Floats  # rows by the terms that each subject has its own coefficient for; the first is 1

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The design matrix of those coefficients, subject by subject."""
        n, width = self.terms.shape
        places = self.codes[:, None] * width + np.arange(width)
        starts = np.arange(n + 1) * width
        return sparse.csr_array((self.terms.ravel(), places.ravel(), starts), shape=(n, self.count * width))

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return self.matrix.T.tocsr()

    def products(self, columns: Floats) -> Floats:
        """Each subject's sums of products of its terms with these columns: subjects by terms by columns."""
        return (self._transposed @ columns).reshape(self.count, self.terms.shape[1], -1)


@dataclass(frozen=True, eq=False)
class Layout:
    """The right side of a model, for some rows. Its columns should have a size of about 1."""

    terms: Floats  # rows by terms; the first is 1
    offset: Floats
    subjects: SubjectTerms | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    coef: Floats
    root: Floats  # R, where R·R′ is the covariance of `coef`
    determined: float  # how many of those coefficients the rows determine
    # The other fields are by subject. The last two hold for a known `coef`, and say how its error carries over.
    effects: Floats | None = None
    covariances: Floats | None = None
    carried: Floats | None = None

    def predictor(self, layout: Layout) -> Floats:
        common = layout.terms @ self.coef + layout.offset
        if layout.subjects is None or self.effects is None:
            return common
        return common + layout.subjects.matrix @ self.effects.ravel()

    def variance(self, layout: Layout) -> Floats:
        """The variance of each row's predictor."""
        terms, subjects, of_subject = layout.terms, layout.subjects, 0.0
        if subjects is not None and self.covariances is not None and self.carried is not None:
            terms = terms - subjects.matrix @ self.carried.reshape(-1, terms.shape[1])
            of_subject = np.einsum(
                "ij,ijk,ik->i", subjects.terms, self.covariances[subjects.codes], subjects.terms
            )
        whitened = terms @ self.root
        return of_subject + np.vecdot(whitened, whitened)

    def effect_variances(self) -> Floats:
        """The posterior variance of each of the `effects`."""
        assert self.covariances is not None and self.carried is not None
        return np.einsum("ijj->ij", self.covariances) + np.square(self.carried @ self.root).sum(axis=2)


def _fit(
    layout: Layout, targets: Floats, precisions: Floats, priors: Floats | None, shrinkage: float
) -> Solution:
    """Like `solve`, for several targets. The coefficients and the effects have a last axis for those."""
    checkpoint()
    columns, p, subjects = np.hstack([layout.terms, targets]), layout.terms.shape[1], layout.subjects
    gram = (layout.terms * precisions[:, None]).T @ columns
    ridge = RIDGE * (gram.diagonal() + gram[0, 0])
    ridge[1:] += shrinkage
    if subjects is not None:
        assert priors is not None
        blocks = subjects.products(subjects.terms * precisions[:, None])
        diagonals = np.einsum("ijj->ij", blocks)
        diagonals += RIDGE * diagonals + 1 / priors
        covariances: np.ndarray = 1 / blocks if blocks.shape[1] == 1 else np.linalg.inv(blocks)
        products = subjects.products(columns * precisions[:, None])
        # These are the effects that would fit each column by themselves.
        carried = covariances @ products
        gram -= products[:, :, :p].reshape(-1, p).T @ carried.reshape(-1, columns.shape[1])
    root = linalg.lapack.dtrtri(np.linalg.cholesky(gram[:, :p] + np.diag(ridge)).T)[0]
    coef, determined = root @ (root.T @ gram[:, p:]), p - float(ridge @ np.vecdot(root, root))
    if subjects is None:
        return Solution(coef, root, determined)
    effects = carried[:, :, p:] - carried[:, :, :p] @ coef
    return Solution(coef, root, determined, effects, covariances, carried[:, :, :p])


def solve(
    layout: Layout, target: Floats, precisions: Floats, priors: Floats | None = None, shrinkage: float = 0.0
) -> Solution:
    """Fit the `target`, whose errors have these `precisions`. A row with a precision of 0 has no part in it.

    `priors` has the prior variances of any subjects' effects. `shrinkage` is the prior precision of the other
    coefficients, apart from the intercept.
    """
    found = _fit(
        layout, np.where(precisions > 0, target - layout.offset, 0)[:, None], precisions, priors, shrinkage
    )
    effects = None if found.effects is None else found.effects[:, :, 0]
    return Solution(found.coef[:, 0], found.root, found.determined, effects, found.covariances, found.carried)


def residualised(layout: Layout, columns: Floats, precisions: Floats, priors: Floats | None) -> Floats:
    """What is left of each column after a fit to it."""
    found = _fit(layout, columns, precisions, priors, 0.0)
    left = columns - layout.terms @ found.coef
    if layout.subjects is None or found.effects is None:
        return left
    return left - layout.subjects.matrix @ found.effects.reshape(-1, columns.shape[1])
