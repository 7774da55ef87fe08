"""The estimators of docs/methods.md, written out as they stand there, with no thought for speed.

Nothing is imported from asp_kit, so these are a check on it. Every function takes the patients as
plain arrays: `arm` is 0 for control and 1 for treatment, `time` is the follow-up, `event` is
boolean, and `z` is (patients, covariates).
"""

import numpy as np


def score_and_information(b, arm, time, event, z, efron):
    """The first derivative of the arm-stratified log partial likelihood, and minus its second."""
    w = np.exp(z @ b)
    score, information = np.zeros(len(b)), np.zeros((len(b), len(b)))
    for a in (0, 1):
        for t in np.unique(time[event & (arm == a)]):
            at_risk = (arm == a) & (time >= t)
            tied = (arm == a) & (time == t) & event
            score += z[tied].sum(axis=0)
            for k in range(tied.sum()):
                weight = w * at_risk
                if efron:
                    weight = weight - w * tied * k / tied.sum()
                r0, r1, r2 = weight.sum(), weight @ z, (weight * z.T) @ z
                score -= r1 / r0
                information += r2 / r0 - np.outer(r1, r1) / r0**2
    return score, information


def cox(arm, time, event, z, efron=False):
    """The coefficients b and their observed information I, by Newton's method."""
    b = np.zeros(z.shape[1])
    for _ in range(50):
        score, information = score_and_information(b, arm, time, event, z, efron)
        step = np.linalg.solve(information, score)
        if np.all(np.abs(step) < 1e-12):
            return b, information
        # A full step can overshoot, so none may move any log hazard ratio by more than 2.
        b = b + step / max(np.ptp(z @ step) / 2, 1)
    raise ArithmeticError("Newton's method did not converge.")


def adjusted(arm, time, event, z, horizon, estimand="survival", ties="breslow", follow_up="all"):
    """Adjusted survival or RMST, with the standard errors of each arm and of the difference."""
    if follow_up == "horizon":
        event = event & (time <= horizon)
    b, information = cox(arm, time, event, z, efron=ties == "efron")
    w = np.exp(z @ b)
    predictions, baseline, gradients = [], [], []
    for a in (0, 1):
        event_times = np.sort(time[event & (arm == a) & (time <= horizon)])
        r0 = np.array([w[(arm == a) & (time >= t)].sum() for t in event_times])
        r1 = np.array([(w * ((arm == a) & (time >= t))) @ z for t in event_times])

        # Survival is read at the horizon. RMST adds up each step of the curve times its width.
        starts, widths = [horizon], [1.0]
        if estimand == "rmst":
            starts = np.unique([0, *event_times])
            widths = np.diff([*starts, horizon])

        prediction, d = np.zeros(len(arm)), np.zeros(len(b))
        c_from_event_on = np.zeros(len(event_times))
        for t, width in zip(starts, widths, strict=True):
            so_far = event_times <= t
            h = np.sum(1 / r0[so_far])
            q = np.sum(r1[so_far] / r0[so_far, None] ** 2, axis=0)
            s = np.exp(-h * w)
            c = np.mean(s * w)
            e = np.mean((s * w)[:, None] * z, axis=0)
            prediction += width * s
            d += width * (c * q - h * e)
            c_from_event_on[so_far] += width * c
        predictions.append(prediction)
        baseline.append(np.sum(c_from_event_on**2 / r0**2))  # For survival this is c_a² G_a.
        gradients.append(d)

    covariance = np.linalg.inv(information)
    d, gain = gradients[1] - gradients[0], predictions[1] - predictions[0]
    variance = baseline[0] + baseline[1] + d @ covariance @ d
    result = {
        "control": predictions[0].mean(),
        "treatment": predictions[1].mean(),
        "estimate": gain.mean(),
        "se": np.sqrt(variance),
        "se_population": np.sqrt(variance + _sampling(gain)),
        "coefficients": b,
    }
    for a, name in enumerate(("se_control", "se_treatment")):
        through_coefficients = gradients[a] @ covariance @ gradients[a]
        result[name] = np.sqrt(baseline[a] + through_coefficients + _sampling(predictions[a]))
    return result


