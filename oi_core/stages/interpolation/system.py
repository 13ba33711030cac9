"""The equations of a stack of volumes. One factorisation serves the check and the analysis."""

from dataclasses import dataclass, replace

from oi_core.base.arrays import Booleans, Floats
from oi_core.covariance.points import Anchor
from oi_core.stages.interpolation.batch import Batch, ErrorPairs
from oi_core.stages.interpolation.inversion import Factors


@dataclass(frozen=True)
class System:
    """A batch, with the factors of its data's covariance C."""

    batch: Batch
    anchor: Anchor  # of the batch's model and points
    errors: ErrorPairs
    factors: Factors

    @classmethod
    def of(cls, batch: Batch, included: Booleans) -> "System":
        """Of the slots that are `included`, on (volume, slot)."""
        anchor = batch.model.anchor(batch.points)
        errors = batch.error_pairs()
        covariance = anchor.towards(batch.points)
        covariance[errors.pairs] += errors.covariances
        return cls(batch, anchor, errors, Factors.of(covariance, included))

    def keeping(self, kept: Booleans) -> "System":
        """After some data have been rejected."""
        return replace(self, factors=self.factors.keeping(kept))

    def white_increments(self) -> Floats:
        """On (volume, 1, slot)."""
        return self.factors.whiten(self.batch.increment[:, None])
