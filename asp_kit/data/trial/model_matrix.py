"""The covariates at a cut as the numbers that a model takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.notes import Note
from asp_kit.words import count, listing


@dataclass(frozen=True)
class Term:
    """One column of the model matrix: a number, or a factor's level against its reference.

    Attributes:
        covariate: The name of the covariate.
        level: The level that the column marks, or None for a number.
        reference: The level with which it is compared, or None for a number.
    """

    covariate: str
    level: str | None = None
    reference: str | None = None


def model_matrix(
    covariates: pd.DataFrame,
) -> tuple[NDArray[np.float64], tuple[Term, ...], dict[str, int], list[Note]]:
    """Return z (n, p), its terms, the counts imputed, and notes, from these patients alone.

    A missing value becomes the mean or the commonest level, which is also a factor's reference.
    """
    columns: list[NDArray[np.float64] | NDArray[np.bool_]] = []
    terms, imputed, notes = [], {}, []
    for name in covariates:
        values = covariates[name]
        missing = values.isna().to_numpy()
        if missing.all():
            columns.append(np.zeros(len(values)))
            terms.append(Term(str(name)))
            if len(values):
                text = f"{name} is missing for every patient."
                notes.append(Note(text, "covariate_missing", column=str(name)))
            continue
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes, levels = values.cat.codes.to_numpy(), values.cat.categories
            reference = int(np.bincount(codes[~missing]).argmax())
            others = [k for k in range(len(levels)) if k != reference]
            columns += [codes == k for k in others] or [np.zeros(len(values))]
            found = [Term(str(name), levels[k], levels[reference]) for k in others]
            terms += found or [Term(str(name))]
            filling = f"the commonest level, {levels[reference]}"
        else:
            known = values.to_numpy()[~missing]
            # Clipping keeps a constant covariate constant when its mean is rounded.
            mean = np.clip(known.mean(), known.min(), known.max())
            columns.append(np.where(missing, mean, values))
            terms.append(Term(str(name)))
            filling = f"the mean, {mean:.4g}"
        if missing.any():
            imputed[str(name)] = int(missing.sum())
            n = imputed[str(name)]
            text = f"{name} is missing for {count(n, 'patient')} and was set to {filling}."
            notes.append(Note(text, "covariate_imputed", column=str(name), patients=n))
    z = np.empty((len(covariates), len(columns)))
    for k, column in enumerate(columns):
        z[:, k] = column
    return z, tuple(terms), imputed, notes


def complete_rows(covariates: pd.DataFrame) -> tuple[NDArray[np.bool_], list[Note]]:
    """Return who has every covariate, and a note on the rest."""
    missing = covariates.isna()
    complete = ~missing.any(axis=1).to_numpy(bool)
    if complete.all():
        return complete, []
    names, n = [str(name) for name in missing.columns[missing.any()]], int((~complete).sum())
    text = f"Left out for missing {listing(names)}: {count(n, 'patient')}."
    return complete, [Note(text, "patients_dropped", columns=names, patients=n)]