def augmented(arm, time, event, z, horizon):
    """Augmented survival in the control and the treatment arm. q is exact, not interpolated."""
    w = np.exp(z @ cox(arm, time, event, z)[0])
    values = []
    for a in (0, 1):
        own = arm == a
        event_times = np.unique(time[own & event & (time <= horizon)])
        jumps, factors = np.zeros(len(event_times)), np.zeros(len(event_times))
        for k, t in enumerate(event_times):
            at_risk, events = own & (time >= t), np.sum(own & event & (time == t))
            jumps[k] = events / w[at_risk].sum()
            factors[k] = 1 - events / at_risk.sum()

        m = np.exp(-jumps.sum() * w)
        theta = factors.prod() + m.mean() - m[own].mean()
        for k in np.flatnonzero(own & ~event & (time < horizon)):
            kaplan_meier = factors[event_times <= time[k]].prod()
            q = np.exp(-jumps[event_times > time[k]].sum() * w)
            beyond = own & (time > time[k])
            survivors = beyond | (own & ~event & (time == time[k]))
            theta += kaplan_meier * (q[k] - q[survivors].mean()) / beyond.sum()
        values.append(theta)
    return values


def augmented_jackknife(arm, time, event, z, horizon):
    """The leave-one-out standard error of the difference in augmented survival."""
    n, differences = len(arm), []
    for j in range(n):
        kept = np.arange(n) != j
        control, treatment = augmented(arm[kept], time[kept], event[kept], z[kept], horizon)
        differences.append(treatment - control)
    return np.sqrt((n - 1) * np.var(differences))


def incidence(arm, time, event, competing, z, horizon, ties="breslow"):
    """Adjusted cumulative incidence, with the standard errors of each arm and of the difference."""
    causes = (event, competing)
    fits = [cox(arm, time, cause, z, efron=ties == "efron") for cause in causes]
    b = np.array([coefficients for coefficients, _ in fits])
    covariances = [np.linalg.inv(information) for _, information in fits]
    control, treatment = (_incidence_in_arm(arm == a, time, causes, z, horizon, b) for a in (0, 1))

    def through_coefficients(d):
        return d[0] @ covariances[0] @ d[0] + d[1] @ covariances[1] @ d[1]

    variance = control["baseline"] + treatment["baseline"]
    variance += through_coefficients(treatment["d"] - control["d"])
    result = {
        "control": control["f"].mean(),
        "treatment": treatment["f"].mean(),
        "difference": treatment["f"].mean() - control["f"].mean(),
        "se": np.sqrt(variance),
        "se_population": np.sqrt(variance + _sampling(treatment["f"] - control["f"])),
    }
    for name, one in (("se_control", control), ("se_treatment", treatment)):
        own_variance = one["baseline"] + through_coefficients(one["d"]) + _sampling(one["f"])
        result[name] = np.sqrt(own_variance)
    return result


def _incidence_in_arm(own, time, causes, z, horizon, b):
    """Everyone's F_j under one arm, the variance due to its hazards' jumps, and D for each cause.

    The derivatives are numerical, so they share no algebra with the library's.
    """
    event_times = np.unique(time[own & (causes[0] | causes[1]) & (time <= horizon)])
    events = np.array([[np.sum(own & c & (time == t)) for t in event_times] for c in causes])

    def r0(b):
        w = np.exp(b @ z.T)
        return np.array([[w[c, own & (time >= t)].sum() for t in event_times] for c in (0, 1)])

    def predicted(h, b):
        w = np.exp(b @ z.T)
        f, before = np.zeros(len(z)), np.zeros(len(z))
        for k in range(len(event_times)):
            u, v = h[0, k] * w[0], h[1, k] * w[1]
            f += np.exp(-before) * (1 - np.exp(-u - v)) * u / (u + v)
            before += u + v
        return f

    # A jump events/R0 has the variance events/R0², so its logarithm has the variance 1/events.
    h = events / r0(b)
    by_log_jump = _gradient(lambda x: predicted(h * np.exp(x), b).mean(), np.zeros(h.shape))
    baseline = np.sum(by_log_jump[events > 0] ** 2 / events[events > 0])
    d = _gradient(lambda b: predicted(events / r0(b), b).mean(), b)
    return {"f": predicted(h, b), "baseline": baseline, "d": d}


def _gradient(function, x, step=1e-5):
    """The derivative of a function in each element of the array x, by central differences."""
    gradient = np.zeros(x.shape)
    for index in np.ndindex(x.shape):
        change = np.zeros(x.shape)
        change[index] = step
        gradient[index] = (function(x + change) - function(x - change)) / (2 * step)
    return gradient


def _sampling(predictions):
    """The variance that a mean of predictions owes to the sampling of covariates."""
    return predictions.var(ddof=1) / len(predictions)
